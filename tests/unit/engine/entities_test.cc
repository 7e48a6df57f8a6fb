#include "engine/state/entities.h"

#include <gmock/gmock.h>

#include "engine/bulk/bulk_run.h"
#include "engine/entities/due_list.h"
#include "engine/entities/entity_run.h"
#include "engine/state/entity_models.h"
#include "engine/state/status.h"
#include "engine/write/indexes.h"
#include "engine/write/input_change.h"
#include "engine/write/rewind.h"
#include "storage/base/sizes.h"
#include "storage/table/scan.h"
#include "storage/table/stored.h"
#include "tests/unit/engine/records_fixture.h"

namespace varve {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

constexpr const char* kAlarms = R"(
    input alarm(at: time, id: int). input note(at: time, id: int). input cleared(at: time, id: int).
    derived fault(at: time, id: int, k: int).
    fault(T, I, 0) or fault(T, I, 1) :- alarm(T, I).
    fail :- cleared(T, I), fault(S, I, 1), S < T.)";

/// Drives the bulk, the due list and the entities' searches by hand, with or without a key.
class EntitySearches : public RecordsFixture {
 protected:
  explicit EntitySearches(const std::string& statement = "partition by id.")
      : RecordsFixture(statement + kAlarms), plans_(ledger_.division()) {
    sync_indexes(plans_, txn_);
    drop_all_derived(txn_);
  }
  ~EntitySearches() override { sizes = usual_; }

  /// Stores rows that come after all others, and takes the bulk through them.
  void load(const char* name, const std::vector<std::array<Word, 2>>& rows) {
    InputChange change(plans_, txn_, InputChange::Mode::Add);
    Batch batch{{}, Rows(2)};
    for (const std::array<Word, 2>& row : rows) batch.rows.append(row.data());
    change.add(change.input_named(name), std::move(batch));
    change.apply();
    const RunOptions limits;
    BulkMemory memory(plans_.bulk, txn_);
    ASSERT_FALSE(BulkRun(memory, txn_, limits, Watchdog::Clock::now()).run({}));
  }

  std::uint64_t search(const RunOptions& limits = {}, Moment horizon = kMaxTime) {
    EntityRun run(plans_, txn_, limits, Watchdog::Clock::now());
    stop_ = run.run({.horizon = horizon});
    return run.searched();
  }

  std::string key(std::int64_t id) const { return entity_of(ledger_.program(), {Value(id)}); }
  EntityRecord summary(const std::string& entity) const {
    return load_summary(store_, entity).value();
  }
  std::uint64_t overlay_rows(Overlay overlay) const {
    const PredicateId fault = ledger_.program().find("fault").value();
    return count_all_facts(overlay_facts(ledger_, overlay, fault), ledger_.layout().primary(fault));
  }

  Plans plans_;
  std::optional<Error> stop_;
  Sizes usual_ = sizes;
};

TEST_F(EntitySearches, OnlyThoseThatMeetAChoiceAreDue) {
  load("note", {{1, 7}, {1, 8}, {1, 9}});
  load("alarm", {{2, 7}, {2, 9}});
  EXPECT_THAT(due_entities(ledger_), ElementsAre(key(7), key(9)));
  EXPECT_EQ(count_entities(ledger_, false).unfinished, 2);
  DueList(plans_, txn_).take_in_backlog(kMaxTime, "");
  EXPECT_THAT(due_entities(ledger_), ElementsAre(key(7), key(9)));
  EXPECT_EQ(search(), 2);
  EXPECT_THAT(due_entities(ledger_), IsEmpty());
  EXPECT_EQ(count_entities(ledger_, false).settled, 1);
  EXPECT_EQ(count_entities(ledger_, false).doubtful, 2);
}

TEST_F(EntitySearches, ANewFactConcernsOnlyTheSearchThatReadsIt) {
  load("alarm", {{1, 7}, {1, 8}});
  search();
  EXPECT_EQ(overlay_rows(Overlay::OfCheapest), 2);
  load("note", {{2, 7}});
  EXPECT_EQ(search(), 0);
  load("cleared", {{3, 7}, {3, 9}});
  EXPECT_EQ(search(), 1);
  EXPECT_EQ(summary(key(7)).models.saturated, 1);
  EXPECT_EQ(summary(key(8)).models.saturated, 3);
  EXPECT_EQ(overlay_rows(Overlay::Extra), 2);
  EXPECT_EQ(overlay_rows(Overlay::OfCheapest), 1);
}

TEST_F(EntitySearches, OneAtALimitStopsNoOtherAndWaitsForOtherLimits) {
  load("alarm", {{1, 7}, {1, 8}, {2, 7}, {3, 7}});
  load("cleared", {{2, 8}});
  EXPECT_EQ(search({.max_models = 2}), 2);
  EXPECT_FALSE(stop_);
  EXPECT_FALSE(summary(key(7)).is_finished);
  EXPECT_TRUE(summary(key(8)).is_finished);
  EXPECT_EQ(search({.max_models = 2}), 0);
  EXPECT_EQ(search(), 1);
  EXPECT_EQ(summary(key(7)).models.saturated, 27);
}

