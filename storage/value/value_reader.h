#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/value/schema.h"

namespace varve {

/// Reads values in the language's syntax off the front of a text, led by their types. White space
/// and comments may lie between tokens. Every fault throws Error::Kind::Data with its cause.
class ValueReader {
 public:
  /// Reads a scalar or term that is not in the language's syntax: a bare token, or the contents of
  /// a string.
  using Fallback = std::function<Word(const Type*, std::string_view)>;

  /// With a fallback, JSON is read too: `[...]` may then stand for a set or a tuple.
  ValueReader(std::string_view text, Pool& pool, Fallback fallback = {})
      : in_(text), pool_(pool), fallback_(std::move(fallback)) {}

  Word value(const Type* type) { return nested_value(type, 0); }
  /// A name, a number, a duration or a timestamp; empty if none comes next.
  std::string_view token();
  bool accept(char c);
  void expect(char c);
  void expect_end();

 private:
  Word nested_value(const Type* type, std::size_t depth);
  Word scalar(const Type* type);
  Word collection(const Type* type, std::size_t depth);
  Word term(const Type* type, std::size_t depth);
  Word host_value(const Type* type);
  std::vector<Word> fields(const std::vector<const Type*>& types, char close, std::size_t depth);
  std::string quoted();
  void unescape(std::string& out);
  char peek();
  [[noreturn]] void fail(std::string_view expected) const;

  std::string_view in_;
  Pool& pool_;
  Fallback fallback_;
};

}  // namespace varve
