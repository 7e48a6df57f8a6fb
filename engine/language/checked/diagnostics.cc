#include "engine/language/checked/diagnostics.h"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

constexpr std::size_t kErrorsKept = 1000;
constexpr std::size_t kErrorsShown = 100;
constexpr std::size_t kQuotedBytes = 60;

}  // namespace

void Diagnostics::error(Span span, std::string message, std::string hint) {
  ++count_;
  if (!full()) errors_.push_back({span, std::move(message), std::move(hint)});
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
  std::ranges::stable_sort(
      errors_, {}, [](const Diagnostic& d) { return std::tuple(d.span.file, d.span.begin); });
  std::string report;
  const std::size_t shown = std::min(errors_.size(), kErrorsShown);
  for (std::size_t i = 0; i < shown; ++i) {
    const Diagnostic& error = errors_[i];
    report += fmt::format("{}: error: {}\n{}  hint: {}\n", place(error.span),
                          printable_line(error.message), underline(sources_, error.span),
                          printable_line(error.hint));
  }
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

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace varve
