#include "engine/graph/block.h"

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
  if (known_sums.empty()) known_sums = Passage{*this}.sum_forward(entry_sums);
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

bool Condition::allows(Moment from, Moment to, const Label& label) const {
  if (from != at) return from > at || to <= at;
  bool has = false;
  label.for_each_fact(
      [&](PredicateId p, std::string_view own) { has |= p == predicate && own == slots; });
  return has;
}

std::vector<Sums> Passage::sum_forward(std::span<const Sums> entry_sums) const {
  if (entry_sums.size() != block.entries.size())
    throw_damaged("two blocks of paths do not fit together");
  std::vector<Sums> sums(block.size());
  for (std::size_t i = 0; i < entry_sums.size(); ++i) {
    if (allows_entry(i)) sums[block.entries[i]].add(entry_sums[i]);
  }
  for (Block::Node node = 0; node < block.inner(); ++node) {
    for (const Block::Edge& edge : block.edges_of(node)) {
      if (allows(block.moments[node], edge))
        sums[edge.to].add(sums[node], block.labels[edge.label].price);
    }
  }
  return sums;
}

}  // namespace varve
