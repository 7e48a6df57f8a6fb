#include "engine/language/diagnostics.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <numeric>
#include <tuple>

#include "varve/error.h"

namespace varve {
namespace {

constexpr std::size_t kErrorsKept = 1000;
constexpr std::size_t kErrorsShown = 100;
constexpr std::size_t kQuotedBytes = 60;

/// Insertions, deletions, replacements and swaps of neighbours, regardless of case.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto same = [](unsigned char x, unsigned char y) {
    return std::tolower(x) == std::tolower(y);
  };
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> old(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + !same(a[i - 1], b[j - 1])});
      if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1])) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
  }
  return row.back();
}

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
                          printable_text(error.message), underline(sources_, error.span),
                          printable_text(error.hint));
  }
  if (count_ > shown) report += fmt::format("and {}\n", counted(count_ - shown, "more error"));
  report.pop_back();
  throw Error(Error::Kind::Program, report);
}

void Speller::consider(std::string_view name) {
  const std::size_t longer = std::max(name.size(), wrong_.size());
  const std::size_t allowed = std::clamp<std::size_t>(longer / 3, 1, 3);
  if (longer > 100 || longer - std::min(name.size(), wrong_.size()) > allowed) return;
  const std::size_t distance = edit_distance(wrong_, name);
  // Any two single letters are one edit apart, which says nothing.
  if (name == wrong_ || distance > allowed || distance == longer) return;
  if (best_.empty() || distance < best_distance_) {
    best_ = name;
    best_distance_ = distance;
  }
}

std::string Speller::hint(std::string_view otherwise) const {
  return best_.empty() ? std::string(otherwise) : fmt::format("did you mean `{}`?", best_);
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace varve