TEST_F(EntitySearches, AnInterruptedListingLosesNoEntity) {
  std::vector<std::array<Word, 2>> alarms(3000);
  for (Word id = 0; id < std::ssize(alarms); ++id) alarms[id] = {1, id};
  load("alarm", alarms);
  options_.cancelled = [] { return true; };
  EXPECT_EQ(search(), 0);
  EXPECT_EQ(stop_.value().kind(), Error::Kind::Interrupted);
  EXPECT_FALSE(store_.entry_after(keys::kDue, "")) << "it listed them all before it looked up";
  EXPECT_EQ(due_entities(ledger_).size(), alarms.size());
}

TEST_F(EntitySearches, ACancelledRoundTakesUpNoSearch) {
  load("alarm", {{1, 7}, {1, 8}});
  options_.cancelled = [] { return true; };
  EXPECT_EQ(search(), 0);
  options_.cancelled = nullptr;
  EXPECT_EQ(search(), 2);
}

class EmptyKey : public EntitySearches {
 protected:
  EmptyKey() : EntitySearches("") {}

  /// For each model in order, the faults that it has.
  std::vector<std::vector<Word>> models() {
    EntityModels found(ledger_, options_, "", load_entity(store_, "").value());
    const PredicateId fault = ledger_.program().find("fault").value();
    std::vector<std::vector<Word>> all;
    for (std::size_t model = 1; model <= summary("").models.saturated; ++model) {
      Scan scan(found.facts(model, fault, [] { return std::nullopt; }),
                ledger_.layout().primary(fault), nullptr);
      Pool pool;
      all.emplace_back();
      for (Rows rows; scan.next(pool, rows);)
        all.back().insert(all.back().end(), rows[0], rows[rows.size()]);
    }
    return all;
  }
};

TEST_F(EmptyKey, IsAnEntityThatALimitPutsDown) {
  load("alarm", {{1, 7}, {1, 8}});
  search({.max_models = 5});
  EXPECT_EQ(stop_.value().kind(), Error::Kind::Limit);
  EXPECT_EQ(ledger_.state.census.unfinished, 1);
  EXPECT_EQ(summary("").models.saturated, 5);
  search();
  EXPECT_TRUE(has_caught_up(ledger_));
  EXPECT_EQ(summary("").models.saturated, 9);
  EXPECT_EQ(overlay_rows(Overlay::Extra), 2);
  EXPECT_EQ(overlay_rows(Overlay::DoubtedByCheapest), 2);
  EXPECT_EQ(overlay_rows(Overlay::OfCheapest), 2);
}

TEST_F(EmptyKey, AnEarlyDoubtIsNotCountedAgainForALaterOne) {
  sizes.block_moments = 1;
  load("alarm", {{1, 7}});
  load("cleared", {{2, 9}, {3, 9}});
  search();
  // Whatever counted the models at time 1 again would put these back.
  ledger_.state.overlays.clear();
  erase_prefix(store_, keys::segment_prefix(segment_of(Overlay::OfCheapest)));
  erase_prefix(store_, keys::segment_prefix(segment_of(Overlay::DoubtedByCheapest)));
  load("alarm", {{5, 8}});
  search();
  EXPECT_EQ(summary("").models.saturated, 9);
  EXPECT_EQ(overlay_rows(Overlay::OfCheapest), 1);
  load("cleared", {{6, 8}});
  search();
  EXPECT_EQ(summary("").models.saturated, 3);
  EXPECT_EQ(overlay_rows(Overlay::OfCheapest), 0);
}

TEST_F(EmptyKey, WaitsAtAPause) {
  load("alarm", {{1, 7}, {5, 7}});
  search({}, 3);
  EXPECT_EQ(summary("").models.saturated, 3);
  EXPECT_EQ(ledger_.state.backlog.next_wake, 5);
  EXPECT_FALSE(has_caught_up(ledger_));
  search();
  EXPECT_EQ(summary("").models.saturated, 9);
  EXPECT_TRUE(has_caught_up(ledger_));
}

TEST_F(EmptyKey, NumbersItsModelsAlikeWhereverItsTurnsEnd) {
  const auto live = [&](std::size_t first_turn) {
    sizes.first_turn = first_turn;
    drop_all_derived(txn_);
    load("alarm", {{1, 7}, {2, 7}, {3, 7}, {4, 7}});
    search({}, 2);
    search();
    return models();
  };
  const std::vector<std::vector<Word>> unbroken = live(1 << 20);
  EXPECT_EQ(unbroken.size(), 81);
  EXPECT_EQ(live(1), unbroken);
}

}  // namespace
}  // namespace varve
