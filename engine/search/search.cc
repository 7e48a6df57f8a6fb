#include "engine/search/search.h"

#include <absl/cleanup/cleanup.h>
#include <fmt/format.h>

#include "engine/bulk/evictor.h"
#include "engine/graph/invalidate.h"
#include "engine/graph/unfold.h"
#include "engine/search/limit_advice.h"
#include "engine/state/progress.h"
#include "storage/value/print.h"

namespace varve {
namespace {

using BlockStatus = BlockRecord::Status;
using Ending = BlockRecord::Ending;
using VariantProgress = VariantRecord::Progress;

}  // namespace

Search::Search(const ProgramPlan& plan, EntityGraph& graph, const Transaction& txn,
               const RunOptions& run, Watchdog::Clock::time_point start)
    : plan_(plan),
      graph_(graph),
      txn_(txn),
      run_(run),
      budget_(Evictor::budget(txn.options)),
      watchdog_(
          plan.program, txn_.options, run, [this] { return memory(); },
          [this](Watchdog::Clock::time_point now) { on_poll(now); }, start),
      settled_(plan, graph, budget_, txn.threads),
      moments_(plan, settled_, watchdog_, txn.threads, run.profile),
      runaway_(watchdog_),
      blocks_(plan, settled_, moments_, watchdog_, runaway_),
      states_(plan.state, graph, settled_.facts.pool),
      revisions_(graph),
      names_(plan, graph.layout()),
      slack_(plan.program.within ? std::optional(slack_of(plan.program)) : std::nullopt),
      sets_nodes_aside_(
          slack_ && std::ranges::count(plan.program.rules, Rule::Form::Revise, &Rule::form) == 0) {}

void Search::turn_to_entity(EntityPastRecord past) {
  past_ = std::move(past);
  settled_.forget();
  settled_.facts.entity = graph_.entity();
  moments_.saturator().machine().load_entity(plan_.frame);
  moments_.forget_splits();
}

std::optional<Error> Search::run(const Bounds& bounds, const Turn& turn) {
  horizon_ = bounds.horizon;
  // All paths of a block end together, so none may be further than this run is to take the others.
  if (!graph_.record.is_complete && graph_.reach() > horizon_ + 1)
    invalidate(graph_, {horizon_ + 1}, txn_.store);
  runaway_.watch_after(bounds.last_input, turn.chain);
  moments_.turn_left = turn.steps;
  end_of_turn_ = turn.end;
  written_before_ = txn_.store.open_memory();
  most_depth_ = static_cast<std::uint32_t>(sizes.block_moments);
  memory_needed_ = 0;
  used_up_turn_ = false;
  wake_.reset();
  shared_price_.reset();
  revisions_.read_variants();
  // States belong to this thread, and the next turn may be on another.
  const absl::Cleanup let_go = [&] {
    blocks_.clear();
    states_.forget();
  };
  const std::optional<Error> stop = watchdog_.watch([&] {
    try {
      explore();
    } catch (const MomentSearch::TurnIsOver&) {
      used_up_turn_ = true;
    }
  });
  return stop ? std::optional(explained(*stop)) : std::nullopt;
}

Work Search::work() {
  Work work = blocks_.work();
  work.derived = moments_.saturator().derived();
  work.rules = moments_.saturator().stats();
  return work;
}

void Search::explore() {
  if (graph_.record.is_complete) return;
  graph_.record.wanted = std::min(wanted_, run_.max_models);
  models_ = 0;
  slack_ ? explore_cheapest() : explore_in_order();
  const auto is_done = [](const auto& entry) {
    return entry.second.progress == VariantProgress::Finished || entry.second.is_set_aside;
  };
  if (!std::ranges::all_of(graph_.record.variants, is_done)) return;
  if (!plan_.program.cost.empty()) {
    // This throws if the least cost is out of range.
    Sums all;
    for (const auto& [id, variant] : graph_.record.variants) {
      if (!variant.is_set_aside) all.add(graph_.total(id));
    }
    if (!all.is_empty()) cost_items(plan_.program, all.cost);
  }
  graph_.record.is_complete = true;
}

void Search::explore_in_order() {
  // A variant that is asked for meanwhile comes last.
  for (auto& [id, variant] : graph_.record.variants) {
    if (variant.progress != VariantProgress::Finished && models_ < wanted_) advance(id);
    if (variant.progress == VariantProgress::Finished) assign_price(id);
    if (wanted_ < UINT64_MAX && variant.progress != VariantProgress::Open)
      models_ += std::min(graph_.total(id).paths.saturated(), wanted_);
  }
}

/// A variant counts as costing what the dearest input on the cheapest chain to it does by its
/// revisions. They come in that order, until the rest are too dear beside the cheapest model.
void Search::explore_cheapest() {
  for (auto& [id, variant] : graph_.record.variants) {
    variant.is_set_aside = id != 0;
    variant.dear_exits.clear();
  }
  std::set<std::pair<Cost, VariantId>> queue = {{0, 0}};
  std::set<VariantId> reached = {0};
  std::optional<Cost> bound;
  while (!queue.empty() && (!bound || queue.begin()->first <= *bound)) {
    const auto [threshold, id] = queue.extract(queue.begin()).value();
    VariantRecord& variant = graph_.variant(id);
    variant.is_set_aside = false;
    while (variant.progress != VariantProgress::Finished || takes_up_set_aside(id)) advance(id);
    assign_price(id);
    if (const Sums total = graph_.total(id); !total.is_empty()) {
      const Cost own = std::max(total.cost, threshold) + slack_.value();
      if (!bound || own < *bound) bound = own;
    }
    for (const auto& [target, time] : variant.revisions) {
      if (!reached.insert(target).second) continue;
      graph_.variant(target).is_set_aside = true;
      queue.emplace(std::max(threshold, cost_of_revisions(plan_.program,
                                                          graph_.variant(target).revised_facts)),
                    target);
    }
  }
  for (auto& [id, variant] : graph_.record.variants) {
    if (variant.is_set_aside || variant.blocks.back().exits == 0) continue;
    const Cost scale = graph_.scale(id).cost;
    const std::shared_ptr<const Block> last = graph_.load(variant.blocks.back());
    for (const Sums& exit : last->exit_sums())
      variant.dear_exits += static_cast<char>(exit.cost + scale > bound.value());
  }
}

/// If a candidate that was set aside may be as cheap as the variant's models, makes its block stale
/// and returns true.
///
/// Each time that has to go back past the last block, blocks try twice as many nodes. So a long
/// life whose cost keeps rising is computed again only a few times, until nothing is left aside.
bool Search::takes_up_set_aside(VariantId id) {
  VariantRecord& variant = graph_.variant(id);
  if (std::ranges::all_of(variant.blocks, &std::string::empty, &BlockRecord::set_aside))
    return false;
  const Sums total = graph_.total(id);
  const Cost bound = total.cost + slack_.value();
  Cost before = graph_.input_price(id).cost;
  std::optional<std::size_t> first;
  for (std::size_t index = 0; index < variant.blocks.size(); ++index) {
    BlockRecord& block = variant.blocks[index];
    std::string_view scale = block.scale;
    std::string_view set_aside = block.set_aside;
    before += Sums::decode(scale).cost;
    if (set_aside.empty() || (!total.is_empty() && before + decode_cost(set_aside) > bound))
      continue;
    block.status = BlockStatus::Stale;
    first = first.value_or(index);
  }
  if (!first) return false;
  if (*first + 1 < variant.blocks.size())
    variant.beam = std::max<std::uint64_t>(2 * variant.beam, 4 * sizes.block_moments);
  variant.progress = VariantProgress::Open;
  return true;
}

void Search::advance(VariantId id) {
  VariantRecord& variant = graph_.variant(id);
  variant.progress = VariantProgress::Open;
  for (BlockPlace place{id, 0}; place.index < variant.blocks.size(); ++place.index) {
    const BlockStatus status = variant.blocks[place.index].status;
    if (status == BlockStatus::Sound) continue;
    between_blocks();
    status == BlockStatus::Stale ? compute_again(place) : refresh_sums(place);
  }
  while (extend(id)) {
  }
}

/// Computes the variant's last block further, or one after it. Returns false once it has set the
/// variant's progress.
bool Search::extend(VariantId id) {
  between_blocks();
  VariantRecord& variant = graph_.variant(id);
  BlockPlace place{id, variant.blocks.size()};
  bool resumes = false;
  if (place.index > 0) {
    const BlockPlace last{id, place.index - 1};
    const BlockRecord& block = graph_.at(last);
    if (!block.is_paused() && !has_more_to_do(id, last)) {
      variant.progress = VariantProgress::Finished;
      return false;
    }
    resumes =
        block.is_paused() || (block.ending == Ending::Input && block.depth < goal_for(last).depth);
    if (resumes) place = last;
    // A search for the first few models may have gone on in one block for a whole life.
    if (block.is_paused() && wanted_ == UINT64_MAX && block.depth > 4 * sizes.block_moments) {
      graph_.truncate(place, txn_.store);
      resumes = false;
    }
  }

  if (const std::optional<BlockPlace> before = graph_.before(place);
      before && is_forgotten(graph_.at(*before).end)) {
    pass_over_forgotten(place);
    return true;
  }

  BlockSearch::Goal goal = goal_for(place);
  if (wanted_ < UINT64_MAX) goal.wanted = wanted_ - models_;
  if (resumes) {
    const BlockRecord& block = graph_.at(place);
    moments_.failures = block.is_paused() ? variant.failures : Failures{};
    blocks_.resume(block, *graph_.load(block), states_.of(place), goal);
    memory_needed_ = memory();
  } else {
    const std::optional<BlockPlace> before = graph_.before(place);
    const Moment from = before ? graph_.at(*before).end : kStaticMoment;
    moments_.failures = {};
    blocks_.start({.id = txn_.ledger.new_id(), .from = from, .end = from},
                  states_.entries_of(place), goal);
  }

  const BlockSearch::End end = search_block(place);
  if (shortens_blocks(end)) {
    graph_.truncate(place, txn_.store);
  } else {
    store_block(place);
  }
  if (end == BlockSearch::End::Crowded) evict();
  if (end == BlockSearch::End::HasEnough) variant.progress = VariantProgress::Paused;
  return end != BlockSearch::End::HasEnough;
}

bool Search::has_more_to_do(VariantId id, BlockPlace last) {
  if (graph_.at(last).exits == 0) return false;
  const Moment end = graph_.at(last).end;
  if (is_forgotten(end)) return true;
  settled_.begin(id, end, moments_.saturator());
  Moment next = settled_.next(end);
  for (const CandidateState& state : states_.of(last)) {
    next = std::min(next, settled_.gates.next(state.past, end));
    if (!state.waiting.empty()) next = std::min<Moment>(next, state.waiting.first_expiry());
  }
  if (next > horizon_ && is_time(next))
    wake_ = static_cast<Word>(std::min<Moment>(next, wake_.value_or(kMaxTime)));
  return next <= horizon_;
}

/// For a stale block. What lies at that place afterwards is sound, or the variant's last.
void Search::compute_again(BlockPlace place) {
  std::vector<BlockRecord>& blocks = graph_.variant(place.variant).blocks;
  if (place.index + 1 == blocks.size() || is_forgotten(blocks[place.index].from))
    return graph_.truncate(place, txn_.store);
  const BlockRecord old = blocks[place.index];
  const BlockPlace next{place.variant, place.index + 1};
  // The next block's states are told by their difference from these, which are about to change.
  const std::vector<CandidateState> old_exits = states_.of(place);
  std::vector<CandidateState> next_states = states_.of(next);

  BlockSearch::Goal goal = goal_for(place);
  goal.cut = old.end;
  goal.depth = 2 * std::max(goal.depth, std::min(old.depth, most_depth_));
  goal.rows *= 2;
  moments_.failures = {};
  blocks_.start({.id = old.id, .from = old.from, .end = old.from, .bytes = old.bytes},
                states_.entries_of(place), goal);
  // It cannot be put down halfway without losing the blocks after it, so the turn waits for it.
  const MomentSearch::WholeTurn whole(moments_);
  const bool goes_on = search_block(place) == BlockSearch::End::Finished && blocks_.has_exits();
  const bool has_same_end = goes_on && blocks_.cut() == old.end;
  if (has_same_end) blocks_.order_exits_as(old_exits);
  if (!goes_on) {
    graph_.truncate(next, txn_.store);
  } else if (!has_same_end) {
    // It has grown too long. The old block stays for the rest, with the exits to compare with.
    blocks.insert(blocks.begin() + static_cast<std::ptrdiff_t>(place.index), old);
    blocks[next.index].from = blocks_.cut();
    blocks_.rename(txn_.ledger.new_id());
    next_states = old_exits;
  }
  store_block(place);
  if (next.index == blocks.size()) return;
  const bool is_same = has_same_end && merges_paths() && states_.of(place) == old_exits;
  BlockRecord& following = graph_.at(next);
  following.status =
      std::max(following.status, is_same ? BlockStatus::NewSums : BlockStatus::Stale);
  if (!is_same && following.exits > 0)
    states_.save(next, *graph_.load(following), std::move(next_states), txn_.store);
}

/// If it throws, it has stored what there is of the block, as the variant's last.
BlockSearch::End Search::search_block(BlockPlace place) {
  const auto revise = [&](Word time, const Revision& revision) {
    revisions_.apply(place, time, revision);
  };
  const auto is_crowded = [&] { return memory() > std::max(budget_, 2 * memory_needed_); };
  const auto put_down = [&] {
    graph_.truncate({place.variant, place.index + 1}, txn_.store);
    store_block(place);
    graph_.variant(place.variant).progress = VariantProgress::Paused;
  };
  try {
    settled_.begin(place.variant, blocks_.first_moment(), moments_.saturator());
    if (sets_nodes_aside_ && blocks_.try_cheapest(entry_sums(place).first, slack_.value(),
                                                  graph_.variant(place.variant).beam, revise,
                                                  is_crowded) == BlockSearch::End::Crowded)
      return BlockSearch::End::Crowded;
    return blocks_.run(revise, is_crowded);
  } catch (const BlockSearch::TooManyStates& many) {
    const std::string details =
        many.are_ways ? "" : describe_differences(plan_, blocks_.draft(), many.at);
    put_down();
    throw_model_limit(
        many.are_ways ? " that part at one moment" : " that later rules can tell apart", details);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::Database && error.kind() != Error::Kind::Internal) put_down();
    throw;
  }
}

