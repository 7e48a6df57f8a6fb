#pragma once

#include <string>
#include <vector>

#include "storage/records/moment.h"
#include "varve/value.h"

/// Times, as the picture of a life writes them.
namespace varve {

Word time_word(const Value& time);
/// As Program::parse_time reads it.
std::string time_argument(const Value& time);
/// With a space before the clock, and no zeros at the end.
std::string readable_time(const Value& time);

struct TimeLabel {
  Word at = 0;
  std::string text;
  std::string date;  ///< If `text` is a time of day, and the first of that day.
};

/// Round times from one time up to another, as many as fit a line of that many letters.
std::vector<TimeLabel> label_times(const Value& from, const Value& to, double letters);

}  // namespace varve
