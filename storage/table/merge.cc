#include "storage/table/merge.h"

#include <utility>

#include "storage/table/run_merger.h"
#include "storage/table/series_writer.h"

namespace varve {
namespace {

/// Looking for a small chunk to top up costs a seek for each series. A write of more rows than this
/// cannot happen often enough to fragment an index, and does not look.
constexpr std::size_t kMostRowsToTopUp = 2000;

/// Works through each series in *stretches*: from the stored chunk that the next new row falls in
/// or follows, with its further parts, up to the stored chunk after those.
class TableMerge {
 public:
  TableMerge(Store& store, const Table& table, std::vector<Run> runs, const MergeOptions& options)
      : store_(store),
        table_(table),
        options_(options),
        order_(*table.schema),
        top_up_(table.key.empty() || total_rows(runs) <= kMostRowsToTopUp),
        news_(table, std::move(runs)),
        writer_(table, [this](std::string key, std::string chunk) {
          written_.emplace_back(std::move(key), std::move(chunk));
          if (differs_) apply();
        }) {}

  Changed run(SegmentId segment) {
    const std::string prefix = keys::table_prefix(segment, table_.id);
    while (news_.next_series()) {
      series_.assign(prefix).append(news_.key());
      while (!news_.done()) merge_stretch();
    }
    return changed_;
  }

 private:
  using Seek = StoreView::Seek;
  using Chunks = std::vector<std::pair<std::string, std::string>>;

  static std::size_t total_rows(const std::vector<Run>& runs) {
    std::size_t total = 0;
    for (const Run& run : runs) total += run.rows();
    return total;
  }

  void merge_stretch() {
    find_stretch();
    differs_ = false;
    writer_.start(series_);
    Pool pool;
    Rows rows(table_.schema->width());
    for (const auto& [key, chunk] : stored_) {
      pool.clear();
      rows.clear();
      decode_chunk(table_, chunk, pool, rows);
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) merge_stored_row(rows[i]);
    }
    while (!news_.done() && news_.time() <= stretch_end_) {
      if (!pass_whole_chunk()) take_new_row();
    }
    writer_.finish();
    if (differs_) apply();
    written_.clear();
  }

  void find_stretch() {
    stored_.clear();
    stored_erased_ = false;
    stretch_end_ = kMaxTime;
    const Word time = news_.time();
    const bool appending = !options_.stored_until || time > *options_.stored_until;
    if (!options_.stored_until || (appending && (!top_up_ || options_.erase))) return;

    std::string key = keys::chunk(series_, time, 0);
    std::optional<Word> first_time;
    if (const std::optional<Entry> entry = store_.chunk(Seek::AtOrBefore, key)) {
      const ChunkHeader header = read_chunk_header(entry->value);
      const bool tops_up = !options_.erase && keys::is_first_part(entry->key) &&
                           is_small_chunk(table_, header, entry->value.size());
      if (header.times.last >= time || tops_up) {
        first_time = header.times.first;
        // A later part may reach on to `time`, and then the stretch begins with part 0.
        key = keys::chunk(series_, *first_time, 0);
        if (keys::is_first_part(entry->key)) stored_.emplace_back(entry->key, entry->value);
      }
    }
    if (appending) return;
    for (Seek seek = stored_.empty() ? Seek::AtOrAfter : Seek::After;; seek = Seek::After) {
      const std::optional<Entry> entry = store_.chunk(seek, key);
      if (!entry) return;
      if (const Word next = read_chunk_header(entry->value).times.first; next != first_time) {
        stretch_end_ = next - 1;
        return;
      }
      key = stored_.emplace_back(entry->key, entry->value).first;
    }
  }

  void merge_stored_row(const Word* row) {
    while (!news_.done() && news_.time() <= row[0]) {
      const int order = order_(news_.row(), row);
      if (order > 0) break;
      if (order < 0) {
        take_new_row();
        continue;
      }
      news_.pop();
      if (options_.erase) return note_change(1, {row[0], row[0]});
      break;
    }
    writer_.add(row);
  }

  void take_new_row() {
    if (!options_.erase) {
      note_change(1, {news_.time(), news_.time()});
      writer_.add(news_.row());
    }
    news_.pop();
  }

  bool pass_whole_chunk() {
    const std::optional<std::string_view> chunk = news_.lone_chunk();
    if (!chunk || options_.erase) return false;
    const ChunkHeader header = read_chunk_header(*chunk);
    if (header.times.last > stretch_end_ || !writer_.can_add_chunk(header.times.first))
      return false;
    const bool has_neighbour = writer_.holds_rows() || !news_.single();
    if (has_neighbour && is_small_chunk(table_, header, chunk->size())) return false;
    note_change(header.count, header.times);
    writer_.add_chunk(std::string(*chunk));
    news_.pop_chunk();
    return true;
  }

  void note_change(std::uint64_t rows, TimeRange times) {
    changed_.add(rows, times);
    differs_ = true;
  }

  void apply() {
    if (!std::exchange(stored_erased_, true)) {
      for (const auto& [key, chunk] : stored_) store_.erase(key, chunk.size());
    }
    for (auto& [key, chunk] : written_) store_.put(std::move(key), std::move(chunk));
    written_.clear();
    if (options_.pace) options_.pace();
  }

  Store& store_;
  const Table& table_;
  const MergeOptions& options_;
  RowOrder order_;
  bool top_up_;
  RunMerger news_;
  SeriesWriter writer_;
  std::string series_;
  Changed changed_;

  Chunks stored_;
  Chunks written_;  // Held back until the stretch is known to differ from what is stored.
  Word stretch_end_ = kMaxTime;
  bool differs_ = false;
  bool stored_erased_ = false;
};

}  // namespace

Changed merge_runs(Store& store, SegmentId segment, const Table& table, std::vector<Run> runs,
                   const MergeOptions& options) {
  return TableMerge(store, table, std::move(runs), options).run(segment);
}

}  // namespace varve
