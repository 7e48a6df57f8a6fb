#include "varve/explain.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "varve/database.h"

namespace varve {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

Snapshot solve(const Program& program, const RunOptions& options = {}) {
  Database database = Database::temporary(program);
  database.run(options);
  return database.snapshot();
}

Snapshot solve(const std::string& text) { return solve(Program::from_text(text)); }

std::string explain(const Snapshot& snapshot, const std::string& fact, std::size_t model = 1) {
  return why(snapshot.model(model), snapshot.program().parse_fact(fact)).text;
}

std::vector<std::string> rows_of(Result&& result) {
  std::vector<std::string> rows;
  for (std::vector<Value> row; result.next(row);) {
    std::string& text = rows.emplace_back();
    for (const Value& value : row) {
      const auto* plain = std::get_if<std::string>(&value);
      text += (text.empty() ? "" : " ") + (plain != nullptr ? *plain : to_string(value));
    }
  }
  return rows;
}

const std::string kEvents = R"(
  input e(at: time, n: int). derived p(at: time, n: int). derived q(at: time, n: int).
  e(1, 10). e(2, 20). e(2, 21). e(3, 30). e(5, 0). )";

struct Case {
  std::string rules;
  std::string fact;
  std::vector<std::string> parts;  // In order.
};

TEST(Why, TellsEachKindOfReason) {
  const std::vector<Case> cases{
      {"p(T, N) :- e(T, N), N > 15.",
       "p(3, 30)",
       {"p(3, 30)\n", ":3:", "p(T, N) :- e(T, N), N > 15",
        "├─ e(3, 30)  [written in the program]\n", "└─ 30 > 15\n"}},
      {"p(T, 0) :- e(T, _), not e(T - 1, _).",
       "p(5, 0)",
       {"e(5, 0)", "not e(5 - 1, _)  [no match]"}},
      {"p(T, N) :- now(T), e(S < T, N) sth N < 21.",
       "p(5, 20)",
       {"now(5)  [a time point]", "[picks the latest]", "e(2, 20)", "20 < 21"}},
      {"p(T, M) :- now(T), sum(M, N sth (e(S, N), S <= T)).",
       "p(5, 81)",
       {"[M = 81, over 5 matches]", "e(", "and 2 more"}},
      {"p(T, M) :- now(T), max(M, N sth (e(S, N), S <= T)).",
       "p(5, 30)",
       {"e(3, 30)", "and 4 more"}},
      {"q(T, 0) :- e(T, _). p(T, 1) :- q(T, N), q(T, N * 2).",
       "p(1, 1)",
       {"q(1, 0)\n", "q(1, 0)  [shown above]"}},
      {"p(T, N) or q(T, N) :- e(T, N), N == 0. fail :- q(T, _).",
       "p(5, 0)",
       {"[chosen]", "this model has p(5, 0), and not q(5, 0)"}},
      {"p(T, N) or q(T, N) :- e(T, N), N == 0. p(T, N) :- q(T, N). fail :- e(T, 0), not q(T, 0).",
       "p(5, 0)",
       {"p(5, 0)\n", "q(5, 0)  [chosen]"}},
      {"fail(+e(T, 1)) :- e(T, 0), not e(T, 1).", "e(5, 1)", {"[added by a revision]", "fail(+e"}},
      {"derived r(at: time, x: (int, float)?). r(T + 2, (N + 1, N)) :- e(T, N).",
       "r(3, (11, 10.0))",
       {"e(1, 10)"}},

      {"p(T, N) :- e(T, N), N > 15.",
       "p(1, 10)",
       {"[does not hold]", "e(1, 10)", "10 > 15  [fails"}},
      {"p(T, N) :- e(T, N).", "p(4, 1)", {"e(4, 1)  [fails: no such fact]"}},
      {"p(T, 0) :- e(T, _), not e(T - 1, _).", "p(2, 0)", {"there is a match", "e(1, 10)"}},
      {"p(T, N) :- now(T), e(S < T, N).", "p(5, 10)", {"the head needs N = 10", "e(3, 30)"}},
      {"p(T, C) :- now(T), count(C sth e(T, _)).", "p(2, 3)", {"needs C = 3", "C = 2, over 2"}},
      {"p(T, N * 2) :- e(T, N).", "p(1, 7)", {"the head is p(1, 20)"}},
      {"p(T, 1) :- e(T, _).", "p(1, 2)", {"no rule has a head that fits"}},
      {"p(T, N) or q(T, N) :- e(T, N), N == 0. fail :- q(T, _).",
       "q(5, 0)",
       {"this model has p(5, 0), and not q(5, 0)  [not chosen]"}},
      {"horizon latest. p(U, N) :- e(T, N), let(U, T + 4).",
       "p(7, 30)",
       {"stands at 5", "e(3, 30)", "[waits]"}},
      {"fail(-e(T, 0)) :- e(T, 0).", "e(5, 0)", {"a revision removed it", "fail(-e"}},
      {"fail(-e(T, 0)) :- e(T, 0). p(T, N) :- e(T, N).", "p(5, 0)", {"a revision removed e(5, 0)"}},
      {"", "e(9, 9)", {"was not loaded"}},
  };
  for (const Case& test : cases) {
    const std::string text = explain(solve(kEvents + test.rules), test.fact);
    std::size_t at = 0;
    for (const std::string& part : test.parts) {
      at = text.find(part, at);
      EXPECT_NE(at, std::string::npos) << "no `" << part << "` in\n" << text;
    }
  }
}

