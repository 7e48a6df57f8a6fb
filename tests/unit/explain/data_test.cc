#include <gmock/gmock.h>

#include <algorithm>

#include "varve/varve.h"

namespace varve {
namespace {

Snapshot snapshot_of(const std::string& text) {
  Database database = Database::temporary(Program::from_text(text));
  database.run();
  return database.snapshot();
}

TEST(ProofLines, NameTheirFactsAndRules) {
  const Snapshot snapshot = snapshot_of(
      "input e(at: time). derived p(at: time). derived q(at: time). e(1).\n"
      "p(T) :- e(T).\n"
      "q(T) :- p(T),\n  not e(T - 1).");
  const std::vector<ProofLine> lines = why_matching(snapshot, "q(1)", {.depth = 1}).lines;
  ASSERT_EQ(lines.size(), 3);
  EXPECT_THAT(lines[0].rule, testing::Optional(testing::FieldsAre(0, 3, 4)));
  EXPECT_EQ(lines[1].fact, snapshot.program().parse_fact("p(1)"));
  EXPECT_TRUE(lines[1].folded);
  EXPECT_EQ(lines[2].level, 1);
  EXPECT_EQ(lines[2].fact, std::nullopt);
}

TEST(ProofLines, AreNotFoldedWithinARecursionOnRequest) {
  const Snapshot snapshot = snapshot_of(R"(
    input edge(a: int, b: int). derived reached(n: int).
    edge(1, 2). edge(2, 3). edge(3, 4). edge(4, 2). reached(1).
    reached(B) :- reached(A), edge(A, B).)");
  const auto folded = [&](bool whole) {
    return std::ranges::count_if(
        why_matching(snapshot, "reached(4)", {.depth = 1, .whole_recursions = whole}).lines,
        &ProofLine::folded);
  };
  EXPECT_EQ(folded(false), 1);
  EXPECT_EQ(folded(true), 0);
}

TEST(RuleGraph, HasEachRuleOnceAsWritten) {
  using Kind = RuleLinks::Kind;
  using Names = std::vector<std::string>;
  const auto links = [](Kind kind, const Names& heads, const Names& reads, const Names& negates) {
    return testing::FieldsAre(kind, testing::_, heads, reads, negates);
  };
  const Program program = Program::from_text(R"(
    input e(at: time). input f(at: time). derived p(at: time). derived q(at: time).
    p(T) and q(T) :- e(T), (f(T) or e(T - 1)).
    p(T) or q(T) :- now(T), not f(T).
    fail(+f(T)) :- p(T), not f(T).
    fail :- q(T), count(N sth (e(S), S < T)), N > 3.)");
  EXPECT_THAT(program.rule_graph(),
              testing::ElementsAre(links(Kind::Derivation, {"p", "q"}, {"e", "f"}, {}),
                                   links(Kind::Choice, {"p", "q"}, {}, {"f"}),
                                   links(Kind::Revision, {"f"}, {"p"}, {"f"}),
                                   links(Kind::Fail, {}, {"q", "e"}, {})));
}

TEST(Activity, OfAnEntityCanBeNarrowedFurther) {
  const Snapshot snapshot = snapshot_of(R"(
    partition by id. input e(at: time, id: int, tags: set<text>).
    e(1, 7, {"a"}). e(2, 7, {"b"}). e(3, 8, {"a"}). e(4, 7, {"a"}).)");
  const Snapshot entity = snapshot.entity({to_value(7)});
  const Selection selection{
      .predicate = "e",
      .where = {{"tags", snapshot.program().parse_value("e", "tags", "{\"a\"}")}}};
  EXPECT_THAT(count_over_time(entity, selection, 10).counts, testing::ElementsAre(1, 0, 0, 1));
  EXPECT_EQ(time_span(entity, selection), std::pair(to_value(1), to_value(4)));
  EXPECT_THAT(select_facts(entity, selection, 1, 5),
              testing::ElementsAre(snapshot.program().parse_fact("e(4, 7, {\"a\"})")));
}

}  // namespace
}  // namespace varve
