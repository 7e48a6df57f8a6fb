#include "query/sql/tables/entity_walk.h"

namespace varve::sql {
namespace {

/// The keys of the only entities that can match, if the lookup tells and they are few.
std::optional<std::vector<std::string>> named_entities(const Predicate& predicate,
                                                       const Lookup& lookup) {
  constexpr std::size_t kMost = 4096;
  std::vector<std::string> keys = {""};
  for (const std::uint32_t slot : predicate.entity) {
    const Match* match = lookup.exact(slot);
    if (match == nullptr || keys.size() * match->values.size() > kMost) return std::nullopt;
    for (const std::string& start : std::exchange(keys, {})) {
      for (const Word value : match->values)
        encode(predicate.schema.slot_type(slot), value, keys.emplace_back(start));
    }
  }
  return keys;
}

}  // namespace

EntityWalk::EntityWalk(const SqlTable& source, const Lookup& lookup) : all_(source.reader()) {
  const Predicate& predicate = all_.program().predicates[source.predicate()];
  if (!all_.combines() || predicate.entity.empty()) return;
  if (std::optional<std::vector<std::string>> named = named_entities(predicate, lookup)) {
    named_ = std::move(*named);
  } else {
    cursor_.emplace(all_.store());
  }
}

std::shared_ptr<Reader> EntityWalk::next(std::uint64_t models) {
  const auto is_wanted = [&](const EntityRecord& summary) {
    return !summary.is_left_out() && summary.models.saturated >= models;
  };
  while (cursor_ && cursor_->next()) {
    if (is_wanted(cursor_->summary())) return all_.of_entity(std::string(cursor_->key()));
  }
  while (!named_.empty()) {
    std::string key = std::move(named_.back());
    named_.pop_back();
    const std::optional<EntityRecord> summary = load_summary(all_.store(), key);
    if (summary && is_wanted(*summary)) return all_.of_entity(std::move(key));
  }
  return nullptr;
}

}  // namespace varve::sql
