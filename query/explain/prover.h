#pragma once

#include <deque>
#include <map>

#include "query/explain/inquiry.h"

namespace varve {

/// One head of a rule, with the body that yields its arguments.
struct Producer {
  Producer(Probe& probe, const Rule& rule, const Head& head);

  /// What a solution must agree with to give `fact`, or nothing if none can.
  std::optional<Bindings> expectation(Probe& probe, const Ground& fact,
                                      const OpenSlots& open = {}) const;

  const Rule* rule;
  const Head* head;
  Inquiry inquiry;
  std::vector<VariableId> arguments;
};

struct Derivation {
  const Producer* producer = nullptr;
  Bindings solution;
};

/// Picks a derivation for each derived fact, so that following them never leads in a circle.
///
/// A premise from an earlier time or a lower stratum cannot lead back, and is taken on trust until
/// it is asked for. The others form an AND-OR graph. That is explored breadth first from the goal,
/// while *proved* spreads the other way: to a fact from a derivation whose premises all are. `or`
/// rules are tried only when nothing else is left to explore.
class Prover {
 public:
  explicit Prover(Probe& probe) : probe_(&probe) {}

  /// `fact` is derived, holds, and is not written in the program. Null if the search gave up.
  const Derivation* prove(const Ground& fact);
  /// Whether a search has already found the fact's derivation.
  bool has_proved(const Ground& fact) const { return nodes_.contains(fact); }
  /// Why the last search gave up.
  const std::string& obstacle() const { return obstacle_; }

 private:
  struct Node;
  struct Edge {
    Node* conclusion;
    Derivation derivation;
    std::size_t unproved = 0;  // Premises.
  };
  struct Node {
    const Ground* fact = nullptr;
    bool proved = false;
    const Derivation* proof = nullptr;
    std::vector<Edge*> users;
  };

  const std::vector<Producer>& producers(PredicateId predicate);
  bool may_circle(const Literal& premise, PredicateId conclusion) const;
  Node& discover(const Ground& fact);
  void expand(Node& node, Rule::Form form);
  void add_edge(Node& node, Derivation derivation);
  void settle(Edge& edge);
  void abandon_search();

  Probe* probe_;
  std::map<PredicateId, std::vector<Producer>> producers_;
  std::map<Ground, Node> nodes_;
  std::deque<Edge> edges_;
  std::deque<Node*> unexplored_;
  std::vector<Node*> choices_untried_;
  std::string obstacle_;
};

}  // namespace varve
