#include "storage/table/removal.h"

#include <algorithm>
#include <deque>
#include <span>

#include "storage/table/chunk_writer.h"
#include "storage/table/row_order.h"

namespace varve {
namespace {

/// One stored chunk, and the rows that it is to lose if it has them.
struct Thinning {
  std::string key;
  std::string bytes;
  std::span<const LooseChunk> chunks;  ///< The first and the last may have other rows too.
  std::optional<std::string> end;      ///< The separator of the next stored chunk.
};

struct Thinned {
  std::string key;
  std::size_t old_size = 0;
  Changed changed;
  Run kept;
  Run removed;
};

/// Any thread may call it. `removed` is filled only if it is wanted.
Thinned thin(const Table& table, Thinning work, bool wants_removed, WriteContext& context) {
  Thinned result{std::move(work.key), work.bytes.size()};
  const std::size_t width = table.schema->width();
  const RowOrder order(table);
  ChunkReader reader(table, std::move(work.bytes));
  Batch stored{{}, Rows(width)};
  reader.append(reader.all(), kAllSlots, stored.pool, stored.rows);
  const std::size_t count = stored.rows.size();
  const std::string first = reader.encoded(0);

  Rows kept(width);
  Rows removed(width);
  std::size_t next = 0;
  for (const LooseChunk& chunk : work.chunks) {
    ChunkReader given(table, chunk.bytes.copy());
    RowRange range = given.all();
    range.first = given.lower_bound(first, range);
    if (work.end) range.end = given.lower_bound(*work.end, range);
    if (range.empty()) continue;
    Batch unwanted{{}, Rows(width)};
    given.append(range, kAllSlots, unwanted.pool, unwanted.rows);

    for (std::size_t i = 0; i < range.size(); ++i) {
      const Word* row = unwanted.rows[i];
      int side = 1;
      while (next < count && (side = order(stored.rows[next], row)) < 0)
        kept.append(stored.rows[next++]);
      if (side != 0) continue;
      result.changed += {1, {row[0], row[0]}};
      Word* found = stored.rows[next++];
      removed.append(found);  // Not `row`, since the rows of one chunk need one pool.
      if (!table.count_slot) continue;
      const std::uint32_t slot = *table.count_slot;
      removed[removed.size() - 1][slot] = row[slot];
      found[slot] -= row[slot];
      if (found[slot] < 0) throw_damaged("an index lacks a fact of its table");
      if (found[slot] > 0) kept.append(found);
    }
  }
  if (removed.empty()) return result;
  kept.append(stored.rows[next], count - next);
  append_chunks(table, kept[0], kept.size(), nullptr, result.kept);
  if (wants_removed) append_chunks(table, removed[0], removed.size(), &context, result.removed);
  return result;
}

/// Finds the stored chunks that a run's rows fall in. Other threads thin those, a few ahead of
/// this one, which writes them in order.
class Removal {
 public:
  Removal(const Sequence& sequence, const Run& run, WriteContext& context, Run* removed)
      : sequence_(sequence),
        table_(*sequence.table),
        context_(context),
        removed_(removed),
        writer_(sequence, context),
        rest_(run) {}

  Changed run() {
    std::optional<std::string> row = first_row_from("");
    while (row) {
      const std::optional<std::string> end = begin_at(*row);
      write_all_but(2 * context_.threads.threads());
      row = end ? first_row_from(*end) : std::nullopt;
      context_.poll();
    }
    write_all_but(0);
    return changed_;
  }

 private:
  /// The run's first row that is not below `bound`. It drops the chunks before that one.
  std::optional<std::string> first_row_from(std::string_view bound) {
    for (; !rest_.empty(); rest_ = rest_.subspan(1), front_.reset()) {
      if (rest_[0].high < as_bound(bound)) continue;
      if (!front_) front_.emplace(table_, rest_[0].bytes.copy());
      const std::size_t row = front_->lower_bound(bound, front_->all());
      if (row < front_->header().count) return front_->encoded(row);
    }
    return std::nullopt;
  }

  /// Begins on the stored chunk that the row falls in or follows. Returns the separator after it.
  std::optional<std::string> begin_at(const std::string& row) {
    const std::string key = keys::chunk(sequence_.prefix, row);
    std::optional<std::string> end;
    if (const std::optional<Entry> after = context_.store.chunk(StoreView::Seek::After, key))
      end = keys::separator_of(after->key);
    const std::optional<Entry> stored = context_.store.chunk(StoreView::Seek::AtOrBefore, key);
    if (!stored) return end;
    const auto beyond = std::find_if(rest_.begin() + 1, rest_.end(), [&](const LooseChunk& chunk) {
      return end && exact_bound(table_, chunk, false) >= *end;
    });
    Thinning work{
        std::string(stored->key), std::string(stored->value), {rest_.begin(), beyond}, end};
    thinning_.push_back(context_.threads.start([this, work = std::move(work)]() mutable {
      return thin(table_, std::move(work), removed_ != nullptr, context_);
    }));
    return end;
  }

  void write_all_but(std::size_t most) {
    for (; thinning_.size() > most; thinning_.pop_front()) {
      Thinned thinned = thinning_.front().get();
      if (thinned.changed.rows == 0) continue;
      changed_ += thinned.changed;
      writer_.begin_at(keys::separator_of(thinned.key));
      context_.store.erase(std::move(thinned.key), thinned.old_size);
      for (LooseChunk& chunk : thinned.kept) writer_.write(std::move(chunk));
      if (removed_ != nullptr) add_to(*removed_, std::move(thinned.removed));
    }
  }

  const Sequence& sequence_;
  const Table& table_;
  WriteContext& context_;
  Run* removed_;
  ChunkWriter writer_;
  Changed changed_;
  std::span<const LooseChunk> rest_;
  std::optional<ChunkReader> front_;    // Of the first of the rest.
  std::deque<Task<Thinned>> thinning_;  // Last, since the tasks use the other members.
};

}  // namespace

Changed remove_from(const Sequence& sequence, const Run& run, WriteContext& context, Run* removed) {
  return Removal(sequence, run, context, removed).run();
}

}  // namespace varve
