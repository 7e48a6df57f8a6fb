#include "storage/table/merge.h"

#include "storage/base/assert.h"
#include "storage/table/chunk_writer.h"
#include "storage/table/removal.h"
#include "storage/table/row_order.h"

namespace varve {
namespace {

using Seek = StoreView::Seek;

/// Adds rows. It works through the sequence in *stretches*. A stretch is the stored chunk that the
/// next new row falls in or follows, and the gap up to the next stored chunk.
class SequenceMerge {
 public:
  SequenceMerge(const Sequence& sequence, WriteContext& context, Run* changed)
      : sequence_(sequence),
        table_(*sequence.table),
        context_(context),
        changed_run_(changed),
        order_(table_),
        writer_(sequence, context),
        output_(table_.schema->width()),
        changed_rows_(table_.schema->width()) {}

  Changed run(Run news, bool is_empty) {
    in_stretch_ = is_empty;
    writer_.begin_at("");
    for (LooseChunk& chunk : news) {
      if (!in_stretch_ || (end_ && chunk.low >= *end_)) open(exact_bound(table_, chunk, false));
      if (!pass_whole(chunk, news.size() == 1)) merge(chunk);
      context_.poll();
    }
    close();
    return changed_;
  }

 private:
  void open(const std::string& row) {
    close();
    in_stretch_ = true;
    differs_ = false;
    const std::string key = keys::chunk(sequence_.prefix, row);
    const std::optional<Entry> before = context_.store.chunk(Seek::AtOrBefore, key);
    writer_.begin_at(before ? keys::separator_of(before->key) : "");
    if (before) {
      stored_key_ = before->key;
      stored_.emplace(table_, std::string(before->value));
      unread_ = stored_->all();
      const bool tops_up = is_small_chunk(table_, stored_->header(), stored_->bytes().size());
      if (std::string last = stored_->encoded(unread_.end - 1); last < row && !tops_up) {
        writer_.begin_after(std::move(last));
        stored_.reset();
      }
    }
    const std::optional<Entry> after = context_.store.chunk(Seek::After, key);
    end_ = after ? std::optional<std::string>(keys::separator_of(after->key)) : std::nullopt;
  }

  void close() {
    if (!std::exchange(in_stretch_, false)) return;
    if (differs_) {
      if (stored_) stored_->append(unread_, kAllSlots, pool_, output_);
      write_output();
    }
    stored_.reset();
    output_.clear();
    pool_.clear();
  }

  /// The stored rows that come next and lie before `bound`.
  RowRange stored_before(std::string_view bound) {
    if (!stored_) return {};
    return {unread_.first, bound.empty() ? unread_.end : stored_->lower_bound(bound, unread_)};
  }

  /// Writes the chunk as it is, if no stored row lies within it.
  bool pass_whole(LooseChunk& chunk, bool alone) {
    if (end_ && chunk.high >= as_bound(*end_)) return false;
    const bool has_neighbour = stored_ || !output_.empty() || !alone;
    if (has_neighbour && is_small_chunk(table_, chunk.header, chunk.bytes.size())) return false;
    const RowRange before = stored_before(chunk.low);
    if (stored_before(successor(chunk.high)).end != before.end) return false;

    note_change(chunk.header.count, chunk.header.times);
    if (stored_) stored_->append(before, kAllSlots, pool_, output_);
    unread_.first += before.size();
    write_output();
    if (changed_run_ != nullptr) changed_run_->push_back(chunk);
    writer_.write(std::move(chunk));
    return true;
  }

  void merge(LooseChunk& chunk) {
    ChunkReader news(table_, chunk.bytes.take());
    for (RowRange rest = news.all();; open(news.encoded(rest.first))) {
      const RowRange here{rest.first, end_ ? news.lower_bound(*end_, rest) : rest.end};
      if (!here.empty()) merge_rows(news, here);
      rest.first = here.end;
      if (rest.empty()) break;
    }
  }

  void merge_rows(ChunkReader& chunk, RowRange range) {
    const RowRange meeting = stored_before(chunk.encoded(range.end - 1) + '\0');
    Rows news(output_.width());
    Rows old(output_.width());
    chunk.append(range, kAllSlots, pool_, news);
    if (stored_) stored_->append(meeting, kAllSlots, pool_, old);
    unread_.first += meeting.size();

    std::size_t next = 0;
    for (std::size_t i = 0; i < range.size(); ++i) {
      int order = 1;
      while (next < meeting.size() && (order = order_(old[next], news[i])) < 0) {
        output_.append(old[next++]);
      }
      if (order == 0) {
        combine(old[next++], news[i]);
      } else {
        output_.append(news[i]);
        note_changed_row(news[i]);
      }
    }
    VARVE_ASSERT(next == meeting.size());
    if (changed_run_ != nullptr) {
      append_chunks(table_, changed_rows_[0], changed_rows_.size(), &context_, *changed_run_);
      changed_rows_.clear();
    }
    constexpr std::size_t kMostBufferedBytes = 4 << 20;
    if (output_.size() < 4 * chunk_capacity(table_) && pool_.memory() < kMostBufferedBytes) return;
    if (differs_) return write_output();
    // The output so far is just the start of the stored chunk, which can be read again.
    unread_.first = 0;
    output_.clear();
    pool_.clear();
  }

  /// For a row that is stored already.
  void combine(Word* stored, const Word* row) {
    if (const std::optional<std::uint32_t> slot = table_.count_slot) {
      stored[*slot] += row[*slot];
      note_changed_row(row);
    }
    output_.append(stored);
  }

  void note_changed_row(const Word* row) {
    note_change(1, {row[0], row[0]});
    if (changed_run_ != nullptr) changed_rows_.append(row);
  }

  void note_change(std::uint64_t rows, TimeRange times) {
    changed_ += {rows, times};
    if (!std::exchange(differs_, true) && stored_)
      context_.store.erase(stored_key_, stored_->bytes().size());
  }

  void write_output() {
    Run run;
    append_chunks(table_, output_[0], output_.size(), nullptr, run);
    for (LooseChunk& chunk : run) writer_.write(std::move(chunk));
    output_.clear();
    pool_.clear();
  }

  const Sequence& sequence_;
  const Table& table_;
  WriteContext& context_;
  Run* changed_run_;
  RowOrder order_;
  ChunkWriter writer_;
  Changed changed_;

  bool in_stretch_ = false;
  bool differs_ = false;  // Until the stretch does, its output is held back.
  std::optional<std::string> end_;
  std::string stored_key_;
  std::optional<ChunkReader> stored_;
  RowRange unread_;  // Of the stored chunk: what has not gone to the output.
  Pool pool_;
  Rows output_;
  Rows changed_rows_;
};

}  // namespace

Changed merge_into(const Sequence& sequence, Run run, Direction direction, WriteContext& context,
                   Run* changed, bool is_empty) {
  if (direction == Direction::Remove)
    return is_empty ? Changed{} : remove_from(sequence, run, context, changed);
  return SequenceMerge(sequence, context, changed).run(std::move(run), is_empty);
}

void write_sequence(const Sequence& sequence, Run run, WriteContext& context) {
  ChunkWriter writer(sequence, context);
  writer.begin_at("");
  for (LooseChunk& chunk : run) writer.write(std::move(chunk));
}

}  // namespace varve
