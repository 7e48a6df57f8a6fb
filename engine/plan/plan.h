#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "engine/language/checked/rule.h"
#include "storage/table/table.h"

/// A rule compiled to nested loops over registers, each of which holds one word.
namespace varve {

using Reg = std::uint32_t;

/// The registers of a set of plans.
struct Frame {
  struct Constant {
    Reg reg;
    const Type* type;
    std::string bytes;
  };

  static constexpr Reg kZero = 0;
  static constexpr Reg kNow = 1;  ///< The time point being computed.

  Reg size = 2;
  std::vector<Constant> constants;                  ///< Ascending by register.
  std::uint32_t windows = 0;                        ///< How many Windows there are.
  std::vector<std::pair<Reg, const Type*>> entity;  ///< Whose search it is.
  bool is_lenient = false;                          ///< Its plans heed Rule::on_error.

  bool is_constant(Reg reg) const {
    return std::ranges::binary_search(constants, reg, {}, &Constant::reg);
  }

  Reg allocate(std::size_t count = 1) {
    size += static_cast<Reg>(count);
    return size - static_cast<Reg>(count);
  }
};

/// What is known at some place in a plan, for telling a user about it.
struct Site {
  Span span;
  std::vector<std::pair<VariableId, Reg>> bindings;
  std::vector<Reg> facts;   ///< The Access::row of each atom that has matched.
  std::vector<Reg> entity;  ///< If an error here is not raised: the key of the entity to blame.
};

enum class OpCode : std::uint8_t {
  // out = f(a, b). The arithmetic ones call `function` to raise their error.
  Move,
  Equal,
  NotEqual,
  Less,
  LessEqual,
  FloatLess,
  FloatLessEqual,
  Not,
  Add,
  Subtract,
  AddTime,
  SubtractTime,
  Multiply,
  Abs,
  FloatAdd,
  FloatSubtract,
  FloatMultiply,
  FloatDivide,
  Call,     ///< out = function(a, a + 1, ...).
  Pack,     ///< out = the tuple or term of `type`, with constructor b, of a, a + 1, ...
  Unpack,   ///< out, out + 1, ... = the items of a; fails unless its constructor is b.
  Require,  ///< out = a, a `type`, without its `?`; fails if null.
  Assert,   ///< The same, but null is an error.
  // These skip the next b operations.
  Skip,
  SkipIf,
  SkipUnless,
  SkipIfNull,
  // These fail unless they hold.
  Check,
  CheckEqual,
  CheckNotEqual,
  CheckLess,
  CheckLessEqual,
};

struct Op {
  OpCode code = OpCode::Move;
  Reg out = 0;
  Reg a = 0;
  Reg b = 0;
  std::shared_ptr<const Function> function;  ///< The planner makes some up, for this alone.
  const Type* type = nullptr;
  /// Where an error is reported. With none the operation runs ahead of its turn, only to find a
  /// key or a bound, and an error merely fails it.
  std::shared_ptr<const Site> site;
};

/// Straight-line code. If an operation fails, the bindings so far are no match.
using Code = std::vector<Op>;

/// An index that plans look facts up by. A history index with no key is the primary table.
struct IndexSpec {
  /// A key slot in which every lookup has one of a few constants.
  struct Only {
    std::uint32_t slot;
    std::set<std::string> values;  ///< Encoded.
  };

  PredicateId predicate = 0;
  Slots key;
  bool history = false;    ///< Else it holds only the current moment's facts, and is never stored.
  Slots held;              ///< What memory keeps of each row: the time first, then what is read.
  std::vector<Only> only;  ///< Memory leaves out the rows that no lookup can find.
  Slots stored_key;        ///< Of the stored index behind it: `key`, or a part that others share.
};

struct RowShape;

/// How an atom finds its facts.
struct Access {
  enum class Source : std::uint8_t {
    Delta,    ///< The facts of the current moment that are new.
    Present,  ///< The facts of the current moment.
    Member,   ///< One fact of the current moment: `key` has every slot.
    History,  ///< All facts so far, by key and time.
    State,    ///< Those of the current moment, and the witnesses in the candidate's state.
  };
  struct Slot {
    std::uint32_t slot;
    Reg reg;
  };
  struct Bound {
    Reg reg;
    __int128_t offset;
  };

  PredicateId predicate = 0;
  Source source = Source::Present;
  std::uint32_t index = 0;  ///< Among the IndexSpecs, for History or a Present with a key.
  std::vector<Slot> key;
  std::vector<Slot> checks;  ///< Known values that the index does not cover.
  std::vector<Bound> lower;  ///< On the time; both are inclusive.
  std::vector<Bound> upper;
  Reg row = 0;  ///< A matching row is copied here, which binds the atom's variables.
  std::uint32_t width = 0;
  Slots reads;               ///< The slots that bind a variable.
  Slots held;                ///< For History, those of its index.
  bool notes_reach = false;  ///< It is a search's, which must know how far back it has looked.
  /// Where the atom is written, if an aggregate counts each of its facts (eval/totals.h).
  std::optional<Span> counted;

  /// For State: which witnesses it reads, if it can match any, and the values that they begin with.
  std::optional<std::uint32_t> retention;
  const RowShape* shape = nullptr;
  std::vector<Reg> prefix;
  Word seeming_age = 0;  ///< As in Retention, or 0 if it sees their real times.

