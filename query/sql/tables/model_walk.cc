#include "query/sql/tables/model_walk.h"

#include <algorithm>
#include <utility>

#include "storage/value/encoding.h"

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

ModelWalk::ModelWalk(const ReadPlan& plan, const Lookup& lookup)
    : source_(*plan.source),
      chosen_(lookup.exact(source_.schema().width() - 1)),
      last_(lookup.last_model),
      may_stop_early_(plan.has_limit) {
  const Predicate& predicate = source_.reader().program().predicates[source_.predicate()];
  if (!source_.reader().combines() || predicate.entity.empty() || wanted_after(1) == SIZE_MAX)
    return;
  if (std::optional<std::vector<std::string>> named = named_entities(predicate, lookup)) {
    named_ = std::move(*named);
  } else {
    cursor_.emplace(source_.reader().store());
  }
}

std::size_t ModelWalk::wanted_after(std::size_t model) const {
  if (chosen_ == nullptr) return model < last_ ? model + 1 : SIZE_MAX;
  const auto next = std::ranges::upper_bound(chosen_->values, static_cast<Word>(model));
  return next == chosen_->values.end() ? SIZE_MAX : static_cast<std::size_t>(*next);
}

bool ModelWalk::next() {
  while ((model_ = wanted_after(model_)) == SIZE_MAX || model_ > reader().own_count()) {
    if (!next_entity()) return false;
    model_ = 1;
  }
  // A statement that will read them all is refused before it has read many.
  if (chosen_ == nullptr && !reader().combines())
    reader().require_listable(may_stop_early_ ? model_ : last_);
  return true;
}

bool ModelWalk::next_entity() {
  const Reader& all = source_.reader();
  const auto opens = [&](std::string_view key, const EntityRecord& summary) {
    if (summary.is_left_out() || summary.models.saturated < wanted_after(1)) return false;
    entity_ = all.of_entity(std::string(key));
    return true;
  };
  while (cursor_ && cursor_->next()) {
    if (opens(cursor_->key(), cursor_->summary())) return true;
  }
  while (!named_.empty()) {
    const std::string key = std::move(named_.back());
    named_.pop_back();
    const std::optional<EntityRecord> summary = load_summary(all.store(), key);
    if (summary && opens(key, *summary)) return true;
  }
  return false;
}

}  // namespace varve::sql
