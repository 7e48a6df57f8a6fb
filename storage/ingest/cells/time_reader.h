#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "storage/ingest/cells/conventions.h"
#include "storage/ingest/cells/iso_times.h"
#include "storage/ingest/cells/local_zone.h"
#include "storage/ingest/cells/time_format.h"
#include "storage/value/calendar.h"

namespace varve {

/// Reads the timestamps of one column, in file order.
class TimeReader {
 public:
  /// Throws Error::Kind::Usage for a bad --time-format or --timezone.
  TimeReader(const InputOptions& options, Conventions& conventions);
  /// Goes on from where `other` stands, under a copy of its conventions.
  TimeReader(const TimeReader& other, Conventions& conventions);

  /// Throws CellFault.
  Word read(std::string_view text);

  /// Reads the usual ISO times in UTC without a call. False for any other.
  bool read_plain(std::string_view text, Word& instant) {
    if (!format_name_.empty() || !iso_.take(text, instant)) return false;
    return text.empty() ? zone_.utc() : text == "Z";
  }

 private:
  std::optional<Word> read_iso(std::string_view text);
  Word local_instant(Word wall, std::string_view abbreviation, std::string_view text);
  Word read_count(std::string_view text);
  Word read_number(std::string_view text);
  Word resolve(const WrittenTime& time, std::string_view text);
  std::optional<Word> ordered_date(const WrittenTime& time, std::string_view text);
  std::optional<Word> yearless_date(int month, int day, std::string_view text);

  Conventions& conventions_;
  LocalZone zone_;
  std::string format_name_;
  std::optional<TimeFormat> format_;

  std::optional<int> first_year_;
  int year_ = 0;
  int month_ = 0;  // Of the last time with no year.

  IsoTimes iso_;
};

}  // namespace varve
