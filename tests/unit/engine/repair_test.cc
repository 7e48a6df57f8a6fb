#include "engine/repair/repair.h"

#include <algorithm>
#include <iterator>
#include <random>

#include "tests/unit/engine/bulk_fixture.h"

namespace varve {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using RowSet = std::set<std::vector<Word>>;

/// What a repair finds for the late changes that wait, the waiting table aside.
struct Repaired {
  explicit Repaired(TestBulk& bulk) {
    const RunOptions limits;
    Repair repair(bulk.txn, limits, Watchdog::Clock::now());
    repair.follow(late_changes(bulk.store));
    const auto print = [&](const std::set<StoredFact>& facts) {
      Printed printed;
      for (const auto& [table, encoded] : facts) {
        if (table == Layout::waiting().id) continue;
        const Schema& schema = *bulk.table(bulk.ledger.bulk_layout().predicate_of(table)).schema;
        Pool pool;
        std::vector<Word> row(schema.width());
        decode_row(schema, encoded, pool, row.data());
        printed.insert(print_fact(schema, row.data()));
      }
      return printed;
    };
    added = print(repair.changes().added);
    removed = print(repair.changes().removed);
    if (repair.gave_up_at()) gave_up_at = static_cast<Word>(*repair.gave_up_at());
  }

  Printed added;
  Printed removed;
  std::optional<Word> gave_up_at;
};

constexpr std::string_view kEvents = "input e(at: time, key: int, value: int).\n";

/// A database that has run on these rows of `e`.
struct Computed : TestBulk {
  Computed(std::string_view rules, const RowSet& rows)
      : TestBulk(std::string(kEvents).append(rules)) {
    load("e", rows);
    run();
  }
};

TEST(Repairs, ALateFactChangesOnlyTheNextOfItsKey) {
  Computed bulk(R"(derived gap(at: time, key: int, since: time).
                   gap(T, K, S) :- e(T, K, _), e(S < T, K, _).)",
                {{1, 7, 0}, {4, 8, 0}, {5, 7, 0}, {9, 7, 0}});
  const Printed stored = bulk.derived_facts();
  bulk.load("e", {{3, 7, 0}});
  const Repaired repaired(bulk);
  EXPECT_THAT(repaired.added, ElementsAre("gap(3, 7, 1)", "gap(5, 7, 3)", "now(3)"));
  EXPECT_THAT(repaired.removed, ElementsAre("gap(5, 7, 1)"));
  EXPECT_EQ(repaired.gave_up_at, std::nullopt);
  EXPECT_EQ(bulk.derived_facts(), stored) << "a repair writes nothing";
}

TEST(Repairs, AFactStaysWhileAnotherDerivationIsLeft) {
  Computed bulk("derived seen(at: time, key: int). seen(T, K) :- e(T, K, _).",
                {{1, 7, 1}, {1, 7, 2}, {1, 8, 1}, {9, 0, 0}});
  bulk.change("e", {{1, 7, 1}, {1, 8, 1}}, true);
  const Repaired repaired(bulk);
  EXPECT_THAT(repaired.added, IsEmpty());
  EXPECT_THAT(repaired.removed, ElementsAre("seen(1, 8)"));
}

TEST(Repairs, ACycleDoesNotKeepItselfAlive) {
  Computed bulk(R"(derived reached(at: time, node: int).
                   reached(T, N) :- e(T, 0, N).
                   reached(T, N) :- reached(T, M), e(T, M, N).)",
                {{1, 0, 1}, {1, 1, 2}, {1, 2, 1}, {1, 0, 3}, {9, 5, 5}});
  bulk.change("e", {{1, 0, 1}}, true);
  EXPECT_THAT(Repaired(bulk).removed, ElementsAre("reached(1, 1)", "reached(1, 2)"));
}

