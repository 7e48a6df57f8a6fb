#include "engine/entities/tally.h"

#include "engine/state/division.h"

namespace varve {
namespace {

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
    for (VerdictReader reader(graph, range); reader.next();) {
      for (PredicateId p = kFirstDeclared; p < predicates.size(); ++p) {
        if (!predicates[p].uncertain || (predicates[p].input && !outcome.parts.empty())) continue;
        tally(p, reader.window(),
              std::ranges::equal_range(reader.verdicts(), p, {}, &Verdict::predicate), has_key);
      }
    }
  }
  for (PredicateId p = kFirstDeclared; p < predicates.size() && !outcome.parts.empty(); ++p) {
    if (predicates[p].uncertain && predicates[p].input)
      tally(p, {}, judge_revisions(graph, outcome, p, ledger_.layout().primary(p).id), false);
  }
}

void Tally::clear() {
  const std::vector<Predicate>& predicates = ledger_.program().predicates;
  for (PredicateId p = kFirstDeclared; p < predicates.size(); ++p) {
    if (predicates[p].uncertain) tally(p, {}, {}, false);
  }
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
  from_.clear();
  if (ledger_.layout().primary(predicate).schema->timed) {
    times = times & TimeRange{ledger_.history.searches_begin};
    encode_int(ledger_.history.searches_begin, from_);
  }
  for (; !times.empty(); times.first = time_of_encoded(from_)) {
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
      votes->is_in_bulk |= (next->holds & kInLoadedInput) != 0;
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
