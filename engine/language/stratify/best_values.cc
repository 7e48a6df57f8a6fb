#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "engine/language/checked/variables.h"
#include "engine/language/stratify/stratify.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

/// What becomes of a value when the `min` and `max` values that it is made of get better. False
/// is less than true.
enum Trend : std::uint8_t { kFixed = 0, kRises = 1, kFalls = 2, kWavers = kRises | kFalls };

Trend both(Trend a, Trend b) { return static_cast<Trend>(a | b); }
Trend opposite(Trend trend) { return trend == kRises ? kFalls : trend == kFalls ? kRises : trend; }
Trend trend_of(const BestColumn& column) { return column.better > 0 ? kRises : kFalls; }

class FlowChecker {
 public:
  FlowChecker(const Rule& rule, const CheckedProgram& program, Diagnostics& diagnostics)
      : rule_(rule),
        program_(program),
        diagnostics_(diagnostics),
        trends_(rule.variables.size()),
        bound_(rule.variables.size()) {}

  void run(std::size_t stratum) {
    for (const Literal& literal : rule_.body) {
      if (!follow(literal, stratum)) {
        return refuse(literal.span, literal.form == Literal::Form::Test
                                        ? "a better value might fail this test"
                                        : "this needs the exact value");
      }
      for (const VariableId variable : variables_set_by(literal)) bound_[variable] = true;
    }
    for (const Head& head : rule_.heads) check(head);
  }

 private:
  void refuse(Span span, std::string_view why) const {
    diagnostics_.error(
        span, fmt::format("`{}` is still improving in this recursion, and {}", source_, why),
        "pass the value on to a `min` or `max` column, through `+`, `least`, `greatest` and the "
        "like; use it in any other way in a rule outside the recursion");
  }

  bool is_fixed(const std::vector<VariableId>& variables) const {
    return std::ranges::all_of(variables, [&](VariableId id) { return trends_[id] == kFixed; });
  }

  bool follow(const Literal& literal, std::size_t stratum) {
    if (literal.form == Literal::Form::Test) return (trend(literal.expr) & kFalls) == 0;
    const Pattern& pattern = literal.pattern;
    if (literal.form == Literal::Form::Match && pattern.form == Pattern::Form::Variable &&
        !bound_[pattern.variable]) {
      trends_[pattern.variable] = trend(literal.expr);
      return true;
    }
    std::vector<VariableId> used;
    collect_variables(literal, used);
    if (!is_fixed(used)) return false;
    const Predicate& read = program_.predicates[literal.atom.predicate];
    if (literal.form != Literal::Form::Atom || !read.best || read.stratum != stratum ||
        literal.atom.timing == Timing::Before) {
      return true;
    }
    source_ = read.schema.name;
    const Pattern& value = literal.atom.arguments[read.best->slot - read.schema.slot(0)];
    if (value.form != Pattern::Form::Variable) return value.form == Pattern::Form::Any;
    trends_[value.variable] = trend_of(*read.best);
    return !bound_[value.variable] && std::ranges::count(used, value.variable) == 1;
  }

  void check(const Head& head) const {
    const Predicate& predicate = program_.predicates[head.predicate];
    for (std::size_t i = 0; i < head.arguments.size(); ++i) {
      const Trend given = trend(head.arguments[i]);
      const bool is_best = predicate.best && predicate.best->slot == predicate.schema.slot(i);
      if (given == kFixed || (is_best && given == trend_of(*predicate.best))) continue;
      return refuse(head.arguments[i].span,
                    is_best ? "a better value might make this one worse"
                            : "this column would keep each value that it passes through");
    }
  }

  static int sign_of_constant(const Expr& constant) {
    Pool unused;
    std::string_view bytes = constant.constant;
    const Word value = decode(constant.type, bytes, unused);
    const double number =
        constant.type->kind == Kind::Float ? as_float(value) : static_cast<double>(value);
    return number < 0 ? -1 : 1;
  }

