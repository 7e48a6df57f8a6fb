#include <fmt/format.h>

#include "query/sql/bridge/instant.h"
#include "query/sql/functions/functions.h"
#include "query/sql/typing/checker.h"

namespace varve::sql {

Typing Checker::check_operator(const Expr& expr, Names& names) {
  std::vector<Typing> operands;
  Typing all;
  for (const Expr& operand : expr.operands) all.add(operands.emplace_back(check(operand, names)));
  const bool binary = operands.size() == 2;
  if (expr.name == "+" && !binary) return all;
  if (expr.name == "->>" || expr.name == "->") return {expr.name == "->" ? kText : kAnything};
  if (expr.name == "||") {
    return {.kinds = all.may_be(kInstants | kTimePart) ? kTimePart : kText,
            .collated = all.collated,
            .local = all.local};
  }
  if (binary && (expr.name == "+" || expr.name == "-") &&
      (operands[0].timed() || operands[1].timed())) {
    return check_time_sum(expr, operands[0], operands[1]);
  }
  refuse_unquoted_date(expr);
  for (std::size_t i = 0; i < operands.size(); ++i)
    require_number(expr, expr.operands[i], operands[i]);
  return {kNumber};
}

/// A time plus or minus seconds is a time, and a time minus a time is seconds.
Typing Checker::check_time_sum(const Expr& expr, const Typing& a, const Typing& b) {
  const bool minus = expr.name == "-";
  if (a.kinds == 0 || b.kinds == 0) return {};
  if (minus ? a.only(kNumber) : !a.may_be(kNumber | kAnything) && !b.may_be(kNumber | kAnything)) {
    refuse(expr, fmt::format("has no meaning; {}", kTimeArithmetic));
  } else if (!a.may_be(kTime) && !b.may_be(kTime)) {
    refuse(expr,
           "could count days or seconds; for days write julianday(a) - julianday(b) or "
           "date(a, '+1 day'), and for seconds datetime(a) - datetime(b) or datetime(a) + 60");
  }
  edits_.replace(expr.mark, ",");
  edits_.wrap(expr.span, fmt::format("{}(", minus ? kSubtract : kAdd), ")");
  if (!minus || b.only(kNumber)) return {.kinds = kTime, .local = a.local || b.local};
  return {b.may_be(kAnything) || (b.may_be(kNumber) && !b.timed()) ? kAnything : kNumber};
}

/// SQLite takes the digits that a text begins with for its number: of a time, the year.
void Checker::require_number(const Expr& whole, const Expr& operand, const Typing& typing) {
  if (typing.timed()) {
    refuse(whole, fmt::format("needs a number, but {0} is a time; unixepoch(...) gives its seconds "
                              "since 1970, and subtracting another time the seconds between them",
                              quoted(operand)));
  }
  enforce(operand, typing.only(kTimePart)     ? kRefuseWords
                   : typing.may_be(kAnything) ? kRefuseTime
                                              : 0);
}

/// `2001-06-30` is 1965, wherever that then goes: into `date()`, say, or beside an integer time.
void Checker::refuse_unquoted_date(const Expr& expr) {
  const std::string_view text = edits_.original(expr.span);
  if (text.size() == 10 && is_written_time(text)) {
    refuse(expr, fmt::format("is a subtraction of numbers; a date goes in quotes: '{}'", text));
  }
}

}  // namespace varve::sql
