#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/builtins/function.h"
#include "engine/language/checked/source.h"
#include "storage/value/type.h"

/// Rules after checking: names resolved, every node typed, every conversion explicit.
namespace varve {

using PredicateId = std::uint32_t;  ///< An index into CheckedProgram::predicates.
using VariableId = std::uint32_t;   ///< An index into Rule::variables.

struct Expr {
  enum class Form : std::uint8_t {
    Constant,
    Variable,
    Call,      ///< `function` of `operands`, which have exactly the types that it takes.
    And,       ///< Two operands; short-circuits.
    Or,        ///< Likewise.
    If,        ///< Condition, then, else. Both branches have this node's type.
    Coalesce,  ///< A T? and a fallback of this node's type, T or T?, evaluated only for null.
    Require,   ///< A T? as a T. Given null, the enclosing literal, value or head has no result.
    Assert,    ///< A T? as a T, for a head's column. Given null, an evaluation error.
  };

  Form form = Form::Constant;
  const Type* type = nullptr;
  Span span;
  std::string constant;  ///< Encoded (encoding.h).
  VariableId variable = 0;
  std::shared_ptr<const Function> function;
  std::vector<Expr> operands;
};

/// Matches a value of `type`.
struct Pattern {
  enum class Form : std::uint8_t {
    Any,       ///< `_`.
    Variable,  ///< Of exactly `type`. Binds it, or compares with it if it is bound.
    Value,     ///< Equals `value`, which has exactly `type` and uses only variables bound before.
    Compound,  ///< A tuple or term of type->required() whose items match. Null never does.
  };

  Form form = Form::Any;
  const Type* type = nullptr;
  VariableId variable = 0;
  Expr value;
  std::size_t constructor = 0;
  std::vector<Pattern> items;
};

/// How the time of a body atom relates to the rule time, as far as the rule proves it.
enum class Timing : std::uint8_t { Static, Before, AtOrBefore, At };

struct Atom {
  PredicateId predicate = 0;
  /// One for each declared column. A timed atom's first is never Any: `_` gets a variable there.
  std::vector<Pattern> arguments;
  Timing timing = Timing::Static;
};

enum class Aggregate : std::uint8_t {
  Collect,
  Count,
  Sum,
  Min,
  Max,
  Avg,
  CountDistinct,
  Percentile,
  Stddev,
  ArgMin,  ///< Of pairs (By, E).
  ArgMax,
};

inline constexpr std::array<std::string_view, 11> kAggregateNames = {
    "collect",        "count",      "sum",    "min",     "max",    "avg",
    "count_distinct", "percentile", "stddev", "arg_min", "arg_max"};

/// Whether two solutions with one value count for more than one.
inline bool counts_repeats(Aggregate aggregate) {
  return aggregate == Aggregate::Count || aggregate == Aggregate::Sum ||
         aggregate == Aggregate::Avg || aggregate == Aggregate::Percentile ||
         aggregate == Aggregate::Stddev;
}

/// Whether it holds once for each of several results.
inline bool has_winners(Aggregate aggregate) { return aggregate >= Aggregate::ArgMin; }

struct Literal;

/// In an order that can be run left to right: a test or `not` stands after the literals that bind
/// its variables, and a test's top-level `&&` is split in two. A variable belongs to one scope:
/// locals of the same name have different ids.
using Body = std::vector<Literal>;

struct Literal {
  enum class Form : std::uint8_t {
    Atom,           ///< `atom`. now and step are atoms of kNow and kStep.
    Comprehension,  ///< `atom`, whose time is a fresh variable, bounded by `expr`, sth `body`.
    Not,            ///< `body` has no solution.
    Test,           ///< `expr` is true.
    Match,          ///< `expr` matches `pattern`, of the same type: let, match and `=`.
    Choose,         ///< `variable` is each element of the list or set `expr`.
    Aggregate,      ///< `variable` is `aggregate` of `expr` (never an optional) over `body`.
    /// One alternative of an aggregate with an `or`, whose `body` then has only these. Each gives
    /// its own `expr` for each solution of its own `body`, and no two have a solution in common.
    Branch,
  };

  Form form = Form::Test;
  Span span;
  Atom atom;
  Expr expr;
  Pattern pattern;
  Body body;
  VariableId variable = 0;
  Aggregate aggregate = Aggregate::Count;
  bool latest = true;             ///< A comprehension with `<` or `<=`.
  bool strict = false;            ///< A comprehension with `<` or `>`.
  bool is_or = false;             ///< A Not that stands for an `or`, as `not (not B1, not B2)`.
  double percent = 0;             ///< Of a percentile.
  const Type* winners = nullptr;  ///< For `arg_min` and `arg_max`, the set of their results.

  bool has_branches() const { return !body.empty() && body[0].form == Form::Branch; }
};

struct Head {
  PredicateId predicate = 0;
  std::vector<Expr> arguments;  ///< One for each declared column, of exactly its type.
  Span span;
  bool future = false;   ///< Provably after the rule time, or timed in a rule that has none.
  bool present = false;  ///< Provably at the rule time, or static.
  bool removes = false;  ///< `-a` in `fail(...)`.
};

struct Variable {
  std::string name;  ///< Empty if the checker made it up.
  const Type* type = nullptr;
};

struct Rule {
  enum class Form : std::uint8_t {
    Derive,  ///< One head. `a and b` is two rules.
    Or,      ///< `or` of the heads.
    Fail,    ///< No heads.
    Revise,  ///< `fail(...)` of the heads.
    Idle,    ///< Keeps the number of a rule that another layer applies (state/division.h).
  };
  /// The atoms of an `or`. For `some` and `one` they are the instances of its single head, whose
  /// arguments the body's last literal collects as tuples.
  enum class Atoms : std::uint8_t { Listed, Some, One };
  /// What an evaluation error does in a lenient plan, once the entity is known.
  enum class OnError : std::uint8_t {
    Raise,
    Skip,        ///< That match is left out.
    Derive,      ///< The head, which is the entity at the rule time, follows as from a match.
    OnlyDerive,  ///< Likewise, and no match derives anything.
  };

  Form form = Form::Derive;
  Span span;
  std::vector<Head> heads;
  Body body;
  std::vector<Variable> variables;
  /// The top-level atom of `body` whose time is the rule time. None in a rule with no timed atom.
  std::optional<std::size_t> driver;
  Atoms atoms = Atoms::Listed;
  /// Under `partition by`, the variables that name the entity which the rule is about, if any.
  std::vector<VariableId> entity;
  OnError on_error = OnError::Raise;
  /// Its rule time is that of its heads, and it has no driver until it is lowered. Its facts make
  /// time points.
  bool waits = false;
  /// It is only after the atoms that were offered earlier, which a search decides before any
  /// stratum.
  bool needs_no_stratum = false;
};

}  // namespace varve
