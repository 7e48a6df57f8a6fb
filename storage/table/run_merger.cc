#include "storage/table/run_merger.h"

namespace varve {
namespace {

constexpr auto kLaterKey = [](const auto* a, const auto* b) { return a->run.key() > b->run.key(); };

}  // namespace

RunMerger::RunMerger(const Table& table, std::vector<Run> runs)
    : table_(table), order_(*table.schema) {
  for (Run& run : runs) {
    Source& source = *sources_.emplace_back(std::make_unique<Source>(
        Source{.run = std::move(run), .rows = Rows(table.schema->width())}));
    if (!source.run.advance()) continue;
    source.header = read_chunk_header(source.run.chunk());
    waiting_.push_back(&source);
  }
  std::ranges::make_heap(waiting_, kLaterKey);
}

bool RunMerger::next_series() {
  if (waiting_.empty()) return false;
  key_ = waiting_.front()->run.key();
  while (!waiting_.empty() && waiting_.front()->run.key() == key_) {
    std::ranges::pop_heap(waiting_, kLaterKey);
    push(waiting_.back());
    waiting_.pop_back();
  }
  return true;
}

const Word* RunMerger::head(Source& source) const {
  if (source.rows.empty()) decode_chunk(table_, source.run.chunk(), source.pool, source.rows);
  return source.rows[source.next];
}

bool RunMerger::later(Source* a, Source* b) const {
  return a->time() != b->time() ? a->time() > b->time() : order_(head(*a), head(*b)) > 0;
}

void RunMerger::push(Source* source) {
  current_.push_back(source);
  std::ranges::push_heap(current_, [this](Source* a, Source* b) { return later(a, b); });
}

RunMerger::Source* RunMerger::take_first() {
  std::ranges::pop_heap(current_, [this](Source* a, Source* b) { return later(a, b); });
  Source* source = current_.back();
  current_.pop_back();
  return source;
}

const Word* RunMerger::row() { return head(*current_.front()); }

void RunMerger::pop() {
  Source* first = take_first();
  const Word* popped = head(*first);
  while (!done() && time() == popped[0] && order_(row(), popped) == 0) step_row(take_first());
  step_row(first);
}

void RunMerger::step_row(Source* source) {
  ++source->next < source->header.count ? push(source) : step_chunk(source);
}

void RunMerger::step_chunk(Source* source) {
  source->rows.clear();
  source->pool.clear();
  source->next = 0;
  if (!source->run.advance()) return;
  source->header = read_chunk_header(source->run.chunk());
  if (source->run.key() == key_) return push(source);
  waiting_.push_back(source);
  std::ranges::push_heap(waiting_, kLaterKey);
}

std::optional<std::string_view> RunMerger::lone_chunk() const {
  const Source& first = *current_.front();
  if (first.next > 0) return std::nullopt;
  // The runner-up of a heap is one of the root's two children.
  for (std::size_t i = 1; i < std::min<std::size_t>(3, current_.size()); ++i) {
    if (current_[i]->time() <= first.header.times.last) return std::nullopt;
  }
  return first.run.chunk();
}

void RunMerger::pop_chunk() { step_chunk(take_first()); }

}  // namespace varve
