#pragma once

#include <optional>
#include <string_view>

#include "storage/value/schema.h"

namespace varve {

/// Reads a whole value of `type` as print_value writes it, with any white space between tokens.
/// Throws Error::Kind::Data with the cause; the caller adds the place.
Word parse_value(const Type* type, std::string_view text, Pool& pool);

/// `250us`, `500ms`, `30s`, `5m`, `2h` or `1d`, perhaps negative. Nothing on overflow.
std::optional<Word> parse_duration(std::string_view text);

}  // namespace varve