TEST(Why, SaysWhatIsNotComputedYet) {
  const Program program = Program::from_text(kEvents + "p(T, N) :- e(T, N).");
  EXPECT_THAT(explain(solve(program, {.until = std::int64_t{2}}), "p(3, 30)"),
              HasSubstr("not computed yet"));
}

TEST(Why, SurvivesAnEvaluationError) {
  Extensions extensions;
  bool broken = false;
  extensions.functions.push_back({"f", {"int"}, "int", 1, [&](std::span<const Value> values) {
                                    return broken ? throw std::runtime_error("oops") : values[0];
                                  }});
  const Snapshot snapshot = solve(Program::from_text(
      kEvents + "p(T, N) :- e(T, N), f(N) > 10. p(T, N) :- e(T, N), N == 30.", extensions));
  broken = true;
  EXPECT_THAT(explain(snapshot, "p(3, 30)"), HasSubstr("30 == 30"));
  EXPECT_THAT(explain(snapshot, "p(2, 20)"), HasSubstr("oops"));
  EXPECT_THAT(explain(snapshot, "p(1, 10)"), AllOf(HasSubstr("oops"), HasSubstr("10 == 30")));
}

TEST(Why, FoldsALongRecursionWithinOneTimePoint) {
  const Snapshot snapshot = solve("derived n(i: int). n(0). n(I + 1) :- n(I), I < 50000.");
  EXPECT_THAT(explain(snapshot, "n(50000)"), HasSubstr("n(49988)  [folded"));
}

/// Each fact has a proof, in which nothing rests on itself.
void expect_well_founded(const Model& model, const Fact& fact) {
  const Explanation explanation = why(model, fact, {.depth = 1000});
  EXPECT_TRUE(explanation.holds);
  EXPECT_THAT(explanation.text, Not(AnyOf(HasSubstr("no proof"), HasSubstr("[error]"))));
  std::vector<std::pair<std::size_t, std::string>> above{{0, to_string(fact)}};
  std::istringstream lines(explanation.text);
  for (std::string line; std::getline(lines, line);) {
    const std::size_t branch = line.find("─ ");
    if (branch == std::string::npos) continue;
    const std::size_t column = std::count_if(line.begin(), line.begin() + branch,
                                             [](char byte) { return (byte & 0xC0) != 0x80; });
    const std::string rest = line.substr(branch + std::string_view("─ ").size());
    const std::string node = rest.substr(0, rest.find("  ["));
    while (above.back().first >= column) above.pop_back();
    if (rest.ends_with("[shown above]")) {
      EXPECT_THAT(above, Not(testing::Contains(testing::Pair(testing::_, node))))
          << explanation.text;
    }
    above.emplace_back(column, node);
  }
}

std::set<std::string> facts_in(const Model& model) {
  std::stringstream lines;
  model.write(lines);
  std::set<std::string> facts;
  for (std::string line; std::getline(lines, line);) facts.insert(line.substr(0, line.size() - 1));
  return facts;
}

/// Checks why, why-not and diff on every fact of the first models, against the first.
void expect_consistent(const Snapshot& snapshot) {
  for (std::size_t number = 1; number <= std::min<std::size_t>(snapshot.model_count(), 6);
       ++number) {
    const Model model = snapshot.model(number);
    const std::set<std::string> first = facts_in(snapshot.model(1));
    const std::set<std::string> facts = facts_in(model);
    std::vector<std::string> differences;
    for (const std::string& fact : facts) {
      expect_well_founded(model, snapshot.program().parse_fact(fact));
      if (!first.contains(fact)) differences.push_back(std::to_string(number) + " " + fact);
    }
    for (const std::string& fact : first) {
      if (facts.contains(fact)) continue;
      differences.push_back("1 " + fact);
      EXPECT_THAT(explain(snapshot, fact, number),
                  AllOf(HasSubstr("[does not hold]"), Not(HasSubstr("not computed"))));
    }
    EXPECT_THAT(rows_of(diff(snapshot.model(1), model)),
                testing::UnorderedElementsAreArray(differences));
  }
}

