#include "query/sql/tables/model_walk.h"

#include <algorithm>
#include <utility>

#include "storage/value/encoding.h"

namespace varve::sql {

ModelWalk::ModelWalk(const ReadPlan& plan, const Lookup& lookup)
    : source_(*plan.source),
      chosen_(lookup.exact(source_.schema().width() - 1)),
      last_(lookup.last_model),
      may_stop_early_(plan.has_limit) {
  if (wanted_after(1) != SIZE_MAX) entities_.emplace(source_, lookup);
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
  std::shared_ptr<Reader> next = entities_ ? entities_->next(wanted_after(1)) : nullptr;
  if (!next) return false;
  entity_ = std::move(next);
  return true;
}

}  // namespace varve::sql