/// A block that does not fit in memory is stored and taken up again, which drops its dead nodes. If
/// that would not help, it is begun again with fewer moments.
bool Search::shortens_blocks(BlockSearch::End end) {
  const std::uint32_t depth = std::min(most_depth_, blocks_.record().depth);
  if (end != BlockSearch::End::Crowded || wanted_ < UINT64_MAX || blocks_.is_mostly_dead() ||
      depth < 4 || 2 * settled_.facts.memory() > memory())
    return false;
  most_depth_ = depth / 4;
  return true;
}

void Search::store_block(BlockPlace place) {
  DraftBlock::Packed packed = blocks_.pack();
  VariantRecord& variant = graph_.variant(place.variant);
  if (place.index == variant.blocks.size()) variant.blocks.emplace_back();
  variant.blocks[place.index] = blocks_.record();
  if (blocks_.record().ending == Ending::Stopped) variant.stopped_at = blocks_.stopped_at();
  if (place.index + 1 == variant.blocks.size())
    variant.failures =
        packed.block.exits == 0 || blocks_.record().is_paused() ? moments_.failures : Failures{};
  blocks_.clear();
  BlockRecord& record = graph_.at(place);
  std::tie(packed.block.entry_sums, record.scale) = entry_sums(place);
  if (slack_ && !record.is_paused()) {
    const std::vector<CandidateState> states = std::exchange(packed.states, {});
    for (const std::uint32_t exit : unfold_by_cost(packed.block, *slack_))
      packed.states.push_back(states[exit]);
  }
  states_.save(place, std::move(packed.block), std::move(packed.states), txn_.store);
}

