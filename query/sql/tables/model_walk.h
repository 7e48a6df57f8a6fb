#pragma once

#include <optional>

#include "engine/state/entities.h"
#include "query/sql/tables/entity_walk.h"
#include "query/sql/tables/lookup.h"
#include "query/sql/tables/sql_table.h"

namespace varve::sql {

/// Goes through the models that a lookup in a `per_model` table may concern.
///
/// Over all entities, model 1 is the plain table. The further models of each doubtful entity come
/// after it, one entity at a time.
class ModelWalk {
 public:
  /// Both must outlive the walk.
  ModelWalk(const ReadPlan& plan, const Lookup& lookup);

  bool next();
  std::size_t model() const { return model_; }
  /// They last until the next step.
  FactSource facts() const { return reader().facts(model_, source_.predicate()); }

 private:
  const Reader& reader() const { return entity_ ? *entity_ : source_.reader(); }
  /// The first number after `model` that the lookup allows.
  std::size_t wanted_after(std::size_t model) const;
  bool next_entity();

  const SqlTable& source_;
  const Match* chosen_;
  std::uint64_t last_;
  bool may_stop_early_;
  std::optional<EntityWalk> entities_;
  std::shared_ptr<Reader> entity_;
  std::size_t model_ = 0;
};

}  // namespace varve::sql
