#pragma once

#include "engine/state/entities.h"
#include "query/sql/tables/lookup.h"

namespace varve::sql {

/// Goes through the entities with a search that a lookup may concern. There are none unless the
/// table's reader combines them, and its predicate is keyed.
class EntityWalk {
 public:
  /// `source` must outlive the walk.
  EntityWalk(const SqlTable& source, const Lookup& lookup);

  /// The reader of the next that has at least so many models, or null.
  std::shared_ptr<Reader> next(std::uint64_t models);

 private:
  const Reader& all_;
  std::optional<EntityCursor> cursor_;  // Unless the lookup names the entities.
  std::vector<std::string> named_;
};

}  // namespace varve::sql