TEST(Repairs, ATimePointGoesWithItsLastFactAndTheNextStepsOverIt) {
  Computed bulk("derived idle(at: time). idle(T) :- step(T, P), T - P > 5.",
                {{1, 0, 0}, {4, 0, 0}, {8, 0, 0}, {9, 0, 0}});
  bulk.change("e", {{4, 0, 0}}, true);
  const Repaired repaired(bulk);
  EXPECT_THAT(repaired.added, ElementsAre("idle(8)", "step(8, 1)"));
  EXPECT_THAT(repaired.removed, ElementsAre("now(4)", "step(4, 1)", "step(8, 4)"));
}

TEST(Repairs, AWaitingFactStaysWhileALaterMomentDerivesItToo) {
  Computed bulk("derived due(at: time). due(V) :- e(T, _, V), V > T.",
                {{1, 0, 6}, {2, 0, 6}, {2, 0, 7}, {3, 0, 0}, {9, 0, 0}});
  bulk.change("e", {{1, 0, 6}, {2, 0, 7}}, true);
  EXPECT_THAT(Repaired(bulk).removed, ElementsAre("due(7)", "now(1)", "now(7)"));
}

TEST(Repairs, ItEndsAtAnErrorOrAFailureAndKeepsWhatCameBefore) {
  for (const std::string rule : {"share(T, 12 / V) :- e(T, 1, V).", "fail :- e(T, 1, 0)."}) {
    Computed bulk("derived share(at: time, value: int). share(T, V) :- e(T, 2, V). " + rule,
                  {{2, 0, 0}, {5, 0, 0}, {7, 0, 0}, {9, 0, 0}});
    bulk.load("e", {{2, 2, 4}, {5, 1, 0}, {7, 2, 3}});
    const Repaired repaired(bulk);
    EXPECT_EQ(repaired.gave_up_at, 5) << rule;
    EXPECT_THAT(repaired.added, ElementsAre("share(2, 4)")) << rule;
  }
}

Printed without(const Printed& all, const Printed& some) {
  Printed rest;
  std::ranges::set_difference(all, some, std::inserter(rest, rest.end()));
  return rest;
}

class RandomRepairs : public testing::TestWithParam<const char*> {};

TEST_P(RandomRepairs, FindTheDifferenceBetweenTwoFreshComputations) {
  std::mt19937 random(1);
  const auto any_row = [&] {
    const auto below = [&](Word end) { return static_cast<Word>(random() % end); };
    return std::vector<Word>{below(12), below(3), below(3)};
  };
  RowSet rows = {{99, 0, 0}};  // So that every change is late.
  while (rows.size() < 20) rows.insert(any_row());
  Computed bulk(GetParam(), rows);
  Printed before = bulk.derived_facts();
  std::size_t differences = 0;
  for (int round = 0; round < 40; ++round) {
    const bool erase = round % 2 == 1;
    std::vector<Word> row = any_row();
    while (rows.contains(row) != erase) row = any_row();
    erase ? void(rows.erase(row)) : void(rows.insert(row));
    bulk.change("e", {row}, erase);

    SCOPED_TRACE(round);
    const Printed after = Computed(GetParam(), rows).derived_facts();
    const Repaired repaired(bulk);
    ASSERT_EQ(repaired.gave_up_at, std::nullopt);
    EXPECT_EQ(repaired.added, without(after, before));
    EXPECT_EQ(repaired.removed, without(before, after));
    bulk.run();
    ASSERT_EQ(bulk.derived_facts(), after);
    differences += repaired.added.size() + repaired.removed.size();
    before = after;
  }
  EXPECT_GT(differences, 10);
}