std::pair<std::vector<Sums>, std::string> Search::entry_sums(BlockPlace place) const {
  // With no weight to begin with, none is worked out.
  std::vector<Sums> sums = {Sums::of({.weight = Magnitude(plan_.program.weights.empty() ? 0 : 1)})};
  if (const std::optional<BlockPlace> before = graph_.before(place)) {
    const std::shared_ptr<const Block> block = graph_.load(graph_.at(*before));
    sums.assign(block->exit_sums().begin(), block->exit_sums().end());
  }
  std::string scale;
  factor_out(sums).encode(scale);
  return {std::move(sums), std::move(scale)};
}

void Search::refresh_sums(BlockPlace place) {
  std::vector<BlockRecord>& blocks = graph_.variant(place.variant).blocks;
  BlockRecord& record = blocks[place.index];
  record.status = BlockStatus::Sound;
  std::vector<Sums> sums;
  std::tie(sums, record.scale) = entry_sums(place);
  if (record.exits == 0) return;
  Block block = *graph_.load(record);
  if (std::ranges::equal(sums, block.entry_sums, &Sums::is_close_to)) return;
  // Under `within`, which paths a block has depends on what its entries cost.
  if (slack_ && !std::ranges::equal(sums, block.entry_sums, {}, &Sums::cost, &Sums::cost)) {
    record.status = BlockStatus::Stale;
    return compute_again(place);
  }
  block.entry_sums = std::move(sums);
  block.known_sums.clear();
  graph_.save(record, std::move(block), txn_.store);
  if (place.index + 1 < blocks.size())
    blocks[place.index + 1].status = std::max(blocks[place.index + 1].status, BlockStatus::NewSums);
}

