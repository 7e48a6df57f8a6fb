#include "query/sql/summaries/conditions.h"

#include <cmath>
#include <limits>

#include "query/sql/bridge/instant.h"
#include "storage/value/limits.h"

namespace varve::sql {
namespace {

using Form = Filter::Form;

/// Which values a comparison accepts: those below its constant, at it, and above it.
struct Sides {
  bool below;
  bool equal;
  bool above;

  Sides mirrored() const { return {above, equal, below}; }
  Sides negated_if(bool negated) const {
    return {below != negated, equal != negated, above != negated};
  }
};

std::optional<Sides> sides_of(std::string_view name) {
  if (name == "=" || name == "==") return Sides{false, true, false};
  if (name == "<>" || name == "!=") return Sides{true, false, true};
  if (name == "<" || name == "<=") return Sides{true, name == "<=", false};
  if (name == ">" || name == ">=") return Sides{false, name == ">=", true};
  return std::nullopt;
}

/// Where a constant lies among the values of a column: the greatest that is not above it and the
/// least that is not below it, and the next ones further out. None is at an end of the type.
struct Neighbours {
  Word least, before, floor, ceiling, after, greatest;
};

std::optional<Neighbours> neighbours_of(Kind kind, sqlite3_value* constant) {
  constexpr double kExact = 1LL << 53;
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  const auto whole = [](Word floor, Word ceiling) {
    return Neighbours{INT64_MIN, ceiling - 1, floor, ceiling, floor + 1, INT64_MAX};
  };
  const int type = sqlite3_value_type(constant);
  if (kind == Kind::Time && type == SQLITE_TEXT) {
    const std::optional<Word> time = parse_iso_timestamp(text_of(constant));
    return time ? std::optional(whole(*time, *time)) : std::nullopt;
  }
  if (type != SQLITE_INTEGER && type != SQLITE_FLOAT) return std::nullopt;
  const Word integer = sqlite3_value_int64(constant);
  const double number = sqlite3_value_double(constant);
  if (kind == Kind::Float &&
      (type == SQLITE_FLOAT ? std::isfinite(number) : std::abs(number) < kExact)) {
    return Neighbours{from_float(-kInfinity),
                      from_float(std::nextafter(number, -kInfinity)),
                      from_float(number),
                      from_float(number),
                      from_float(std::nextafter(number, kInfinity)),
                      from_float(kInfinity)};
  }
  if (kind != Kind::Int && kind != Kind::Bool) return std::nullopt;
  if (type == SQLITE_INTEGER && integer != INT64_MIN && integer != INT64_MAX)
    return whole(integer, integer);
  if (std::abs(number) >= kExact) return std::nullopt;
  return whole(static_cast<Word>(std::floor(number)), static_cast<Word>(std::ceil(number)));
}

/// A negation is carried down to the comparisons. That is right with nulls too, since a condition
/// that is null is then false on both sides.
class Translator {
 public:
  Translator(const TableInScope& scope, const BoundQuery& query) : scope_(scope), query_(query) {}

  std::optional<Filter> translate(const Expr& whole, bool negated) const {
    const Expr& expr = whole.bare();
    if ((expr.form != Expr::Form::Test && expr.form != Expr::Form::Compare) || expr.select)
      return std::nullopt;
    const std::vector<Expr>& operands = expr.operands;
    const std::string& name = expr.name;
    if (name == "not") return translate(operands[0], !negated);
    if (name == "and" || name == "or") {
      return combine((name == "and") != negated,
                     {translate(operands[0], negated), translate(operands[1], negated)});
    }
    negated = negated != query_.tokens[expr.mark].is("not");
    if (name == "isnull" || name == "notnull" || name == "null")
      return test_null(operands[0], negated == (name == "notnull"));
    if (name == "is") return translate_is(expr, negated);
    if (name == "like" || name == "glob") return match(expr, negated);
    if (name == "between") {
      return combine(
          !negated,
          {compare(operands[0], operands[1], Sides{false, true, true}.negated_if(negated)),
           compare(operands[0], operands[2], Sides{true, true, false}.negated_if(negated))});
    }
    if (name == "in") return translate_in(operands, negated);
    const std::optional<Sides> sides = sides_of(name);
    if (!sides) return std::nullopt;
    return scope_.field(operands[0]) != nullptr
               ? compare(operands[0], operands[1], sides->negated_if(negated))
               : compare(operands[1], operands[0], sides->negated_if(negated).mirrored());
  }

