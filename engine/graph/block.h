#pragma once

#include <functional>
#include <ranges>
#include <span>
#include <string>
#include <vector>

#include "engine/graph/sums.h"
#include "storage/value/encoding.h"

namespace varve {

/// The facts of one way through a moment. They lack their time, so that many edges can share them.
/// An edge through forgotten history has a price and no facts.
struct Label {
  std::string facts;  ///< For each, its predicate as an int, and its other slots as sized bytes.
  Price price;

  static Label of(std::string facts, const CheckedProgram& program);
  static void add_fact(PredicateId predicate, const Schema& schema, const Word* row,
                       std::string& facts);

  /// Calls `visit(predicate, slots)`.
  void for_each_fact(const auto& visit) const {
    for (std::string_view rest = facts; !rest.empty();) {
      const auto predicate = static_cast<PredicateId>(decode_int(rest));
      visit(predicate, take_sized(rest));
    }
  }
};

/// The encoded row of a label's fact.
std::string row_at(Moment moment, std::string_view slots);

/// The paths of one variant through some moments.
///
/// A *node* is a state at a moment, and an *edge* is one way through that moment. It leads to the
/// node at which the candidate next does anything. A node's edges come in the order in which the
/// search tried them. The *entries* are the exits of the block before, in their order.
///
/// For `a(T) or b(T) :- e(T).  fail :- b(T), b(T - 1).` the state is whether `b` just held:
///
///              at 1                     at 2
///   entry 0 -> node 0 -- a ----------> node 1 -- a ----------> exit 0
///                     -- a, b --.              -- a, b --.
///                     -- b ------'--.          -- b ------'--> exit 1
///                                    '-> node 2 -- a --------> exit 0
///
/// A candidate that fails within the block leaves no trace, since a late fact has the whole block
/// computed again. Nor are the nodes' states kept, but for those of the exits.
struct Block {
  using Node = std::uint32_t;
  static constexpr Node kNowhere = UINT32_MAX;

  struct Edge {
    Node to;
    std::uint32_t label;  ///< 0 has no facts.
  };

  std::vector<Node> entries;     ///< kNowhere if no path goes on from it.
  std::vector<Sums> entry_sums;  ///< Of the paths so far, divided by BlockRecord::scale.
  std::vector<Moment> moments;   ///< Of the inner nodes, ascending. The exits come after those.
  std::vector<std::uint32_t> first_edges = {0};  ///< For each inner node, and then their end.
  std::vector<Edge> edges;
  std::vector<Label> labels = {{}};
  std::uint32_t exits = 0;

  /// Only the search reads these: the states that it may go on from, and its untried ways.
  std::string states;
  std::string untried;

  Node inner() const { return static_cast<Node>(moments.size()); }
  Node size() const { return inner() + exits; }
  std::span<const Edge> edges_of(Node node) const {
    return std::span(edges).subspan(first_edges[node], first_edges[node + 1] - first_edges[node]);
  }

  /// For each node, the sums of the paths that lead to it, given those for each entry.
  std::vector<Sums> sum_forward(std::span<const Sums> of_entries) const;
  /// The same from its own entry_sums. Worked out on first use.
  const std::vector<Sums>& sums() const;
  std::span<const Sums> exit_sums() const { return std::span(sums()).subspan(inner()); }

  std::string encode() const;
  /// Throws Error::Kind::Database unless the bytes are a block.
  static Block decode(std::string_view bytes, const CheckedProgram& program);

  mutable std::vector<Sums> known_sums;
};

/// A path *meets* it by having some fact of a predicate that fits, at one of some moments.
struct Condition {
  PredicateId predicate = 0;
  Moments during;
  std::function<bool(std::string_view slots)> fits;  ///< As a Label has them.

  bool covers(Moment moment) const { return during.from <= moment && moment < during.end; }
  bool is_met_by(const Label& label) const;
};

/// The same paths, with each node, entry and exit in two: number 2n is for the paths to n that have
/// not met the condition yet, and 2n + 1 for those that have. Edges keep their order.
Block split_by(const Block& block, const Condition& condition);

}  // namespace varve
