#include <algorithm>
#include <map>

#include "query/sql/streams/quorum.h"
#include "storage/base/assert.h"

namespace varve::sql {
namespace {

/// Sweeps through time, opening each share only when its times are reached. The rows of a time
/// point that only one share has pass straight through. Where several have it, their rows are
/// tallied; if those do not fit in memory, a range of them at a time.
class QuorumStream final : public RowStream {
 public:
  QuorumStream(const Quorum& quorum, const Table& table, const Word* key,
               const ScanOptions& options, Meter& meter)
      : quorum_(quorum),
        table_(table),
        key_(key, key + table.key.size()),
        options_(options),
        meter_(meter),
        heap_(options.backward),
        row_(table.schema->width()) {
    for (std::size_t i = 0; i < quorum.shares.size(); ++i) {
      const std::vector<Slice>& slices = quorum.shares[i].facts.slices;
      if (slices.empty()) continue;
      const TimeRange times =
          TimeRange{slices.front().times.first, slices.back().times.last} & options.times;
      if (!times.empty()) unopened_.emplace_back(options.backward ? times.last : times.first, i);
    }
    std::ranges::sort(unopened_, [&](auto a, auto b) { return heap_.before(b.first, a.first); });
  }

  const Word* next() override {
    while (true) {
      if (const Word* row = sole_.stream ? next_of_sole() : next_tallied()) return row;
      open_due_shares();
      if (heap_.empty()) return nullptr;
      time_ = heap_.top_time();
      TimeHeap::Head head = heap_.pop();
      if (heap_.empty() || heap_.top_time() != time_) {
        sole_ = std::move(head);
        if (is_enough(sole_.source)) return sole_.row;
      } else {
        heap_.push(std::move(head));
        tally_time_point();
      }
    }
  }

 private:
  bool is_enough(std::size_t share) const { return quorum_.shares[share].models >= quorum_.needed; }

  Stream open(std::size_t share, TimeRange times) {
    // Rows are compared whole, but those of the first share, which all models see, never are.
    const SlotMask slots = share == 0 ? options_.slots : kAllSlots;
    return read_series(quorum_.shares[share].facts, table_, key_.data(),
                       {times, options_.backward, slots}, meter_);
  }

  void open_due_shares() {
    while (!unopened_.empty() &&
           (heap_.empty() || !heap_.before(heap_.top_time(), unopened_.back().first))) {
      const std::size_t share = unopened_.back().second;
      unopened_.pop_back();
      Stream stream = open(share, options_.times);
      heap_.push({stream->next(), std::move(stream), share});
    }
  }

  const Word* next_of_sole() {
    while ((sole_.row = sole_.stream->next()) != nullptr && sole_.row[0] == time_) {
      if (is_enough(sole_.source)) return sole_.row;
    }
    heap_.push(std::move(sole_));
    return nullptr;
  }

  void tally_time_point() {
    from_.clear();
    voters_.clear();
    while (!heap_.empty() && heap_.top_time() == time_) {
      TimeHeap::Head head = heap_.pop();
      voters_.push_back(head.source);
      for (; head.row != nullptr && head.row[0] == time_; head.row = head.stream->next()) {
        vote(head.row, head.source);
      }
      heap_.push(std::move(head));
    }
  }

  void tally_next_range() {
    from_ = std::move(*until_);
    until_.reset();
    for (const std::size_t share : voters_) {
      const Stream stream = open(share, {time_, time_});
      while (const Word* row = stream->next()) vote(row, share);
    }
  }

  void vote(const Word* row, std::size_t share) {
    constexpr std::size_t kLeastMemory = 256 << 10;
    std::string bytes = encode_row(*table_.schema, row);
    if (bytes < from_ || (until_ && bytes >= *until_)) return;
    const auto [entry, is_new] = tally_.try_emplace(std::move(bytes));
    entry->second += quorum_.shares[share].models;
    if (is_new) tally_bytes_ += kEntryBytes + entry->first.size();
    while (tally_.size() > 1 &&
           tally_bytes_ > std::max(meter_.resources.memory_left / 2, kLeastMemory)) {
      until_ = take(std::prev(tally_.end())).key();
    }
  }

  using Tally = std::map<std::string, std::size_t>;
  static constexpr std::size_t kEntryBytes = 96;

  Tally::node_type take(Tally::iterator entry) {
    tally_bytes_ -= kEntryBytes + entry->first.size();
    return tally_.extract(entry);
  }

  const Word* next_tallied() {
    while (!tally_.empty() || until_) {
      if (tally_.empty()) tally_next_range();
      const Tally::node_type entry = take(tally_.begin());
      if (entry.mapped() < quorum_.needed) continue;
      pool_.clear();
      decode_row(*table_.schema, entry.key(), pool_, row_.data());
      return row_.data();
    }
    return nullptr;
  }

  const Quorum& quorum_;
  const Table& table_;
  std::vector<Word> key_;
  ScanOptions options_;
  Meter& meter_;

  std::vector<std::pair<Word, std::size_t>> unopened_;  // With their first times, the next last.
  TimeHeap heap_;
  Word time_ = 0;
  TimeHeap::Head sole_;

  std::vector<std::size_t> voters_;
  Tally tally_;  // The models that have each encoded row from `from_` up to `until_`.
  std::size_t tally_bytes_ = 0;
  std::string from_;
  std::optional<std::string> until_;
  Pool pool_;
  std::vector<Word> row_;
};

}  // namespace

Stream read_quorum(const Quorum& quorum, const Table& table, const Word* key,
                   const ScanOptions& options, Meter& meter) {
  VARVE_ASSERT(!quorum.shares.empty());
  if (quorum.shares.size() > 1) {
    return std::make_unique<QuorumStream>(quorum, table, key, options, meter);
  }
  return read_series(quorum.shares[0].facts, table, key, options, meter);
}

}  // namespace varve::sql
