#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/language/checked/source.h"
#include "varve/wording.h"

namespace varve {

struct Diagnostic {
  Span span;
  std::string message;
  std::string hint;
};

/// Gathers the errors of all passes. A pass that meets the remains of an earlier error stays
/// silent, so that one mistake gives one message.
class Diagnostics {
 public:
  explicit Diagnostics(const Sources& sources) : sources_(sources) {}

  void error(Span span, std::string message, std::string hint);

  void error(Diagnostic fault) {
    error(fault.span, std::move(fault.message), std::move(fault.hint));
  }
  /// For what is legal, but hardly what was meant.
  void warning(Span span, std::string message, std::string hint);
  bool empty() const { return errors_.empty(); }
  /// Whether further errors are only counted, so that a costly hint is not worth making.
  bool full() const;

  /// The span's text, shortened if it is long.
  std::string text(Span span) const;
  std::string place(Span span) const { return locate(sources_, span); }

  /// Throws Error::Kind::Program, with the errors in source order.
  void throw_if_any();
  /// In source order.
  std::vector<std::string> take_warnings();

 private:
  std::string describe(const Diagnostic& diagnostic, std::string_view severity) const;

  const Sources& sources_;
  std::vector<Diagnostic> errors_;
  std::vector<Diagnostic> warnings_;
  std::size_t count_ = 0;
};

/// Finds the name that a misspelt one was most likely meant to be.
class Speller {
 public:
  explicit Speller(std::string_view wrong) : wrong_(wrong) {}

  void consider(std::string_view name);
  void consider_keys(const auto& map) {
    for (const auto& entry : map) consider(entry.first);
  }

  /// "did you mean ...?", or `otherwise` if nothing came close.
  std::string hint(std::string_view otherwise) const;

 private:
  std::string_view wrong_;
  std::vector<std::string> candidates_;
};

}  // namespace varve
