#include "engine/search/path_tree.h"

#include "engine/search/script.h"
#include "tests/unit/engine/records_fixture.h"

namespace varve {
namespace {

using enum Decision;
using testing::ElementsAre;
using testing::IsEmpty;

class Paths : public RecordsFixture {
 protected:
  /// As if the path had computed the times up to `last`, with p(T, value) at each.
  void compute(PathId id, Word last, Word value) {
    const auto path = forest_.paths.edit(id);
    Rows rows(2);
    for (Word time = std::max<Moment>(path->next, 1); time <= last; ++time) {
      rows.append(std::array{time, value}.data());
    }
    const std::span<const Table> tables = ledger_.layout().tables(kFirstDeclared);
    WriteContext context = segments().write_context();
    segments().write(id, tables[0].id, make_run(tables[0], rows[0], rows.size(), context), context);
    segments().extend(id, last + 1);
    path->next = last + 1;
    path->script.clear();
  }

  void split(PathId id, Moment at, const Script& script = {FirstOfOpen}) {
    const auto path = forest_.paths.edit(id);
    path->splits.push_back({at, script});
  }

  /// The value at each time, as the path reads them from the store.
  std::vector<Word> values(PathId id) const {
    std::vector<Word> found;
    Pool pool;
    Scan scan(forest_.facts(id, kFirstDeclared), ledger_.layout().primary(kFirstDeclared), nullptr);
    for (Rows rows; scan.next(pool, rows);) {
      for (std::size_t i = 0; i < rows.size(); ++i) found.push_back(rows[i][1]);
    }
    return found;
  }

  /// The root has value 0 at times 1 to 4. Its child parts at 3, and has value 1 from there.
  PathId two_models() {
    compute(root_, 4, 0);
    split(root_, 3);
    const PathId child = tree_.fork(root_, 0);
    compute(child, 4, 1);
    return child;
  }

  Segments& segments() { return tree_.segments(); }
  std::size_t segment_count() const { return forest_.segments.all().size(); }

