#include "engine/search/replay.h"

#include <absl/cleanup/cleanup.h>

#include "engine/bulk/evictor.h"

namespace varve {
namespace {

/// What a task may spend after its end.
constexpr std::uint64_t kStepsPastEnd = 10'000;
/// Of the candidates that close in one moment from one state, so many are told for each rule.
constexpr std::size_t kClosingsOfRule = 8;

}  // namespace

Replay::Replay(const ProgramPlan& plan, EntityGraph& graph, const Options& options)
    : plan_(plan),
      options_(options),
      horizon_(graph.ledger().horizon()),
      watchdog_(
          plan.program, options, limits_,
          [this] { return settled_.facts.memory() + RowSet::memory(); },
          [](Watchdog::Clock::time_point) {}),
      settled_(plan, graph, Evictor::budget(options), threads_),
      moments_(plan, settled_, watchdog_, threads_, false),
      states_(plan.state, graph, settled_.facts.pool) {
  settled_.facts.entity = graph.entity();
  moments_.saturator().machine().load_entity(plan.frame);
}

Replay::Result Replay::run(const Task& task, const Condition& condition, std::uint64_t& steps,
                           absl::FunctionRef<void(Closing)> take) {
  task_ = &task;
  condition_ = &condition;
  result_ = {};
  moments_.turn_left = steps;
  const std::optional<Error> stop = watchdog_.watch([&] {
    try {
      search(take);
    } catch (const MomentSearch::TurnIsOver&) {
      result_.is_cut_short = true;
    }
  });
  layers_.clear();
  steps = moments_.turn_left;
  if (stop && stop->kind() == Error::Kind::Interrupted) throw Error(*stop);
  result_.is_cut_short |= stop.has_value();
  return result_;
}

void Replay::search(absl::FunctionRef<void(Closing)> take) {
  settled_.forget();
  settled_.begin(task_->variant, task_->from, moments_.saturator());
  const std::vector<CandidateState> states = states_.entries_of(task_->place);
  for (const std::size_t entry : task_->entries) {
    const Way& start = ways_.emplace_back(Way{.entry = entry});
    arrive({states.at(entry / 2), &start, entry % 2 == 1}, task_->from);
  }
  std::uint64_t left_at_end = moments_.turn_left;
  while (!layers_.empty()) {
    const auto layer = layers_.extract(layers_.begin());
    for (const Candidate& candidate : layer.mapped().candidates) {
      if (layer.key() < task_->end) left_at_end = moments_.turn_left;
      if (left_at_end - moments_.turn_left > kStepsPastEnd) throw MomentSearch::TurnIsOver();
      expand(layer.key(), candidate, take);
    }
  }
}

void Replay::expand(Moment moment, const Candidate& candidate,
                    absl::FunctionRef<void(Closing)> take) {
  const CandidateState& state = candidate.state;
  const bool has_due = !state.waiting.empty() && state.waiting.first_expiry() == moment;
  if (!has_due && settled_.is_idle(moment) && settled_.gates.next(state.past, moment) != moment)
    return arrive(candidate, moment + 1);
  watchdog_.poll_now_and_then();
  moments_.spend_turn();

  std::vector<Closing> closings;
  std::vector<Candidate> successors;
  const absl::Cleanup let_go = [&] { moments_.on_failure = nullptr; };
  moments_.checks_early = task_->checks_early || !condition_->covers(moment);
  moments_.on_failure = [&](Failures::Example cause) {
    std::size_t of_rule = 0;
    for (const Closing& known : closings) {
      if (known.cause.rule != cause.rule) continue;
      if (known.cause.bindings == cause.bindings || ++of_rule == kClosingsOfRule) return;
    }
    Way way = way_from(candidate, moment);
    if (!has_met(candidate, way)) return void(result_.has_missed |= condition_->covers(moment));
    closings.push_back({std::move(cause), std::move(way)});
  };
  const auto take_way = [&](CandidateState after) {
    Way way = way_from(candidate, moment);
    const bool is_met = has_met(candidate, way);
    if (task_->allows && !task_->allows(moment, way.label)) return true;
    if (!is_met && moment + 1 >= condition_->during.end) return true;
    way_bytes_ += sizeof(Way) + way.label.facts.size();
    if (way_bytes_ + RowSet::memory() > options_.memory / 2) throw MomentSearch::TurnIsOver();
    const Way* last = way.label.facts.empty() ? candidate.way : &ways_.emplace_back(std::move(way));
    successors.push_back({std::move(after), last, is_met});
    return true;
  };
  try {
    Script script;
    moments_.run(moment, state, script, take_way);
  } catch (const MomentSearch::TurnIsOver&) {
    // What was closed before the steps ran out is worth telling too.
    for (Closing& closing : closings) take(std::move(closing));
    throw;
  }
  moments_.revisions.clear();

  const bool is_dead_end = std::ranges::none_of(successors, &Candidate::has_met);
  for (Closing& closing : closings) {
    closing.is_dead_end = is_dead_end;
    take(std::move(closing));
  }
  for (Candidate& successor : successors) arrive(std::move(successor), moment + 1);
}

void Replay::arrive(Candidate candidate, Moment from) {
  CandidateState& state = candidate.state;
  Moment moment = std::min(settled_.next(from), settled_.gates.next(state.past, from));
  if (!state.waiting.empty()) moment = std::min<Moment>(moment, state.waiting.first_expiry());
  if (moment > horizon_) moment = kAfterAll;
  if (candidate.has_met) result_.reach = std::max(result_.reach, moment);
  const Moment end = !candidate.has_met ? std::min(task_->end, condition_->during.end)
                     : task_->goes_on   ? kAfterAll
                                        : task_->end;
  if (moment >= end) return;

  state.age_to(moment);
  Layer& layer = layers_[moment];
  for (auto [same, last] = layer.by_hash.equal_range(state.hash()); same != last; ++same) {
    const Candidate& known = layer.candidates[same->second];
    if (known.has_met == candidate.has_met && known.state == state) return;
  }
  layer.by_hash.emplace(state.hash(), layer.candidates.size());
  layer.candidates.push_back(std::move(candidate));
}

Replay::Way Replay::way_from(const Candidate& candidate, Moment moment) {
  Way way{candidate.way, candidate.way->entry, moment};
  for (const PredicateId p : moments_.saturator().touched()) {
    const RowLog& log = settled_.facts.relations[p].log;
    for (std::size_t i = 0; i < log.size(); ++i)
      Label::add_fact(p, plan_.program.predicates[p].schema, log[i], way.label.facts);
  }
  return way;
}

bool Replay::has_met(const Candidate& candidate, const Way& way) const {
  return candidate.has_met || (condition_->covers(way.at) && condition_->is_met_by(way.label));
}

}  // namespace varve
