#pragma once

#include <optional>
#include <string_view>

#include "storage/ingest/cells/conventions.h"
#include "storage/value/word.h"

namespace varve {

/// Supplies the year for times that have none and come roughly in order.
class Years {
 public:
  struct Day {
    int year = 0;
    int month = 0;  ///< 0 if there is no such day.
    int day = 0;

    bool operator==(const Day&) const = default;
  };

  explicit Years(std::optional<int> year) : is_given_(year), last_{year.value_or(0)} {}

  /// Nothing if that day does not exist. Remarks on a jump of months, and throws CellFault naming
  /// `shown` if the year cannot be told.
  std::optional<Word> midnight(int month, int day, std::string_view shown,
                               Conventions& conventions);

  const Day& first() const { return first_; }
  /// Unless the file is followed, its day is only the first that was seen of that month.
  const Day& last() const { return last_; }
  /// The next time follows `last`, or if that has no month, lies in its year.
  void go_on_from(const Day& last) { last_ = last; }
  /// The same for a log that an earlier process has followed since `first_year`.
  void resume(int first_year, const Day& last) {
    first_ = {first_year, last.month, last.day};
    last_ = last;
  }

 private:
  int year_after_last(int month, int day, std::string_view shown) const;

  bool is_given_;
  Day first_;
  Day last_;
  Day before_jump_;  // If the last time was a jump in a followed file.
};

/// From `from` to `to`, counting calendar months only.
inline int months_between(const Years::Day& from, const Years::Day& to) {
  return (to.year - from.year) * 12 + to.month - from.month;
}

/// `October 2024`.
std::string month_text(const Years::Day& day);

}  // namespace varve
