#include <fmt/format.h>

#include "query/format/cell.h"
#include "query/sql/bridge/instant.h"
#include "query/sql/typing/checker.h"
#include "query/sql/typing/inquiries.h"

namespace varve::sql {

Kinds kind_of_constant(std::string_view text) {
  return is_written_time(text) ? kWrittenTime : kText;
}

Typing Checker::check(const Expr& expr, Names& names) {
  const std::size_t collations_before = findings_.collations_met;
  Typing typing = check_form(expr, names);
  if (typing.may_collate) ++findings_.collations_met;
  typing.may_collate = findings_.collations_met > collations_before;
  findings_.needs_edits |= typing.may_collate || typing.may_be(kOfTime);
  return typing;
}

Typing Checker::check_form(const Expr& expr, Names& names) {
  Typing typing;
  switch (expr.form) {
    case Expr::Form::Literal: return check_literal(expr);
    case Expr::Form::Call: return check_call(expr, names);
    case Expr::Form::Operator: return check_operator(expr, names);
    case Expr::Form::Cast: return check_cast(expr, names);
    case Expr::Form::Test: return check_test(expr, names);
    case Expr::Form::Compare: check_comparison(expr, expr.operands, names); return {kNumber};
    case Expr::Form::Column:
      if (expr.span.last - expr.span.first == 4 && tokens_[expr.span.first].is("temp")) {
        // A view's edited copy is in no schema.
        edits_.replace(expr.span.first, "");
        edits_.replace(expr.span.first + 1, "");
      }
      if (const TypedColumn* column = names.find_column(expr.table, expr.name)) {
        return column->typing;
      }
      return {expr.name == "true" || expr.name == "false" ? kNumber : kAnything};
    case Expr::Form::Case:
      if (expr.name.empty()) {
        for (const Expr& condition : expr.conditions) check(condition, names);
      } else {
        check_comparison(expr, expr.conditions, names);
      }
      for (const Expr& result : expr.operands) typing.add(check(result, names));
      return typing;
    case Expr::Form::Collate:
      typing = check(expr.operands[0], names);
      typing.may_collate = true;
      typing.collated = expr.name != kInstantCollation;
      if (!typing.collated && typing.may_be(~kNumber)) typing.kinds |= kTime;
      return typing;
    case Expr::Form::Row:
      for (const Expr& operand : expr.operands) typing = check(operand, names);
      return typing;
    case Expr::Form::Subquery:
      const TypedColumns columns = check_select(*expr.select, names);
      typing = columns.empty() ? Typing{kAnything} : columns[0].typing;
      typing.collated = false;  // A collation does not pass out of a scalar subquery.
  }
  return typing;
}

Typing Checker::check_literal(const Expr& expr) {
  const Token& token = tokens_[expr.span.first];
  if (token.is("null")) return {};
  if (token.is("current_timestamp")) return {kTime};
  if (token.is("current_date")) return {kDate};
  if (token.is("current_time")) return {kTimePart};
  if (const std::optional<std::string> text = constant_text(&expr))
    return {kind_of_constant(*text)};
  if (token.kind == Token::Kind::Number) {
    read_exactly(expr);
    return {kNumber};
  }
  if (token.kind != Token::Kind::Parameter) return {kText};
  const Value& value = parameters_.at(expr.span.first);
  if (std::holds_alternative<Null>(value)) return {};
  return {std::holds_alternative<Timestamp>(value) ? kTime : is_number(value) ? kNumber : kText};
}

Typing Checker::check_cast(const Expr& expr, Names& names) {
  Typing typing = check(expr.operands[0], names);
  const Kinds target = expr.name.empty() ? kNumber : kinds_of_type(expr.name);
  typing.affinity = target != kAnything;
  if (target == kNumber) {
    if (typing.timed()) {
      refuse(expr,
             "keeps only the year of a time; unixepoch(...) gives its seconds, date(...) its day, "
             "and datetime(...) makes a time of a text");
    }
    const bool to_integer = expr.name.find("int") != std::string::npos;
    if (!to_integer && typing.only(kText)) read_exactly(expr.operands[0].bare());
    typing.kinds = kNumber;
  } else if (target == kAnything) {
    typing.kinds = kText;
  } else if (typing.may_be(kNumber | kAnything)) {
    typing.kinds = (typing.kinds & ~(kNumber | kAnything)) | kText;
  }
  return typing;
}

Typing Checker::check_test(const Expr& expr, Names& names) {
  for (const Expr& operand : expr.operands) {
    const Typing typing = check(operand, names);
    // SQLite turns `x = a OR x = b` into an IN, and reports the collation of `x` for it even where
    // `a` has another. A plus keeps a comparison out of that.
    if (expr.name == "or" && operand.bare().form == Expr::Form::Compare && typing.may_collate) {
      edits_.wrap(operand.span, "+(", ")");
    }
  }
  return {kNumber};
}

/// Of an expression that rows are sorted or grouped by, or may be.
Typing Checker::check_key(const Expr& expr, Names& names) {
  const Typing typing = check(expr, names);
  order_as_instants(expr, typing);
  return typing;
}

/// Times alone sort by their bytes. Mixed with other spellings they need the collation.
void Checker::order_as_instants(const Expr& expr, const Typing& typing) {
  if (typing.may_be(kTime) && !typing.only(kTime | kNumber) && !typing.collated) {
    edits_.wrap(expr.span, "(", fmt::format(") COLLATE {}", kInstantCollation));
  }
}

/// For a number, or a string that is about to be converted to one.
void Checker::read_exactly(const Expr& expr) {
  const Token& token = tokens_[expr.span.first];
  const bool spelled = token.kind == Token::Kind::Number || token.kind == Token::Kind::String;
  if (edits_.muted || expr.form != Expr::Form::Literal || !spelled) return;
  if (std::optional<std::string> exact = exact_spelling(findings_.db, token.text)) {
    edits_.replace(expr.span.first, std::move(*exact));
    findings_.needs_edits = true;
  }
}

/// Of a string, or of a parameter that is given one.
std::optional<std::string> Checker::constant_text(const Expr* expr) const {
  if (expr == nullptr || expr->bare().form != Expr::Form::Literal) return std::nullopt;
  const std::size_t token = expr->bare().span.first;
  if (tokens_[token].kind == Token::Kind::String) return tokens_[token].text;
  const auto given = parameters_.find(token);
  const auto* text =
      given != parameters_.end() ? std::get_if<std::string>(&given->second) : nullptr;
  return text != nullptr ? std::optional(*text) : std::nullopt;
}

}  // namespace varve::sql
