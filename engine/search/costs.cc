#include "engine/search/costs.h"

#include <fmt/format.h>

#include <cmath>
#include <map>
#include <tuple>

#include "engine/eval/exact_sum.h"
#include "engine/state/models.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

Word count_revisions(const Amendment& amendment) {
  return static_cast<Word>(amendment.added.size() + amendment.removed.size());
}

/// One item of the cost, for all models.
class Adder {
 public:
  Adder(const Forest& forest, const CostItem& item) : forest_(forest), item_(item) {}

  /// `facts_of` gives the path's facts of a predicate.
  Word value_for(PathId path, absl::FunctionRef<FactSource(PredicateId)> facts_of) {
    if (!item_.predicate) return count_revisions(forest_.amendment_of(path));
    const FactSource facts = facts_of(*item_.predicate);
    if (!facts.is_plain()) return result(sum_of(facts, {kNoId, forest_.paths[path].variant, 0}));
    Sum total;
    for (const Slice& slice : facts.slices) {
      const Sum& part = sum_of({facts.store, {slice}, nullptr, facts.sole_table},
                               {slice.segment, slice.times.first, slice.times.last});
      total.whole += part.whole;
      if (is_float()) total.real.add(part.real);
    }
    return result(total);
  }

 private:
  struct Sum {
    __int128_t whole = 0;
    ExactSum real;
  };
  using Name = std::tuple<SegmentId, Word, Word>;

  bool is_float() const { return item_.type->kind == Kind::Float; }
  const Table& table() const { return forest_.layout().primary(item_.predicate.value()); }

  const Sum& sum_of(const FactSource& facts, const Name& name) {
    const auto [entry, is_new] = known_.try_emplace(name);
    Sum& sum = entry->second;
    if (!is_new) return sum;
    if (!item_.slot) {
      sum.whole = count_all_facts(facts, table());
      return sum;
    }
    const std::uint32_t slot = *item_.slot;
    const Type* type = table().schema->slot_type(slot);
    Scan scan(facts, table(), nullptr, {.slots = slot_bit(slot)});
    Pool pool;
    for (Rows rows; scan.next(pool, rows); pool.clear()) {
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
        if (type->optional() && rows[i][slot] == kNull) continue;
        const Word value = type->optional() ? unwrap(type, rows[i][slot]) : rows[i][slot];
        is_float() ? sum.real.add(as_float(value)) : void(sum.whole += value);
      }
    }
    return sum;
  }

  Word result(const Sum& sum) const {
    if (is_float() && std::isfinite(sum.real.rounded())) return from_float(sum.real.rounded());
    if (!is_float() && sum.whole == static_cast<Word>(sum.whole))
      return static_cast<Word>(sum.whole);
    throw Error(Error::Kind::Evaluation,
                fmt::format("minimize: the sum over `{}` is out of range", table().schema->name));
  }

  const Forest& forest_;
  const CostItem& item_;
  std::map<Name, Sum> known_;
};

}  // namespace

void assign_costs(Forest& forest) {
  if (forest.program().cost.empty() || !is_finished(forest) || is_complete(forest)) return;
  const std::vector<PathId> models = list_models(forest);
  std::vector<std::string> costs(models.size());
  for (const CostItem& item : forest.program().cost) {
    Adder adder(forest, item);
    for (std::size_t i = 0; i < models.size(); ++i) {
      const auto facts_of = [&](PredicateId p) { return forest.facts(models[i], p); };
      encode(item.type, adder.value_for(models[i], facts_of), costs[i]);
    }
  }
  for (std::size_t i = 0; i < models.size(); ++i) {
    forest.paths.set(models[i], &PathRecord::cost, std::move(costs[i]));
  }
}

std::vector<Value> cost_of(const Reader& reader, std::size_t model) {
  std::vector<Value> items;
  if (!reader.knows_all_models()) return items;
  const Forest& forest = reader.forest();
  const PathId path = reader.path_of(model);
  std::string_view stored = forest.paths[path].cost;
  Pool pool;
  for (const CostItem& item : reader.program().cost) {
    // No run has worked out the cost of the bulk's model, or of one that combines entities.
    const auto facts_of = [&](PredicateId p) { return reader.facts(model, p); };
    const Word value = forest.kind() != Forest::Kind::Bulk ? decode(item.type, stored, pool)
                       : item.predicate ? Adder(forest, item).value_for(path, facts_of)
                                        : count_revisions(reader.amendment(model));
    items.push_back(to_value(item.type, value));
  }
  return items;
}

}  // namespace varve
