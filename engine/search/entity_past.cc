#include "engine/search/entity_past.h"

#include <absl/container/flat_hash_map.h>
#include <fmt/format.h>

#include "engine/state/fingerprint.h"
#include "storage/value/compound.h"

namespace varve {
namespace {

/// The exits of a block in the order of the first of the best paths to each, given that order for
/// its entries. So the first model stays the first when the paths are forgotten.
std::vector<std::uint32_t> order_of_exits(const Block& block,
                                          std::span<const std::uint32_t> entries) {
  const auto is_best = [&](const Sums& from, const Price& price, Block::Node to) {
    const Sums& best = block.sums()[to];
    return from.cost + price.cost == best.cost &&
           from.surprisal + price.surprisal == best.surprisal;
  };
  std::vector<Block::Node> stack;
  for (const std::uint32_t entry : entries | std::views::reverse) {
    const Block::Node node = block.entries[entry];
    if (node != Block::kNowhere && is_best(block.entry_sums[entry], {}, node))
      stack.push_back(node);
  }
  std::vector<std::uint32_t> exits;
  for (std::vector<bool> is_seen(block.size()); !stack.empty();) {
    const Block::Node node = stack.back();
    stack.pop_back();
    if (is_seen[node]) continue;
    is_seen[node] = true;
    if (node >= block.inner()) {
      exits.push_back(node - block.inner());
      continue;
    }
    for (const Block::Edge& edge : block.edges_of(node) | std::views::reverse) {
      if (is_best(block.sums()[node], block.labels[edge.label].price, edge.to))
        stack.push_back(edge.to);
    }
  }
  VARVE_ASSERT(exits.size() == block.exits);
  return exits;
}

/// The static moments are computed anew for each graph, and give these again.
void drop_static_rows(CandidateState& state, const ProgramPlan& plan) {
  const StatePlan& shapes = plan.state;
  RowSet(state.past).for_each([&](const RowShape& shape, const Word* row) {
    if (shape.id < shapes.retentions.size() &&
        !plan.program.predicates[shapes.retentions[shape.id].predicate()].schema.timed)
      state.past.erase(shape, row);
  });
  RowSet(state.waiting).for_each([&](const RowShape& shape, const Word* row) {
    if (&shape == &shapes.waiting_choice()) return;
    const Predicate& predicate = plan.program.predicates[shapes.predicate_waiting(shape)];
    if (std::ranges::binary_search(predicate.facts, encode_row(predicate.schema, row)))
      state.waiting.erase(shape, row);
  });
}

}  // namespace

EntityPastRecord load_entity_past(const Ledger& ledger, const StoreView& store,
                                  const std::string& entity) {
  const std::optional<std::string> stored =
      ledger.history.is_whole() ? std::nullopt : store.get(keys::named(keys::kEntityPast, entity));
  if (stored) return unpack_record<EntityPastRecord>(*stored);
  return {.until = ledger.history.searches_begin, .ways = {{}}};
}

bool is_blank(const EntityPastRecord& past, const HistoryRecord& history) {
  return past.until == history.searches_begin && past.ways.size() == 1 &&
         past.ways[0] == EntityPastRecord::Way{};
}

ShapeNames::ShapeNames(const ProgramPlan& plan, const Layout& layout)
    : plan_(plan), layout_(layout) {
  const CheckedProgram& program = plan.program;
  for (const Retention& retention : plan.state.retentions) {
    names_.push_back(
        fingerprint_of(fmt::format("{} {} {}", lasting_text(retention, program),
                                   retention.keeps_time, retention.window.value_or(-1))));
  }
  names_.push_back(fingerprint_of("the last time point"));
  names_.push_back(fingerprint_of("a choice"));
  for (PredicateId p = 0; p < program.predicates.size(); ++p) {
    names_.push_back(fingerprint_of(catalog_name(program, p) + ' ' +
                                    column_types(program.predicates[p].schema)));
  }
  for (const RowShape& shape : plan.state.shapes) shapes_.emplace(of(shape), &shape);
  for (std::size_t rule = 0; rule < program.rules.size(); ++rule) {
    if (program.rules[rule].form != Rule::Form::Or) continue;
    choice_names_[rule] = fingerprint_of(lasting_text(program.rules[rule], program));
    choices_.emplace(choice_names_[rule], rule);
  }
}

std::set<std::uint64_t> ShapeNames::all() const {
  std::set<std::uint64_t> names(names_.begin(), names_.end());
  for (const auto& [name, rule] : choices_) names.insert(name);
  return names;
}

std::pair<std::uint64_t, std::string> ShapeNames::encode_choice(const Word* row) const {
  std::string_view item = blob_bytes(row[1]);
  std::string bytes;
  encode_int(row[0], bytes);
  encode_int(decode_int(item), bytes);
  const auto rule = static_cast<std::size_t>(decode_int(item));
  const std::vector<Head>& heads = plan_.program.rules[rule].heads;
  while (!item.empty()) {
    const PredicateId predicate = layout_.predicate_of(decode_int(item));
    encode_int(std::ranges::find(heads, predicate, &Head::predicate) - heads.begin(), bytes);
    const Schema& schema = plan_.program.predicates[predicate].schema;
    for (std::size_t slot = 0; slot < schema.width(); ++slot)
      bytes += skip(schema.slot_type(slot), item);
  }
  return {choice_names_.at(rule), std::move(bytes)};
}

/// `bytes` are what follows its time.
Word ShapeNames::decode_choice(std::size_t rule, std::string_view bytes, Pool& pool) const {
  std::string item;
  encode_int(decode_int(bytes), item);
  encode_int(static_cast<Word>(rule), item);
  while (!bytes.empty()) {
    const Table& table =
        layout_.primary(plan_.program.rules[rule].heads.at(decode_int(bytes)).predicate);
    encode_int(table.id, item);
    for (std::size_t slot = 0; slot < table.schema->width(); ++slot)
      item += skip(table.schema->slot_type(slot), bytes);
  }
  return pool.intern(item);
}

std::string ShapeNames::encode(const CandidateState& state, const CandidateState& before) const {
  std::array<std::string, 2> changes;
  const auto writer = [&](int puts) {
    return [&, puts](const RowShape& shape, const Word* row) {
      std::pair<std::uint64_t, std::string> named{of(shape), ""};
      if (&shape == &plan_.state.waiting_choice()) {
        named = encode_choice(row);
      } else {
        // Shapes with one name have the same rows.
        if (shapes_.lower_bound(of(shape))->second != &shape) return;
        for (std::size_t i = 0; i < shape.types.size(); ++i)
          varve::encode(shape.types[i], row[i], named.second);
      }
      encode_int(puts, changes[puts]);
      encode_int(static_cast<Word>(named.first), changes[puts]);
      put_sized(named.second, changes[puts]);
    };
  };
  before.past.compare_with(state.past, writer(0), writer(1));
  before.waiting.compare_with(state.waiting, writer(0), writer(1));
  return changes[0] + changes[1];
}

CandidateState ShapeNames::decode(std::string_view bytes, CandidateState before, Pool& pool) const {
  const RowShape& waiting_choice = plan_.state.waiting_choice();
  while (!bytes.empty()) {
    const bool puts = decode_int(bytes) != 0;
    const auto name = static_cast<std::uint64_t>(decode_int(bytes));
    std::string_view words = take_sized(bytes);
    const auto change = [&](const RowShape& shape, const std::vector<Word>& row) {
      RowSet& set = shape.id < waiting_choice.id ? before.past : before.waiting;
      puts ? set.put(shape, row.data()) : set.erase(shape, row.data());
    };
    if (const auto choice = choices_.find(name); choice != choices_.end()) {
      const Word due = decode_int(words);
      change(waiting_choice, {due, decode_choice(choice->second, words, pool)});
      continue;
    }
    auto [next, end] = shapes_.equal_range(name);
    if (next == end)
      throw_damaged("a state of forgotten history has what no rule is known to read");
    std::vector<Word> row;
    for (const Type* type : next->second->types) row.push_back(varve::decode(type, words, pool));
    for (; next != end; ++next) change(*next->second, row);
  }
  return before;
}

void keep_shapes(const std::set<std::uint64_t>& names, EntityPastRecord& past) {
  for (EntityPastRecord::Way& way : past.ways) {
    std::string kept;
    for (std::string_view rest = way.state; !rest.empty();) {
      const std::string_view change = rest;
      decode_int(rest);
      const auto name = static_cast<std::uint64_t>(decode_int(rest));
      take_sized(rest);
      if (names.contains(name)) kept += change.substr(0, change.size() - rest.size());
    }
    way.state = std::move(kept);
  }
}

PastBlock make_past_block(const EntityPastRecord& past, std::span<const CandidateState> entries,
                          const ShapeNames& names, Pool& pool) {
  PastBlock made;
  Block& block = made.block;
  std::vector<CandidateState> ends;
  for (const EntityPastRecord::Way& way : past.ways) {
    ends.push_back(names.decode(way.state, ends.empty() ? CandidateState{} : ends.back(), pool));
    block.labels.push_back({"", decode_price(way.price)});
  }
  if (ends.empty()) {
    block.entries.assign(entries.size(), Block::kNowhere);
    return made;
  }
  for (const CandidateState& entry : entries) {
    block.entries.push_back(block.inner());
    block.moments.push_back(Moment{past.until} - 1);
    for (std::uint32_t way = 0; way < ends.size(); ++way) {
      block.edges.push_back({static_cast<Block::Node>(entries.size()) + block.exits++, way + 1});
      CandidateState& state = made.states.emplace_back(ends[way]);
      entry.past.for_each(
          [&](const RowShape& shape, const Word* row) { state.past.put(shape, row); });
      entry.waiting.for_each([&](const RowShape& shape, const Word* row) {
        if (row[0] >= past.until) state.waiting.put(shape, row);
      });
    }
    block.first_edges.push_back(static_cast<std::uint32_t>(block.edges.size()));
  }
  return made;
}

EntityPastRecord sum_up_paths(const Graph& graph, BlockPlace last, Word until,
                              std::vector<CandidateState> exits, const ProgramPlan& plan,
                              const ShapeNames& names) {
  EntityPastRecord past{.until = until};
  std::vector<std::uint32_t> order = {0};
  Sums scale = Sums::of({});
  for (const BlockRecord& record : std::span(graph.variant(0).blocks).first(last.index + 1)) {
    past.met_doubt |= record.met_doubt;
    if (record.exits == 0) return past;
    order = order_of_exits(*graph.load(record), order);
    std::string_view bytes = record.scale;
    scale = scale * Sums::decode(bytes);
  }

  // States that differed may have aged into one. Under `within`, each cost needs its own.
  struct End {
    std::uint32_t exit;
    Sums sums;
    std::size_t rank;
  };
  std::vector<End> ends;
  absl::flat_hash_map<std::uint64_t, std::vector<std::size_t>> by_hash;
  const std::shared_ptr<const Block> block = graph.load(graph.at(last));
  for (std::size_t rank = 0; rank < order.size(); ++rank) {
    CandidateState& state = exits[order[rank]];
    state.age_to(until);
    drop_static_rows(state, plan);
    const Sums sums = block->exit_sums()[order[rank]] * scale;
    std::vector<std::size_t>& alike = by_hash[state.hash()];
    const auto same = std::ranges::find_if(alike, [&](std::size_t end) {
      return exits[ends[end].exit] == state &&
             (!plan.program.within || ends[end].sums.cost == sums.cost);
    });
    if (same == alike.end()) {
      alike.push_back(ends.size());
      ends.push_back({order[rank], sums, rank});
      continue;
    }
    End& end = ends[*same];
    if (std::tie(sums.cost, sums.surprisal) < std::tie(end.sums.cost, end.sums.surprisal))
      end.rank = rank;
    end.sums.add(sums);
  }
  std::ranges::sort(ends, {}, &End::rank);

  CandidateState before;
  for (const auto& [exit, sums, rank] : ends) {
    Price price{sums.cost, sums.surprisal};
    if (!plan.program.weights.empty()) {
      price.weight = sums.weight;
      price.cheapest_part = sums.cheapest_weight;
    }
    past.ways.push_back({names.encode(exits[exit], before), encode_price(price)});
    before = exits[exit];
  }
  return past;
}

}  // namespace varve
