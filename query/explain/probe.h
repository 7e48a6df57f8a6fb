#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/eval/body_matcher.h"

namespace varve {

/// A fact whose words are of a Probe's pool.
struct Ground {
  PredicateId predicate = 0;
  std::vector<Word> row;

  auto operator<=>(const Ground&) const = default;
};

/// A value for some of a rule's variables, by VariableId.
using Bindings = std::vector<std::optional<Word>>;

/// One stored model, as an explanation sees it.
class Probe {
 public:
  Probe(const Reader& reader, PathId path)
      : reader_(&reader),
        path_(path),
        amendment_(reader.ledger().amendment_of(path)),
        matcher_(reader, path) {}

  const Reader& reader() const { return *reader_; }
  const CheckedProgram& program() const { return reader_->program(); }
  const Schema& schema(PredicateId id) const { return program().predicates[id].schema; }
  const PathRecord& path() const { return reader_->ledger().paths[path_]; }
  const Amendment& amendment() const { return amendment_; }
  Pool& pool() { return matcher_.pool(); }

  void solve(Question& question, const std::function<bool(std::span<const Word>)>& found);

  Ground ground(const Fact& fact);
  StoredFact stored(const Ground& fact) const;
  std::string print(const Ground& fact) const;
  /// The rule's place and text.
  std::string cite(const Rule& rule) const;

  bool holds(const Ground& fact) const;
  /// Whether runs have got past the fact's place in the order of evaluation.
  bool computed(const Ground& fact) const;
  bool beyond_clock(const Ground& fact) const;
  /// Whether the program states it.
  bool written(const Ground& fact) const;

 private:
  Moment moment_of(const Ground& fact) const;

  const Reader* reader_;
  PathId path_;
  Amendment amendment_;
  BodyMatcher matcher_;
  std::size_t questions_ = 0;
};

}  // namespace varve
