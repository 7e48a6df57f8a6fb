#include "arguments/values.h"

#include <fmt/format.h>
#include <glob.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <initializer_list>
#include <optional>

#include "arguments/tables.h"
#include "terminal/wording.h"
#include "varve/error.h"

namespace varve::shell {
namespace {

struct Unit {
  std::string_view name;
  double factor;
};

/// A positive number times one of `units`.
std::optional<double> parse_quantity(std::string_view text, std::initializer_list<Unit> units) {
  double number = 0;
  const char* end = text.data() + text.size();
  const auto [rest, error] = std::from_chars(text.data(), end, number, std::chars_format::fixed);
  if (error != std::errc() || !std::isfinite(number) || number <= 0) return {};
  const auto* unit = std::ranges::find(units, trimmed({rest, end}), &Unit::name);
  if (unit == units.end()) return {};
  return number * unit->factor;
}

/// A file whose name only looks like a pattern, or a pattern that matches nothing, stays as it is.
std::vector<std::string> matching_files(const std::string& pattern) {
  std::error_code ignored;
  if (std::filesystem::exists(pattern, ignored)) return {pattern};
  std::vector<std::string> files = {pattern};
  glob_t matches{};
  if (glob(pattern.c_str(), 0, nullptr, &matches) == 0) {
    files.assign(matches.gl_pathv, matches.gl_pathv + matches.gl_pathc);
  }
  globfree(&matches);
  return files;
}

}  // namespace

void fail_usage(const std::string& message) { throw Error(Error::Kind::Usage, message); }

std::uint64_t parse_number(std::string_view text, std::uint64_t least, std::uint64_t most) {
  std::uint64_t number = 0;
  const char* end = text.data() + text.size();
  const auto [rest, error] = std::from_chars(text.data(), end, number);
  if (error == std::errc::invalid_argument || rest != end) {
    fail_usage(fmt::format("expected a whole number of at least {}, not `{}`", least, text));
  }
  if (error != std::errc() || number > most) {
    fail_usage(fmt::format("{} is too large; the most is {}", text, most));
  }
  if (number < least) fail_usage(fmt::format("{} is too small; the least is {}", text, least));
  return number;
}

std::size_t parse_size(std::string_view text) {
  std::string size = fold_case(text);
  if (size.ends_with('b')) size.resize(size.size() - (size.ends_with("ib") ? 2 : 1));
  const auto bytes =
      parse_quantity(size, {{"", 1}, {"k", 0x1p10}, {"m", 0x1p20}, {"g", 0x1p30}, {"t", 0x1p40}});
  if (!bytes || *bytes > 0x1p60) {
    fail_usage(fmt::format("expected a size such as 256M or 2G, not `{}`", text));
  }
  if (*bytes < 0x1p12) fail_usage(fmt::format("{} is too small; the least is 4K", text));
  return static_cast<std::size_t>(*bytes);
}

std::chrono::milliseconds parse_timeout(std::string_view text) {
  constexpr double kDay = 86'400'000;
  const auto time = parse_quantity(
      text, {{"", 1000}, {"ms", 1}, {"s", 1000}, {"m", 60'000}, {"h", 3'600'000}, {"d", kDay}});
  if (!time) fail_usage(fmt::format("expected a duration such as 30s or 5m, not `{}`", text));
  // A century is as good as for ever, and cannot overflow a clock of nanoseconds.
  return std::chrono::milliseconds(std::llround(std::clamp(*time, 1.0, 36'500 * kDay)));
}

std::chrono::milliseconds parse_allowance(std::string_view text) {
  for (const std::string_view zero : {"0", "0ms", "0s", "0m", "0h", "0d"}) {
    if (text == zero) return {};
  }
  return parse_timeout(text);
}

std::size_t parse_choice(std::string_view text, const std::vector<std::string>& names) {
  const auto found = std::ranges::find(names, fold_case(text));
  if (found == names.end()) {
    fail_usage(fmt::format("expected one of {}, not `{}`", joined(names), text));
  }
  return found - names.begin();
}

void parse_list(std::string_view text, std::vector<std::string>& items) {
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(',', start), text.size());
    const std::string_view item = trimmed(text.substr(start, end - start));
    if (item.empty()) fail_usage(fmt::format("expected names between commas, not `{}`", text));
    items.emplace_back(item);
    start = end + 1;
  }
}

const std::vector<std::string>& format_names() {
  static const std::vector<std::string> names = {"table", "csv",      "json",
                                                 "jsonl", "markdown", "excel"};
  return names;
}

Format parse_format(std::string_view text) {
  return static_cast<Format>(parse_choice(text, format_names()));
}

std::string expand_home(const std::string& path) {
  const char* home = std::getenv("HOME");
  return home != nullptr && path.starts_with("~/") ? home + path.substr(1) : path;
}

std::vector<Input> parse_inputs(const std::vector<std::string>& operands,
                                const InputOptions& options, bool follows) {
  std::vector<Input> inputs;
  for (const std::string& operand : operands) {
    const std::size_t equals = operand.find('=');
    if (equals == std::string::npos || equals == 0 || equals + 1 == operand.size()) {
      fail_usage(fmt::format("expected PRED=FILE, such as flight=flights.csv, not `{}`", operand));
    }
    const std::string name = expand_home(operand.substr(equals + 1));
    for (std::string& file : follows ? std::vector{name} : matching_files(name)) {
      Input input{operand.substr(0, equals), std::move(file), options};
      std::vector<Input> tables = tables_in(input);
      if (tables.empty()) inputs.push_back(std::move(input));
      std::ranges::move(tables, std::back_inserter(inputs));
    }
  }
  if (std::ranges::count(inputs, "-", &Input::file) > 1) {
    fail_usage("standard input (-) can be read only once");
  }
  return inputs;
}

}  // namespace varve::shell
