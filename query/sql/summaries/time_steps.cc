#include "query/sql/summaries/time_steps.h"

#include "query/format/cell.h"
#include "storage/value/calendar.h"
#include "storage/value/parse.h"

namespace varve::sql {
namespace {

constexpr Word kMinute = 60 * kMicrosPerSecond;
constexpr Word kHour = 60 * kMinute;
constexpr Word kDay = 24 * kHour;

Word step_of_unit(const std::string& unit) {
  return unit == "second"   ? kMicrosPerSecond
         : unit == "minute" ? kMinute
         : unit == "hour"   ? kHour
                            : kDay;
}

Word step_of_format(std::string_view format) {
  Word step = kDay;
  for (std::size_t at = format.find('%'); at < format.size() - 1; at = format.find('%', at + 2)) {
    const auto is_among = [&](std::string_view directives) {
      return directives.find(format[at + 1]) != std::string_view::npos;
    };
    step = std::min(step, is_among("FYGgmdejuwUWV%") ? kDay
                          : is_among("HkIlpP")       ? kHour
                          : is_among("MR")           ? kMinute
                                                     : 1);
  }
  return step;
}

Word step_of_width(sqlite3_value* width, Kind kind) {
  if (sqlite3_value_numeric_type(width) == SQLITE_TEXT)
    return kind == Kind::Time ? parse_duration(text_of(width)).value_or(1) : 1;
  Word step = 1;
  const bool is_whole = sqlite3_value_type(width) == SQLITE_INTEGER &&
                        !__builtin_mul_overflow(sqlite3_value_int64(width),
                                                kind == Kind::Time ? kMicrosPerSecond : 1, &step);
  return is_whole ? step : 1;
}

}  // namespace

std::optional<SummaryPlan::Key> coarse_key(const Expr& call, const TableInScope& scope,
                                           const BoundQuery& query) {
  const std::string& name = call.name;
  const bool stands_last = name == "date_trunc" || name == "strftime";
  if (call.form != Expr::Form::Call || (!stands_last && name != "date" && name != "bucket") ||
      call.operands.size() != (name == "date" ? 1 : 2))
    return std::nullopt;
  const SqlTable::Field* field = scope.field(call.operands[stands_last ? 1 : 0]);
  if (field == nullptr) return std::nullopt;
  const Kind kind = field->type->kind;
  if (kind != Kind::Time && (kind != Kind::Int || name != "bucket")) return std::nullopt;

  SummaryPlan::Key key{static_cast<std::uint32_t>(field->slot), kDay};
  if (name == "date") return key;
  const OwnedValue other = query.constant(call.operands[stands_last ? 0 : 1]);
  if (!other) return std::nullopt;
  key.step = name == "bucket"     ? step_of_width(other.get(), kind)
             : name == "strftime" ? step_of_format(text_of(other.get()))
                                  : step_of_unit(fold_case(text_of(other.get())));
  return key.step > 1 ? std::optional(key) : std::nullopt;
}

}  // namespace varve::sql
