#include "engine/repair/view.h"

#include "engine/repair/cost_limit.h"

namespace varve {

View::View(const Ledger& ledger, Pool& pool, std::size_t budget, std::function<void()> poll)
    : ledger_(ledger),
      patches_(ledger.bulk_layout().program().predicates.size()),
      facts_(
          ledger.bulk_layout(), [this](PredicateId p) { return source(p); }, budget, 0, 1, &pool),
      machine_(facts_, facts_.lanes.front(), [this, poll = std::move(poll)] {
        constexpr std::uint64_t kBetweenTwoPolls = 20'000;
        cost_ += kBetweenTwoPolls;
        poll();
      }) {
  for (Relation& relation : facts_.relations) relation.on_disk = {};
}

FactSource View::source(PredicateId predicate) const {
  // A scheduled predicate's table reaches beyond the path, and is repaired there too.
  FactSource facts = facts_.program().predicates[predicate].input
                         ? ledger_.bulk_facts(predicate)
                         : ledger_.bulk.derived_facts(ledger_.bulk.segment_of(ledger_.bulk_path()),
                                                      kAfterAll, predicate);
  if (patches_[predicate]) facts.patch = patches_[predicate];
  return facts;
}

void View::change(PredicateId predicate, const std::string& encoded, const Word* row, bool adds) {
  std::shared_ptr<Patch>& patch = patches_[predicate];
  if (!patch) {
    const std::shared_ptr<const Patch> written = source(predicate).patch;
    patch = written ? std::make_shared<Patch>(*written) : std::make_shared<Patch>();
  }
  adds ? patch->add(encoded) : patch->remove(encoded);
  for (LookupIndex& index : facts_.indexes) {
    if (index.spec.predicate == predicate) facts_.lanes.front().cache.amend(index, row, adds);
  }
}

std::optional<bool> View::has_changed(PredicateId predicate, const std::string& encoded) const {
  return patches_[predicate] ? patches_[predicate]->has(encoded) : std::nullopt;
}

void View::prepare(const Frame& frame, const std::vector<IndexSpec>& indexes) {
  facts_.add_indexes(indexes);
  facts_.add_windows(frame.windows);
  machine_.load(frame);
}

bool View::run(const Plan& plan, Moment moment, Rows& heads, const LogRange& delta) {
  heads_ = &heads;
  cost_ += cost::kTask;
  machine_.set_now(is_time(moment) ? static_cast<Word>(moment) : kMinTime, false);
  facts_.lanes.front().cache.begin_time_point();
  return machine_.run(plan, *this, delta);
}

bool View::take(const Plan&, Word* solutions, std::size_t count) {
  heads_->append(solutions, count);
  cost_ += count * cost::kMatch;
  return false;
}

std::uint64_t View::cost() const {
  const FactCache& cache = facts_.lanes.front().cache;
  return cost_ + cache.seeks() * cost::kSeek + cache.rows_read() * cost::kRowRead;
}

}  // namespace varve
