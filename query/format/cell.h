#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "varve/value.h"
#include "varve/wording.h"

/// One value as SQL shows it: a timestamp as `2001-01-01 00:01:00`, a duration as seconds, a bool
/// as 0 or 1, a collection or tuple as JSON, and a term as it is written.
namespace varve {

/// Appends the value with no quotes or escapes, and nothing for null.
void append_cell(const Value& value, std::string& out);

/// Control characters are escaped, and a byte that is not UTF-8 becomes U+FFFD.
void append_json(const Value& value, std::string& out);
void append_json_string(std::string_view text, std::string& out);
void append_json_object(const std::vector<std::string>& names, const std::vector<Value>& values,
                        std::string& out);

/// Whether its cell is a number.
bool is_number(const Value& value);

/// The names, with `_2`, `_3`... after each that repeats an earlier one. A name that is no repeat
/// never changes.
std::vector<std::string> distinct_names(std::vector<std::string> names, bool ignore_case);

}  // namespace varve
