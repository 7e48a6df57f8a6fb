#include "engine/language/checked/differences.h"
#include "engine/language/checked/walk_atoms.h"
#include "tests/unit/language/checking.h"

namespace varve {
namespace {

using testing::ElementsAre;

std::shared_ptr<const CheckedProgram> with_declarations(const std::string& rules) {
  return checked(
      "input q(at: time, x: int). input r(at: time, x: int). input s(x: int). const gap = 2 + 1."
      "input maybe(x: int?). input real(x: float?). input pairs(x: (int, text)?)."
      "derived p(at: time, x: int). derived o(at: time, x: int). derived d(x: int).\n" +
      rules);
}

/// The driver, each atom's time against the rule time, and `+` if the head is in the future.
std::string timings_of(const std::string& text) {
  const auto program = with_declarations(text);
  const Rule& rule = program->rules.at(0);
  std::string out = rule.driver ? std::to_string(*rule.driver) : "none";
  for_each_atom(rule.body, [&](const Atom& atom, bool) {
    out += std::array{" static", " <", " <=", " ="}[static_cast<int>(atom.timing)];
  });
  return out + (!rule.heads.empty() && rule.heads[0].future ? " +" : "");
}

TEST(Timing, FollowsFromTheRule) {
  const std::pair<const char*, const char*> examples[] = {
      {"p(T, X) :- q(S, X), r(T, X), S <= T, s(X).", "1 <= = static"},
      {"p(T, X) :- q(S, X), r(T, X), S == T.", "0 = ="},
      {"p(T, X) :- q(T, X), r(S, X), S < T + 1.", "0 = <="},
      {"p(T, X) :- q(T, X), r(T - gap, X).", "0 = <"},
      {"p(T, X) :- q(T, X), r(S, X), S < 5, T >= 5.", "0 = <"},
      {"p(T, X) :- q(T, X), let(U, T - 1), r(S, X), S <= U && X > 0.", "0 = <"},
      {"p(gap + T, X) :- q(T, X), not p(T, X).", "0 = = +"},
      {"p(U, X) :- q(T, X), U = T + X, U > T.", "0 = +"},
      {"p(T, X) :- q(P, X), step(T, P), not p(P, X).", "1 < = <"},
      {"p(T, X) :- q(T, _), now(S < T), p(S, X).", "0 = < <"},
      {"p(T, X) :- q(T, _), p(S <= T, X) sth S < T.", "0 = <"},
      {"p(T, X) :- q(T, _), r(S > 0, X) sth (S < T, p(S, X)), p(S, 0).", "0 = < < <"},
      {"p(T, X) :- q(T, U), r(S < U, X), U <= T.", "0 = <"},
      {"p(T, X) :- q(T, _), r(S <= T, X), S < T.", "0 = <="},
      {"p(T, X) :- q(T, X), not (r(S, X), S < T, not (p(U, X), U <= S)).", "0 = < <"},
      {"p(T, X) :- q(T, X), maybe(S), r(S, X), S < T.", "0 = static <"},
      {"p(7, X) :- q(7, X).", "0 ="},
      {"p(X, X) :- s(X).", "none static +"},
      {"fail :- q(_, 1).", "0 ="},
      {"fail(+r(T - 1, X), -q(T, X)) :- q(T, X).", "0 ="}};
  for (const auto& [rule, timings] : examples) EXPECT_EQ(timings_of(rule), timings) << rule;
}

TEST(Strata, OrderDependenciesAndJoinTheHeadsOfAnOr) {
  const auto strata = [](const std::string& rules) {
    const auto program = with_declarations(rules);
    EXPECT_EQ(program->predicates[kStep].stratum, 0);
    const auto of = [&](const char* name) {
      return program->predicates[*program->find(name)].stratum;
    };
    EXPECT_LT(of("d"), std::min(of("p"), of("o")));
    return of("p") <=> of("o");
  };
  EXPECT_TRUE(std::is_gt(strata("p(T, X) :- q(T, X), not o(T, X).")));
  EXPECT_TRUE(std::is_eq(strata("p(T, X) or o(T, X) :- q(T, X).")));
  EXPECT_TRUE(
      std::is_lt(strata("p(T, X) or o(T + 1, X) :- q(T, X). o(T, 0) :- now(T), not p(T, 0).")));
}

TEST(Differences, AreTransitiveAndSurviveContradictions) {
  Differences facts;
  facts.assume({0, 2}, {1});
  facts.assume({1}, {2, 5});
  EXPECT_TRUE(facts.bound({0}, {2}) == 3);
  EXPECT_FALSE(facts.bound({2}, {0}));
  EXPECT_TRUE(facts.bound({9, 1}, {9}) == 1);
  facts.assume({1}, {0});
  EXPECT_TRUE(facts.bound({0}, {2}) <= 3);
}

TEST(Scoping, TestsWaitForTheirVariables) {
  const auto program = with_declarations(
      "d(X) :- X > 0 && Y > 0, not (s(Z), Z > X), 2 = Y + 1, s(X), not s(Z), s(Y).");
  std::vector<std::string> order;
  for (const Literal& one : program->rules[0].body)
    order.push_back(excerpt(program->sources, one.span));
  EXPECT_THAT(order, ElementsAre("s(X)", "not (s(Z), Z > X)", "not s(Z)", "s(Y)", "X > 0", "Y > 0",
                                 "2 = Y + 1"));
  EXPECT_EQ(program->rules[0].variables.size(), 4);
}

TEST(Typing, MakesNullsAndConversionsExplicit) {
  const auto program = with_declarations(
      "d(X) :- maybe(X), s(X), real(X), pairs((X, _)), pairs((1, \"a\")), X > 1 / 0."
      "d(1) :- real(X), maybe(X).");
  const Body& body = program->rules[0].body;
  const auto argument = [&](int literal) { return body[literal].atom.arguments[0]; };
  EXPECT_EQ(program->rules[0].heads[0].arguments[0].form, Expr::Form::Assert);
  EXPECT_EQ(argument(1).value.form, Expr::Form::Require);
  EXPECT_EQ(argument(2).value.type->name, "float?");
  EXPECT_EQ(argument(3).form, Pattern::Form::Compound);
  EXPECT_EQ(argument(4).form, Pattern::Form::Value);
  EXPECT_EQ(body[5].expr.operands[1].form, Expr::Form::Call);

  Pool pool;
  const Function& fits = *program->rules[1].body[1].atom.arguments[0].value.operands.at(0).function;
  for (const Word value : {kNull, from_float(2), from_float(2.5), from_float(1e30)}) {
    EXPECT_EQ(fits.call(&value, pool), value == kNull || value == from_float(2));
  }
}

TEST(Facts, AreSortedSetsAndNoRules) {
  const auto program = with_declarations("d(gap) and d(-1). d(3). d(1) or d(2). fail.");
  const PredicateId d = *program->find("d");
  std::vector<std::string> facts;
  for (const std::string& row : program->predicates[d].facts)
    facts.push_back(printed_row(*program, d, row));
  EXPECT_THAT(facts, ElementsAre("d(-1)", "d(3)"));
  EXPECT_EQ(program->rules.size(), 2);
  EXPECT_EQ(check_fact(*program, "d(1 + 2).").row, program->predicates[d].facts[1]);
  EXPECT_EQ(count_errors(error_from([&] { check_fact(*program, "d(X)"); })), 1);
  EXPECT_EQ(count_errors(error_from([&] { check_fact(*program, ""); })), 1);
}

TEST(Queries, AnswerTheirTopLevelVariablesWithNoStratification) {
  const auto program = with_declarations("");
  const CheckedQuery query = check_query(*program, "B > 0, q(_, A), not r(L, A), r(S > 5, B).");
  std::vector<std::string> names;
  names.reserve(query.ways[0].answers.size());
  for (const VariableId id : query.ways[0].answers)
    names.push_back(query.ways[0].rule.variables[id].name);
  EXPECT_THAT(names, ElementsAre("B", "A", "S"));
  EXPECT_THAT(error_from([&] { check_query(*program, "s(X) s(Y)"); }),
              testing::StartsWith("query:1:6: error"));
}

TEST(Names, DeclarationsHideWhatIsBuiltIn) {
  EXPECT_EQ(errors_of("input count(time: time, in: int, not: int, Type: int). input step(x: int)."
                      "input time(x: int). derived size(x: int). const day = 1. time(day)."
                      "type logic = and(logic, logic) | or(logic, logic) | not(logic) | min."
                      "input formula(f: logic)."
                      "size(size([X])) :- step(X), formula(and(not(_), min))."
                      "fail :- now(T), count(N sth count(T, _, _, _)), size(N)."),
            "");
}

}  // namespace
}  // namespace varve
