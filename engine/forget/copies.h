#pragma once

#include <absl/functional/function_ref.h>

#include <set>

#include "engine/state/ledger.h"

namespace varve {

/// Where the rules put the values of one input's columns. In
///
///   seen(T, U, upper(E)) :- login(T, U, E).
///
/// the second column of `seen` *copies* the second of `login`, and its third is *computed* from
/// that one's third. What is kept of forgotten history cannot be derived again, so this is how an
/// erasure finds the rows there that came from the erased ones.
class Copies {
 public:
  Copies(const Ledger& ledger, PredicateId input);

  /// Each way to pick, among `available`, a slot of the predicate that copies each of these slots.
  std::vector<Slots> of(const Slots& slots, PredicateId predicate,
                        SlotMask available = kAllSlots) const;
  /// The input's slots that this one copies.
  const std::set<std::uint32_t>& sources(PredicateId predicate, std::uint32_t slot) const {
    return flows_[predicate][slot].copied;
  }
  /// Whether one of those slots holds or is computed from the input's texts.
  bool has_texts(PredicateId predicate, SlotMask available = kAllSlots) const;

 private:
  struct Flow {
    std::set<std::uint32_t> copied;
    bool has_text = false;

    bool add(const Flow& more, bool copies);
  };

  bool follow(const Rule& rule, const CheckedProgram& program);

  const CheckedProgram& program_;
  std::vector<std::vector<Flow>> flows_;  // By predicate and slot.
};

}  // namespace varve
