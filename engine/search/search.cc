#include "engine/search/search.h"

#include <absl/cleanup/cleanup.h>
#include <fmt/format.h>

#include "engine/bulk/evictor.h"
#include "engine/graph/invalidate.h"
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
      revisions_(graph) {}

void Search::turn_to_entity() {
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
  GraphRecord& record = graph_.record;
  const std::uint64_t wanted = run_.models.value_or(UINT64_MAX);
  record.wanted = std::min(wanted, run_.max_models);
  models_ = 0;
  bool is_finished = true;
  // A variant that is asked for meanwhile comes last.
  for (auto& [id, variant] : record.variants) {
    if (variant.progress != VariantProgress::Finished && models_ < wanted) advance(id);
    if (run_.models && variant.progress != VariantProgress::Open)
      models_ += std::min(graph_.total(id).paths.saturated(), wanted);
    is_finished &= variant.progress == VariantProgress::Finished;
  }
  if (is_finished && !record.is_complete) assign_costs();
  record.is_complete = is_finished;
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
    if (block.is_paused() && !run_.models && block.depth > 4 * sizes.block_moments) {
      graph_.truncate(place, txn_.store);
      resumes = false;
    }
  }

  BlockSearch::Goal goal = goal_for(place);
  if (run_.models) goal.wanted = *run_.models - models_;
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
  settled_.begin(id, end, moments_.saturator());
  Moment next = settled_.next(end);
  for (const CandidateState& state : states_.of(last)) {
    if (!state.waiting.empty()) next = std::min<Moment>(next, state.waiting.first_expiry());
  }
  if (next > horizon_ && is_time(next))
    wake_ = static_cast<Word>(std::min<Moment>(next, wake_.value_or(kMaxTime)));
  return next <= horizon_;
}

/// For a stale block. What lies at that place afterwards is sound, or the variant's last.
void Search::compute_again(BlockPlace place) {
  std::vector<BlockRecord>& blocks = graph_.variant(place.variant).blocks;
  if (place.index + 1 == blocks.size()) return graph_.truncate(place, txn_.store);
  const BlockRecord old = blocks[place.index];
  const BlockPlace next{place.variant, place.index + 1};
  // The next block's states are told by their difference from these, which are about to change.
  std::vector<CandidateState> old_exits = states_.of(place);
  std::vector<CandidateState> next_states = states_.of(next);

  BlockSearch::Goal goal = goal_for(place);
  goal.cut = old.end;
  goal.depth = 2 * std::max(goal.depth, std::min(old.depth, most_depth_));
  goal.rows *= 2;
  moments_.failures = {};
  blocks_.start({.id = old.id, .from = old.from, .end = old.from, .bytes = old.bytes},
                states_.entries_of(place), goal);
  // It cannot be put down halfway without losing the blocks after it, so the turn waits for it.
  const std::uint64_t turn = std::exchange(moments_.turn_left, UINT64_MAX);
  may_end_turn_ = false;
  const absl::Cleanup settle = [&] {
    may_end_turn_ = true;
    moments_.turn_left = turn - std::min(turn, UINT64_MAX - moments_.turn_left);
  };
  const bool goes_on = search_block(place) == BlockSearch::End::Finished && blocks_.has_exits();
  const bool is_same = goes_on && blocks_.cut() == old.end && blocks_.order_exits_as(old_exits);
  if (!goes_on) {
    graph_.truncate(next, txn_.store);
  } else if (blocks_.cut() < old.end) {
    // It has grown too long. The old block stays for the rest, with the exits to compare with.
    blocks.insert(blocks.begin() + static_cast<std::ptrdiff_t>(place.index), old);
    blocks[next.index].from = blocks_.cut();
    blocks_.rename(txn_.ledger.new_id());
    next_states = std::move(old_exits);
  }
  store_block(place);
  if (next.index == blocks.size()) return;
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
  if (end != BlockSearch::End::Crowded || run_.models || blocks_.is_mostly_dead() || depth < 4 ||
      2 * settled_.facts.memory() > memory())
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
  packed.block.entry_sums = entry_sums(place);
  states_.save(place, std::move(packed.block), std::move(packed.states), txn_.store);
}