INSTANTIATE_TEST_SUITE_P(
    Programs, RandomRepairs,
    testing::Values(
        R"(derived first(at: time, key: int).  derived total(at: time, key: int, sum: int).
       first(T, K) :- e(T, K, _), not (e(S, K, _), S < T, S >= T - 3).
       total(T, K, N) :- first(T, K), sum(N, V sth (e(S, K, V), S <= T)).)",
        R"(derived path(at: time, from: int, to: int).
       path(T, X, Y) :- e(S, X, Y), now(T), S <= T, S > T - 3.
       path(T, X, Z) :- path(T, X, Y), path(T, Y, Z).)",
        R"(derived cost(at: time, from: int, to: int, min length: int).
       cost(T, X, Y, 1) :- e(S, X, Y), now(T), S <= T, S > T - 3.
       cost(T, X, Z, N + 1) :- cost(T, X, Y, N), e(T, Y, Z).)",
        R"(derived on(at: time, key: int).
       on(T, K) :- e(T, K, 1).
       on(T, K) :- step(T, P), on(P, K), not e(T, K, 0).)",
        R"(derived due(at: time, key: int).  derived missed(at: time, key: int).
       due(T + 3, K) :- e(T, K, 1).
       missed(T, K) :- due(T, K), not (e(S, K, 0), S > T - 3, S <= T).)",
        R"(derived ring(at: time, left: int).
       ring(U, V) :- e(T, K, V), U = T + K, U > T.
       ring(T + 2, N - 1) :- ring(T, N), N > 0.)"));

TEST(Influences, AWindowLimitsTheReachAndALaterMatchShields) {
  const auto program = program_from(std::string(kEvents) + R"(derived first(at: time, key: int).
      first(T, K) :- e(T, K, _), not (e(S, K, _), S < T, S >= T - 6).)");
  const Influences influences(*program);
  const std::vector<Influence>& of_e = influences.of(kFirstDeclared);
  ASSERT_EQ(of_e.size(), 2);
  EXPECT_TRUE(of_e[0].is_plain && of_e[0].least_delay == 0 && of_e[0].most_delay == 0);
  EXPECT_TRUE(!of_e[1].is_plain && of_e[1].least_delay == 1 && of_e[1].most_delay == 6);
  ASSERT_EQ(of_e[1].fixes.size(), 1);
  EXPECT_EQ(program->rules[0].variables[of_e[1].fixes[0]].name, "K");
  EXPECT_EQ(of_e[1].shields.size(), 1U);
}

/// The pivots of `p` for a repair, and for a run that closes it group by group.
std::pair<Slots, Slots> pivots(const std::string& rules) {
  const auto program = program_from(rules + " input e(x: int, y: int).");
  return {strata_of(*program).at(program->predicates[kFirstDeclared].stratum).pivots,
          ProgramPlan(*program).phase(kStaticMoment).pivots[kFirstDeclared]};
}

TEST(Pivots, ARunAsksMoreOfARecursionThanARepairDoes) {
  using Both = std::pair<Slots, Slots>;
  const std::string p = "derived p(x: int, y: int). p(X, Y) :- e(X, Y). ";
  EXPECT_EQ(pivots(p + "p(X, Z) :- p(X, Y), e(Y, Z)."), Both({1}, {1}));
  EXPECT_EQ(pivots(p + "p(X, Z) :- e(X, Y), p(Y, Z)."), Both({2}, {2}));
  EXPECT_EQ(pivots(p + "p(X, Z) :- p(X, Y), p(Y, Z)."), Both());
  EXPECT_EQ(pivots(p + "p(X, Z) :- p(X, Y), e(Y, Z). p(X, Y) :- p(Y, X)."), Both());
  EXPECT_EQ(pivots(p + "derived q(x: int, y: int). q(X, Y) :- p(Y, X). p(X, Y) :- q(X, Y)."),
            Both());
  EXPECT_EQ(pivots(p + "p(X, Z) :- p(X, Y), p(X, W), e(Y, Z), e(W, Z)."), Both({1}, {}));
  EXPECT_EQ(pivots(p + "p(X, Y + 1) :- p(X, Y), Y < 9."), Both({1}, {}));
  EXPECT_EQ(pivots("derived p(x: int, y: int, min n: int). p(X, Y, Y) :- e(X, Y). "
                   "p(X, Z, N) :- p(X, Y, N), e(Y, Z)."),
            Both({1}, {}));
}

}  // namespace
}  // namespace varve
