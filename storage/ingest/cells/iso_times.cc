#include "storage/ingest/cells/iso_times.h"

#include "storage/ingest/cells/digits.h"

namespace varve {

/// The time of day follows the date, so each part has the eight bytes that read_digits needs.
bool IsoTimes::enter_day(std::string_view text) {
  if (text[4] != '-' || text[7] != '-' || (text[10] != 'T' && text[10] != ' ')) return false;
  Word year = 0;
  Word month = 0;
  Word day = 0;
  if (!read_digits(&text[0], 4, year) || !read_digits(&text[5], 2, month) ||
      !read_digits(&text[8], 2, day)) {
    return false;
  }
  const std::optional<Word> midnight = midnight_of(year, month, day);
  if (!midnight) return false;
  text.copy(day_, sizeof day_);
  midnight_ = *midnight;
  return true;
}

}  // namespace varve