  /// 1 if it is known not to be negative, -1 if it is known to be, and else 0.
  int sign_of(const Expr& factor) const {
    if (factor.form == Expr::Form::Constant) return sign_of_constant(factor);
    const auto is_it = [&](const Expr& side) {
      return side.form == Expr::Form::Variable && factor.form == side.form &&
             side.variable == factor.variable;
    };
    for (const Literal& test : rule_.body) {
      if (test.form != Literal::Form::Test || test.expr.form != Expr::Form::Call) continue;
      const std::string& symbol = test.expr.function->name;
      if (!symbol.starts_with('<') && !symbol.starts_with('>')) continue;
      const Expr& low = test.expr.operands[symbol[0] == '<' ? 0 : 1];
      const Expr& high = test.expr.operands[symbol[0] == '<' ? 1 : 0];
      if (is_it(high) && low.form == Expr::Form::Constant && sign_of_constant(low) > 0) return 1;
    }
    return 0;
  }

  Trend scaled(Trend value, const Expr& factor) const {
    const int sign = sign_of(factor);
    return sign == 0 ? kWavers : sign > 0 ? value : opposite(value);
  }

  Trend trend(const Expr& expr) const {
    if (expr.form == Expr::Form::Variable) return trends_[expr.variable];
    Trend all = kFixed;
    Trend first = kFixed;
    Trend rest = kFixed;
    for (const Expr& operand : expr.operands) {
      Trend& part = &operand == expr.operands.data() ? first : rest;
      part = both(part, trend(operand));
      all = both(all, part);
    }
    if (all == kFixed) return kFixed;
    if (expr.form == Expr::Form::If || expr.form == Expr::Form::Coalesce)
      return first == kFixed ? rest : kWavers;
    if (expr.form != Expr::Form::Call) return all;
    if (expr.function->host) return kWavers;
    static const std::set<std::string_view> kKeepOrder = {"+",    "least", "greatest", "floor",
                                                          "ceil", "round", "sqrt",     "exp",
                                                          "ln",   "log10", "seconds",  "as float"};
    const std::string& name = expr.function->name;
    if (kKeepOrder.contains(name) || expr.function->wraps) return all;
    if (name == "!" || (name == "-" && expr.operands.size() == 1)) return opposite(all);
    if (name == "-" || name == ">" || name == ">=") return both(first, opposite(rest));
    if (name == "<" || name == "<=") return both(opposite(first), rest);
    if (name == "bucket" && expr.operands.size() == 2 && rest == kFixed) return first;
    if (name == "*" && first == kFixed) return scaled(rest, expr.operands[0]);
    if ((name == "*" || name == "/") && rest == kFixed) return scaled(first, expr.operands[1]);
    return kWavers;
  }

  const Rule& rule_;
  const CheckedProgram& program_;
  Diagnostics& diagnostics_;
  std::vector<Trend> trends_;
  std::vector<bool> bound_;
  std::string source_;
};

}  // namespace

void check_best_values(const CheckedProgram& program, Diagnostics& diagnostics) {
  std::map<std::size_t, const Predicate*> improving;
  for (const Predicate& predicate : program.predicates) {
    if (predicate.best) improving.emplace(predicate.stratum, &predicate);
  }
  for (const Rule& rule : program.rules) {
    const auto head = std::ranges::find(rule.heads, false, &Head::future);
    if (head == rule.heads.end() || rule.form == Rule::Form::Revise) continue;
    const auto found = improving.find(program.predicates[head->predicate].stratum);
    if (found == improving.end()) continue;
    if (rule.form == Rule::Form::Or) {
      diagnostics.error(
          head->span,
          fmt::format("this choice is in a recursion with `{}`, which keeps only its best values",
                      found->second->schema.name),
          "choose before the recursion, or after it");
    } else {
      FlowChecker(rule, program, diagnostics).run(found->first);
    }
  }
}

}  // namespace varve
