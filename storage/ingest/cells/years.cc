#include "storage/ingest/cells/years.h"

#include <absl/time/civil_time.h>
#include <absl/time/time.h>
#include <fmt/format.h>

#include <cstdlib>

#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve {
namespace {

absl::CivilDay civil(const Years::Day& day) { return absl::CivilDay(day.year, day.month, day.day); }

}  // namespace

std::string month_text(const Years::Day& day) {
  const absl::TimeZone utc = absl::UTCTimeZone();
  return absl::FormatTime("%B %Y", absl::FromCivil(civil(day), utc), utc);
}

int Years::year_after_last(int month, int day, std::string_view shown) const {
  // One stray line must not shift all that follow it by a year.
  for (int year = before_jump_.year; before_jump_.month != 0 && year <= before_jump_.year + 1;
       ++year) {
    if (std::abs(civil({year, month, day}) - civil(before_jump_)) <= 2) return year;
  }
  const int back = last_.month - month;
  if (back >= 9) return last_.year + 1;
  const bool was_in_december =
      first_.year < last_.year || (first_.month == 1 && first_.day < 8 && last_.day < 8);
  if (back == -11 && day > 24 && was_in_december) return last_.year - 1;  // It was written late.
  if (back <= 6) return last_.year;
  throw CellFault(excerpt(shown) +
                      " may be in the year of the row before or in the next; split "
                      "the file here, and give each part its --year",
                  CellFault::Scope::File);
}

std::optional<Word> Years::midnight(int month, int day, std::string_view shown,
                                    Conventions& conventions) {
  if (!is_given_) {
    throw CellFault(excerpt(shown) + " has no year; give that of the first row with --year",
                    CellFault::Scope::File);
  }
  const Day now{last_.month == 0 ? last_.year : year_after_last(month, day, shown), month, day};
  const std::optional<Word> midnight = midnight_of(now.year, month, day);
  if (!midnight) return {};
  const int step = last_.month == 0 ? 0 : months_between(last_, now);
  const bool jumps = std::abs(step) >= 2 || (first_.month != 0 && now.year < first_.year);
  if (jumps && step != 0) {
    conventions.remark(fmt::format(
        "{} has no year, and is taken to be in {}: a jump {} from {}. If that is wrong, give each "
        "file as a PRED=FILE of its own, or each part its --year",
        excerpt(shown), month_text(now), step > 0 ? "forward" : "back", month_text(last_)));
  }
  if (conventions.following) before_jump_ = jumps && before_jump_.month == 0 ? last_ : Day{};
  if (conventions.following || step != 0 || first_.month == 0) {
    ++conventions.revision;
    last_ = now;
  }
  if (first_.month == 0) first_ = now;
  return midnight;
}

}  // namespace varve