BlockSearch::Goal Search::goal_for(BlockPlace place) const {
  const std::optional<BlockPlace> before = graph_.before(place);
  const std::size_t entries = before ? graph_.at(*before).exits : 1;
  return {
      .horizon = horizon_,
      .cut = !before && is_forgotten(kMinTime) ? Moment{kMinTime} : kAfterAll,
      // The variants that this one asks for can then share all that it has in common with its base.
      .soft_cut = place.index == 0 ? graph_.variant(place.variant).diverges : kAfterAll,
      .depth = static_cast<std::uint32_t>(std::min<std::size_t>(
          std::max<std::size_t>(sizes.block_nodes / entries, 4), most_depth_)),
      .rows = sizes.block_nodes,
      .max_states = run_.max_models};
}

void Search::assign_price(VariantId id) {
  VariantRecord& variant = graph_.variant(id);
  if (!plan_.program.ranks_models() || variant.blocks.back().exits == 0) return;
  const auto price_of_inputs = [&](bool uncertain) {
    return price_of_facts(graph_.layout(), uncertain ? variant.revised_facts : 0,
                          [&](PredicateId p) {
                            const Predicate& predicate = plan_.program.predicates[p];
                            return predicate.input && predicate.uncertain == uncertain
                                       ? std::optional(graph_.input_facts(id, p))
                                       : std::nullopt;
                          });
  };
  if (!shared_price_) shared_price_ = price_of_inputs(false);
  Price price = price_of_inputs(true);
  price += *shared_price_;
  variant.price.clear();
  Sums::of(price).encode(variant.price);
}

