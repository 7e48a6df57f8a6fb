#include "engine/search/settled_facts.h"

#include "engine/eval/recall.h"
#include "engine/state/division.h"
#include "storage/table/scan.h"

namespace varve {

SettledFacts::SettledFacts(const ProgramPlan& plan, const EntityGraph& graph, std::size_t budget,
                           ThreadPool& threads)
    : facts(
          graph.layout(), [this](PredicateId p) { return graph_.input_facts(variant_, p); }, budget,
          plan.frame.windows, threads.threads()),
      gates(plan, facts),
      plan_(plan),
      graph_(graph),
      budget_(budget),
      threads_(threads) {
  facts.past_reads = totalled_reads(graph.ledger());
  facts.add_indexes(plan.indexes);
  for (PredicateId p = 0; p < facts.relations.size(); ++p) {
    const Predicate& predicate = plan.program.predicates[p];
    facts.relations[p].is_ahead = predicate.input && predicate.schema.timed;
  }
}

void SettledFacts::begin(VariantId variant, Moment first, Saturator& saturator) {
  if (variant == variant_ && taken_until_ <= first &&
      feeds_.next_time().value_or(kMaxTime) >= first) {
    taken_until_ = first;
    for (Relation& relation : facts.relations) {
      if (relation.is_ahead) relation.seal();
    }
    facts.tend_filters(threads_);
    recall_static_facts();
  } else {
    reset(variant, first);
  }
  for (Relation& relation : facts.relations) relation.stride_start = relation.log.size();
  saturator.machine().present().clear();
  points_.clear();
  arrivals_.clear();
  rows_taken_ = 0;
  Lane& lane = facts.lanes.front();
  lane.reach.assign(facts.relations.size(), kMaxTime);
  if (!lane.results.empty()) lane.results.clear();
}

void SettledFacts::reset(VariantId variant, Moment origin) {
  variant_ = variant;
  facts.forget_windows_from(kBeforeAll);
  facts.reset(origin, false);
  gates.reset();
  taken_until_ = origin;
  feeds_.clear();
  for (PredicateId p = 0; p < facts.relations.size(); ++p) {
    const Relation& relation = facts.relations[p];
    // If the time points are the search's own, a fact makes one even if no rule reads it.
    const bool is_fed = relation.is_looked_up ? plan_.drives[p] != ProgramPlan::Drives::None
                                              : plan_.is_read(p) || has_own_clock(plan_.program);
    if (relation.is_ahead && is_fed && !plan_.is_gated(p)) add_feed(p);
  }
  feeds_.seek(static_cast<Word>(std::clamp<Moment>(origin, kMinTime, kMaxTime)));
}

void SettledFacts::add_feed(PredicateId p) {
  feeds_.add(p, [this, p](Word from, Rows& rows) {
    FactSource source = facts.stored_facts(p);
    if (facts.relations[p].is_looked_up && plan_.drives[p] == ProgramPlan::Drives::OwnEntity)
      source = graph_.ledger().narrowed(std::move(source), p, graph_.entity());
    return Scan(std::move(source), facts.layout().primary(p), nullptr,
                {.times = {from, kMaxTime}, .slots = plan_.slots_read[p], .whole_times = true})
        .next(facts.pool, rows);
  });
}

void SettledFacts::recall_static_facts() {
  for (PredicateId p = 0; p < facts.relations.size(); ++p) {
    const Predicate& predicate = plan_.program.predicates[p];
    if (predicate.schema.timed || !predicate.input) continue;
    const std::uint64_t rows =
        rows_worth_recalling(facts, p, budget_ / 2 - std::min(budget_ / 2, facts.memory()));
    if (rows > 0 && !recall(facts, p, rows, taken_until_, plan_.slots_read[p], budget_, threads_))
      return reset(variant_, taken_until_);
  }
}

void SettledFacts::evict() {
  forget();
  facts.clear_pool();
  for (PredicateId p = 0; p < facts.relations.size(); ++p) facts.empty_relation(p);
}

void SettledFacts::take_in_through(Moment moment) {
  if (moment < taken_until_) return;
  taken_until_ = moment + 1;
  for (std::optional<Word> time; (time = feeds_.next_time()) && *time <= moment;) {
    const auto number = static_cast<std::uint32_t>(points_.size());
    points_.push_back({*time, static_cast<std::uint32_t>(arrivals_.size()), number + 1});
    feeds_.deliver_through(*time, [&](PredicateId p, const Word* rows, std::size_t count) {
      rows_taken_ += count;
      if (plan_.drives[p] != ProgramPlan::Drives::None || has_own_clock(plan_.program))
        points_.back().next_busy = number;
      if (!plan_.is_read(p)) return;
      Relation& relation = facts.relations[p];
      arrivals_.push_back({p, relation.log.size(), relation.log.size() + count});
      relation.log.append(rows, count);
      relation.visible = relation.log.size();
    });
  }
}

std::uint32_t SettledFacts::find(Moment moment) const {
  return std::ranges::lower_bound(points_, moment, {},
                                  [](const TimePoint& point) { return Moment{point.time}; }) -
         points_.begin();
}

Moment SettledFacts::next(Moment from) {
  if (from < kMinTime)
    return plan_.phase(from).rules.empty() && from > kStaticMoment ? next(kMinTime) : from;
  if (from > kMaxTime) return kAfterAll;
  take_in_through(from - 1);
  const std::uint32_t first = find(from);
  std::uint32_t busy = first;
  while (busy < points_.size() && points_[busy].next_busy != busy) busy = points_[busy].next_busy;
  if (first < busy) points_[first].next_busy = busy;
  if (busy < points_.size()) return points_[busy].time;
  const std::optional<Word> time = feeds_.next_time();
  return time ? Moment{*time} : kAfterAll;
}

bool SettledFacts::is_idle(Moment moment) {
  if (!is_time(moment)) return false;
  take_in_through(moment);
  const std::uint32_t point = find(moment);
  return !has(point, moment) || points_[point].next_busy != point;
}

void SettledFacts::note_idle(Moment moment) {
  const std::uint32_t point = find(moment);
  if (has(point, moment)) points_[point].next_busy = point + 1;
}

bool SettledFacts::announce(Moment moment, Saturator& saturator) {
  take_in_through(moment);
  bool has_gated_fact = false;
  for (const auto& [rule, gate] : plan_.gates) {
    if (!gates.has_fact(gate, static_cast<Word>(moment))) continue;
    has_gated_fact = true;
    saturator.announce(gate.driver, {});
  }
  const std::uint32_t point = find(moment);
  if (!has(point, moment)) return has_gated_fact;
  const std::size_t end =
      point + 1 < points_.size() ? points_[point + 1].first_arrival : arrivals_.size();
  for (std::size_t i = points_[point].first_arrival; i < end; ++i) {
    const Arrival& arrival = arrivals_[i];
    saturator.announce(arrival.predicate,
                       {&facts.relations[arrival.predicate].log, arrival.begin, arrival.end});
  }
  return true;
}

void SettledFacts::add_reach(Moment from, std::map<std::uint32_t, Word>& reach) const {
  const std::vector<Word>& seen = facts.lanes.front().reach;
  for (PredicateId p = 0; p < seen.size(); ++p) {
    if (seen[p] >= from || seen[p] == kMaxTime) continue;
    Word& earliest = reach.try_emplace(p, seen[p]).first->second;
    earliest = std::min(earliest, seen[p]);
  }
}

}  // namespace varve
