#include "storage/ingest/follow/name_scheme.h"

#include <fmt/format.h>
#include <re2/re2.h>

#include <algorithm>

#include "storage/ingest/load/rotation.h"
#include "storage/value/text.h"

namespace varve {
namespace {

std::string uncompressed_name(std::string name) {
  if (Rotation(name).is_compressed) name.erase(name.rfind('.'));
  return name;
}

/// Whether that position lies within a number or within a word.
bool splits_token(std::string_view name, std::size_t at) {
  if (at == 0 || at >= name.size()) return false;
  return (is_digit(name[at - 1]) && is_digit(name[at])) ||
         (is_letter(name[at - 1]) && is_letter(name[at]));
}

/// A slash, which no name has, takes the place of each number or date.
std::string without_stamps(std::string text) {
  static const RE2 kStamp(
      fmt::format("{0}(?:[-_.:T]?{0})*",
                  "(?:[0-9a-f]{8,}|[0-9]+|Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec|"
                  "Mon|Tue|Wed|Thu|Fri|Sat|Sun)"),
      RE2::Latin1);
  RE2::GlobalReplace(&text, kStamp, "/");
  return text;
}

std::string without_words(std::string pattern) {
  static const RE2 kWord("[[:alpha:]]+", RE2::Latin1);
  RE2::GlobalReplace(&pattern, kWord, "a");
  return pattern;
}

}  // namespace

NameScheme::NameScheme(std::string_view live, std::string rotated) {
  rotated = uncompressed_name(std::move(rotated));
  std::size_t front = std::ranges::mismatch(live, rotated).in1 - live.begin();
  while (splits_token(live, front) || splits_token(rotated, front)) --front;
  prefix_ = rotated.substr(0, front);
  live.remove_prefix(front);
  rotated.erase(0, front);

  std::size_t back =
      std::mismatch(live.rbegin(), live.rend(), rotated.rbegin(), rotated.rend()).first -
      live.rbegin();
  // Where the live name has a date too, the two dates may end alike by chance.
  while (
      back > 0 &&
      (splits_token(live, live.size() - back) || splits_token(rotated, rotated.size() - back) ||
       (back < live.size() && std::ranges::any_of(live.substr(live.size() - back, 2), is_digit)))) {
    --back;
  }
  suffix_ = rotated.substr(rotated.size() - back);
  pattern_ = without_stamps(rotated.substr(0, rotated.size() - back));
}

NameScheme::Fit NameScheme::fit(std::string name) const {
  name = uncompressed_name(std::move(name));
  if (name.size() < prefix_.size() + suffix_.size() || !name.starts_with(prefix_) ||
      !name.ends_with(suffix_) || splits_token(name, prefix_.size()) ||
      splits_token(name, name.size() - suffix_.size())) {
    return Fit::None;
  }
  const std::string pattern =
      without_stamps(name.substr(prefix_.size(), name.size() - prefix_.size() - suffix_.size()));
  if (pattern == pattern_) return Fit::Same;
  return without_words(pattern) == without_words(pattern_) ? Fit::OtherWords : Fit::None;
}

}  // namespace varve
