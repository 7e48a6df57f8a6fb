#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/state/layout.h"
#include "storage/value/pool.h"

namespace varve {

/// The ground `or` heads of one moment, and the order in which their atoms are decided.
///
/// An atom is decided at its own time and in its own stratum, so a choice about the future waits
/// like a fact. Stored scripts rely on the order, which therefore depends on values alone: heads
/// that arrive together are sorted, and their atoms go from left to right.
class Agenda {
 public:
  struct Atom {
    PredicateId predicate;
    std::uint32_t row;  ///< Where its words begin.
  };
  struct Clause {
    std::size_t rule;
    std::uint32_t first;
    std::uint32_t end;
    bool satisfied;
    bool has_future;
  };
  struct Turn {
    std::uint32_t clause;
    std::uint32_t atom;
    bool is_first;  ///< Among the clause's atoms of this moment.
    bool is_last;
  };
  struct Mark {
    std::size_t clauses, atoms, words, queue, next_queued, next_due, satisfied, postponed;
  };

  /// A choice for a later time. Its item is a blob, of ints and rows of encoding.h: whether an
  /// earlier atom of it holds, the number of its rule, and for each atom still to come its table
  /// and its row.
  struct Postponed {
    Word due;
    Word item;
  };

  Agenda(const Layout& layout, Pool& pool) : layout_(layout), pool_(pool) {}

  std::span<const Postponed> postponed() const { return postponed_; }
  /// Starts with the choices that have waited for this moment.
  void begin(Moment moment, std::vector<Word>& items);
  /// `rows` are as Plan::outputs.
  void add(std::size_t rule, const Word* rows);
  /// Gives turns to the clauses added since the last call.
  void admit() {
    if (admitted_ < clauses_.size()) admit_new();
  }

  /// The stratum of the next atom that has waited, or SIZE_MAX.
  std::size_t next_due_stratum() const {
    return next_due_ < due_.size() ? stratum_of(due_[next_due_]) : SIZE_MAX;
  }
  /// The next turn, if there is one in or below that stratum.
  const Turn* next(std::size_t stratum) const {
    if (next_due_ < due_.size() && next_due_stratum() <= stratum) return &due_[next_due_];
    return next_queued_ < queue_.size() ? &queue_[next_queued_] : nullptr;
  }
  /// Whether every turn that is left in the running stratum is of that turn's clause, which has no
  /// atom for a later time.
  bool ends_with_clause_of(const Turn* turn) const {
    return next_due_ == due_.size() && queue_.back().clause == turn->clause &&
           !clause(*turn).has_future;
  }
  void pop_all() { next_queued_ = queue_.size(); }
  /// Ends that turn. After a clause's last one, its future atoms go to wait.
  void pop(const Turn* turn);

  const Clause& clause(const Turn& turn) const { return clauses_[turn.clause]; }
  const Atom& atom(const Turn& turn) const { return atoms_[turn.atom]; }
  std::span<const Atom> atoms(const Clause& clause) const {
    return {atoms_.data() + clause.first, atoms_.data() + clause.end};
  }
  const Word* row(const Atom& atom) const { return &words_[atom.row]; }
  bool is_present(const Atom& atom) const;
  void satisfy(const Turn& turn);

  Mark mark() const;
  void restore(const Mark& mark);

 private:
  const Schema& schema(const Atom& atom) const { return *layout_.primary(atom.predicate).schema; }
  std::size_t stratum_of(const Turn& turn) const {
    return layout_.program().predicates[atom(turn).predicate].stratum;
  }
  void add_item(const Word& item);
  void add_instances(std::size_t rule, Word set);
  void admit_new();
  bool precedes(const Clause& a, const Clause& b) const;
  void give_turns(std::uint32_t clause, std::vector<Turn>& turns);
  void postpone(const Clause& clause);

  const Layout& layout_;
  Pool& pool_;
  std::vector<Postponed> postponed_;
  Moment moment_ = 0;
  std::vector<Clause> clauses_;
  std::vector<Atom> atoms_;
  std::vector<Word> words_;
  std::size_t admitted_ = 0;
  std::vector<Turn> due_;    // Of the clauses that waited, by stratum.
  std::vector<Turn> queue_;  // Of those derived in the running stratum.
  std::size_t next_due_ = 0;
  std::size_t next_queued_ = 0;
  std::vector<std::uint32_t> satisfied_;  // The clauses that became so, in order.
};

}  // namespace varve
