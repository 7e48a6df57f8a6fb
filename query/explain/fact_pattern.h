#pragma once

#include "engine/graph/block.h"
#include "query/explain/probe.h"

namespace varve {

/// What `why` is asked about: a fact, some of whose values may be `_`.
class FactPattern {
 public:
  /// These keep a reference to the program. `row` is encoded.
  FactPattern(const CheckedProgram& program, PredicateId predicate, std::string_view row);
  FactPattern(const CheckedProgram& program, const Fact& fact);
  /// Throws Error::Kind::Program for any other text, also one with a named variable.
  static FactPattern parse(const CheckedProgram& program, std::string_view text);

  PredicateId id() const { return id_; }
  const Predicate& predicate() const { return program_->predicates[id_]; }
  /// The slots that are `_`, or have one inside.
  const OpenSlots& open() const { return open_; }
  bool is_one_fact() const { return open_.empty(); }
  /// Its open slots hold 0.
  Ground known_values(Pool& pool) const;
  std::string print() const;

  /// The key of the one entity that it can be about, if it names all of that.
  std::optional<std::string> entity() const;
  /// The same pattern with that entity's values in the key columns that are open.
  FactPattern about(std::string_view entity) const;

  /// Throws Error::Kind::Query if its time is before history begins.
  void refuse_if_forgotten(const Reader& reader) const;

  bool matches(const Word* row, Pool& pool) const;
  /// For a graph's paths. It must not outlive the program.
  Condition condition(const Reader& reader) const;

  /// Calls `visit` with the encoded row of each match that is not forgotten, until it returns
  /// false.
  void for_each_match(const Reader& reader, const FactSource& facts,
                      const std::function<bool(std::string)>& visit) const;
  bool is_among(const Reader& reader, const FactSource& facts) const;

  struct Matches {
    std::uint64_t count = 0;
    std::string first;  ///< The least of their encoded rows.
  };
  Matches matches_among(const Reader& reader, const FactSource& facts) const;

 private:
  FactPattern(const CheckedProgram& program, const Atom& atom);
  const Schema& schema() const { return predicate().schema; }
  const Pattern& at(std::size_t slot) const { return arguments_[slot - schema().slot(0)]; }
  void set(std::size_t slot, std::string_view bytes);

  const CheckedProgram* program_;
  PredicateId id_;
  std::vector<Pattern> arguments_;  // A Variable stands for `_`, and each Value is a constant.
  OpenSlots open_;
};

}  // namespace varve
