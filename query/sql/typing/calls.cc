#include <fmt/format.h>

#include <utility>

#include "query/sql/functions/dates.h"
#include "query/sql/functions/functions.h"
#include "query/sql/typing/checker.h"

namespace varve::sql {
namespace {

/// `list` has a space between its names.
bool is_listed(const std::string& name, std::string_view list) {
  return fmt::format(" {} ", list).find(' ' + name + ' ') != std::string::npos;
}

// Functions by what they take and give. One that is not listed may give anything, which is then
// looked at as the query runs.
constexpr std::string_view kChoosing =
    "coalesce ifnull iif nullif min max lag lead first_value last_value nth_value likely unlikely "
    "likelihood";
constexpr std::string_view kAveraging = "avg median percentile percentile_cont percentile_disc";
constexpr std::string_view kNumerical =
    "sum total stddev stddev_samp stddev_pop variance var_samp var_pop abs round sign ceil ceiling "
    "floor trunc mod pow power sqrt exp ln log log2 log10 degrees radians sin cos tan asin acos "
    "atan atan2 sinh cosh tanh asinh acosh atanh";
constexpr std::string_view kGivingNumbers =
    "count length instr unicode seconds_between random pi row_number rank "
    "dense_rank ntile percent_rank cume_dist json_array_length json_valid like glob regexp";
constexpr std::string_view kGivingText =
    "substr substring trim ltrim rtrim lower upper replace printf format quote hex char typeof "
    "group_concat regexp_extract";

}  // namespace

Typing Checker::check_call(const Expr& call, Names& names) {
  std::vector<Typing> arguments;
  Typing all;
  for (const Expr& operand : call.operands) all.add(arguments.emplace_back(check(operand, names)));
  for (const Expr& condition : call.conditions) check(condition, names);
  if (call.window) check_window(*call.window, names);

  const std::string& name = call.name;
  const Typing first = arguments.empty() ? Typing() : arguments[0];
  if (is_listed(name, kChoosing)) return check_choice(call, arguments);
  if (is_listed(name, kAveraging) && first.timed()) {
    edits_.replace(call.mark, kOfTimes + name);
    return {.kinds = kTime, .local = first.local};
  }
  if (is_listed(name, kAveraging) || is_listed(name, kNumerical)) {
    for (std::size_t i = 0; i < arguments.size(); ++i) {
      require_number(call, call.operands[i], arguments[i]);
    }
    return {kNumber};
  }
  if (is_listed(name, kGivingNumbers)) return {kNumber};
  if (is_listed(name, kGivingText)) {
    return {.kinds = all.may_be(kInstants | kTimePart) && name != "typeof" ? kTimePart : kText,
            .collated = first.collated,
            .local = all.local};
  }
  if (is_listed(name, "date time datetime julianday unixepoch strftime")) {
    return check_date_call(call, all.local);
  }
  if (is_listed(name, "date_trunc try_datetime local_time")) {
    return {.kinds = kTime, .local = all.local || name == "local_time"};
  }
  if (name == "bucket" && !first.may_be(kAnything)) {
    return {.kinds = (first.kinds & kNumber) | (first.may_be(~kNumber) ? kTime : 0),
            .local = first.local};
  }
  return {kAnything};
}

/// The constants are tried now, so that a wrong one is an error even where no row reaches it.
/// `local` is said of the time that the call is given.
Typing Checker::check_date_call(const Expr& call, bool local) {
  const std::string& name = call.name;
  const std::size_t time = name == "strftime" ? 1 : 0;
  for (std::size_t i = 0; i < call.operands.size(); ++i) {
    const std::optional<std::string> text = constant_text(&call.operands[i]);
    if (!text) continue;
    if (i < time) {
      check_date_format(*text);
    } else if (i == time) {
      require_time_value(*text, 0);
    } else {
      const Modifier::Action action = parse_modifier(*text).action;
      local = action == Modifier::Action::LocalTime || (local && action != Modifier::Action::Utc);
    }
  }
  if (name == "datetime") return {.kinds = kTime, .local = local};
  if (name == "date") return {.kinds = kDate, .local = local};
  if (is_listed(name, "strftime time")) return {.kinds = kTimePart, .local = local};
  return {kNumber};
}

/// Of a function that gives one of its arguments.
Typing Checker::check_choice(const Expr& call, std::span<const Typing> arguments) {
  const std::string& name = call.name;
  Typing all;
  Typing result;
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    all.add(arguments[i]);
    const bool given = name == "iif" ? i > 0
                       : is_listed(name, "lag lead")
                           ? i != 1
                           : i == 0 || is_listed(name, "coalesce ifnull min max");
    if (given) result.add(arguments[i]);
  }
  if (!is_listed(name, "min max nullif") || arguments.empty()) return result;
  // These compare their arguments, by the collation of the first.
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) refuse_mixed(call, arguments[j], arguments[i]);
  }
  order_as_instants(call.operands[0], all);
  return result;
}

/// RANGE measures its offsets on the key of the ORDER BY, so a time there becomes microseconds.
std::shared_ptr<SortedBy> Checker::check_window(const Window& window, Names& names) {
  const auto base = names.windows.find(window.base);
  std::shared_ptr<SortedBy> sorted = base != names.windows.end() ? base->second : nullptr;
  for (const Expr& key : window.partition) check_key(key, names);
  for (const Expr& key : window.order) {
    sorted = std::make_shared<SortedBy>(SortedBy{key, check_key(key, names)});
  }
  for (const Expr& offset : window.offsets) {
    const Typing typing = check(offset, names);
    if (!window.by_range || !sorted) continue;
    if (sorted->typing.only(kTimePart)) {
      refuse(sorted->key,
             "is text, on which RANGE cannot measure; order by the time itself, or by "
             "CAST(... AS INTEGER)");
    }
    if (!sorted->typing.timed()) continue;
    if (!sorted->typing.may_be(kTime)) {
      refuse(sorted->key,
             "is a date, so RANGE could count days or seconds; order by "
             "julianday(...) for days, or by datetime(...) for seconds");
    }
    if (!typing.only(kNumber))
      refuse(offset, "is no number; RANGE over times counts seconds: 3600");
    if (!std::exchange(sorted->as_micros, true)) {
      edits_.wrap(sorted->key.span, fmt::format("{}(", kMicros), ")");
    }
    edits_.wrap(offset.span, "CAST((", ") * 1000000 + 0.5 AS INTEGER)");
  }
  return sorted;
}

}  // namespace varve::sql
