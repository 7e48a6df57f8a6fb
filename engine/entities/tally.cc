#include "engine/entities/tally.h"

#include <algorithm>
#include <map>
#include <utility>

#include "storage/base/assert.h"
#include "storage/base/sizes.h"

namespace varve {
namespace {

// A model's weight counts it three times over, so that one sum tells how many of all models have a
// fact, how many of the cheapest, and whether the first.
constexpr std::uint64_t kAny = 1;
constexpr std::uint64_t kCheapest = kAny << 31;
constexpr std::uint64_t kFirst = kCheapest << 31;

std::uint64_t cheapest_in(std::uint64_t weight) { return weight % kFirst / kCheapest; }
std::uint8_t bit_of(Overlay overlay) { return 1U << static_cast<unsigned>(overlay); }

}  // namespace

void Tally::bring_up_to_date(const Outcome& outcome, EntityFacts& entity_facts, std::size_t entity,
                             Moment from, Moment end, WriteContext& context) {
  VARVE_ASSERT(outcome.models.size() < kCheapest);
  if (from == kAfterAll) return;
  outcome_ = &outcome;
  entity_facts_ = &entity_facts;
  entity_ = entity;
  weights_.clear();
  all_models_ = 0;
  for (const PathId path : outcome.models) {
    const std::size_t number = weights_.size();
    weights_.emplace_back(
        path, kAny + (number < outcome.cheapest ? kCheapest : 0) + (number == 0 ? kFirst : 0));
    all_models_ += weights_.back().second;
  }

  shares_ = weights_.empty() ? std::vector<Share>() : outcome.forest->shares(weights_);
  const std::vector<Predicate>& predicates = ledger_.program().predicates;
  for (PredicateId p = kFirstDeclared; p < predicates.size(); ++p) {
    const bool timed = predicates[p].schema.timed;
    if (!predicates[p].uncertain || (!timed && from >= kMinTime)) continue;
    TimeRange times = timed ? times_between(from, kAfterAll) : TimeRange{};
    for (from_.clear(); !times.empty(); times.first = time_of_encoded(from_)) {
      count(p, times, timed ? times & times_between(kMinTime, end) : times);
      settle(p, context);
      if (!until_) break;
      from_ = *std::exchange(until_, std::nullopt);
    }
  }
}

/// Null for a row beyond the range, as all later ones are.
Tally::Votes* Tally::votes_for(std::string_view row) {
  if (row < from_) return &ignored_;
  if (until_ && row >= *until_) return nullptr;
  if (const auto found = votes_.find(row); found != votes_.end()) return &found->second;
  if (votes_.size() == sizes.tally) {
    const auto last = std::prev(votes_.end());
    until_ = std::max<std::string_view>(row, last->first);
    if (row > last->first) return nullptr;
    votes_.erase(last);
  }
  return &votes_[std::string(row)];
}

void Tally::count(PredicateId predicate, TimeRange times, TimeRange covered) {
  const auto noting = [this](auto note) {
    return [this, note](std::string_view row) {
      Votes* votes = votes_for(row);
      if (votes != nullptr) note(*votes);
      return votes != nullptr;
    };
  };
  for (const Overlay overlay : kOverlays) {
    entity_facts_->read(entity_, overlay, predicate, times,
                        noting([overlay](Votes& votes) { votes.overlays |= bit_of(overlay); }));
  }
  if (outcome_->forest == nullptr) return;
  // Models differ from the loaded input only where they revised it.
  if (ledger_.program().predicates[predicate].input && !weights_.empty()) {
    return count_revisions(predicate, covered);
  }
  if (is_partitioned(ledger_.program()))
    entity_facts_->read(entity_, {}, predicate, covered,
                        noting([](Votes& votes) { votes.is_in_bulk = true; }));
  for (const Share& share : shares_) {
    FactSource facts = outcome_->forest->derived_facts(share, predicate);
    if (facts.is_void() || (facts.slices[0].times & covered).empty()) continue;
    read_encoded(std::move(facts), ledger_.layout().primary(predicate), covered,
                 noting([weight = share.models](Votes& votes) { votes.models += weight; }));
  }
}

void Tally::count_revisions(PredicateId predicate, TimeRange times) {
  const Forest& forest = *outcome_->forest;
  const TableId table = ledger_.layout().primary(predicate).id;
  std::map<VariantId, std::uint64_t> variants;
  for (const auto& [path, weight] : weights_) variants[forest.paths[path].variant] += weight;
  for (const auto& [variant, weight] : variants) {
    const Amendment amendment = forest.amendment(variant);
    for (const bool adds : {true, false}) {
      for (const auto& [id, row] : adds ? amendment.added : amendment.removed) {
        Votes* votes =
            id == table && times.contains(time_of_encoded(row)) ? votes_for(row) : nullptr;
        if (votes == nullptr) continue;
        if (!adds && !std::exchange(votes->is_in_bulk, true)) votes->models = all_models_;
        votes->models += adds ? weight : -weight;
      }
    }
  }
}

std::uint8_t Tally::overlays_for(const Votes& votes) const {
  const bool is_in_first = votes.models >= kFirst;
  std::uint8_t overlays = 0;
  if (is_in_first != votes.is_in_bulk && is_partitioned(ledger_.program()))
    overlays = bit_of(is_in_first ? Overlay::Extra : Overlay::Hidden);
  if (votes.models == 0 || votes.models == all_models_) return overlays;
  const std::uint64_t cheapest = cheapest_in(votes.models);
  if (!is_in_first)
    return overlays | bit_of(cheapest > 0 ? Overlay::OfCheapest : Overlay::OfOthers);
  return overlays | bit_of(cheapest < cheapest_in(all_models_) ? Overlay::DoubtedByCheapest
                                                               : Overlay::DoubtedByOthers);
}

void Tally::settle(PredicateId predicate, WriteContext& context) {
  for (const auto& [row, votes] : votes_) {
    const std::uint8_t wanted = overlays_for(votes);
    for (const Overlay overlay : kOverlays) {
      if (((wanted ^ votes.overlays) & bit_of(overlay)) == 0) continue;
      changes_.add(overlay, predicate,
                   (wanted & bit_of(overlay)) != 0 ? Direction::Add : Direction::Remove, row,
                   context);
    }
  }
  votes_.clear();
}

}  // namespace varve
