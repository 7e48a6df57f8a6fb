#include "engine/graph/block.h"

#include <optional>

#include "storage/base/assert.h"

namespace varve {
namespace {

void put_count(std::size_t count, std::string& out) { encode_int(static_cast<Word>(count), out); }

std::uint32_t take_below(std::size_t limit, std::string_view& in) {
  const auto number = static_cast<std::size_t>(decode_int(in));
  if (number >= limit) throw_damaged("a block of paths cannot be read");
  return static_cast<std::uint32_t>(number);
}

}  // namespace

void Label::add_fact(PredicateId predicate, const Schema& schema, const Word* row,
                     std::string& facts) {
  std::string slots;
  for (std::size_t slot = 1; slot < schema.width(); ++slot)
    encode(schema.slot_type(slot), row[slot], slots);
  encode_int(predicate, facts);
  put_sized(slots, facts);
}

Label Label::of(std::string facts, const CheckedProgram& program) {
  Label label{std::move(facts)};
  if (!program.ranks_models()) return label;
  Pricer pricer(program);
  Pool pool;
  absl::InlinedVector<Word, 8> row;
  label.for_each_fact([&](PredicateId predicate, std::string_view slots) {
    if (predicate >= program.predicates.size()) throw_damaged("a block of paths cannot be read");
    if (!Pricer::slots_read(program, predicate)) return;
    const Schema& schema = program.predicates[predicate].schema;
    row.resize(schema.width());
    for (std::size_t slot = 1; slot < row.size(); ++slot)
      row[slot] = decode(schema.slot_type(slot), slots, pool);
    pricer.add_fact(predicate, row.data());
  });
  label.price = pricer.total();
  return label;
}

std::string row_at(Moment moment, std::string_view slots) {
  std::string row;
  encode_int(is_time(moment) ? static_cast<Word>(moment) : 0, row);
  return std::move(row.append(slots));
}

const std::vector<Sums>& Block::sums() const {
  if (known_sums.empty()) known_sums = sum_forward(entry_sums);
  return known_sums;
}

// All numbers are ints of encoding.h, and most edges take two bytes:
//
//   states, untried            sized bytes
//   labels - 1, and for each   its facts, sized; with none, its price, sized
//   inner nodes, exits
//   entries, and for each      its node + 1, or 0; its sums
//   for each inner node        how far its moment lies after the last node's, or kStaticMoment;
//                              its edges, and for each   its end - the node - 1; its label
std::string Block::encode() const {
  std::string out;
  put_sized(states, out);
  put_sized(untried, out);
  put_count(labels.size() - 1, out);
  for (const Label& label : std::span(labels).subspan(1)) {
    put_sized(label.facts, out);
    if (label.facts.empty()) put_sized(encode_price(label.price), out);
  }
  put_count(inner(), out);
  put_count(exits, out);
  put_count(entries.size(), out);
  for (std::size_t i = 0; i < entries.size(); ++i) {
    put_count(static_cast<Node>(entries[i] + 1), out);
    entry_sums[i].encode(out);
  }
  Moment last = kStaticMoment;
  for (Node node = 0; node < inner(); ++node) {
    // A gap may need 65 bits, so a long one is written in several parts.
    Moment gap = moments[node] - std::exchange(last, moments[node]);
    for (; gap >= kMaxTime; gap -= kMaxTime) encode_int(kMaxTime, out);
    encode_int(static_cast<Word>(gap), out);
    put_count(edges_of(node).size(), out);
    for (const Edge& edge : edges_of(node)) {
      VARVE_ASSERT(edge.to > node);
      put_count(edge.to - node - 1, out);
      put_count(edge.label, out);
    }
  }
  return out;
}

Block Block::decode(std::string_view in, const CheckedProgram& program) {
  const std::size_t most = in.size();
  Block block;
  block.states = take_sized(in);
  block.untried = take_sized(in);
  for (std::size_t left = take_below(most, in); left > 0; --left) {
    Label& label = block.labels.emplace_back(Label::of(std::string(take_sized(in)), program));
    if (label.facts.empty()) label.price = decode_price(take_sized(in));
  }
  block.moments.resize(take_below(most, in));
  block.exits = take_below(most, in);
  for (std::size_t left = take_below(most, in); left > 0; --left) {
    block.entries.push_back(take_below(block.size() + 1, in) - 1);
    block.entry_sums.push_back(Sums::decode(in));
  }
  Moment last = kStaticMoment;
  for (Node node = 0; node < block.inner(); ++node) {
    for (Word part = kMaxTime; part == kMaxTime; last += part) part = decode_int(in);
    block.moments[node] = last;
    for (std::size_t left = take_below(most, in); left > 0; --left) {
      block.edges.push_back({node + 1 + take_below(block.size() - node - 1, in),
                             take_below(block.labels.size(), in)});
    }
    block.first_edges.push_back(static_cast<std::uint32_t>(block.edges.size()));
  }
  return block;
}

std::vector<Sums> Block::sum_forward(std::span<const Sums> of_entries) const {
  if (of_entries.size() != entries.size()) throw_damaged("two blocks of paths do not fit together");
  std::vector<Sums> sums(size());
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (entries[i] != kNowhere) sums[entries[i]].add(of_entries[i]);
  }
  for (Node node = 0; node < inner(); ++node) {
    for (const Edge& edge : edges_of(node)) sums[edge.to].add(sums[node], labels[edge.label].price);
  }
  return sums;
}

bool Condition::is_met_by(const Label& label) const {
  bool is_met = false;
  label.for_each_fact([&](PredicateId p, std::string_view slots) {
    is_met = is_met || (p == predicate && fits(slots));
  });
  return is_met;
}

Block split_by(const Block& block, const Condition& condition) {
  std::vector<std::optional<bool>> known(block.labels.size());
  const auto meets = [&](Moment moment, std::uint32_t label) {
    if (!condition.covers(moment)) return false;
    if (!known[label]) known[label] = condition.is_met_by(block.labels[label]);
    return known[label] == true;
  };
  Block split{.labels = block.labels, .exits = 2 * block.exits};
  for (std::size_t i = 0; i < block.entries.size(); ++i) {
    for (const Block::Node has_met : {0, 1}) {
      const Block::Node node = block.entries[i];
      split.entries.push_back(node == Block::kNowhere ? node : 2 * node + has_met);
      split.entry_sums.push_back(has_met == 1 ? Sums() : block.entry_sums[i]);
    }
  }
  for (Block::Node node = 0; node < block.inner(); ++node) {
    for (const bool has_met : {false, true}) {
      split.moments.push_back(block.moments[node]);
      for (const Block::Edge& edge : block.edges_of(node)) {
        const bool is_met = has_met || meets(block.moments[node], edge.label);
        split.edges.push_back({2 * edge.to + (is_met ? 1 : 0), edge.label});
      }
      split.first_edges.push_back(static_cast<std::uint32_t>(split.edges.size()));
    }
  }
  return split;
}

}  // namespace varve
