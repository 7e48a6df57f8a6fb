#include <absl/cleanup/cleanup.h>
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "engine/stride/level_evaluator.h"
#include "storage/base/sizes.h"
#include "tests/unit/engine/bulk_fixture.h"

namespace varve {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;
using Events = std::set<std::vector<Word>>;

/// A LevelEvaluator on rows of `e`, with no search around it.
class Strides final : HeadSink {
 public:
  Strides(const std::string& rules, Events events, std::size_t threads = 1)
      : bulk_("input e(at: time, key: int, value: int).\n" + rules),
        events_(std::move(events)),
        threads_(threads) {
    bulk_.load("e", events_);
    facts_.add_indexes(plan_.indexes, threads);
    facts_.reset(kMinTime, false);
    for (Relation& relation : facts_.relations) relation.keeps_log = true;
  }

  /// Computes a stride, and keeps it unless it was given up.
  const Stride& compute(TimeRange times, std::size_t most_bytes = 1 << 30) {
    const RowLog& now = facts_.relations[kNow].log;
    const auto previous = now.size() > 0 ? std::optional(now[now.size() - 1][0]) : std::nullopt;
    const Stride& stride = evaluator_.begin(times, nullptr, most_bytes, previous);
    for (const std::vector<Word>& row : events_) {
      if (times.contains(row[0])) facts_.relations[kFirstDeclared].log.append(row.data(), 1);
    }
    kept = evaluator_.compute();
    evaluator_.finish(kept);
    return stride;
  }

  /// All but those of `e`. None may have come twice, or out of time order.
  Printed facts() const {
    Printed printed;
    for (PredicateId p = 0; p < facts_.relations.size(); ++p) {
      const RowLog& log = facts_.relations[p].log;
      for (std::size_t i = 0; p != kFirstDeclared && i < log.size(); ++i) {
        EXPECT_TRUE(printed.insert(print_fact(*bulk_.table(p).schema, log[i])).second);
        EXPECT_TRUE(i == 0 || log[i - 1][0] <= log[i][0]);
      }
    }
    return printed;
  }
  const Saturator& totals() const { return totals_; }

  bool kept = false;

 private:
  // The saturator only keeps the totals.
  void add_future_fact(PredicateId, const Word*) override { FAIL(); }
  void add_choice(std::size_t, const Word*) override { FAIL(); }
  void add_revision(std::size_t, const Word*) override { FAIL(); }

  TestBulk bulk_;
  Events events_;
  ThreadPool threads_;
  const ProgramPlan& plan_ = bulk_.plans.bulk;
  RunOptions run_;
  WorkingSet facts_{bulk_.ledger.bulk_layout(),
                    [this](PredicateId p) { return bulk_.ledger.bulk_facts(p); }, 1 << 30,
                    plan_.frame.windows, threads_.threads()};
  Waiting waiting_;
  Schedule schedule_{facts_.layout()};
  Watchdog watchdog_{plan_.program, bulk_.options, run_, [] { return 0; }, [](auto) {}};
  Saturator totals_{plan_, facts_, facts_.lanes.front(), *this, watchdog_, threads_, false};
  LevelEvaluator evaluator_{plan_, facts_, waiting_, schedule_, totals_, watchdog_, threads_, run_};
};

constexpr Word kEnd = 70;

/// Some times have no event, and some have two.
Events events() {
  Events rows;
  for (Word i = 0; i < 50; ++i) rows.insert({i * i % 59, i % 4, i % 5});
  return rows;
}

/// Neither the length of the strides, nor the threads, nor the size of the slices may matter.
void expect_in_any_strides(const std::string& rules, Printed expected,
                           const std::set<Word>& times) {
  for (const Word time : times) expected.insert(fmt::format("now({})", time));
  const absl::Cleanup restore = [usual = sizes] { sizes = usual; };
  for (const std::size_t threads : {1, 3}) {
    if (threads > 1) sizes.slice = 1;
    for (const Word length : {Word{1}, Word{7}, kEnd}) {
      SCOPED_TRACE(fmt::format("{} threads, strides of {}", threads, length));
      Strides strides(rules, events(), threads);
      for (Word first = 0; first < kEnd; first += length) {
        strides.compute({first, first + length - 1});
        ASSERT_TRUE(strides.kept);
      }
      EXPECT_EQ(strides.facts(), expected);
    }
  }
}

std::set<Word> event_times() {
  std::set<Word> times;
  for (const auto& row : events()) times.insert(row[0]);
  return times;
}

TEST(Strides, ARuleSeesNoLaterRowOfItsStride) {
  Printed expected;
  for (const auto& row : events()) {
    Word count = 0;
    for (const auto& other : events()) count += other[1] == row[1] && other[0] <= row[0] ? 1 : 0;
    expected.insert(fmt::format("seen({}, {}, {})", row[0], row[1], count));
  }
  expect_in_any_strides(R"(derived seen(at: time, key: int, count: int).
      seen(T, K, N) :- e(T, K, _), count(N sth (e(S, K, _), S <= T)).)",
                        expected, event_times());
}