void Search::between_blocks() {
  if (const std::uint64_t revised = graph_.record.variants.size() - 1; revised > run_.max_models)
    throw_model_limit(fmt::format(", counting {} revised inputs", revised), "");
  watchdog_.poll_now_and_then();
  if (txn_.store.open_memory() - written_before_ > txn_.options.memory / 16) moments_.turn_left = 0;
  moments_.spend_turn();
  if (memory() > std::max(budget_ / 2, 2 * memory_needed_)) evict();
}

void Search::evict() {
  const std::size_t states = RowSet::memory();
  blocks_.clear();
  states_.forget();
  settled_.evict();
  moments_.saturator().load_constants();
  // The next block reads its states again, however large they are.
  memory_needed_ = std::max(memory_needed_, states);
}

void Search::throw_model_limit(std::string_view what, std::string_view details) const {
  const CheckedProgram& program = graph_.ledger().program();
  throw Error(
      Error::Kind::Limit,
      fmt::format("there are more than {} models{}{}{}{}", run_.max_models, what, details,
                  describe_splits(program, moments_.splits()),
                  describe_ways_on(
                      program, "--max-models raises this limit, and --models N asks for only N")));
}

/// Among very many candidates, the rule that happens to run when the time is up is not to blame.
Error Search::explained(const Error& error) const {
  if (!watchdog_.has_timed_out() || std::ranges::all_of(moments_.splits(), std::logical_not()))
    return error;
  const std::string_view text = error.what();
  const CheckedProgram& program = graph_.ledger().program();
  return {error.kind(),
          fmt::format("{} of searching for models{}{}", text.substr(0, text.find('\n')),
                      describe_splits(program, moments_.splits()),
                      describe_ways_on(program, "--timeout raises this limit"))};
}

void Search::on_poll(Watchdog::Clock::time_point now) {
  if (now > end_of_turn_) moments_.turn_left = 0;
  if (!txn_.options.progress || now < next_progress_) return;
  next_progress_ = now + kProgressInterval;
  const Moment latest = blocks_.work().latest;
  txn_.options.progress(
      {Progress::Stage::Reasoning,
       is_time(latest) ? print_value(plan_.program.time_type, static_cast<Word>(latest)) : "",
       moments_.saturator().derived()});
}

}  // namespace varve
