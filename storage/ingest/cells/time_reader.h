#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "storage/ingest/cells/conventions.h"
#include "storage/ingest/cells/iso_times.h"
#include "storage/ingest/cells/local_zone.h"
#include "storage/ingest/cells/time_counts.h"
#include "storage/ingest/cells/time_format.h"
#include "storage/ingest/cells/years.h"
#include "storage/value/calendar.h"
#include "storage/value/limits.h"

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

  /// Reads ISO times in UTC or with the offset of the last one, and whole counts since 1970. False
  /// for any other. `text` is not empty, and is padded as Record describes.
  bool read_quickly(std::string_view text, Word& instant) {
    if (format_name_.empty() && iso_.take(text, instant)) {
      if (text.empty()) return zone_.utc();
      if (text != offset_text_) return false;
      instant -= offset_;
    } else if (!read_whole_count(text, instant)) {
      return false;
    }
    return instant >= kMinTimestamp && instant <= kMaxTimestamp;
  }

  Years& years() { return years_; }

  /// What it has learnt that bears on later times. It is stored, so its order must stay.
  using Memory = std::array<Word, 6>;
  Memory memory() const;
  void recall(const Memory& memory);

 private:
  bool read_whole_count(std::string_view text, Word& instant) const;
  std::optional<Word> read_iso(std::string_view text);
  Word local_instant(Word wall, std::string_view abbreviation, std::string_view text);
  Word read_count(std::string_view text);
  Word read_number(std::string_view text);
  void settle_unit(std::string_view text, std::string_view digits);
  void set_unit(std::size_t digits);
  Word resolve(const WrittenTime& time, std::string_view text);
  std::optional<Word> ordered_date(const WrittenTime& time, std::string_view text);

  Conventions& conventions_;
  LocalZone zone_;
  std::string format_name_;
  std::optional<TimeFormat> format_;
  const TimeCount* count_;
  /// The unit of the column's counts since 1970, as the digits of a recent time in it: 10, 13, 16
  /// or
  /// 19. It is 0 until a count has shown it, and under --time-format.
  std::size_t epoch_digits_ = 0;
  Word quick_unit_ = 0;  // That unit or the format's, if it is a whole number of microseconds.
  Years years_;

  IsoTimes iso_;
  std::string offset_text_ = "Z";  // The last that followed such a time.
  Word offset_ = 0;
};

}  // namespace varve