TEST(Explanations, AgreeWithTheModelsOfTheCases) {
  for (const std::string folder : {"core", "models", "revision"}) {
    for (const auto& file :
         std::filesystem::directory_iterator(VARVE_SOURCE_DIR "/tests/cases/" + folder)) {
      if (file.path().extension() != ".vl") continue;
      SCOPED_TRACE(file.path());
      expect_consistent(solve(Program::from_file(file.path())));
    }
  }
}

TEST(Explanations, AreWellFoundedInCycles) {
  expect_consistent(solve(R"(
    input go(at: time). derived path(at: time, a: int, b: int). derived on(at: time, a: int).
    path(T, A, C) :- path(T, A, B), path(T, B, C).
    path(T, A, B) :- path(T, B, A).
    path(T, A, (A * 3 + 1) % 7) :- on(T, A).
    on(T, A) :- path(T, A, A).
    on(T, 1) or on(T, 3) :- go(T).
    go(1). go(2).)"));
}

TEST(Ask, GivesDistinctSortedAnswers) {
  const Model model = solve(kEvents).model();
  EXPECT_THAT(ask(model, "e(T, N), not e(_, M)").columns, ElementsAre("T", "N"));
  EXPECT_THAT(rows_of(ask(model, "e(T, _), T > 1")), ElementsAre("2", "3", "5"));
  EXPECT_THAT(rows_of(ask(model, "e(S < 3, N)")), ElementsAre("2 20", "2 21"));
  EXPECT_THAT(rows_of(ask(model, "e(1, _)")), ElementsAre("true"));
  EXPECT_THAT(rows_of(ask(model, "e(4, _)")), ElementsAre("false"));
}

TEST(Paths, ShowsChoicesAndRevisions) {
  const std::string rules =
      "input go(at: time). derived a(at: time). derived b(at: time). "
      "a(T) or b(T) :- go(T). ";
  const std::string tree = draw_paths(solve(rules + "go(1). go(2). fail :- a(T), b(T)."));
  EXPECT_THAT(tree, AllOf(testing::StartsWith("4 models\n"), HasSubstr("at 1: a(1)\n"),
                          HasSubstr("   └─ at 2: "), HasSubstr("[model 4]")));
  EXPECT_THAT(draw_paths(solve(rules + "go(1). go(2). fail(-go(T)) :- go(T), a(S), S < T.")),
              AllOf(HasSubstr("the input as it is"), HasSubstr("at 2: revise -go(2)")));
  EXPECT_THAT(draw_paths(solve(rules + "go(1). fail :- go(T).")), HasSubstr("no model"));

  const std::string cut = draw_paths(
      solve(rules + "go(1). go(2). go(3). go(4). go(5). go(6). go(7)."), {.max_rows = 30});
  EXPECT_THAT(cut, testing::StartsWith("2,187 models\n"));
  EXPECT_LE(std::ranges::count(cut, '\n'), 30);
}

TEST(Timeline, DrawsALaneForEachValue) {
  const Snapshot snapshot = solve(R"(input e(at: time, who: text). input s(n: int).
    e(-1, "a"). e(2, "a"). e(2, "\u001b"). )");
  const Model model = snapshot.model();
  EXPECT_EQ(draw_timeline(model, "e"),
            "e: 3 facts\n│▄  █│ 3\n-1 to 2; a cell is 1, █ is 2 facts\n");
  EXPECT_THAT(draw_timeline(model, "e", "who"),
              AllOf(HasSubstr("│█  █│ 2\n"), HasSubstr("\"\\u001b\" │   █│ 1\n")));
  EXPECT_THAT(draw_timeline(model, "e", "who", {.max_rows = 1}),
              HasSubstr("and 1 fact with other"));
  EXPECT_THROW(draw_timeline(model, "e", "whom"), Error);
  EXPECT_THROW(draw_timeline(model, "s"), Error);
  EXPECT_THAT(draw_timeline(solve("input e(at: time). e(-9223372036854775807). "
                                  "e(9223372036854775807).")
                                .model(),
                            "e", "", {.width = 1}),
              HasSubstr("█│ 2\n"));
}

}  // namespace
}  // namespace varve
