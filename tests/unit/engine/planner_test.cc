#include "engine/plan/components.h"
#include "engine/plan/program_plan.h"
#include "engine/plan/recursion_keys.h"
#include "tests/unit/engine/records_fixture.h"

namespace varve {
namespace {

class Planner : public testing::Test {
 protected:
  /// The plan of the last rule.
  const RulePlan& plan(const std::string& rules) {
    program_ = program_from(R"(
        input e(at: time, key: int, value: int). input f(at: time, key: int). input s(key: int).
        derived p(at: time, key: int). derived q(at: time, key: int).)" +
                            rules);
    plan_.emplace(*program_);
    const std::vector<RulePlan>& timed = plan_->phase(0).rules;
    return *std::ranges::max_element(timed, {}, &RulePlan::rule);
  }

  /// The scans of a plan, outermost first.
  static std::vector<const Step*> scans(const Plan& plan) {
    std::vector<const Step*> found;
    for (const Step& step : plan.steps) {
      if (step.kind == Step::Kind::Scan) found.push_back(&step);
    }
    return found;
  }

  std::string order(const Plan& plan) const {
    std::string names;
    for (const Step* scan : scans(plan)) {
      names += program_->predicates[scan->access.predicate].schema.name;
    }
    return names;
  }

  std::shared_ptr<const CheckedProgram> program_;
  std::optional<ProgramPlan> plan_;
};

TEST_F(Planner, StartsAtTheRuleTimeAndTakesTheCheapestAtomNext) {
  EXPECT_EQ(order(plan("p(T, K) :- e(S, K, _), s(K), f(T, K), S < T.").full), "fse");
}

TEST_F(Planner, TurnsComparisonsOfTimesIntoBoundsAndEquationsIntoKeys) {
  const Step& scan =
      *scans(plan("p(T, V) :- f(T, K), e(S, J, V), J == K, S < T, S >= T - 10.").full).at(1);
  ASSERT_EQ(scan.access.key.size(), 1);
  EXPECT_EQ(scan.access.key[0].slot, 1);
  ASSERT_EQ(scan.access.lower.size(), 1);
  EXPECT_TRUE(scan.access.lower[0].offset == -10);
  EXPECT_TRUE(scan.access.upper.at(0).offset == -1);
  EXPECT_TRUE(scan.code.empty()) << "the bounds and the key leave nothing to test";
}

TEST_F(Planner, StopsAtTheFirstMatchOnlyIfNoOtherCouldDiffer) {
  EXPECT_TRUE(scans(plan("p(T, K) :- f(T, K), e(S, K, V), S < T, V > 0.").full).at(1)->once);
  EXPECT_FALSE(scans(plan("p(T, V) :- f(T, K), e(S, K, V), S < T, V > 0.").full).at(1)->once);
}

TEST_F(Planner, KeepsADivisionBehindWhatIsWrittenBeforeIt) {
  const auto calls = [](const Step* scan) {
    return std::ranges::count(scan->code, OpCode::Call, &Op::code);
  };
  EXPECT_EQ(calls(scans(plan("p(T, K) :- f(T, K), 9 / K > 1, s(K).").full).at(0)), 1);
  EXPECT_EQ(calls(scans(plan("p(T, K) :- f(T, K), s(K), 9 / K > 1.").full).at(0)), 0);
}

TEST_F(Planner, GivesDeltaPlansOnlyToARecursionWithinTheTimePoint) {
  const RulePlan& within = plan("p(T, V) :- e(T, K, V), p(T, K).");
  ASSERT_EQ(within.deltas.size(), 1);
  EXPECT_EQ(order(within.deltas[0].plan), "pe");
  EXPECT_FALSE(within.invents);
  EXPECT_TRUE(plan("p(T, K + 1) :- p(T, K).").invents);
  EXPECT_TRUE(plan("p(T, V) :- e(T, K, V), p(S < T, K).").deltas.empty());
}

TEST_F(Planner, ChecksAFailRuleIncrementallyOnlyWithChoices) {
  EXPECT_TRUE(plan("p(T, K) :- f(T, K). fail :- p(T, K), q(T, K).").deltas.empty());
  EXPECT_EQ(plan("p(T, K) or q(T, K) :- f(T, K). fail :- p(T, K), q(T, K).").deltas.size(), 2);
}

TEST_F(Planner, SlidesAnAggregateOnlyOverASingleScanThroughTime) {
  const auto slides = [&](const std::string& body) {
    const Plan& full = plan("p(T, N) :- f(T, K), count(N sth (" + body + ")).").full;
    return std::ranges::find(full.steps, Step::Kind::Aggregate, &Step::kind)->window.has_value();
  };
  EXPECT_TRUE(slides("e(S, K, V), S <= T, s(V)"));
  EXPECT_FALSE(slides("e(S, K, V), S <= T, f(U, V), U <= T"));
}

TEST_F(Planner, LetsLookupsThatDifferInAConstantShareAStoredIndex) {
  plan("p(T, V) :- f(T, K), e(S < T, K, V). q(T, K) :- f(T, K), not (e(S, K, 7), S <= T).");
  ASSERT_EQ(plan_->indexes.size(), 2);
  EXPECT_EQ(plan_->indexes[1].key, (Slots{1, 2}));
  EXPECT_EQ(plan_->indexes[1].held, Slots{0});
  EXPECT_EQ(plan_->indexes[1].only.size(), 1);
  ASSERT_EQ(plan_->stored_indexes.size(), 1);
  EXPECT_EQ(plan_->stored_indexes[0].key, Slots{1});
}

TEST_F(Planner, OmitsFromAnIndexTheTextsThatNoRuleReads) {
  plan(R"(input log(at: time, key: int, user: text, message: text, size: int).
          p(T, K) :- f(T, K), log(S < T, K, User, _, _), User < "m".)");
  EXPECT_EQ(plan_->stored_indexes.at(0).omitted, Slots{3});
}

TEST_F(Planner, SchedulesOnlyFactsWithOneLeadThatDoNotDependOnThemselves) {
  using enum Scheduling::Kind;
  const auto of_p = [&](const std::string& rules) {
    plan(rules);
    return plan_->scheduling[*program_->find("p")];
  };
  EXPECT_EQ(of_p("p(T, K) :- f(T, K)."), Scheduling{Present});
  EXPECT_EQ(of_p("p(T + 5, K) :- f(T, K). p(T + 5, K) :- e(T, K, _)."), (Scheduling{Scheduled, 5}));
  EXPECT_EQ(of_p("p(T + 5, K) :- f(T, K). p(T + 6, K) :- e(T, K, _)."), Scheduling{Waiting});
  EXPECT_EQ(of_p("p(T + 5, K) :- f(T, K). p(1, 1)."), Scheduling{Waiting});
  EXPECT_EQ(of_p("p(T + 5, K) :- q(T, K). q(T, K) :- p(T, K), s(K)."), Scheduling{Waiting});
  EXPECT_EQ(of_p("p(T + 5, 0) :- now(T), f(S <= T, 1)."), Scheduling{Waiting});
  EXPECT_EQ(of_p("p(T + 5, K) :- f(T, K). q(T, 1) or q(T, 2) :- f(T, _)."), Scheduling{Waiting});
}

TEST_F(Planner, PutsEachComponentALevelAfterWhatItReads) {
  plan("p(T, K) :- f(T, K). q(T, K) :- p(T, K), not q(S < T, K). fail :- q(T, 3).");
  using enum Component::Kind;
  std::vector<std::vector<Component::Kind>> kinds;
  for (const std::vector<Component>& level : components_by_level(*plan_)) {
    kinds.emplace_back();
    for (const Component& component : level) kinds.back().push_back(component.kind);
  }
  EXPECT_EQ(kinds, (decltype(kinds){{Plain}, {Recursive, Clock}, {Constraints}}));
}

TEST_F(Planner, DividesARecursionOnlyIfNoFactPassesFromOneKeyToAnother) {
  const auto key_in_e = [&](const std::string& rules) {
    plan(rules);
    const std::optional<RecursionKey> key =
        find_recursion_key(*plan_, components_by_level(*plan_).at(0).at(0));
    return key ? key->slots.at(program_->require("e", Error::Kind::Program)) : Slots();
  };
  EXPECT_EQ(key_in_e("p(T, K) :- e(T, K, _), not p(S < T, K)."), Slots{1});
  EXPECT_EQ(key_in_e("p(T, K) :- e(T, _, K), not q(S < T, K). q(T, K) :- p(T, K)."), Slots{2});
  EXPECT_EQ(key_in_e("p(T, K) :- e(T, K, V), e(S < T, V, _), not p(R < T, K)."), Slots{1});
  EXPECT_EQ(key_in_e("p(T, K) :- e(T, K, V), not p(S < T, V)."), Slots());
  EXPECT_EQ(key_in_e("p(T, K) :- e(T, K, _), not p(S < T, _)."), Slots());
  EXPECT_EQ(key_in_e("p(T, K) :- e(T, K, V), e(T, V, _), not p(S < T, K)."), Slots());
  EXPECT_EQ(key_in_e("p(T, K) :- e(T, K, _), not p(S < T, K). p(T, 0) :- f(T, _)."), Slots());
}

}  // namespace
}  // namespace varve
