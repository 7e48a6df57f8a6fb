#pragma once

#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "engine/eval/body_matcher.h"
#include "engine/eval/ground.h"

namespace varve {

/// A value for some of a rule's variables, by VariableId.
using Bindings = std::vector<std::optional<Word>>;

/// The slots of a fact that is asked about which may hold anything.
using OpenSlots = std::set<std::size_t>;

/// The facts of a model, or those that a candidate had when it was closed.
struct FactView {
  WorkingSet::Stored facts;
  Moment until = kAfterAll;  ///< They are complete for the moments before this.
  Amendment amendment;
};

/// One stored model, or one candidate, as an explanation sees it.
class Probe {
 public:
  /// `reader` does not combine entities.
  Probe(const Reader& reader, std::size_t model);
  Probe(const Reader& reader, FactView view);

  const Reader& reader() const { return *reader_; }
  const CheckedProgram& program() const { return reader_->program(); }
  const Schema& schema(PredicateId id) const { return program().predicates[id].schema; }
  /// The program's, but that the body of a `some` or `one` goes on with that of its instances. So a
  /// solution gives one atom, as for any other rule. With an `or` there, it is one rule for each
  /// branch.
  const std::vector<Rule>& rules() const { return rules_; }
  /// Where in such a rule's body those of the instances begin.
  std::size_t start_of_instances(const Rule& rule) const {
    return instance_starts_[&rule - rules_.data()];
  }
  const Amendment& amendment() const { return view_.amendment; }
  Pool& pool() { return matcher_.pool(); }

  void solve(Question& question, const std::function<bool(std::span<const Word>)>& found);

  StoredFact stored(const Ground& fact) const;
  std::string print(const Ground& fact) const;
  /// Nothing for `now`, `step` and others that the program does not declare.
  std::optional<Fact> as_fact(const Ground& fact) const;
  /// The rule's place and text.
  std::string cite(const Rule& rule) const;

  bool holds(const Ground& fact) const;
  /// Whether runs have got past the fact's place in the order of evaluation.
  bool computed(const Ground& fact) const;
  bool beyond_clock(const Ground& fact) const;
  bool is_forgotten(const Ground& fact) const;
  /// Whether the literal may read facts that only this model's paths have had, and that are gone.
  bool lacks_past_of(const Literal& literal) const;
  /// "history begins at 7", or nothing if none is forgotten.
  std::string describe_history() const;
  /// Whether the program states it.
  bool written(const Ground& fact) const;

 private:
  void add_with_instances(Rule rule, const Literal& instances);
  Moment moment_of(const Ground& fact) const;

  const Reader* reader_;
  FactView view_;
  std::vector<Rule> rules_;
  std::vector<std::size_t> instance_starts_;
  BodyMatcher matcher_;
  std::size_t questions_ = 0;
};

}  // namespace varve
