#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "engine/language/checked/program.h"
#include "storage/table/table.h"

namespace varve {

/// What must be kept of a predicate's past facts for one atom that reads them. In
///
///   fail :- inspection(T, M, Marks), inspection(Since < T, M, _),
///       count(N sth (cause(S, M, "scorch"), Since < S <= T)), N != Marks.
///
/// the atom of `cause` needs only a Count of the scorches, which each inspection sets back.
///
/// What is kept are *witnesses*: real facts, each of which stands for all that the atom cannot tell
/// from it. The rule reads them in place of the history, and is otherwise unchanged. Two candidates
/// are in the same state if their witnesses agree in `columns`, in the time if that is kept, and in
/// the value that they carry.
struct Retention {
  enum class Kind : std::uint8_t {
    All,      ///< Every fact, with its time.
    Latest,   ///< The latest facts for each value of `group`.
    Ever,     ///< One fact for each value of `columns`.
    Extreme,  ///< Likewise, the one with the least or greatest value.
    Count,    ///< Likewise, which carries how many there were.
    Sum,      ///< Likewise, which carries the sum of their values.
  };

  /// The latest fact of another atom, before whose time this one reads nothing.
  struct Anchor {
    enum class Reads : std::uint8_t { After, From, At };

    const Literal* literal = nullptr;
    Reads reads = Reads::After;
    Rule finder;  ///< Gives the time of each new fact of it, and then values for `slots`.
    Slots slots;  ///< The witnesses that such a fact concerns have those values here.
  };

  std::size_t rule = 0;
  const Literal* literal = nullptr;
  Kind kind = Kind::All;
  Slots columns;  ///< The slots that the rule uses, but for the time and the entity.
  Slots group;
  Slots known;  ///< Those whose values the rule has before it comes to the atom.
  const Literal* aggregate = nullptr;  ///< The one that the atom stands in.

  /// Otherwise the rule uses the time only in ways that all witnesses pass. It is then shown a time
  /// that lies `seeming_age` before its own.
  bool keeps_time = true;
  Word seeming_age = 1;
  /// A fact is of no use more than so long after its time.
  std::optional<Word> window;
  /// It reads only the time point just before the rule time.
  bool is_of_last_step = false;
  std::optional<Anchor> anchor;

  /// Gives the row of each new fact that passes the atom's own tests, and then its value.
  Rule keeper;
  const Type* value_type = nullptr;  ///< For Extreme and Sum.
  int better = 0;                    ///< For Extreme, as BestColumn::better.

  PredicateId predicate() const { return literal->atom.predicate; }
  bool carries() const { return kind == Kind::Count || kind == Kind::Sum; }
  /// Whether its witnesses pile up for as long as facts come, whatever their values.
  bool grows() const { return kind == Kind::All && !window && !anchor && !is_of_last_step; }
};

/// One for each atom of a rule that `is_past` says can match facts of earlier moments, in the order
/// in which they are written. They point into the program.
std::vector<Retention> retentions_of(const CheckedProgram& program, std::size_t rule,
                                     const std::function<bool(const Literal&)>& is_past);

/// The same for forgetting, which keeps witnesses in the stored tables. Those have the facts of all
/// entities, so `rule` must name none. And a static input may change, so no test that reads one
/// rules a fact out.
std::vector<Retention> stored_retentions_of(const CheckedProgram& program, const Rule& rule,
                                            std::size_t number);

/// Two of these are equal only if they keep the same witnesses, their windows aside.
std::string lasting_text(const Retention& retention, const CheckedProgram& program);

/// Whether candidates with equal states go on as one. Tests turn it off with VARVE_MERGING=off, and
/// every atom then keeps all of its facts.
bool merges_paths();

/// "the latest for each (sensor), without its time".
std::string describe(const Retention& retention, const CheckedProgram& program);

}  // namespace varve
