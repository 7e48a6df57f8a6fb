#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "varve/input.h"
#include "varve/result.h"

/// The values of options and operands. All throw Error::Kind::Usage.
namespace varve::shell {

[[noreturn]] void fail_usage(const std::string& message);

std::uint64_t parse_number(std::string_view text, std::uint64_t least = 1,
                           std::uint64_t most = INT64_MAX);
/// `256M`, `1.5G`, in powers of 1,024.
std::size_t parse_size(std::string_view text);
/// `90`, `500ms`, `1.5h`. A bare number is seconds.
std::chrono::milliseconds parse_timeout(std::string_view text);
/// The same, or zero.
std::chrono::milliseconds parse_allowance(std::string_view text);
/// The position of `text` among `names`.
std::size_t parse_choice(std::string_view text, const std::vector<std::string>& names);
/// Adds the items of `a,b,c` to `items`.
void parse_list(std::string_view text, std::vector<std::string>& items);

/// In the order of Format.
const std::vector<std::string>& format_names();
Format parse_format(std::string_view text);

/// Replaces a leading `~/`, which no Unix shell has seen if it was typed into ours.
std::string expand_home(const std::string& path);
/// From `PRED=FILE`. Wildcards are expanded here, since the `PRED=` hides them from a Unix shell.
/// A follower does that itself, again and again.
std::vector<Input> parse_inputs(const std::vector<std::string>& operands,
                                const InputOptions& options, bool follows = false);

}  // namespace varve::shell
