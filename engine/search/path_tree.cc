#include "engine/search/path_tree.h"

#include <algorithm>

#include "engine/search/dead_ends.h"
#include "engine/search/script.h"
#include "storage/base/assert.h"

namespace varve {
namespace {

using State = PathRecord::State;

/// Forgets what the path did from `at` on.
void cut(PathRecord& path, Moment at) {
  if (path.state == State::Exhausted || path.next >= at) path.state = State::Open;
  if (path.next < at) return;
  path.next = at;
  path.script.clear();
  path.splits.erase(std::ranges::lower_bound(path.splits, at, {}, &Split::at), path.splits.end());
  take_dead_ends(path.dead_ends, at);
}

std::uint64_t count_derived(const Forest& forest) {
  std::uint64_t rows = 0;
  for (const auto& [id, segment] : forest.segments.all()) {
    for (const auto& [table, extent] : segment.extents) {
      if (table == Layout::waiting().id) continue;
      const PredicateId p = forest.layout().predicate_of(table);
      if (p >= kFirstDeclared && p < forest.program().end_of_declared()) rows += extent.rows;
    }
  }
  return rows;
}

}  // namespace

PathTree::PathTree(Forest& forest, const Transaction& txn)
    : forest_(forest), state_(txn.ledger.state), segments_(forest, txn) {
  relink();
}

void PathTree::relink() {
  segments_.relink();
  children_.clear();
  roots_.clear();
  for (const auto& entry : forest_.paths.all()) link(entry.first);
}

void PathTree::link(PathId id) {
  const PathRecord& path = forest_.paths[id];
  if (path.parent == kNoId) {
    roots_[path.variant] = id;
  } else {
    children_[path.parent].emplace(path.from, id);
  }
}

void PathTree::unlink(PathId id) {
  const PathRecord& path = forest_.paths[id];
  if (path.parent == kNoId) roots_.erase(path.variant);
  if (const auto siblings = children_.find(path.parent); siblings != children_.end()) {
    siblings->second.erase({path.from, id});
    if (siblings->second.empty()) children_.erase(siblings);
  }
}

PathId PathTree::add(PathRecord record) {
  const PathId id = new_id();
  forest_.paths.put(id, std::move(record));
  link(id);
  return id;
}

void PathTree::remove(PathId path) {
  unlink(path);
  segments_.release(path);
  forest_.paths.erase(path);
}

PathId PathTree::create_root() {
  const PathId root = add({});
  segments_.create_root(root);
  return root;
}

std::optional<std::size_t> PathTree::open_split(PathId path, Moment limit) const {
  const std::vector<Split>& splits = forest_.paths[path].splits;
  const auto after = std::ranges::upper_bound(splits, limit, {}, &Split::at);
  if (after == splits.begin()) return std::nullopt;
  return after - splits.begin() - 1;
}

PathId PathTree::fork(PathId id, std::size_t index) {
  const auto path = forest_.paths.edit(id);
  VARVE_ASSERT(index < path->splits.size());
  Split& split = path->splits[index];
  const Moment at = split.at;
  std::vector<Decision> script = split.decisions;
  const bool was_open = take_second_way(script);
  VARVE_ASSERT(was_open);
  // The child takes the last open decision. The earlier ones stay the parent's to try.
  std::ranges::replace(script, Decision::FirstOfOpen, Decision::First);
  split.decisions.resize(script.size() - 1);
  if (!has_open_decision(split.decisions)) {
    path->splits.erase(path->splits.begin() + static_cast<std::ptrdiff_t>(index));
  }
  const PathId child = add({.variant = path->variant,
                            .parent = id,
                            .from = at,
                            .next = at,
                            .script = std::move(script)});
  segments_.branch(id, at, child);
  return child;
}

PathTree::Successor PathTree::fail(PathId id) {
  const auto path = forest_.paths.edit(id);
  VARVE_ASSERT(path->state == State::Open && path->script.empty());
  // One dead end stands for this candidate and for those that parted from it since `split`.
  const auto dead_from = [&](Moment split) {
    return DeadEnd{split, std::max(path->next, take_dead_ends(path->dead_ends, split))};
  };
  const auto children = children_.find(id);
  const auto [heir_from, heir] =
      children == children_.end() ? std::pair(kBeforeAll, kNoId) : *children->second.rbegin();

  // The nearest alternative is an untried way of its own, so the path lives on as that candidate.
  if (!path->splits.empty() && path->splits.back().at >= heir_from) {
    const Moment at = path->splits.back().at;
    add_dead_end(path->dead_ends, dead_from(at));
    path->next = at;
    path->script = std::move(path->splits.back().decisions);
    path->splits.pop_back();
    const bool was_open = take_second_way(path->script);
    VARVE_ASSERT(was_open);
    segments_.retreat(id, at);
    return {id, at};
  }
  // The nearest alternative is a child. It survived an earlier run, and new facts closed its
  // parent.
  if (heir != kNoId) {
    add_dead_end(path->dead_ends, dead_from(heir_from));
    hand_over(id, heir);
    return {heir, heir_from};
  }
  // It was the variant's last path, and stays as the place from which a late fact can resume.
  if (path->parent == kNoId) {
    path->state = State::Failed;
    path->rank = 0;
    // If it asked for a revised input, that input's path takes over its segment. A thousand repairs
    // in a row then leave one segment, and not a chain of a thousand.
    if (const std::optional<Moment> at = segments_.yield(id)) {
      add_dead_end(path->dead_ends, dead_from(*at));
      path->next = *at;
    }
    return {kNoId, path->next};
  }
  const Moment from = path->from;
  const auto parent = forest_.paths.edit(path->parent);
  add_dead_end(parent->dead_ends, dead_from(from));
  remove(id);
  return {kNoId, from};
}

/// Puts the path's last child in its place. That child parted latest, so it has every fact that
/// another child shares with the path, and can be the parent of them all.
void PathTree::hand_over(PathId id, PathId heir_id) {
  PathRecord path = forest_.paths[id];
  unlink(heir_id);
  if (auto others = children_.extract(id)) {
    for (const auto& [from, other] : others.mapped()) {
      VARVE_ASSERT(from <= forest_.paths[heir_id].from);
      forest_.paths.set(other, &PathRecord::parent, heir_id);
    }
    children_[heir_id].merge(others.mapped());
  }
  remove(id);
  const auto heir = forest_.paths.edit(heir_id);
  heir->parent = path.parent;
  heir->from = path.from;
  std::ranges::move(heir->splits, std::back_inserter(path.splits));
  heir->splits = std::move(path.splits);
  VARVE_AUDIT(std::ranges::is_sorted(heir->splits, {}, &Split::at));
  for (const DeadEnd& end : path.dead_ends) add_dead_end(heir->dead_ends, end);
  link(heir_id);
}

/// Parents come before their children.
std::vector<PathId> PathTree::paths_of(VariantId variant) const {
  std::vector<PathId> paths = {roots_.at(variant)};
  for (std::size_t i = 0; i < paths.size(); ++i) {
    if (const auto children = children_.find(paths[i]); children != children_.end()) {
      for (const auto& entry : children->second) paths.push_back(entry.second);
    }
  }
  return paths;
}

Moment PathTree::reopening_point(const std::vector<PathId>& paths, Moment changed) const {
  Moment point = changed;
  for (const PathId path : paths) {
    point = std::min(point, varve::reopening_point(forest_.paths[path].dead_ends, changed));
  }
  return point;
}

/// A variant stays while some chain of revisions, all before the change, still leads to it.
void PathTree::drop_unreachable_variants(Moment changed) {
  std::set<VariantId> reached = {0};
  for (std::vector<VariantId> todo = {0}; !todo.empty();) {
    const auto record = forest_.variants.edit(todo.back());
    VariantRecord& variant = *record;
    todo.pop_back();
    std::erase_if(variant.revisions,
                  [&](const auto& revision) { return revision.second >= changed; });
    for (const auto& revision : variant.revisions) {
      if (reached.insert(revision.first).second) todo.push_back(revision.first);
    }
    if (variant.failed_at >= changed) {
      variant.failed_at = kBeforeAll;
      variant.failures.clear();
    }
  }
  std::set<VariantId> gone;
  std::map<SegmentId, PathId, std::greater<>> paths;
  for (const auto& [variant, root] : roots_) {
    if (reached.contains(variant)) continue;
    gone.insert(variant);
    for (const PathId path : paths_of(variant)) paths[forest_.segment_of(path)] = path;
  }
  // The newest segments go first. In another order, a long segment would be cut back again for
  // each of its branches.
  for (const auto& [segment, path] : paths) remove(path);
  forest_.erase_variants(gone);
}

Rewound PathTree::rewind(Moment changed) {
  const std::uint64_t facts = count_derived(forest_);
  Moment undone = kAfterAll;
  drop_unreachable_variants(changed);
  for (const auto& variant : forest_.variants.all()) {
    const std::vector<PathId> paths = paths_of(variant.first);
    const Moment at = reopening_point(paths, changed);
    std::for_each(paths.rbegin(), paths.rend(), [&](PathId id) {
      const auto record = forest_.paths.edit(id);
      PathRecord& path = *record;
      const bool has_work = path.next > at && segments_.has_facts_from(id, at);
      if (has_work || (path.next >= at && path.state == State::Failed)) {
        undone = std::min(undone, at);
      }
      if (path.from >= at) return remove(id);
      if (path.next > at || state_.kept_until > at) segments_.retreat(id, at);
      cut(path, at);
    });
  }
  if (forest_.record().first_doubt >= changed) forest_.set_first_doubt(kAfterAll);
  return {undone, facts - std::min(facts, count_derived(forest_))};
}

std::vector<PathId> PathTree::clone(VariantId from, VariantId to, Moment changed) {
  const std::vector<PathId> originals = paths_of(from);
  const Moment at = reopening_point(originals, changed);
  std::map<PathId, PathId> copy_of = {{kNoId, kNoId}};
  std::vector<PathId> copies;
  for (const PathId original : originals) {
    if (forest_.paths[original].from >= at) continue;
    PathRecord copy = forest_.paths[original];
    cut(copy, at);
    copy.variant = to;
    copy.parent = copy_of.at(copy.parent);
    copy.rank = 0;
    const Moment next = copy.next;
    copies.push_back(copy_of[original] = add(std::move(copy)));
    segments_.branch(original, next, copies.back());
  }
  return copies;
}

void PathTree::clear() {
  drop_unreachable_variants(kBeforeAll);
  const std::vector<PathId> paths = paths_of(0);
  std::for_each(paths.rbegin(), paths.rend(), [&](PathId path) { remove(path); });
}

}  // namespace varve