 private:
  static std::optional<Filter> combine(bool all, const std::vector<std::optional<Filter>>& parts) {
    Filter filter{all ? Form::All : Form::Any};
    for (const std::optional<Filter>& part : parts) {
      if (!part) return std::nullopt;
      filter.parts.push_back(*part);
    }
    return filter;
  }

  std::optional<Filter> test_null(const Expr& column, bool is_null) const {
    const SqlTable::Field* field = scope_.field(column);
    if (field == nullptr) return std::nullopt;
    return Filter{.form = is_null ? Form::Null : Form::NotNull,
                  .slot = static_cast<std::uint32_t>(field->slot)};
  }

  std::optional<Filter> translate_is(const Expr& expr, bool negated) const {
    const bool has_not = query_.tokens[expr.mark + 1].is("not");
    const std::size_t last = expr.mark + (has_not ? 2 : 1);
    if (expr.span.last != last || !query_.tokens[last].is("null")) return std::nullopt;
    return test_null(expr.operands[0], negated == has_not);
  }

  /// Each member takes a pass over the rows, so a long list is better left to SQLite.
  std::optional<Filter> translate_in(const std::vector<Expr>& operands, bool negated) const {
    constexpr std::size_t kMostMembers = 8;
    if (operands.size() < 2 || operands.size() > 1 + kMostMembers) return std::nullopt;
    std::vector<std::optional<Filter>> parts;
    for (const Expr& member : std::span(operands).subspan(1))
      parts.push_back(compare(operands[0], member, Sides{false, true, false}.negated_if(negated)));
    return combine(negated, parts);
  }

  /// `test` gets the constant and a value.
  template <typename Test>
  std::optional<Filter> test_text(const Expr& column, const Expr& other, Test test) const {
    const SqlTable::Field* field = scope_.field(column);
    if (field == nullptr || field->type->required()->kind != Kind::Text) return std::nullopt;
    const OwnedValue constant = query_.constant(other);
    if (!constant || sqlite3_value_type(constant.get()) != SQLITE_TEXT) return std::nullopt;
    return Filter{.form = Form::Text,
                  .slot = static_cast<std::uint32_t>(field->slot),
                  .accepts = std::bind_front(test, std::string(text_of(constant.get())))};
  }

  std::optional<Filter> match(const Expr& expr, bool negated) const {
    if (expr.operands.size() != 2) return std::nullopt;
    return test_text(expr.operands[0], expr.operands[1],
                     [negated, is_like = expr.name == "like"](const std::string& pattern,
                                                              std::string_view value) {
                       const std::string text(value);
                       return negated !=
                              ((is_like ? sqlite3_strlike(pattern.c_str(), text.c_str(), 0)
                                        : sqlite3_strglob(pattern.c_str(), text.c_str())) == 0);
                     });
  }

  std::optional<Filter> compare(const Expr& column, const Expr& other, Sides sides) const {
    const SqlTable::Field* field = scope_.field(column);
    if (field == nullptr) return std::nullopt;
    const Kind kind = field->type->required()->kind;
    if (kind == Kind::Text) {
      return test_text(column, other, [sides](const std::string& constant, std::string_view value) {
        const int order = value.compare(constant);
        return order < 0 ? sides.below : order > 0 ? sides.above : sides.equal;
      });
    }
    const OwnedValue constant = query_.constant(other);
    const std::optional<Neighbours> near =
        constant ? neighbours_of(kind, constant.get()) : std::nullopt;
    if (!near) return std::nullopt;
    const auto between = [&](Word least, Word greatest) {
      return Filter{.form = Form::Between,
                    .slot = static_cast<std::uint32_t>(field->slot),
                    .least = least,
                    .greatest = greatest};
    };
    if (sides.below && sides.above)
      return combine(false,
                     {between(near->least, near->before), between(near->after, near->greatest)});
    return between(sides.below   ? near->least
                   : sides.equal ? near->ceiling
                                 : near->after,
                   sides.above   ? near->greatest
                   : sides.equal ? near->floor
                                 : near->before);
  }

  const TableInScope& scope_;
  const BoundQuery& query_;
};

}  // namespace

std::optional<Filter> filter_for(const Expr& condition, const TableInScope& scope,
                                 const BoundQuery& query) {
  return Translator(scope, query).translate(condition, false);
}

}  // namespace varve::sql