  bool goes_back() const { return source == Source::History || source == Source::State; }
  /// For State, after the row: what the witness carries, or 0 for a fact of the current moment.
  Reg carried() const { return row + width; }
  Reg real_time() const { return row + width + 1; }
};

/// Marks a step whose solutions depend only on `key`, and on the rows of a scan through time with
/// what lies behind each. As the scan's bounds move, it can go on from where it was.
///
/// An Aggregate brings its last result up to date. A Scan or Pick that looks for one match
/// remembers the times that had none.
struct Window {
  std::uint32_t id = 0;
  std::vector<std::pair<Reg, const Type*>> key;
  bool present_is_final = false;
  std::set<PredicateId> also_reads;

  /// Of an Aggregate: the inner steps whose own inner steps begin with such a scan, if its own do
  /// not.
  std::vector<std::size_t> bodies;
  bool slides = false;
  /// The inner steps compute it in another way, which is better for a key with few solutions.
  bool is_for_busy_keys = false;
};

/// A comparison that is taken out of an aggregate's body, as `Q > P` is from a rank. The solutions
/// are then the same for each P, and can be kept in the order of Q.
struct Threshold {
  Reg bound = 0;
  bool is_above = true;  ///< Which solutions count.
  bool or_at = false;
  bool is_float = false;
  std::vector<Reg> key;  ///< With no window: all that the solutions depend on.
};

/// Two of a scan's comparisons, as in `First <= Ip <= Last`, by which its rows can be searched.
struct Range {
  struct Limit {
    std::uint32_t slot = 0;
    Reg reg = 0;
    bool is_lower = true;
    bool is_float = false;
  };

  std::array<Limit, 2> limits;
  std::vector<Reg> key;  ///< All that the rows depend on.
};

/// Each step runs the steps after it once for each way in which it holds.
struct Step {
  enum class Kind : std::uint8_t {
    Filter,  ///< `code`.
    Scan,    ///< The rows of `access` that pass `code`.
    Pick,    ///< Likewise, with a solution of `inner` if any; only those of the nearest time.
    Not,     ///< `inner` has no solution.
    Exists,  ///< `inner` has one.
    Either,  ///< Goes on at the next Scan, or `skip` steps later if the one there has fewer rows.
    Skip,    ///< Leaves out the next `skip` steps.
    Aggregate,   ///< out = `aggregate` over `inner`, of values of `type`.
    Elements,    ///< out = each element of `value`, a `type`.
    Contend,     ///< A solution whose order begins with `value`, a `type`, may win the aggregate.
    Emit,        ///< Last: outputs the plan's `outputs`.
    Accumulate,  ///< Last: adds `value` to the enclosing aggregate.
    Found,       ///< Last: one solution is enough.
  };

  Kind kind = Kind::Filter;
  bool once = false;   ///< Nothing later can tell two matches apart, so the first is enough.
  bool latest = true;  ///< Of a Pick.
  Aggregate aggregate = Aggregate::Count;
  Reg out = 0;
  Reg value = 0;
  /// For Accumulate: Access::carried of the atom whose witnesses have a count, or a sum.
  Reg carried = Frame::kZero;
  bool carries_sum = false;
  Reg compared = Frame::kZero;   ///< For Accumulate, under a Threshold.
  std::int64_t cap = INT64_MAX;  ///< A count that comes to this fails, as a later test would.
  std::uint32_t skip = 0;
  double percent = 0;
  Code code;
  Access access;
  std::vector<Step> inner;
  const Type* type = nullptr;
  const Type* result_type = nullptr;
  std::optional<Window> window;
  std::optional<Threshold> threshold;
  std::optional<Range> range;
  /// For a Not, Exists or Aggregate inside a loop: all that its answer depends on. An answer that
  /// was costly is remembered for as long as the plan runs.
  std::optional<std::vector<Reg>> inputs;
  std::shared_ptr<const Site> site;

  bool reads_facts() const { return kind == Kind::Scan || kind == Kind::Pick; }
};

/// Visits each step, and each step within one.
template <typename Steps, typename Visit>
void for_each_step(Steps& steps, const Visit& visit) {
  for (auto& step : steps) {
    visit(step);
    for_each_step(step.inner, visit);
  }
}

/// The first scan of a body, before which only a filter can come.
template <typename Steps>
auto& first_scan(Steps& body) {
  return body[body[0].kind == Step::Kind::Filter ? 1 : 0];
}

/// Visits the scans that a step's window moves over.
template <typename Owner, typename Visit>
void for_each_window_scan(Owner& step, const Visit& visit) {
  if (step.reads_facts()) return visit(step);
  if (step.window->bodies.empty()) return visit(first_scan(step.inner));
  for (const std::size_t body : step.window->bodies) visit(first_scan(step.inner[body].inner));
}

struct Plan {
  const Sources* sources = nullptr;
  const Rule* rule = nullptr;
  std::vector<Step> steps;
  std::vector<Reg> outputs;  ///< The rows of the heads, end to end; or a set of instances.
  Site solution;
  /// The lookups whose keys follow from the outermost row, and can be fetched ahead of their turn.
  std::vector<const Access*> foreseen;

  const Step& outermost() const { return first_scan(steps); }
};

}  // namespace varve
