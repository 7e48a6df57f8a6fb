#pragma once

#include <string>
#include <string_view>

#include "storage/value/iso_time.h"

/// To SQLite a timestamp is text, `2001-01-01 00:01:00`, with a collation of its own.
namespace varve::sql {

inline constexpr const char* kInstantCollation = "instant";

/// The complaint about a text that had to be a time.
std::string describe_odd_time(std::string_view text);

/// Whether it is an instant that begins `2001-03-01`, which no one writes for anything else.
bool is_written_time(std::string_view text);

/// Orders texts by their bytes, after respelling those that are instants in the form above. That
/// form sorts as the instants do, so this is one total order of all texts.
int compare_instants(std::string_view a, std::string_view b);

/// Whether respelling surely leaves the text as it is.
bool needs_no_respelling(std::string_view text);

}  // namespace varve::sql
