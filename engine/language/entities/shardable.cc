#include "engine/language/entities/shardable.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/language/checked/diagnostics.h"
#include "engine/language/checked/variables.h"

namespace varve {
namespace {

class ShardChecker {
 public:
  ShardChecker(const Rule& rule, const CheckedProgram& program, const Diagnostics& texts)
      : rule_(rule), program_(program), texts_(texts) {
    for (std::size_t i = 0; i < rule.body.size(); ++i) gather(rule.body[i], i, true);
    for (const Head& head : rule.heads) {
      if (key_of(head.predicate).empty()) continue;
      KeyedAtom& atom = atoms_.emplace_back(KeyedAtom{head.span, rule.body.size()});
      for (const std::size_t column : key_of(head.predicate)) {
        const Expr& value = head.arguments[column];
        atom.key.push_back(value.form == Expr::Form::Variable ? value.variable : kNoVariable);
      }
    }
  }

  std::optional<Diagnostic> fault() const {
    if (time_points_ != nullptr) {
      return crossing(time_points_->span, "sees the time points of all entities",
                      "take the time from a fact of the entity, or write a rule that waits");
    }
    if (atoms_.empty()) return {};
    const auto anchor = std::ranges::find(atoms_, true, &KeyedAtom::must_hold);
    for (const Head& head : rule_.heads) {
      if (!key_of(head.predicate).empty()) continue;
      if (head.predicate >= program_.end_of_declared()) {
        return crossing(program_.predicates[head.predicate].span, "sees the facts of all entities",
                        "read the predicates by their names");
      }
      return crossing(head.span, "has no key, but depends on facts that have one",
                      "give it the columns of `partition by`, or compute it from the shards' rows");
    }
    if (anchor == atoms_.end()) {
      return crossing(atoms_[0].span,
                      "is tied to no fact of its entity, so every shard would apply it",
                      "begin the body with an atom that has the key");
    }
    for (const KeyedAtom& atom : atoms_) {
      const bool named = std::ranges::count(atom.key, kNoVariable) == 0;
      if (&atom != &*anchor && (!named || atom.key != anchor->key)) {
        return crossing(
            atom.span,
            fmt::format("may be about another entity than `{}`", texts_.text(anchor->span)),
            "give both the same variables in the columns of `partition by`");
      }
      if (atom.picks && !(named && is_bound_before(atom))) {
        return crossing(atom.span, "looks at all entities, since nothing has bound its key yet",
                        "bind the key first, with a plain atom at the top level of the body");
      }
    }
    return {};
  }

 private:
  static constexpr VariableId kNoVariable = ~VariableId{0};

  struct KeyedAtom {
    Span span;
    std::size_t position = 0;  ///< Of the top-level literal that it stands in.
    bool must_hold = false;    ///< The rule applies only in a shard that has such a fact.
    bool picks = false;        ///< It stands for the latest, all or none of the facts that match.
    std::vector<VariableId> key;
  };

  /// As columns.
  std::vector<std::size_t> key_of(PredicateId id) const {
    const Predicate& predicate = program_.predicates[id];
    std::vector<std::size_t> columns(predicate.entity.begin(), predicate.entity.end());
    for (std::size_t& column : columns) column -= predicate.schema.slot(0);
    return columns;
  }

  void gather(const Literal& literal, std::size_t position, bool top_level) {
    if (matches_fact(literal) && literal.atom.predicate < kFirstDeclared) time_points_ = &literal;
    if (matches_fact(literal) && !key_of(literal.atom.predicate).empty()) {
      const bool picks = !top_level || literal.form != Literal::Form::Atom;
      KeyedAtom& atom = atoms_.emplace_back(KeyedAtom{literal.span, position, top_level, picks});
      for (const std::size_t column : key_of(literal.atom.predicate)) {
        const Pattern& value = literal.atom.arguments[column];
        atom.key.push_back(value.form == Pattern::Form::Variable ? value.variable : kNoVariable);
      }
    }
    for (const Literal& inner : literal.body) gather(inner, position, false);
  }

  bool is_bound_before(const KeyedAtom& atom) const {
    std::vector<VariableId> bound;
    for (const Literal& literal : std::span(rule_.body).first(atom.position))
      std::ranges::copy(variables_set_by(literal), std::back_inserter(bound));
    return std::ranges::all_of(atom.key,
                               [&](VariableId v) { return std::ranges::count(bound, v) > 0; });
  }

  Diagnostic crossing(Span span, std::string_view why, std::string hint) const {
    return {span,
            fmt::format("this rule crosses entities, so the program cannot be sharded: `{}` {}",
                        texts_.text(span), why),
            std::move(hint)};
  }

  const Rule& rule_;
  const CheckedProgram& program_;
  const Diagnostics& texts_;
  std::vector<KeyedAtom> atoms_;
  const Literal* time_points_ = nullptr;
};

}  // namespace

void check_shardable(const CheckedProgram& program) {
  if (program.partition.empty()) {
    throw Error(Error::Kind::Program,
                fmt::format("{}: the program cannot be sharded, since it has no `partition by` to "
                            "name the key",
                            program.sources[0].name));
  }
  Diagnostics diagnostics(program.sources);
  for (PredicateId p = kFirstDeclared; p < program.end_of_declared(); ++p) {
    const Predicate& predicate = program.predicates[p];
    if (predicate.entity.empty()) continue;
    if (!program.written_facts(p).empty()) {
      diagnostics.error(predicate.span,
                        fmt::format("the program cannot be sharded: it states facts of `{}`, which "
                                    "belong to single entities but would be in every shard",
                                    predicate.schema.name),
                        "load them as input instead");
    }
    if (predicate.best && std::ranges::count(predicate.entity, predicate.best->slot) > 0) {
      diagnostics.error(
          predicate.span,
          "the program cannot be sharded: a `min` or `max` column in the key compares "
          "entities",
          "partition by another column");
    }
  }
  for (const Rule& rule : program.written_rules()) {
    if (std::optional<Diagnostic> fault = ShardChecker(rule, program, diagnostics).fault())
      diagnostics.error(std::move(*fault));
  }
  diagnostics.throw_if_any();
}

}  // namespace varve
