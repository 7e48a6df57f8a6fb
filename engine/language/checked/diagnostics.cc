#include "engine/language/checked/diagnostics.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

constexpr std::size_t kErrorsKept = 1000;
constexpr std::size_t kErrorsShown = 100;
constexpr std::size_t kQuotedBytes = 60;

/// The rules made from one `a and b`, or from one `or` in a body, would each say the same.
bool is_repeat(const std::vector<Diagnostic>& known, Span span, std::string_view message) {
  return std::ranges::any_of(known, [&](const Diagnostic& other) {
    return other.span.file == span.file && other.span.begin == span.begin &&
           other.message == message;
  });
}

void sort_by_place(std::vector<Diagnostic>& diagnostics) {
  std::ranges::stable_sort(
      diagnostics, {}, [](const Diagnostic& d) { return std::tuple(d.span.file, d.span.begin); });
}

}  // namespace

void Diagnostics::error(Span span, std::string message, std::string hint) {
  if (!full() && is_in_library(sources_, span)) {
    message += fmt::format(" (at {})", place(span));
    span = place_of_include(sources_, span);
  }
  if (!full() && is_repeat(errors_, span, message)) return;
  ++count_;
  if (!full()) errors_.push_back({span, std::move(message), std::move(hint)});
}

void Diagnostics::warning(Span span, std::string message, std::string hint) {
  if (warnings_.size() == kErrorsShown || is_in_library(sources_, span)) return;
  if (!is_repeat(warnings_, span, message))
    warnings_.push_back({span, std::move(message), std::move(hint)});
}

std::vector<std::string> Diagnostics::take_warnings() {
  sort_by_place(warnings_);
  std::vector<std::string> texts;
  for (const Diagnostic& warning : std::exchange(warnings_, {}))
    texts.push_back(describe(warning, "warning"));
  return texts;
}

std::string Diagnostics::describe(const Diagnostic& diagnostic, std::string_view severity) const {
  return fmt::format("{}: {}: {}\n{}  hint: {}", place(diagnostic.span), severity,
                     printable_line(diagnostic.message), underline(sources_, diagnostic.span),
                     printable_line(diagnostic.hint));
}

bool Diagnostics::full() const { return errors_.size() >= kErrorsKept; }

std::string Diagnostics::text(Span span) const {
  std::string text = excerpt(sources_, span);
  if (text.size() <= kQuotedBytes) return text;
  std::size_t end = kQuotedBytes;
  while ((text[end] & 0xC0) == 0x80) --end;
  return text.substr(0, end) + "...";
}

void Diagnostics::throw_if_any() {
  if (empty()) return;
  sort_by_place(errors_);
  std::string report;
  const std::size_t shown = std::min(errors_.size(), kErrorsShown);
  for (std::size_t i = 0; i < shown; ++i) report += describe(errors_[i], "error") + '\n';
  if (count_ > shown) report += fmt::format("and {}\n", counted(count_ - shown, "more error"));
  report.pop_back();
  throw Error(Error::Kind::Program, report);
}

void Speller::consider(std::string_view name) {
  if (name != wrong_) candidates_.emplace_back(name);
}

std::string Speller::hint(std::string_view otherwise) const {
  const std::string best = closest_name(wrong_, candidates_);
  return best.empty() ? std::string(otherwise) : fmt::format("did you mean `{}`?", best);
}

}  // namespace varve
