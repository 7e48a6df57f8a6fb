#include "engine/write/input_change.h"

#include <fmt/format.h>

#include "engine/search/path_tree.h"
#include "engine/write/bulk.h"
#include "storage/table/table_set.h"

namespace varve {

PredicateId InputChange::input_named(std::string_view name) {
  const PredicateId predicate = plan_.program.require(name, Error::Kind::Data);
  if (!plan_.program.predicates[predicate].input) {
    throw Error(Error::Kind::Data,
                fmt::format("`{}` is derived by rules; only the facts of an `input` predicate can "
                            "be loaded or retracted",
                            name));
  }
  if (!targets_.contains(predicate)) {
    targets_.emplace(predicate, Target{report_.predicates.size(),
                                       Sorter(ledger_.layout().primary(predicate), shop_)});
    report_.predicates.push_back({std::string(name)});
  }
  return predicate;
}

void InputChange::add(PredicateId predicate, Batch batch) {
  const std::vector<std::string>& written = plan_.program.predicates[predicate].facts;
  line(predicate).read += batch.rows.size();
  for (std::size_t i = 0; erase_ && !written.empty() && i < batch.rows.size(); ++i) {
    if (std::ranges::binary_search(written, encode_row(schema(predicate), batch.rows[i]))) {
      ++line(predicate).in_program;
    }
  }
  Sorter& sorter = targets_.at(predicate).sorter;
  if (last_used_ != nullptr && last_used_ != &sorter) last_used_->wait();
  last_used_ = &sorter;
  sorter.add(std::move(batch));
}

Changed InputChange::store_rows(PredicateId predicate, Sorter& sorter) {
  const std::span<const Table> tables = ledger_.layout().tables(predicate);
  Changed changed;
  ledger_.edit_extent(kInputSegment, tables[0].id, [&](Extent& extent) {
    changed = TableSet(kInputSegment, tables, extent, shop_)
                  .change(sorter.finish(), erase_ ? Direction::Remove : Direction::Add);
  });
  return changed;
}

Moment InputChange::apply() {
  const Moment old_horizon = ledger_.horizon();
  Moment changed_from = kAfterAll;
  Moment affected_from = kAfterAll;
  for (auto& [predicate, target] : targets_) {
    const Changed changed = store_rows(predicate, target.sorter);
    line(predicate).changed = changed.rows;
    if (changed.rows == 0) continue;
    const bool timed = schema(predicate).timed;
    changed_from = std::min(changed_from, timed ? changed.times.first : kStaticMoment);
    affected_from =
        std::min(affected_from, timed ? changed.times.first : plan_.first_read[predicate]);
  }
  // Retracting the latest facts turns the clock back.
  if (const Moment horizon = ledger_.horizon(); horizon < old_horizon) {
    affected_from = std::min(affected_from, horizon + 1);
  }
  if (affected_from != kAfterAll) {
    PathTree tree(txn_);
    ledger_.state.rewound_to = std::min(ledger_.state.rewound_to, tree.rewind(affected_from));
    tree.segments().tidy();
    ledger_.state.stopped.clear();
  }
  return std::min(changed_from, affected_from);
}

}  // namespace varve
