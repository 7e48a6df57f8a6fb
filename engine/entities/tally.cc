#include "engine/entities/tally.h"

#include "engine/state/division.h"

namespace varve {
namespace {

/// Beside Holds, for a fact of a revised input.
constexpr std::uint8_t kIsLoaded = 128;

std::uint8_t bit_of(Overlay overlay) { return 1U << static_cast<unsigned>(overlay); }

std::uint8_t overlays_for(std::uint8_t holds, bool is_in_bulk) {
  const bool is_in_first = (holds & kInFirst) != 0;
  const std::uint8_t overlays =
      is_in_first == is_in_bulk ? 0 : bit_of(is_in_first ? Overlay::Extra : Overlay::Hidden);
  if ((holds & kInSome) == 0 || (holds & kInAll) != 0) return overlays;
  if (!is_in_first)
    return overlays |
           bit_of((holds & kInSomeCheapest) != 0 ? Overlay::OfCheapest : Overlay::OfOthers);
  return overlays | bit_of((holds & kInAllCheapest) != 0 ? Overlay::DoubtedByOthers
                                                         : Overlay::DoubtedByCheapest);
}

}  // namespace

void Tally::bring_up_to_date(const Graph& graph, const Outcome& outcome) {
  const std::vector<Predicate>& predicates = graph.program().predicates;
  const bool has_key = is_partitioned(ledger_.program());
  for (const Moments range : graph.record.untallied) {
    for_each_window(graph, range, [&](Moments window, std::span<const Verdict> verdicts) {
      for (PredicateId p = kFirstDeclared; p < predicates.size(); ++p) {
        if (!predicates[p].uncertain) continue;
        if (!predicates[p].input) {
          tally(p, window, std::ranges::equal_range(verdicts, p, {}, &Verdict::predicate), has_key);
        } else if (outcome.parts.empty()) {
          tally(p, window, {}, has_key);
        }
      }
    });
  }
  for (PredicateId p = kFirstDeclared; p < predicates.size() && !outcome.parts.empty(); ++p) {
    if (predicates[p].uncertain && predicates[p].input) judge_revisions(graph, outcome, p);
  }
}

void Tally::clear() {
  const std::vector<Predicate>& predicates = ledger_.program().predicates;
  for (PredicateId p = kFirstDeclared; p < predicates.size(); ++p) {
    if (predicates[p].uncertain) tally(p, {}, {}, false);
  }
}

void Tally::judge_revisions(const Graph& graph, const Outcome& outcome, PredicateId predicate) {
  // Of the variants that have changed a fact.
  struct Changers {
    bool removes = false;
    std::size_t all = 0;
    std::size_t cheapest = 0;
    bool has_first = false;
  };
  std::map<std::string, Changers> changed;
  const TableId table = ledger_.layout().primary(predicate).id;
  const VariantId first = outcome.first_variant();
  std::size_t cheapest = 0;
  for (const Outcome::Part& part : outcome.parts) {
    const std::size_t is_cheapest = outcome.is_cheapest(part.sums) ? 1 : 0;
    cheapest += is_cheapest;
    const Amendment amendment = graph.amendment(part.variant);
    for (const bool removes : {false, true}) {
      for (const auto& [id, row] : facts_in(removes ? amendment.removed : amendment.added, table)) {
        Changers& by = changed[row];
        by = {removes, by.all + 1, by.cheapest + is_cheapest,
              by.has_first || part.variant == first};
      }
    }
  }
  std::vector<Verdict> verdicts;
  for (const auto& [row, by] : changed) {
    const std::size_t holders = by.removes ? outcome.parts.size() - by.all : by.all;
    const std::size_t cheapest_holders = by.removes ? cheapest - by.cheapest : by.cheapest;
    const int holds = (holders > 0 ? kInSome : 0) | (holders == outcome.parts.size() ? kInAll : 0) |
                      (cheapest_holders > 0 ? kInSomeCheapest : 0) |
                      (cheapest_holders == cheapest ? kInAllCheapest : 0) |
                      (by.has_first != by.removes ? kInFirst : 0) | (by.removes ? kIsLoaded : 0);
    verdicts.push_back({predicate, row, static_cast<std::uint8_t>(holds)});
  }
  tally(predicate, {}, verdicts, false);
}

/// If it `replaces_bulk`, the bulk's facts are in no model unless a verdict says so.
void Tally::tally(PredicateId predicate, Moments moments, std::span<const Verdict> verdicts,
                  bool replaces_bulk) {
  const TimeRange covered = ledger_.layout().times_before(end_, predicate);
  const auto noting = [this](auto note) {
    return [this, note](std::string_view row) {
      Votes* votes = votes_for(row);
      if (votes != nullptr) note(*votes);
      return votes != nullptr;
    };
  };
  TimeRange times = ledger_.layout().times_in(moments, predicate);
  for (from_.clear(); !times.empty(); times.first = time_of_encoded(from_)) {
    for (const Overlay overlay : kOverlays)
      facts_.read(entity_, overlay, predicate, times,
                  noting([overlay](Votes& votes) { votes.overlays |= bit_of(overlay); }));
    if (replaces_bulk)
      facts_.read(entity_, {}, predicate, times & covered,
                  noting([](Votes& votes) { votes.is_in_bulk = true; }));
    for (auto next = std::ranges::lower_bound(verdicts, from_, {}, &Verdict::row);
         next != verdicts.end(); ++next) {
      Votes* votes = covered.contains(time_of_encoded(next->row)) ? votes_for(next->row) : nullptr;
      if (votes == nullptr) break;
      votes->holds = next->holds;
      votes->is_in_bulk |= (next->holds & kIsLoaded) != 0;
    }
    settle(predicate);
    if (!until_) break;
    from_ = *std::exchange(until_, std::nullopt);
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

void Tally::settle(PredicateId predicate) {
  for (const auto& [row, votes] : votes_) {
    const std::uint8_t wanted = overlays_for(votes.holds, votes.is_in_bulk);
    for (const Overlay overlay : kOverlays) {
      if (((wanted ^ votes.overlays) & bit_of(overlay)) == 0) continue;
      changes_.add(overlay, predicate,
                   (wanted & bit_of(overlay)) != 0 ? Direction::Add : Direction::Remove, row,
                   context_);
    }
  }
  votes_.clear();
}

}  // namespace varve
