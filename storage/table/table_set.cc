#include "storage/table/table_set.h"

#include <array>
#include "storage/base/assert.h"
#include "storage/table/index_upkeep.h"
#include "storage/table/scan.h"
#include "storage/table/stored.h"

namespace varve {

std::vector<const Table*> TableSet::stored_indexes() const {
  std::vector<const Table*> indexes;
  for (const Table& table : tables_) {
    if (!table.is_in_primary()) indexes.push_back(&table);
  }
  return indexes;
}

Changed TableSet::change(Pile rows, Direction direction, Run* changed_rows) {
  const std::vector<const Table*> indexes = stored_indexes();
  Run for_indexes;
  if (changed_rows == nullptr && !indexes.empty()) changed_rows = &for_indexes;
  const Changed changed =
      merge_into({segment_, primary()}, make_run(primary(), std::move(rows), context_), direction,
                 context_, changed_rows, extent_.rows == 0);
  if (changed.rows == 0) return changed;
  if (!indexes.empty()) {
    context_.pause_writing();
    update_indexes(segment_, primary(), indexes, extent_, *changed_rows, {}, direction, context_);
  }
  if (direction == Direction::Add) {
    extent_.rows += changed.rows;
    extent_.last = std::max(extent_.last, changed.times.last);
  } else {
    extent_.rows -= changed.rows;
    extent_.last =
        outermost_time({&context_.store, {{segment_}}}, primary(), true).value_or(kMinTime);
  }
  return changed;
}

void TableSet::truncate(Word time) {
  VARVE_ASSERT(primary().schema->timed && time > kMinTime);
  if (extent_.last < time) return;
  for (const Table* index : stored_indexes()) truncate_index(*index, time);

  SequenceCursor cursor(context_.store, {segment_, primary()}, "", {.first = time}, true);
  while (const std::optional<ChunkPart> part = cursor.next()) {
    extent_.rows -= part->rows.size();
    context_.store.erase(cursor.store_key(), part->chunk->bytes().size());
    if (part->rows.first == 0) continue;
    Batch kept{{}, Rows(primary().schema->width())};
    part->chunk->append({0, part->rows.first}, kAllSlots, kept.pool, kept.rows);
    context_.put(cursor.store_key(), encode_chunk(primary(), kept.rows[0], kept.rows.size()));
  }
  extent_.last = time - 1;
}

/// The rows that go lie all over their generation, so they are only marked dead. Once they are the
/// greater part, the generation is built again from the rest.
void TableSet::truncate_index(const Table& index, Word time) {
  Generations& generations = extent_.indexes[index.id];
  while (!generations.empty() && generations.back().times.last >= time) {
    Generation& last = generations.back();
    const std::uint64_t gone =
        last.times.first >= time
            ? last.facts
            : count_facts({&context_.store, {{segment_}}}, primary(), {time, last.times.last});
    last = {last.id, {last.times.first, time - 1}, last.facts - gone, last.dead + gone};
    if (last.dead < last.facts) return;
    const Generation dropped = last;
    generations.pop_back();
    erase_prefix(context_.store, Sequence(segment_, index, dropped.id).prefix);
    if (dropped.facts > 0) return index_stored_rows(index, dropped.times);
  }
}

void TableSet::thin(TimeRange times, Run kept) {
  const Sequence sequence(segment_, primary());
  const std::uint64_t rows = extent_.rows;
  for (SequenceCursor cursor(context_.store, sequence, "", times, false);
       const std::optional<ChunkPart> part = cursor.next();) {
    extent_.rows -= part->rows.size();
    context_.store.erase(cursor.store_key(), part->chunk->bytes().size());
    Batch rest{{}, Rows(primary().schema->width())};
    for (const RowRange side :
         {RowRange{0, part->rows.first}, {part->rows.end, part->chunk->all().end}}) {
      if (!side.empty()) part->chunk->append(side, kAllSlots, rest.pool, rest.rows);
    }
    if (!rest.rows.empty())
      context_.put(cursor.store_key(), encode_chunk(primary(), rest.rows[0], rest.rows.size()));
  }
  if (extent_.rows == rows) return;
  extent_.rows +=
      merge_into(sequence, make_run(primary(), std::move(kept), context_), Direction::Add, context_)
          .rows;
  extent_.last =
      outermost_time({&context_.store, {{segment_}}}, primary(), true).value_or(kMinTime);

  for (const Table* index : stored_indexes()) {
    TimeRange uncovered = kNoTime;
    std::erase_if(extent_.indexes[index->id], [&](const Generation& generation) {
      if ((generation.times & times).empty()) return false;
      erase_prefix(context_.store, Sequence(segment_, *index, generation.id).prefix);
      uncovered = uncovered | generation.times;
      return true;
    });
    if (!uncovered.empty()) index_stored_rows(*index, uncovered);
  }
}

void TableSet::clear() {
  for (const Table& table : tables_) {
    if (&table == &primary() || !table.is_in_primary()) {
      erase_prefix(context_.store, keys::table_prefix(segment_, table.id));
    }
  }
  extent_ = {};
}

void TableSet::build_index(const Table& index) {
  VARVE_ASSERT(!extent_.indexes.contains(index.id));
  if (!index.is_in_primary()) index_stored_rows(index, {});
}

void TableSet::index_stored_rows(const Table& index, TimeRange times) {
  update_indexes(segment_, primary(), std::array{&index}, extent_,
                 read_sequence({segment_, primary()}, context_, times), times, Direction::Add,
                 context_);
}

}  // namespace varve
