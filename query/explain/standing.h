#pragma once

#include <memory>
#include <string>

#include "engine/state/entity_models.h"
#include "engine/state/reader.h"

namespace varve {

/// How one fact stands among the models that can differ in it. Under `partition by` those are its
/// entity's.
class Standing {
 public:
  /// Throws Error::Kind::Usage if the reader shows another entity than the fact's.
  Standing(const std::shared_ptr<Reader>& reader, const Fact& fact);

  /// It numbers the models, and does not combine entities.
  const Reader& reader() const { return *reader_; }
  /// The models that have the fact.
  EntityModels::Holders holders() const;
  std::optional<double> probability(const EntityModels::Holders& holders) const;
  /// A settled fact of no entity has one model to be read in, whichever number is asked for.
  std::size_t own_number(std::size_t model) const { return reader_->entity() == "" ? 1 : model; }
  /// Whether it is certain or possible, and which model is shown. Empty if there is no doubt at
  /// all.
  std::string describe(const EntityModels::Holders& holders, std::size_t shown) const;

 private:
  std::shared_ptr<Reader> reader_;
  PredicateId predicate_;
  std::string row_;
};

}  // namespace varve
