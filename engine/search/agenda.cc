#include "engine/search/agenda.h"

#include <algorithm>
#include <utility>

#include "storage/base/assert.h"
#include "storage/value/compound.h"

namespace varve {

void Agenda::begin(Moment moment, std::vector<Word>& items) {
  moment_ = moment;
  if (clauses_.empty() && items.empty()) return;
  restore({});
  due_.clear();
  std::ranges::sort(items,
                    [](const Word& a, const Word& b) { return blob_bytes(a) < blob_bytes(b); });
  for (const Word& item : items) {
    add_item(item);
    give_turns(static_cast<std::uint32_t>(admitted_++), due_);
  }
  std::ranges::stable_sort(due_, {}, [&](const Turn& turn) { return stratum_of(turn); });
}

void Agenda::add_item(const Word& item) {
  std::string_view bytes = blob_bytes(item);
  const bool satisfied = decode_int(bytes) != 0;
  const auto rule = static_cast<std::size_t>(decode_int(bytes));
  const auto first = static_cast<std::uint32_t>(atoms_.size());
  while (!bytes.empty()) {
    atoms_.push_back(
        {layout_.predicate_of(decode_int(bytes)), static_cast<std::uint32_t>(words_.size())});
    const Schema& columns = schema(atoms_.back());
    for (std::size_t slot = 0; slot < columns.width(); ++slot) {
      words_.push_back(decode(columns.slot_type(slot), bytes, pool_));
    }
  }
  clauses_.push_back({rule, first, static_cast<std::uint32_t>(atoms_.size()), satisfied, false});
}

void Agenda::add_instances(std::size_t rule, Word set) {
  const Rule& choice = layout_.program().rules[rule];
  const Type* type = choice.variables[choice.body.back().variable].type;
  const auto first = static_cast<std::uint32_t>(atoms_.size());
  std::vector<Word> tuples;
  unpack(type, set, pool_, tuples);
  for (const Word tuple : tuples) {
    atoms_.push_back({choice.heads[0].predicate, static_cast<std::uint32_t>(words_.size())});
    if (!schema(atoms_.back()).timed) words_.push_back(0);
    unpack(type->element(), tuple, pool_, words_);
  }
  // With no instance, a `fail` rule of its own closes the candidate.
  if (tuples.empty()) return;
  clauses_.push_back({rule, first, static_cast<std::uint32_t>(atoms_.size()), false, false});
}

void Agenda::add(std::size_t rule, const Word* rows) {
  if (layout_.program().rules[rule].atoms != Rule::Atoms::Listed) return add_instances(rule, *rows);
  const auto first = static_cast<std::uint32_t>(atoms_.size());
  auto offset = static_cast<std::uint32_t>(words_.size());
  for (const Head& head : layout_.program().rules[rule].heads) {
    atoms_.push_back({head.predicate, offset});
    offset += schema(atoms_.back()).width();
  }
  words_.insert(words_.end(), rows, rows + (offset - words_.size()));
  clauses_.push_back({rule, first, static_cast<std::uint32_t>(atoms_.size()), false, false});
}

bool Agenda::is_present(const Atom& atom) const {
  return is_time(moment_) ? *row(atom) == moment_ : !schema(atom).timed;
}

bool Agenda::precedes(const Clause& a, const Clause& b) const {
  if (a.rule != b.rule) return a.rule < b.rule;
  if (a.end - a.first != b.end - b.first) return a.end - a.first < b.end - b.first;
  for (std::uint32_t i = 0; i < a.end - a.first; ++i) {
    const Atom& atom = atoms_[a.first + i];
    if (const int order = compare_rows(schema(atom), row(atom), row(atoms_[b.first + i]))) {
      return order < 0;
    }
  }
  return false;
}

void Agenda::admit_new() {
  std::sort(clauses_.begin() + static_cast<std::ptrdiff_t>(admitted_), clauses_.end(),
            [&](const Clause& a, const Clause& b) { return precedes(a, b); });
  while (admitted_ < clauses_.size()) give_turns(static_cast<std::uint32_t>(admitted_++), queue_);
}

void Agenda::give_turns(std::uint32_t number, std::vector<Turn>& turns) {
  Clause& clause = clauses_[number];
  const std::size_t first = turns.size();
  for (std::uint32_t atom = clause.first; atom < clause.end; ++atom) {
    if (is_present(atoms_[atom])) {
      turns.push_back({number, atom, false, false});
    } else {
      clause.has_future = true;
    }
  }
  if (turns.size() == first) return postpone(clause);
  // Future heads do not depend on each other, so those that waited may lie in several strata.
  if (&turns == &due_) {
    std::ranges::stable_sort(std::span(turns).subspan(first), {},
                             [&](const Turn& turn) { return stratum_of(turn); });
  }
  turns[first].is_first = true;
  turns.back().is_last = true;
}

void Agenda::pop(const Turn* turn) {
  ++(next_due_ < due_.size() && turn == &due_[next_due_] ? next_due_ : next_queued_);
  if (turn->is_last && clause(*turn).has_future) postpone(clause(*turn));
}

void Agenda::postpone(const Clause& clause) {
  std::string bytes;
  encode_int(clause.satisfied ? 1 : 0, bytes);
  encode_int(static_cast<Word>(clause.rule), bytes);
  Word due = kMaxTime;
  for (const Atom& atom : atoms(clause)) {
    if (is_present(atom)) continue;
    due = std::min(due, *row(atom));
    encode_int(layout_.primary(atom.predicate).id, bytes);
    bytes += encode_row(schema(atom), row(atom));
  }
  VARVE_ASSERT(due > moment_);
  postponed_.push_back({due, pool_.intern(bytes)});
}

void Agenda::satisfy(const Turn& turn) {
  if (!std::exchange(clauses_[turn.clause].satisfied, true)) satisfied_.push_back(turn.clause);
}

Agenda::Mark Agenda::mark() const {
  return {clauses_.size(), atoms_.size(), words_.size(),     queue_.size(),
          next_queued_,    next_due_,     satisfied_.size(), postponed_.size()};
}

void Agenda::restore(const Mark& mark) {
  VARVE_ASSERT(mark.clauses <= clauses_.size() && mark.queue <= queue_.size());
  for (; satisfied_.size() > mark.satisfied; satisfied_.pop_back()) {
    clauses_[satisfied_.back()].satisfied = false;
  }
  clauses_.resize(mark.clauses);
  atoms_.resize(mark.atoms);
  words_.resize(mark.words);
  queue_.resize(mark.queue);
  postponed_.resize(mark.postponed);
  admitted_ = mark.clauses;
  next_queued_ = mark.next_queued;
  next_due_ = mark.next_due;
}

}  // namespace varve