  Forest& forest_ = ledger_.bulk;
  PathTree tree_{forest_, txn_};
  PathId root_ = tree_.create_root();
};

TEST_F(Paths, AForkTakesTheLastOpenDecisionAndLeavesTheOthers) {
  compute(root_, 4, 0);
  split(root_, 3, {FirstOfOpen, Second, FirstOfOpen, First});
  EXPECT_EQ(tree_.open_split(root_, 2), std::nullopt);
  const PathId first = tree_.fork(root_, tree_.open_split(root_, 3).value());
  EXPECT_THAT(forest_.paths[first].script, ElementsAre(First, Second, Second));
  EXPECT_THAT(values(first), ElementsAre(0, 0));
  EXPECT_THAT(forest_.paths[tree_.fork(root_, 0)].script, ElementsAre(Second));
  EXPECT_THAT(forest_.paths[root_].splits, IsEmpty());
}

TEST_F(Paths, AFailedPathGoesOnAsItsOwnUntriedWay) {
  compute(root_, 4, 0);
  split(root_, 3);
  const PathTree::Successor successor = tree_.fail(root_);
  EXPECT_EQ(successor.path, root_);
  EXPECT_TRUE(successor.shared == 3);
  EXPECT_THAT(forest_.paths[root_].script, ElementsAre(Second));
  EXPECT_THAT(values(root_), ElementsAre(0, 0));
  EXPECT_EQ(segment_count(), 1);
}

TEST_F(Paths, AFailedChildLeavesOnlyADeadEnd) {
  const PathId child = two_models();
  EXPECT_EQ(tree_.fail(child).path, kNoId);
  EXPECT_FALSE(forest_.paths.contains(child));
  EXPECT_EQ(segment_count(), 1);
  ASSERT_EQ(forest_.paths[root_].dead_ends.size(), 1);
  EXPECT_TRUE(forest_.paths[root_].dead_ends[0].split == 3);
  EXPECT_TRUE(forest_.paths[root_].dead_ends[0].failed == 5);
}

TEST_F(Paths, AChildTakesTheRootsPlace) {
  const PathId child = two_models();
  EXPECT_EQ(tree_.fail(root_).path, child);
  EXPECT_EQ(forest_.paths[child].parent, kNoId);
  EXPECT_THAT(values(child), ElementsAre(0, 0, 1, 1));
}

TEST_F(Paths, TheLastPathStaysWhenItFails) {
  compute(root_, 4, 0);
  EXPECT_EQ(tree_.fail(root_).path, kNoId);
  EXPECT_EQ(forest_.paths[root_].state, PathRecord::State::Failed);
  EXPECT_TRUE(tree_.rewind(4).from == 4);
  EXPECT_EQ(forest_.paths[root_].state, PathRecord::State::Open);
  EXPECT_THAT(values(root_), ElementsAre(0, 0, 0));
}

TEST_F(Paths, ARewindCutsPathsAndDropsThoseThatPartedLater) {
  const PathId child = two_models();
  EXPECT_TRUE(tree_.rewind(4).from == 4);
  EXPECT_THAT(values(child), ElementsAre(0, 0, 1));
  EXPECT_TRUE(tree_.rewind(3).from == 3);
  EXPECT_FALSE(forest_.paths.contains(child));
  EXPECT_THAT(values(root_), ElementsAre(0, 0));
}

TEST_F(Paths, ARewindGoesBackToTheSplitOfACandidateThatItMaySave) {
  tree_.fail(two_models());  // It split at 3 and failed at 5.
  compute(root_, 8, 0);
  EXPECT_TRUE(tree_.rewind(6).from == 6);
  EXPECT_TRUE(tree_.rewind(5).from == 3);
  EXPECT_THAT(values(root_), ElementsAre(0, 0));
}

TEST_F(Paths, AClonedTreeSharesWhatLiesBeforeTheChange) {
  two_models();
  forest_.variants.put(99, {.base = 0});
  const std::vector<PathId> copies = tree_.clone(0, 99, 4);
  ASSERT_EQ(copies.size(), 2);
  EXPECT_THAT(values(copies[0]), ElementsAre(0, 0, 0));
  EXPECT_THAT(values(copies[1]), ElementsAre(0, 0, 1));
  EXPECT_EQ(forest_.paths[copies[1]].parent, copies[0]);
}

using SegmentsOfPaths = Paths;

TEST_F(SegmentsOfPaths, StoreASharedPastOnce) {
  const PathId child = two_models();
  EXPECT_THAT(values(root_), ElementsAre(0, 0, 0, 0));
  EXPECT_THAT(values(child), ElementsAre(0, 0, 1, 1));
  EXPECT_EQ(forest_.segments[forest_.segment_of(child)].extents.begin()->second.rows, 2);
}

TEST_F(SegmentsOfPaths, KeepFactsThatAnotherPathStillSees) {
  const PathId child = two_models();
  segments().retreat(root_, 2);
  forest_.paths.set(root_, &PathRecord::next, 2);
  compute(root_, 3, 7);
  EXPECT_THAT(values(root_), ElementsAre(0, 7, 7));
  EXPECT_THAT(values(child), ElementsAre(0, 0, 1, 1));
}

TEST_F(SegmentsOfPaths, JoinOnceTheParentHasNoOwner) {
  const PathId child = two_models();
  tree_.fail(root_);
  EXPECT_EQ(segment_count(), 2);
  segments().tidy();
  EXPECT_EQ(segment_count(), 1);
  EXPECT_THAT(values(child), ElementsAre(0, 0, 1, 1));
}

TEST_F(SegmentsOfPaths, LeaveNothingInTheStoreWhenAllPathsGo) {
  two_models();
  tree_.clear();
  EXPECT_EQ(segment_count(), 0);
  store_.for_each("B", [](const Entry& entry) { ADD_FAILURE() << entry.key; });
}

}  // namespace
}  // namespace varve
