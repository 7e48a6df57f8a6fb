#include "engine/eval/present_finder.h"

namespace varve {

void PresentFinder::find(PredicateId predicate, Word time, Found& found) const {
  const Relation& relation = facts_.relations[predicate];
  const RowLog& log = found.only != nullptr ? *found.only : relation.log;
  const std::size_t start = found.only != nullptr ? 0 : relation.stride_start;
  // Gallops to the first row from `low` on that is not before the one sought.
  const auto skip = [&](std::size_t low, const auto& is_before) {
    std::size_t leap = 1;
    for (; low + leap <= log.size() && is_before(log[low + leap - 1][0]); leap *= 2) {
      low += leap;
    }
    for (std::size_t high = std::min(log.size(), low + leap - 1); low < high;) {
      const std::size_t middle = (low + high) / 2;
      is_before(log[middle][0]) ? low = middle + 1 : high = middle;
    }
    return low;
  };
  const bool goes_on = found.rows.log != nullptr && found.time < time;
  const std::size_t begin =
      skip(goes_on ? found.rows.end : start, [&](Word t) { return t < time; });
  found.time = time;
  found.rows = {&log, begin, skip(begin, [&](Word t) { return t == time; })};
}

RowLog& PresentFinder::as_set(PredicateId predicate, const LogRange& rows) {
  Hashed<RowLog>& set = sets_.try_emplace(predicate, rows.log->width()).first->second;
  if (set.begin != rows.begin) {
    set.begin = rows.begin;
    set.table.truncate(0);
    set.table.append((*rows.log)[rows.begin], rows.end - rows.begin);
  }
  return set.table;
}

const KeyIndex& PresentFinder::by_key(std::uint32_t number, const LogRange& rows) {
  const IndexSpec& spec = facts_.indexes[number].spec;
  Hashed<KeyIndex>& index = indexes_.try_emplace(number, spec.key, spec.held).first->second;
  if (index.begin != rows.begin) {
    index.begin = rows.begin;
    index.table.clear();
    index.table.resume_at(rows.begin);
    index.table.follow(*rows.log, rows.end);
  }
  return index.table;
}

void PresentFinder::prepare(const Access& access, Word time) {
  const LogRange rows = rows_at(access.predicate, time);
  if (access.key.empty() || rows.end - rows.begin <= sizes.scanned_present) return;
  if (access.source == Access::Source::Member) return as_set(access.predicate, rows).hash_all();
  by_key(access.index, rows);
}

void PresentFinder::clear() {
  found_.clear();
  sets_.clear();
  indexes_.clear();
}

}  // namespace varve
