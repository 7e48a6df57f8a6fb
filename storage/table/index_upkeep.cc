#include "storage/table/index_upkeep.h"

#include <algorithm>

#include "storage/base/assert.h"
#include "storage/base/sizes.h"
#include "storage/base/tiers.h"
#include "storage/table/pieces.h"
#include "storage/table/stored.h"

namespace varve {
namespace {

/// A generation as it is going to be.
struct Draft {
  TimeRange times = kNoTime;
  std::uint64_t facts = 0;
  Generations stored;      ///< That it is made of.
  std::size_t pieces = 0;  ///< How many of changed rows it has. They come in the drafts' order.
  bool is_merged = false;  ///< Else a stored generation is changed in place.

  void absorb(const Draft& later) {
    times = times | later.times;
    facts += later.facts;
    stored.insert(stored.end(), later.stored.begin(), later.stored.end());
    pieces += later.pieces;
  }
};

/// Gives each piece to the generation that covers its times, or to a new one.
std::vector<Draft> draft_generations(const Generations& stored, std::span<const Piece> pieces,
                                     Direction direction) {
  std::vector<Draft> drafts;
  auto next = stored.begin();
  const auto take_stored_through = [&](Word time) {
    for (; next != stored.end() && next->times.first <= time; ++next) {
      drafts.push_back({next->times, next->facts, {*next}});
    }
  };
  for (const Piece& piece : pieces) {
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
      draft.absorb({piece.times, piece.facts, {}, 1});
      continue;
    }
    if (draft.facts < piece.facts) throw_damaged("an index lacks facts of its table");
    draft.facts -= piece.facts;
    ++draft.pieces;
  }
  take_stored_through(kMaxTime);
  return drafts;
}

void merge_drafts(std::vector<Draft>& drafts, std::uint64_t most_facts) {
  const auto fan_in = [&](std::uint64_t facts) {
    const std::size_t many =
        facts < sizes.piece / 8 ? sizes.generations_to_merge : sizes.large_generations_to_merge;
    return facts * sizes.generations_to_merge > most_facts
               ? SIZE_MAX
               : std::min<std::size_t>(many, most_facts / std::max<std::uint64_t>(facts, 1));
  };
  while (drafts.size() >= sizes.generations_to_merge) {
    std::vector<std::uint64_t> facts(drafts.size());
    std::ranges::transform(drafts, facts.begin(), &Draft::facts);
    const auto merge = next_merge(facts, fan_in);
    if (!merge) return;
    const auto first = drafts.begin() + static_cast<std::ptrdiff_t>(merge->first);
    const auto end = first + static_cast<std::ptrdiff_t>(merge->second);
    for (auto later = first + 1; later < end; ++later) first->absorb(*later);
    first->is_merged = true;
    drafts.erase(first + 1, end);
  }
}

/// Takes a generation out of the store.
Pile take_live_rows(SegmentId segment, const Table& index, const Generation& generation,
                    WriteContext& context) {
  const Sequence sequence(segment, index, generation.id);
  Pile pile = read_sequence(sequence, context);
  erase_prefix(context.store, sequence.prefix);
  if (generation.dead == 0) {
    find_bounds(index, pile, context);
    return pile;
  }
  std::vector<Run> runs(pile.size());
  context.threads.for_each(pile.size(), [&](std::size_t i, std::size_t) {
    ChunkReader chunk(index, pile[i].bytes.take());
    Batch all{{}, Rows(index.schema->width())};
    chunk.append(chunk.all(), kAllSlots, all.pool, all.rows);
    Rows live(all.rows.width());
    for (std::size_t row = 0; row < chunk.header().count; ++row) {
      if (generation.times.contains(all.rows[row][0])) live.append(all.rows[row]);
    }
    append_chunks(index, live[0], live.size(), &context, runs[i]);
  });
  pile.clear();
  for (Run& run : runs) add_to(pile, std::move(run));
  return pile;
}

Generations store_drafts(SegmentId segment, const Table& index, const std::vector<Draft>& drafts,
                         PieceSorter& sorter, Direction direction, WriteContext& context) {
  GenerationId next_id = 0;
  for (const Draft& draft : drafts) {
    for (const Generation& stored : draft.stored) next_id = std::max(next_id, stored.id + 1);
  }
  Generations generations;
  for (const Draft& draft : drafts) {
    const bool in_place = draft.stored.size() == 1 && !draft.is_merged;
    Pile pile;
    for (std::size_t i = 0; !in_place && i < draft.stored.size(); ++i) {
      add_to(pile, take_live_rows(segment, index, draft.stored[i], context));
    }
    for (std::size_t i = 0; i < draft.pieces; ++i) {
      Run run = sorter.next();
      if (draft.pieces > 1) {
        for (LooseChunk& chunk : run) chunk.bytes = context.set_aside(chunk.bytes.take());
      }
      add_to(pile, std::move(run));
    }

    if (!in_place) {
      write_sequence({segment, index, next_id}, make_run(index, std::move(pile), context), context);
      generations.push_back({next_id++, draft.times, draft.facts});
      continue;
    }
    const Sequence sequence(segment, index, draft.stored[0].id);
    if (draft.facts == 0) {
      erase_prefix(context.store, sequence.prefix);
      continue;
    }
    if (!pile.empty())
      merge_into(sequence, make_run(index, std::move(pile), context), direction, context);
    generations.push_back({draft.stored[0].id, draft.times, draft.facts, draft.stored[0].dead});
  }
  return generations;
}

}  // namespace

void update_indexes(SegmentId segment, const Table& primary, std::span<const Table* const> indexes,
                    Extent& extent, const Run& changed, TimeRange times, Direction direction,
                    WriteContext& context) {
  // No piece may reach across the border of a stored generation.
  std::vector<Piece> pieces;
  for (const Table* index : indexes) {
    VARVE_ASSERT(!index->is_in_primary());
    const auto cut = [&](TimeRange some) {
      cut_pieces(primary, *index, changed, some, context, pieces);
    };
    TimeRange rest = times;
    for (const Generation& stored : extent.indexes[index->id]) {
      const auto [first, last] = stored.times;
      if (first > kMinTime) cut(rest & TimeRange{.last = first - 1});
      cut(times & stored.times);
      rest = last < kMaxTime ? times & TimeRange{.first = last + 1} : kNoTime;
    }
    cut(rest);
  }

  PieceSorter sorter(primary, pieces, context);
  auto first = pieces.begin();
  for (const Table* index : indexes) {
    const auto end = std::find_if(first, pieces.end(), [&](auto& p) { return p.index != index; });
    Generations& generations = extent.indexes[index->id];
    std::vector<Draft> drafts = draft_generations(generations, {first, end}, direction);
    if (direction == Direction::Add) merge_drafts(drafts, context.most_rows_to_merge());
    generations = store_drafts(segment, *index, drafts, sorter, direction, context);
    first = end;
  }
}

}  // namespace varve