TEST(Strides, ARecursionStepsFromOneStrideIntoTheNext) {
  Printed expected;
  std::optional<Word> previous;
  Word count = 0;
  for (const Word time : event_times()) {
    if (previous) expected.insert(fmt::format("step({}, {})", time, *previous));
    expected.insert(fmt::format("number({}, {})", time, count++));
    previous = time;
  }
  expect_in_any_strides(R"(derived number(at: time, value: int).
      number(T, 0) :- now(T), not step(T, _).
      number(T, N + 1) :- step(T, P), number(P, N).)",
                        expected, event_times());
}

TEST(Strides, ScheduledAndWaitingFactsMakeTimePoints) {
  for (const bool varies : {false, true}) {
    Printed expected;
    std::set<Word> times = event_times();
    for (const auto& row : events()) {
      const Word due = row[0] + (varies ? row[2] : 4);
      expected.insert(fmt::format("due({}, {})", due, row[1]));
      times.insert(due);
    }
    expect_in_any_strides(fmt::format("derived due(at: time, key: int). due({}, K) :- e(T, K, V).",
                                      varies ? "greatest(T + V, T)" : "T + 4"),
                          expected, times);
  }
}

TEST(Strides, RulesThatDifferInAConstantGetTheirOwnRows) {
  std::string rules = "derived tagged(at: time, tag: int).";
  for (int value = 0; value < 4; ++value)
    rules += fmt::format(" tagged(T, K + {0}0) :- e(T, K, {0}).", value + 1);
  Printed expected;
  for (const auto& row : events()) {
    if (row[2] > 0) expected.insert(fmt::format("tagged({}, {})", row[0], row[1] + 10 * row[2]));
  }
  expect_in_any_strides(rules, expected, event_times());
}

TEST(Strides, AnErrorOrAFailureUndoesTheStrideAndTellsItsTime) {
  for (const std::string rule : {"q(T, 6 / V) :- e(T, _, V).", "fail :- e(T, _, 0).",
                                 "q(T, 6 / V) :- e(T, _, V), not (q(S, 9), S < T)."}) {
    SCOPED_TRACE(rule);
    Strides strides(
        R"(derived q(at: time, value: int). derived due(at: time). derived wait(at: time).
        due(T + 2) :- e(T, _, _). wait(U) :- e(T, _, V), U = T + V, U > T. )" +
            rule,
        {{1, 0, 3}, {4, 0, 1}, {6, 0, 0}});
    strides.compute({1, 2});
    const Printed before = strides.facts();
    const std::uint64_t derived = strides.totals().derived();
    EXPECT_EQ(strides.compute({3, 9}).failure(), 6);
    EXPECT_FALSE(strides.kept);
    EXPECT_EQ(strides.facts(), before);
    EXPECT_EQ(strides.totals().derived(), derived);

    // What the first stride derived for later is still to come.
    strides.compute({3, 5});
    EXPECT_TRUE(strides.kept);
    EXPECT_THAT(strides.facts(), testing::IsSupersetOf({"due(3)", "wait(4)", "wait(5)"}));
    EXPECT_THAT(strides.facts(), testing::Not(Contains("due(6)")));
  }
}

TEST(Strides, OneThatOutgrowsItsMemoryIsGivenUpWithNoFailure) {
  Strides strides(
      R"(derived many(at: time, value: int). many(T, N) :- e(T, _, V), choose(N, 1..V).)",
      {{1, 0, 1}, {2, 0, 100'000}});
  const Stride& stride = strides.compute({1, 9}, 1000);
  EXPECT_FALSE(strides.kept);
  EXPECT_EQ(stride.failure(), std::nullopt);
  EXPECT_EQ(stride.unfinished(), 2);
  EXPECT_THAT(strides.facts(), IsEmpty());
  strides.compute({1, 1}, 1000);
  EXPECT_THAT(strides.facts(), ElementsAre("many(1, 1)", "now(1)"));
}

TEST(Strides, TheWorkIsCreditedToItsRule) {
  Strides strides("derived big(at: time, key: int). big(T, K) :- e(T, K, V), V > 1.",
                  {{1, 0, 2}, {1, 0, 3}, {2, 0, 1}, {3, 0, 5}});
  strides.compute({1, 9});
  EXPECT_EQ(strides.totals().stats()[0].visited, 4);
  EXPECT_EQ(strides.totals().stats()[0].matches, 3);
  EXPECT_EQ(strides.totals().derived(), 2);
}

}  // namespace
}  // namespace varve
