#pragma once

#include <string>
#include <vector>

#include "engine/state/reader.h"

namespace varve {

/// Model numbers, ascending.
using ModelGroup = std::vector<std::size_t>;

/// The first moment at which some models of one variant part, and who stays together.
struct Parting {
  Moment at = kAfterAll;
  std::vector<ModelGroup> ways;  ///< Ordered by their first models.
};

/// The tree of paths, as far as it leads to models.
class Splits {
 public:
  explicit Splits(const Reader& reader);

  /// `group` has two or more models of one variant.
  Parting first_parting(const ModelGroup& group) const;

  /// For each way, the facts of `or` heads that it has at that moment and some other way lacks.
  std::vector<std::vector<std::string>> choices(const Parting& parting) const;

  /// The predicates in the heads of an `or`.
  const std::vector<PredicateId>& offered() const { return offered_; }

 private:
  /// Each moment at which a model had a choice, and the way that it took.
  using Ways = std::vector<std::pair<Moment, std::size_t>>;

  const Ways& history(std::size_t model) const;
  std::vector<std::string> offered_facts(std::size_t model, Moment at) const;

  const Reader* reader_;
  std::vector<PredicateId> offered_;
  mutable std::map<std::size_t, Ways> histories_;
};

}  // namespace varve
