#include "query/summary/summariser.h"

#include <numeric>

#include "engine/state/progress.h"
#include "storage/base/sizes.h"

namespace varve {
namespace {

FactSource through_own_views(FactSource facts, std::map<const StoreView*, StoreView>& views) {
  if (facts.store != nullptr)
    facts.store = &views.try_emplace(facts.store, facts.store->fork()).first->second;
  for (Layer& layer : facts.layers) layer.facts = through_own_views(std::move(layer.facts), views);
  return facts;
}

}  // namespace

std::unique_ptr<Collector> collector_for(const SummaryPlan& plan, const Schema& schema) {
  return plan.top ? collect_top(plan, schema) : collect_groups(plan, schema);
}

Summariser::Part::Part(const Summariser& whole, TimeRange times)
    : facts(through_own_views(whole.facts_, views)),
      scan(facts, whole.primary_, nullptr,
           {.times = times,
            .slots = whole.plan_.slots,
            .choose_slots = [this](const ChunkPart& part) { return collector->slots_for(part); }}),
      times(times) {}

Summariser::Summariser(const SummaryPlan& plan, const FactSource& facts, const Table& primary,
                       TimeRange times, const Options& options, std::size_t memory)
    : plan_(plan),
      facts_(facts),
      primary_(primary),
      options_(options),
      memory_(memory),
      threads_(options.threads != 0 ? options.threads
                                    : std::max(1U, std::thread::hardware_concurrency())) {
  // Most ranges of time are short, and need no second thread.
  read(parts_.emplace_back(*this, times), 2);
}

void Summariser::read(Part& part, std::size_t batches) const {
  auto& [pool, rows] = part.batch;
  if (!part.collector) part.collector = collector_for(plan_, *primary_.schema);
  for (; batches > 0 && !part.has_ended; --batches) {
    pool.clear();
    part.has_ended = !part.scan.next(pool, rows) || rows.back()[0] > part.times.last;
    if (part.has_ended)
      rows.resize(rows_through(rows[0], rows.size(), rows.width(), part.times.last));
    if (rows.empty()) return;
    if (!part.reached) part.times.first = rows[0][0];
    part.reached = rows.back()[0];
    part.rows_read += rows.size();
    part.collector->add(rows);
  }
}

bool Summariser::divide_longest() {
  const auto rows_left = [](const Part& part) {
    const auto length = [](Word from, Word to) { return static_cast<double>(Moment{to} - from); };
    const Word reached = part.reached.value_or(part.times.last);
    return static_cast<double>(part.rows_read) * length(reached, part.times.last) /
           (length(part.times.first, reached) + 1);
  };
  const auto latest = [&](const Part& part, Word last) {
    return outermost_time(part.facts, primary_, true, {*part.reached, last})
        .value_or(*part.reached);
  };
  Part& part = *std::ranges::max_element(parts_, {}, rows_left);
  if (part.times.last == kMaxTime && part.reached) part.times.last = latest(part, kMaxTime);
  if (rows_left(part) < static_cast<double>(8 * sizes.chunk)) return false;
  const Word middle = std::midpoint(*part.reached, part.times.last);
  const TimeRange later{middle + 1, part.times.last};
  part.times.last = latest(part, middle);
  read(parts_.emplace_back(*this, later), 1);
  return true;
}

void Summariser::gather(Part& part) {
  if (gathered_ && part.collector) gathered_->absorb(*part.collector);
  if (!gathered_) gathered_ = std::move(part.collector);
  part.collector.reset();
}

std::optional<Batch> Summariser::next() {
  constexpr std::size_t kBatchesInRound = 48;
  while (true) {
    throw_if_cancelled(options_);
    std::size_t memory = 0;
    for (auto part = parts_.begin(); part != parts_.end();) {
      if (part->has_ended) gather(*part);
      memory += part->collector ? part->collector->memory() : 0;
      part = part->has_ended ? parts_.erase(part) : std::next(part);
    }
    if (parts_.empty()) break;
    if (memory + (gathered_ ? gathered_->memory() : 0) > memory_ / 2) {
      for (Part& part : parts_) gather(part);
      break;
    }
    while (parts_.size() < threads_.threads() && divide_longest()) continue;
    threads_.for_each(parts_.size(), [&](std::size_t i, std::size_t) {
      read(*std::next(parts_.begin(), static_cast<std::ptrdiff_t>(i)), kBatchesInRound);
    });
  }
  if (!gathered_) return std::nullopt;
  return std::exchange(gathered_, nullptr)->finish();
}

}  // namespace varve
