#pragma once

#include <memory>
#include <string>

#include "engine/state/entity_models.h"
#include "engine/state/reader.h"
#include "query/explain/fact_pattern.h"

namespace varve {

/// An answer keeps to one commit: that which drew the predicate's conclusions, or has its input.
std::shared_ptr<Reader> of_one_commit(const std::shared_ptr<Reader>& reader, bool is_settled_input);

/// How a fact stands among the models that can differ in it. Under `partition by` those are its
/// entity's. A pattern with a `_` holds in the models that have any match.
class Standing {
 public:
  /// If models can differ in the pattern, it must name its entity, unless there is no model. Throws
  /// Error::Kind::Usage if the reader shows another.
  Standing(const std::shared_ptr<Reader>& reader, FactPattern pattern);

  /// It numbers the models, and does not combine entities.
  const Reader& reader() const { return *reader_; }
  const FactPattern& pattern() const { return pattern_; }
  /// The models that have the fact.
  EntityModels::Holders holders() const;
  /// The same, but it may leave out their numbers.
  EntityModels::Holders count_holders() const;
  bool is_certain(const EntityModels::Holders& holders) const {
    return holders.are_all && reader_->knows_all_models();
  }
  std::optional<double> probability(const EntityModels::Holders& holders) const;
  /// A settled fact of no entity has one model to be read in, whichever number is asked for.
  std::size_t own_number(std::size_t model) const { return reader_->entity() == "" ? 1 : model; }
  FactPattern::Matches matches_in(std::size_t model) const;

  /// Whether models can differ in it, and there are several.
  bool is_in_doubt() const { return pattern_.predicate().uncertain && reader_->own_count() > 1; }
  /// Whether it is certain or possible, how likely, and which model is shown. Empty if there is no
  /// doubt at all.
  std::string describe(const EntityModels::Holders& holders,
                       std::optional<std::size_t> shown) const;

 private:
  std::string describe_verdict(const EntityModels::Holders& holders) const;
  /// `4 of the 6 models of pallet = "p7"`, or `all 6 models`, or `the only model`.
  std::string describe_share(const EntityModels::Holders& holders) const;

  std::shared_ptr<Reader> reader_;
  FactPattern pattern_;
};

}  // namespace varve
