#include "engine/graph/graph.h"

#include <algorithm>

#include "storage/base/assert.h"
#include "storage/store/keys.h"

namespace varve {

void Graph::adopt(GraphRecord adopted) {
  record = std::move(adopted);
  record.variants.try_emplace(0);
  recent_.clear();
}

VariantRecord& Graph::variant(VariantId id) {
  const auto found = record.variants.find(id);
  if (found == record.variants.end()) throw_damaged("a record is missing");
  return found->second;
}

std::optional<BlockPlace> Graph::before(BlockPlace place) const {
  if (place.index > 0) return BlockPlace{place.variant, place.index - 1};
  const VariantRecord& own = variant(place.variant);
  if (own.source == kNoId) return std::nullopt;
  return BlockPlace{own.source, own.shared - 1};
}

std::vector<BlockPlace> Graph::chain(VariantId id) const {
  std::vector<BlockPlace> places;
  for (auto place = before({id, variant(id).blocks.size()}); place; place = before(*place))
    places.push_back(*place);
  std::ranges::reverse(places);
  return places;
}

Amendment Graph::amendment(VariantId id) const {
  Amendment whole;
  for (; id != 0; id = variant(id).base) whole += variant(id).step;
  return whole;
}

Moment Graph::reach() const {
  Moment reach = kBeforeAll;
  for (const auto& [id, own] : record.variants) {
    if (!own.blocks.empty()) reach = std::max(reach, own.blocks.back().end);
  }
  return reach;
}

void Graph::remember(BlockId id, std::shared_ptr<const Block> block) const {
  constexpr std::size_t kBlocksKept = 4;
  recent_.emplace_front(id, std::move(block));
  if (recent_.size() > kBlocksKept) recent_.pop_back();
}

std::shared_ptr<const Block> Graph::load(const BlockRecord& stored) const {
  for (const auto& [id, block] : recent_) {
    if (id == stored.id) return block;
  }
  const std::optional<std::string> bytes = store_.get(keys::numbered(keys::kBlock, stored.id));
  if (!bytes) throw_damaged("a block of paths is missing");
  auto block = std::make_shared<const Block>(Block::decode(*bytes, program_));
  if (block->exits != stored.exits) throw_damaged("a block of paths disagrees with its record");
  remember(stored.id, block);
  return block;
}

void Graph::save(BlockRecord& stored, Block block, Store& store) {
  const bool is_new = stored.bytes == 0;
  erase(stored, store);
  stored.exits = block.exits;
  stored.bytes = 0;
  stored.entry_marks.clear();
  stored.exit_marks.clear();
  stored.first_entry = stored.first_exit = -1;
  if (block.exits == 0) return add_moments(record.untallied, {stored.from, kAfterAll});
  std::string key = keys::numbered(keys::kBlock, stored.id);
  std::string bytes = block.encode();
  stored.bytes = bytes.size();
  is_new ? store.insert(std::move(key), std::move(bytes))
         : store.put(std::move(key), std::move(bytes));
  remember(stored.id, std::make_shared<const Block>(std::move(block)));
}

void Graph::erase(const BlockRecord& stored, Store& store) {
  std::erase_if(recent_, [&](const auto& entry) { return entry.first == stored.id; });
  if (stored.bytes > 0) store.erase(keys::numbered(keys::kBlock, stored.id), stored.bytes);
  add_moments(record.untallied, {stored.from, stored.end});
}

void Graph::truncate(BlockPlace place, Store& store) {
  std::vector<BlockRecord>& blocks = variant(place.variant).blocks;
  if (place.index >= blocks.size()) return;
  // Its models, which go with it, had no facts after their last block. That counted too.
  add_moments(record.untallied, {blocks[place.index].from, kAfterAll});
  for (; blocks.size() > place.index; blocks.pop_back()) erase(blocks.back(), store);
}

Sums Graph::input_price(VariantId id) const {
  std::string_view bytes = variant(id).price;
  return bytes.empty() ? Sums::of({}) : Sums::decode(bytes);
}

Sums Graph::scale(VariantId id, Moment last) const {
  Sums product = input_price(id);
  for (const BlockPlace place : chain(id)) {
    if (at(place).from > last) break;
    std::string_view bytes = at(place).scale;
    product = product * Sums::decode(bytes);
  }
  return product;
}

Sums Graph::total(VariantId id) const {
  const std::vector<BlockRecord>& blocks = variant(id).blocks;
  if (blocks.empty() || blocks.back().exits == 0) return {};
  const std::shared_ptr<const Block> last = load(blocks.back());
  Sums sums;
  for (std::size_t exit = 0; exit < last->exits; ++exit) {
    if (ends_at(id, exit)) sums.add(last->exit_sums()[exit]);
  }
  return sums * scale(id);
}

void add_moments(std::vector<Moments>& ranges, Moments more) {
  if (more.from >= more.end) return;
  const auto first = std::ranges::lower_bound(ranges, more.from, {}, &Moments::end);
  const auto last = std::ranges::upper_bound(ranges, more.end, {}, &Moments::from);
  if (first < last) more = {std::min(more.from, first->from), std::max(more.end, last[-1].end)};
  ranges.insert(ranges.erase(first, last), more);
}

Outcome::Outcome(const Graph& graph)
    : is_by_cost(graph.record.is_complete && graph.program().ranks_models()) {
  std::optional<VariantId> stand_in;
  for (const auto& [id, variant] : graph.record.variants) {
    if (variant.blocks.empty() || variant.blocks.back().exits == 0 || variant.is_set_aside)
      continue;
    // Under `within`, no path is a model until it is known that there is no cheaper one.
    if (variant.progress == VariantRecord::Progress::Open ||
        variant.blocks.back().ending == BlockRecord::Ending::Stopped ||
        (graph.program().within && !graph.record.is_complete)) {
      stand_in = stand_in.value_or(id);
    } else if (Sums total = graph.total(id); !total.is_empty()) {
      parts.push_back({id, std::move(total)});
    }
  }
  if (parts.empty() && stand_in) {
    const VariantRecord& variant = graph.variant(*stand_in);
    const BlockRecord& last = variant.blocks.back();
    provisional_until = last.ending == BlockRecord::Ending::Stopped ? variant.stopped_at : last.end;
    parts.push_back({*stand_in, graph.total(*stand_in)});
  }
  for (const Part& part : parts) sums.add(part.sums);
  // Of models that all weigh 0, none is likelier than another.
  is_by_cost &= !graph.program().cost.empty() || !sums.weight.is_zero();
}

VariantId Outcome::first_variant() const {
  const auto first = std::ranges::find_if(parts, [&](const Part& part) {
    return is_cheapest(part.sums) && (!is_by_cost || part.sums.surprisal == sums.surprisal);
  });
  VARVE_ASSERT(first != parts.end());
  return first->variant;
}

}  // namespace varve
