#include <fmt/format.h>

#include <algorithm>

#include "engine/language/checked/differences.h"
#include "engine/language/checked/variables.h"
#include "engine/language/stratify/rewording.h"
#include "engine/language/stratify/stratify.h"

namespace varve {
namespace {

class SlipFinder {
 public:
  SlipFinder(const Rule& rule, CheckContext& context) : rule_(rule), context_(context) {}

  void run() {
    check_tests(rule_.body, Differences());
    for (const Head& head : rule_.heads) {
      for (const Expr& argument : head.arguments) check_nulls(argument, head);
    }
  }

 private:
  void check_tests(const Body& body, Differences facts) {
    for (const Literal& literal : body) {
      if (literal.form == Literal::Form::Match) facts.assume(literal);
    }
    for (const Literal& literal : body) {
      if (literal.form != Literal::Form::Test) continue;
      if (check_test(literal, facts)) return;
      facts.assume(literal);
    }
    for (const Literal& literal : body) {
      if (!literal.body.empty()) check_tests(literal.body, facts);
    }
  }

  bool check_test(const Literal& test, const Differences& facts) {
    const std::optional<Inequality> inequality = as_inequality(test.expr);
    if (!inequality) return false;
    const auto& [left, right, strict] = *inequality;
    const std::optional<Linear> low = as_linear(left);
    const std::optional<Linear> high = as_linear(right);
    const std::optional<__int128_t> room = low && high ? facts.bound(*high, *low) : std::nullopt;
    if (!room || *room > 0) return false;
    const bool never = *room < 0 || strict;
    const std::optional<__int128_t> other_way = facts.bound(*low, *high);
    if (!never && other_way && *other_way <= 0) return false;  // They are equal in any case.
    const std::string small = context_.diagnostics.text(left.span);
    const std::string large = context_.diagnostics.text(right.span);
    context_.diagnostics.warning(
        test.span,
        never ? "this test can never hold"
              : fmt::format("this test holds only when `{}` is exactly `{}`", small, large),
        fmt::format("the rest of the rule makes `{}` at most `{}`. {}", large, small,
                    never ? "Turn the test round, or remove it"
                          : "If that is meant, write `==`; to wait for the end of a window, put "
                            "that end in the head"));
    return true;
  }

  /// Whether `expr` has no value, or is false, when `value` is null.
  static bool needs(const Expr& expr, const Expr& value) {
    const auto is_it = [&](const Expr& operand) { return is_same(operand, value); };
    if (expr.form == Expr::Form::Require && is_it(expr.operands[0])) return true;
    if (expr.form == Expr::Form::Call && std::ranges::any_of(expr.operands, is_it)) {
      const auto is_null = [](const Expr& operand) {
        return operand.form == Expr::Form::Constant && operand.constant == std::string(1, '\0');
      };
      const Intrinsic test = expr.function->intrinsic;
      const bool has_null = std::ranges::any_of(expr.operands, is_null);
      if (test == (has_null ? Intrinsic::NotEqual : Intrinsic::Equal)) return true;
    }
    return std::ranges::any_of(expr.operands, [&](const Expr& e) { return needs(e, value); });
  }

  static bool guards(const Literal& literal, const Expr& value) {
    const auto in_pattern = [&](const Pattern& pattern) { return needs(pattern.value, value); };
    const bool unpacks =
        literal.pattern.form == Pattern::Form::Compound && is_same(literal.expr, value);
    // `not X == null`, and the instances of a choice.
    const auto mentions = [&](const Literal& inner) {
      return std::ranges::any_of(inner.expr.operands, [&](auto& e) { return is_same(e, value); }) ||
             guards(inner, value);
    };
    return unpacks || needs(literal.expr, value) ||
           std::ranges::any_of(literal.atom.arguments, in_pattern) ||
           std::ranges::any_of(literal.body, mentions);
  }

  void check_nulls(const Expr& expr, const Head& head) {
    for (const Expr& operand : expr.operands) check_nulls(operand, head);
    if (expr.form != Expr::Form::Assert) return;
    const Expr& value = expr.operands[0];
    if (std::ranges::any_of(rule_.body, [&](const Literal& l) { return guards(l, value); })) return;
    Rewording mended(context_.program.sources, rule_);
    mended.add_last(fmt::format("{} != null", mended.source(value.span)));
    context_.diagnostics.warning(
        value.span,
        fmt::format("this may be null, which would stop the run: its column of `{}` has no `?`",
                    context_.schema(head.predicate).name),
        "give the column a `?`, or the value a default with `coalesce`, or leave such facts out" +
            (rule_.atoms == Rule::Atoms::Listed ? ": " + mended.quoted() : std::string()));
  }

  const Rule& rule_;
  CheckContext& context_;
};

}  // namespace

void warn_of_slips(const Rule& rule, CheckContext& context) { SlipFinder(rule, context).run(); }

}  // namespace varve