/// Also sets the block's scale.
std::vector<Sums> Search::entry_sums(BlockPlace place) {
  std::vector<Sums> sums = {Sums::one()};
  if (const std::optional<BlockPlace> before = graph_.before(place)) {
    const std::shared_ptr<const Block> block = graph_.load(graph_.at(*before));
    sums.assign(block->exit_sums().begin(), block->exit_sums().end());
  }
  std::string& scale = graph_.at(place).scale;
  scale.clear();
  factor_out(sums).encode(scale);
  return sums;
}

void Search::refresh_sums(BlockPlace place) {
  std::vector<BlockRecord>& blocks = graph_.variant(place.variant).blocks;
  BlockRecord& record = blocks[place.index];
  record.status = BlockStatus::Sound;
  if (record.exits == 0) return;
  std::vector<Sums> sums = entry_sums(place);
  Block block = *graph_.load(record);
  if (std::ranges::equal(sums, block.entry_sums, &Sums::is_close_to)) return;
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
      // The variants that this one asks for can then share all that it has in common with its base.
      .soft_cut = place.index == 0 ? graph_.variant(place.variant).diverges : kAfterAll,
      .depth = static_cast<std::uint32_t>(std::min<std::size_t>(
          std::max<std::size_t>(sizes.block_nodes / entries, 4), most_depth_)),
      .rows = sizes.block_nodes,
      .max_states = run_.max_models};
}

void Search::assign_costs() {
  if (plan_.program.cost.empty()) return;
  const auto cost_of_inputs = [&](VariantId id, bool uncertain) {
    return cost_of_facts(graph_.layout(), uncertain ? graph_.amendment(id) : Amendment{},
                         [&](PredicateId p) {
                           const Predicate& predicate = plan_.program.predicates[p];
                           return predicate.input && predicate.uncertain == uncertain
                                      ? std::optional(graph_.input_facts(id, p))
                                      : std::nullopt;
                         });
  };
  const Cost shared = cost_of_inputs(0, false);
  Sums all;
  for (auto& [id, variant] : graph_.record.variants) {
    if (variant.blocks.back().exits == 0) continue;
    variant.cost.clear();
    encode_cost(shared + cost_of_inputs(id, true), variant.cost);
    all.add(graph_.total(id));
  }
  if (!all.is_empty()) cost_items(plan_.program, all.cost);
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
  throw Error(Error::Kind::Limit,
              fmt::format("there are more than {} models{}{}{}\n  --max-models raises this limit, "
                          "and --models N asks for only N",
                          run_.max_models, what, details,
                          describe_splits(graph_.ledger().program(), moments_.splits())));
}

/// Among very many candidates, the rule that happens to run when the time is up is not to blame.
Error Search::explained(const Error& error) const {
  if (!watchdog_.has_timed_out() || std::ranges::all_of(moments_.splits(), std::logical_not()))
    return error;
  const std::string_view text = error.what();
  return {error.kind(), fmt::format("{} of searching for models{}\n  --timeout raises this limit",
                                    text.substr(0, text.find('\n')),
                                    describe_splits(graph_.ledger().program(), moments_.splits()))};
}

void Search::on_poll(Watchdog::Clock::time_point now) {
  if (now > end_of_turn_ && may_end_turn_) moments_.turn_left = 0;
  if (!txn_.options.progress || now < next_progress_) return;
  next_progress_ = now + kProgressInterval;
  const Moment latest = blocks_.work().latest;
  txn_.options.progress(
      {Progress::Stage::Reasoning,
       is_time(latest) ? print_value(plan_.program.time_type, static_cast<Word>(latest)) : "",
       moments_.saturator().derived()});
}

}  // namespace varve
