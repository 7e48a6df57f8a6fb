#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/language/checked/rule.h"
#include "storage/value/schema.h"
#include "varve/error.h"
#include "varve/extensions.h"

namespace varve {

/// A `min` or `max` column.
struct BestColumn {
  std::uint32_t slot = 0;
  int better = 0;  ///< How a better value compares with a worse: -1 for `min`, 1 for `max`.
};

struct Predicate {
  Schema schema;
  bool input = false;
  Span span;  ///< Of its declaration.
  /// Its strongly connected component. Whatever it depends on has this number or a lower one.
  std::size_t stratum = 0;
  /// The facts written in the program, as encoded rows: sorted, with no repeats.
  std::vector<std::string> facts;
  bool uncertain = false;  ///< Models may differ in it. Else it is settled.
  /// If it is keyed, the slots of the `partition by` columns, in that order.
  std::vector<std::uint32_t> entity;
  /// What a program's searches make of a predicate (state/division.h).
  bool from_bulk = false;  ///< It is derived there, and so an input here.
  bool shared = false;     ///< Some rule reads more of it than the facts of its own entity.
  std::optional<BestColumn> best;
};

/// The time points are facts of two built-in derived predicates, which no rule defines.
inline constexpr PredicateId kNow = 0;   ///< now(at)
inline constexpr PredicateId kStep = 1;  ///< step(at, previous)
inline constexpr PredicateId kFirstDeclared = 2;

/// Calls of host functions: from the name and encoded arguments to the encoded result.
using HostResults = std::map<std::string, std::string>;

/// One item of `minimize`, or of `weigh`.
struct CostItem {
  std::optional<PredicateId> predicate;  ///< None for `revisions`.
  std::optional<std::uint32_t> slot;     ///< To be summed. With none, the facts are counted.
  const Type* type = nullptr;            ///< Of the result.
  Span span;
};

class FunctionTable;
struct Names;  // The checker's constants, types and functions, which queries use too.

/// A program that is known to be well typed, range-restricted and stratified. Immutable.
struct CheckedProgram {
  Sources sources;
  std::shared_ptr<TypeTable> types;
  const Type* time_type = nullptr;  ///< Of Kind::Int or Kind::Time.
  bool horizon_latest = false;
  std::vector<Column> partition;  ///< The columns of `partition by`.
  std::vector<CostItem> cost;
  Span minimize;               ///< The statement.
  std::optional<Word> within;  ///< A value of the last item's type.
  std::vector<CostItem> weights;
  std::vector<std::string> published;  ///< Such as `alert` and `certain.cause`, each once.
  /// For the two parts of a program with choices (state/division.h).
  bool is_searched = false;   ///< This is the uncertain one.
  bool stores_steps = false;  ///< The other one reads `step`.
  /// `now` and `step`, the declared ones, and then those that the checker has made up.
  std::vector<Predicate> predicates;
  std::vector<Rule> rules;  ///< In source order. Ground facts are in Predicate::facts instead.
  /// The rules, strata and derived predicates' facts before they were lowered (lower/lower.h), if
  /// that has changed them.
  struct Written {
    std::vector<Rule> rules;
    std::vector<std::size_t> strata;
    std::vector<std::vector<std::string>> facts;
  };
  std::shared_ptr<const Written> written;
  Extensions extensions;     ///< Those that the program uses.
  HostResults host_results;  ///< Of the calls made while checking.
  std::map<std::string, PredicateId, std::less<>> declared;
  const FunctionTable* functions = nullptr;  ///< The built-in ones that it was checked with.
  std::shared_ptr<const Names> names;

  std::vector<std::string> warnings;  ///< Each with its place, source line and hint.

  /// Whether some models may be better than others.
  bool ranks_models() const { return !cost.empty() || !weights.empty(); }
  /// The first predicate that the checker has made up, whether or not there is one.
  PredicateId end_of_declared() const {
    return kFirstDeclared + static_cast<PredicateId>(declared.size());
  }
  std::span<const Predicate> declared_predicates() const {
    return std::span(predicates).subspan(kFirstDeclared, declared.size());
  }
  /// What a person is told about.
  const std::vector<Rule>& written_rules() const { return written ? written->rules : rules; }
  const std::vector<std::string>& written_facts(PredicateId p) const {
    return written && !predicates[p].input ? written->facts[p] : predicates[p].facts;
  }
  std::size_t written_stratum(PredicateId p) const {
    return written ? written->strata[p] : predicates[p].stratum;
  }

  /// Among the declared predicates.
  std::optional<PredicateId> find(std::string_view name) const;
  /// Like find, but throws an error of that kind with a "did you mean".
  PredicateId require(std::string_view name, Error::Kind kind) const;
};

}  // namespace varve
