#pragma once

#include <optional>
#include <string_view>

#include "storage/value/word.h"

namespace varve {

/// A duration in microseconds, from plain seconds, ISO 8601's `PT1M30S`, or parts such as `1h30m`
/// and `1 day 02:00:00`. Nothing on overflow, and for months or years, whose length varies.
std::optional<Word> read_duration(std::string_view text);

}  // namespace varve
