#include "query/explain/prover.h"

#include <algorithm>
#include <utility>

#include "engine/state/progress.h"
#include "query/explain/unify.h"

namespace varve {
namespace {

constexpr std::size_t kBytesPerDerivation = 512;  // With its share of the nodes, generously.

}  // namespace

Producer::Producer(Probe& probe, const Rule& rule, const Head& head)
    : rule(&rule), head(&head), inquiry(probe, rule, rule.body), arguments(inquiry.compute(head)) {}

std::optional<Bindings> Producer::expectation(Probe& probe, const Ground& fact,
                                              const OpenSlots& open) const {
  std::optional<Bindings> expected = unify_head(probe, *rule, *head, fact, open);
  if (!expected) return std::nullopt;
  expected->resize(inquiry.rule().variables.size());
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    const std::size_t slot = probe.schema(fact.predicate).slot(i);
    if (!open.contains(slot)) (*expected)[arguments[i]] = fact.row[slot];
  }
  return expected;
}

const Derivation* Prover::prove(const Ground& fact) {
  obstacle_ = probe_->program().predicates[fact.predicate].best
                  ? "it rests on a value that a better one has replaced, and that is not stored"
                  : "no rule gives it from the stored facts";
  const std::size_t max_edges = probe_->reader().options().memory / kBytesPerDerivation;
  const Node& goal = discover(fact);
  while (!goal.proved && !(unexplored_.empty() && choices_untried_.empty())) {
    throw_if_cancelled(probe_->reader().options());
    if (edges_.size() > max_edges) {
      obstacle_ = "the search for its proof outgrew the memory budget";
      break;
    }
    if (!unexplored_.empty()) {
      Node* node = unexplored_.front();
      unexplored_.pop_front();
      expand(*node, Rule::Form::Derive);
      choices_untried_.push_back(node);
    } else {
      // The furthest from the goal first, so that what follows from a choice is not called one.
      Node* node = choices_untried_.back();
      choices_untried_.pop_back();
      expand(*node, Rule::Form::Or);
    }
  }
  const Derivation* proof = goal.proof;
  abandon_search();
  return proof;
}

/// The next goal starts afresh, instead of behind whatever this one left unexplored.
void Prover::abandon_search() {
  unexplored_.clear();
  choices_untried_.clear();
  std::erase_if(nodes_, [](const auto& entry) { return !entry.second.proved; });
}

const std::vector<Producer>& Prover::producers(PredicateId predicate) {
  const auto [entry, is_new] = producers_.try_emplace(predicate);
  if (!is_new) return entry->second;
  for (const Rule& rule : probe_->rules()) {
    for (const Head& head : rule.heads) {
      if (head.predicate == predicate) entry->second.emplace_back(*probe_, rule, head);
    }
  }
  // Base cases first: they give the shortest proofs.
  std::ranges::stable_partition(entry->second, [&](const Producer& producer) {
    return std::ranges::none_of(producer.rule->body,
                                [&](const Literal& l) { return may_circle(l, predicate); });
  });
  return entry->second;
}

bool Prover::may_circle(const Literal& premise, PredicateId conclusion) const {
  if (premise.form != Literal::Form::Atom || premise.atom.predicate < kFirstDeclared) return false;
  const Predicate& below = probe_->program().predicates[premise.atom.predicate];
  const Predicate& above = probe_->program().predicates[conclusion];
  return !below.input &&
         probe_->program().written_stratum(premise.atom.predicate) ==
             probe_->program().written_stratum(conclusion) &&
         below.schema.timed == above.schema.timed;
}

Prover::Node& Prover::discover(const Ground& fact) {
  const auto [entry, is_new] = nodes_.try_emplace(fact);
  Node& node = entry->second;
  if (is_new) {
    node.fact = &entry->first;
    node.proved = probe_->written(fact);
    unexplored_.push_back(&node);
  }
  return node;
}

void Prover::expand(Node& node, Rule::Form form) {
  for (const Producer& producer : producers(node.fact->predicate)) {
    if (node.proved) return;
    if (producer.rule->form != form) continue;
    const std::optional<Bindings> expected = producer.expectation(*probe_, *node.fact);
    if (!expected) continue;
    const auto error = evaluation_error_of([&] {
      producer.inquiry.solve({}, *expected, [&](Bindings solution) {
        add_edge(node, {&producer, std::move(solution)});
        return !node.proved;
      });
    });
    if (error) obstacle_ = *error;
  }
}

void Prover::add_edge(Node& node, Derivation derivation) {
  Edge& edge = edges_.emplace_back(Edge{&node, std::move(derivation)});
  const Inquiry& inquiry = edge.derivation.producer->inquiry;
  for (std::size_t i = 0; i < inquiry.body().size(); ++i) {
    if (!may_circle(inquiry.body()[i], node.fact->predicate)) continue;
    const Ground fact = inquiry.matched(i, edge.derivation.solution);
    if (fact.row[0] != node.fact->row[0]) continue;
    Node& premise = discover(fact);
    if (premise.proved) continue;
    premise.users.push_back(&edge);
    ++edge.unproved;
  }
  if (edge.unproved == 0) settle(edge);
}

void Prover::settle(Edge& edge) {
  for (std::deque<Edge*> ready{&edge}; !ready.empty(); ready.pop_front()) {
    Node& node = *ready.front()->conclusion;
    if (node.proved) continue;
    node.proved = true;
    node.proof = &ready.front()->derivation;
    for (Edge* user : std::exchange(node.users, {})) {
      if (--user->unproved == 0) ready.push_back(user);
    }
  }
}

}  // namespace varve
