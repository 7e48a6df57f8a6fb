#include "storage/table/index_upkeep.h"

#include <algorithm>
#include <cmath>

#include "storage/base/assert.h"
#include "storage/base/sizes.h"
#include "storage/table/stored.h"

namespace varve {
namespace {

/// Changed rows that one thread sorts into an index's order.
struct Piece {
  const Table* index;
  std::span<const LooseChunk> chunks;  ///< Of the primary table.
  TimeRange times;                     ///< Which of their rows; once sorted, those that there are.
  std::uint64_t facts = 0;
  Run run;
};

/// A generation as it is going to be.
struct Draft {
  TimeRange times = kNoTime;
  std::uint64_t facts = 0;
  Generations stored;      ///< That it is made of.
  Pile pile;               ///< The changed rows.
  bool is_merged = false;  ///< Else a stored generation is changed in place.

  void absorb(Draft later) {
    times = times | later.times;
    facts += later.facts;
    stored.insert(stored.end(), later.stored.begin(), later.stored.end());
    add_to(pile, std::move(later.pile));
  }
};

/// Cuts the changed rows of some times into pieces that fit a thread's share of the memory.
void add_pieces(const Table& index, const Run& changed, TimeRange times, const Workshop& shop,
                std::vector<Piece>& pieces) {
  if (times.empty()) return;
  const auto first = std::ranges::partition_point(
      changed, [&](const LooseChunk& chunk) { return chunk.header.times.last < times.first; });
  const auto end = std::ranges::partition_point(
      changed, [&](const LooseChunk& chunk) { return chunk.header.times.first <= times.last; });
  // A row takes its words and what the sort adds, and its blobs may have been compressed.
  const auto share_of_piece = [&](const LooseChunk& chunk) {
    const auto rows = static_cast<double>(chunk.header.count);
    const double bytes = rows * static_cast<double>((index.schema->width() + 5) * sizeof(Word)) +
                         static_cast<double>(2 * chunk.bytes.size());
    return std::max(rows / static_cast<double>(sizes.piece),
                    bytes / static_cast<double>(shop.sort_memory() + 1));
  };
  double total = 0;
  for (auto chunk = first; chunk < end; ++chunk) total += share_of_piece(*chunk);
  const double even = total / std::ceil(total);

  double filled = 0;
  for (auto start = first, chunk = first; chunk < end;) {
    filled += share_of_piece(*chunk++);
    // Pieces that share a time must be merged again, so a cut between two times is worth a wait.
    const bool at_border =
        chunk < end && (chunk - 1)->header.times.last < chunk->header.times.first;
    if (chunk < end && filled < (at_border ? even : 1.25 * even)) continue;
    pieces.push_back({&index, {std::exchange(start, chunk), chunk}, times});
    filled = 0;
  }
}

void sort_piece(const Table& primary, Piece& piece, Workshop& shop) {
  const Table& index = *piece.index;
  SlotMask slots = 0;
  for (const std::uint32_t slot : index.order) slots |= slot_bit(slot);
  Batch batch{{}, Rows(primary.schema->width())};
  std::size_t most = 0;
  for (const LooseChunk& chunk : piece.chunks) most += chunk.header.count;
  batch.rows.reserve(most);
  for (const LooseChunk& loose : piece.chunks) {
    ChunkReader chunk(primary, loose.bytes.copy());
    const std::size_t start = batch.rows.size();
    chunk.append(chunk.within(piece.times, chunk.all()), slots, batch.pool, batch.rows);
    for (std::size_t i = start, end = batch.rows.size(); index.count_slot && i < end; ++i) {
      batch.rows[i][*index.count_slot] = 1;
    }
  }
  piece.facts = batch.rows.size();
  if (piece.facts == 0) return;
  piece.times = {batch.rows[0][0], batch.rows.back()[0]};
  piece.run = make_run(index, batch.rows[0], piece.facts, shop);
}

/// Gives each piece to the generation that covers its times, or to a new one.
std::vector<Draft> draft_generations(const Generations& stored, std::span<Piece> pieces,
                                     Direction direction) {
  std::vector<Draft> drafts;
  auto next = stored.begin();
  const auto take_stored_through = [&](Word time) {
    for (; next != stored.end() && next->times.first <= time; ++next) {
      drafts.push_back({next->times, next->facts, {*next}});
    }
  };
  for (Piece& piece : pieces) {
    if (piece.facts == 0) continue;
    take_stored_through(piece.times.first);
    const auto joins = [&](const Draft& last) {
      if (last.times.last >= piece.times.first) return true;
      // A generation that grew over its dead rows would bring them back.
      return last.facts + piece.facts <= sizes.small_generation &&
             (last.stored.empty() || last.stored[0].dead == 0);
    };
    if (drafts.empty() || !joins(drafts.back())) drafts.emplace_back();
    Draft& draft = drafts.back();
    if (direction == Direction::Add) {
      draft.absorb({piece.times, piece.facts, {}, std::move(piece.run)});
      continue;
    }
    if (draft.facts < piece.facts) throw_damaged("an index lacks facts of its table");
    draft.facts -= piece.facts;
    add_to(draft.pile, std::move(piece.run));
  }
  take_stored_through(kMaxTime);
  return drafts;
}

/// The drafts fall into *levels*: the first reaches to the last draft that is nearly as large as
/// the largest, and so on with the rest. Merges the start of a level that has grown too long.
bool merge_one_level(std::vector<Draft>& drafts, std::uint64_t most_facts) {
  const auto many = static_cast<std::ptrdiff_t>(sizes.generations_to_merge);
  for (auto first = drafts.begin(); drafts.end() - first >= many;) {
    const std::uint64_t largest =
        std::ranges::max_element(first, drafts.end(), {}, &Draft::facts)->facts;
    const auto is_peer = [&](const Draft& draft) { return 4 * draft.facts >= largest; };
    const auto end = std::find_if(drafts.rbegin(), drafts.rend(), is_peer).base();
    if (end - first >= many && largest * many <= most_facts) {
      for (auto draft = first + 1; draft < first + many; ++draft) first->absorb(std::move(*draft));
      first->is_merged = true;
      drafts.erase(first + 1, first + many);
      return true;
    }
    first = end;
  }
  return false;
}

/// Takes a generation out of the store.
Pile take_live_rows(SegmentId segment, const Table& index, const Generation& generation,
                    Workshop& shop) {
  const Sequence sequence(segment, index, generation.id);
  Pile pile = read_sequence(sequence, shop);
  erase_prefix(shop.store, sequence.prefix);
  if (generation.dead == 0) {
    find_bounds(index, pile, shop);
    return pile;
  }
  std::vector<Run> runs(pile.size());
  shop.threads.for_each(pile.size(), [&](std::size_t i, std::size_t) {
    ChunkReader chunk(index, pile[i].bytes.take());
    Batch all{{}, Rows(index.schema->width())};
    chunk.append(chunk.all(), kAllSlots, all.pool, all.rows);
    Rows live(all.rows.width());
    for (std::size_t row = 0; row < chunk.header().count; ++row) {
      if (generation.times.contains(all.rows[row][0])) live.append(all.rows[row]);
    }
    append_chunks(index, live[0], live.size(), &shop, runs[i]);
  });
  pile.clear();
  for (Run& run : runs) add_to(pile, std::move(run));
  return pile;
}

Generations store_drafts(SegmentId segment, const Table& index, std::vector<Draft> drafts,
                         Direction direction, Workshop& shop) {
  GenerationId next_id = 0;
  for (const Draft& draft : drafts) {
    for (const Generation& stored : draft.stored) next_id = std::max(next_id, stored.id + 1);
  }
  Generations generations;
  for (Draft& draft : drafts) {
    if (draft.facts == 0) {
      erase_prefix(shop.store, Sequence(segment, index, draft.stored.at(0).id).prefix);
    } else if (draft.stored.size() == 1 && !draft.is_merged) {
      const Generation& stored = draft.stored[0];
      merge_into({segment, index, stored.id}, make_run(index, std::move(draft.pile), shop),
                 direction, shop);
      generations.push_back({stored.id, draft.times, draft.facts, stored.dead});
    } else {
      Pile pile;
      for (const Generation& stored : draft.stored) {
        add_to(pile, take_live_rows(segment, index, stored, shop));
      }
      add_to(pile, std::move(draft.pile));
      write_sequence({segment, index, next_id}, make_run(index, std::move(pile), shop), shop);
      generations.push_back({next_id++, draft.times, draft.facts});
    }
  }
  return generations;
}

}  // namespace

void update_indexes(SegmentId segment, const Table& primary, std::span<const Table* const> indexes,
                    Extent& extent, const Run& changed, TimeRange times, Direction direction,
                    Workshop& shop) {
  // No piece may reach across the border of a stored generation.
  std::vector<Piece> pieces;
  for (const Table* index : indexes) {
    VARVE_ASSERT(!index->is_in_primary());
    TimeRange rest = times;
    for (const Generation& stored : extent.indexes[index->id]) {
      const auto [first, last] = stored.times;
      if (first > kMinTime)
        add_pieces(*index, changed, rest & TimeRange{.last = first - 1}, shop, pieces);
      add_pieces(*index, changed, times & stored.times, shop, pieces);
      rest = last < kMaxTime ? times & TimeRange{.first = last + 1} : kNoTime;
    }
    add_pieces(*index, changed, rest, shop, pieces);
  }
  const auto sort = [&](std::size_t i, std::size_t) {
    shop.poll();
    sort_piece(primary, pieces[i], shop);
  };
  if (count_rows(changed) >= sizes.slice) {
    shop.threads.for_each(pieces.size(), sort);
  } else {
    for (std::size_t i = 0; i < pieces.size(); ++i) sort(i, 0);
  }

  auto first = pieces.begin();
  for (const Table* index : indexes) {
    const auto end = std::find_if(first, pieces.end(), [&](auto& p) { return p.index != index; });
    Generations& generations = extent.indexes[index->id];
    std::vector<Draft> drafts = draft_generations(generations, {first, end}, direction);
    while (direction == Direction::Add && merge_one_level(drafts, shop.most_rows_to_merge())) {
    }
    generations = store_drafts(segment, *index, std::move(drafts), direction, shop);
    first = end;
  }
}

}  // namespace varve
