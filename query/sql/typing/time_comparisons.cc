#include <fmt/format.h>

#include <algorithm>

#include "query/sql/bridge/instant.h"
#include "query/sql/functions/functions.h"
#include "query/sql/typing/checker.h"
#include "query/sql/typing/inquiries.h"
#include "storage/value/print.h"

namespace varve::sql {
namespace {

/// What only running can tell of a value that is compared with `other`.
unsigned demands_on(const Typing& value, const Typing& other) {
  unsigned demands = 0;
  if (value.may_be(kAnything) && other.may_be(kInstants)) demands |= kRefuseNumber;
  if (value.may_be(kAnything) && other.only(kNumber)) demands |= kRefuseTime;
  if (value.only(kTimePart) && !value.affinity && other.only(kNumber) && other.affinity) {
    demands |= kRefuseWords;
  }
  // A column of text beside a date is left as it is, so that its index can serve a join by day.
  const bool day_column = value.affinity && !other.may_be(kTime);
  if (value.may_be(kText | kTimePart | kAnything) && !value.may_be(kInstants) && !day_column &&
      other.may_be(kInstants) && other.only(kInstants | kWrittenTime) && !value.collated &&
      !other.collated) {
    demands |= kRefuseText;
  }
  return demands;
}

/// `2001`, `2001-03` or `2001-03-01`.
bool is_start_of_date(std::string_view text) {
  return text.size() <= 4 || (text.size() <= 10 && text[4] == '-' && text.size() % 3 == 1 &&
                              text.find('W') == std::string_view::npos);
}

}  // namespace

/// Sets the demands of the operands, of which the first is compared with each other one.
void Checker::compare(const Expr& whole, std::span<Operand*> group) {
  const Typing subject = group[0]->typing;
  Typing others;
  for (const Operand* other : group.subspan(1)) {
    refuse_mixed(whole, subject, other->typing);
    refuse_quoted_number(whole, *group[0], *other);
    refuse_quoted_number(whole, *other, *group[0]);
    others.add(other->typing);
    others.affinity = other->typing.affinity && whole.name != "in";
  }
  if (subject.kinds == 0 || others.kinds == 0) return;
  const bool respell = needs_one_spelling(group);
  for (Operand* operand : group) {
    const Typing& typing = operand->typing;
    const Typing& facing = operand == group[0] ? others : subject;
    operand->demands = demands_on(typing, facing);
    if (respell && typing.may_be(~(kTime | kNumber))) operand->demands |= kRespell;
    settle_constant(*operand);
    // Affinity is about to read this text as a number.
    const bool converted = operand != group[0] || group.size() == 2;
    if (operand->expr && converted && typing.only(kText) && facing.only(kNumber) &&
        facing.affinity) {
      read_exactly(operand->expr->bare());
    }
  }
}

void Checker::refuse_mixed(const Expr& whole, const Typing& a, const Typing& b) {
  for (const auto& [text, number] : {std::pair(a, b), std::pair(b, a)}) {
    if ((text.may_be(kInstants) && number.may_be(kNumber)) ||
        (text.only(kWrittenTime) && number.only(kNumber))) {
      refuse(whole,
             "compares a time with a number; a time is text such as '2001-06-30', which "
             "datetime(N, 'unixepoch') makes of seconds");
    } else if (text.only(kTimePart) && number.only(kNumber) && !text.affinity && !number.affinity) {
      refuse(whole, "compares a text with a number; write CAST(... AS INTEGER) around the text");
    }
  }
}

/// Every number sorts before every text, so `wait < '5m'` holds for all rows.
void Checker::refuse_quoted_number(const Expr& whole, const Operand& number, const Operand& words) {
  const bool ordering = whole.name == "between" || whole.name == "<=" || whole.name == ">=" ||
                        whole.name == "<" || whole.name == ">";
  if (!ordering || !number.typing.only(kNumber) || !words.typing.only(kText)) return;
  const std::optional<std::string> text = constant_text(words.expr);
  if (!text || (number.typing.affinity && reads_as_number(findings_.db, *text))) return;
  refuse(whole,
         "compares a number with a text, which is always the greater; write a number with no "
         "quotes, and a duration as seconds");
}

/// Once all are spelled as timestamps are, any collation that SQLite picks gives the same answer.
bool Checker::needs_one_spelling(std::span<Operand*> group) const {
  Typing all;
  for (const Operand* operand : group) all.add(operand->typing);
  if (all.collated || !all.may_be(kInstants)) return false;
  // Dates compare well by their bytes, unless they meet another spelling.
  return all.may_be(kTime) || std::ranges::any_of(group, [&](const Operand* operand) {
           const std::optional<std::string> text = constant_text(operand->expr);
           if (!text) return operand->typing.may_be(kWrittenTime);
           return !is_start_of_date(*text) && parse_iso_timestamp(*text);
         });
}

/// Meets now what demands it can, so that an error comes before the rows and a literal stays one.
void Checker::settle_constant(Operand& operand) {
  const std::optional<std::string> text = constant_text(operand.expr);
  if (!text || operand.demands == 0) return;
  const std::optional<Word> instant = parse_iso_timestamp(*text);
  if (!instant && (operand.demands & kRefuseText) != 0) refuse(describe_odd_time(*text));
  operand.demands &= instant ? kRespell : 0;
  const std::size_t token = operand.expr->bare().span.first;
  if (operand.demands == 0 || tokens_[token].kind != Token::Kind::String) return;
  std::string spelling;
  print_timestamp(*instant, ' ', spelling);
  if (spelling != *text) edits_.replace(token, '\'' + spelling + '\'');
  operand.demands = 0;
}

}  // namespace varve::sql
