#include "query/explain/difference.h"

#include <algorithm>
#include <iterator>

#include "engine/state/progress.h"
#include "storage/value/print.h"
#include "varve/explain.h"

namespace varve {
namespace {

std::deque<TimeRange> revised_times(const Amendment& a, const Amendment& b, TableId table) {
  std::set<Word> times;
  for (const auto* facts : {&a.added, &a.removed, &b.added, &b.removed}) {
    for (const auto& [id, row] : *facts) {
      if (id == table) times.insert(time_of_encoded(row));
    }
  }
  std::deque<TimeRange> ranges;
  for (const Word time : times) ranges.push_back({time, time});
  return ranges;
}

}  // namespace

Difference::Side::Side(FactSource source, const Table& table, std::deque<TimeRange> ranges)
    : source_(std::move(source)),
      table_(&table),
      ranges_(std::move(ranges)),
      rows_(table.schema->width()) {}

Moment Difference::Side::peek() {
  while (position_ == rows_.size()) {
    pool_.clear();
    position_ = 0;
    if (scan_ && scan_->next(pool_, rows_)) break;
    rows_.clear();
    scan_.reset();
    if (ranges_.empty()) return kAfterAll;
    scan_.emplace(source_, *table_, nullptr, ScanOptions{.times = ranges_.front()});
    ranges_.pop_front();
  }
  return table_->schema->timed ? rows_[position_][0] : kStaticMoment;
}

std::vector<std::string> Difference::Side::take(Moment time) {
  std::vector<std::string> rows;
  while (peek() == time) rows.push_back(encode_row(*table_->schema, rows_[position_++]));
  std::ranges::sort(rows);
  return rows;
}

Difference::Difference(const Reader& reader, std::size_t first, std::size_t second)
    : reader_(&reader) {
  const std::vector<Predicate>& predicates = reader.program().predicates;
  const Amendment first_input = reader.amendment(first);
  const Amendment second_input = reader.amendment(second);
  for (PredicateId id = kFirstDeclared; id < reader.program().end_of_declared(); ++id) {
    const Table& table = reader.layout().primary(id);
    FactSource a = reader.facts(first, id);
    FactSource b = reader.facts(second, id);
    if (!predicates[id].uncertain) continue;
    const std::deque<TimeRange> ranges = predicates[id].input
                                             ? revised_times(first_input, second_input, table.id)
                                             : std::deque{TimeRange{}};
    if (ranges.empty()) continue;
    pairs_.push_back({table.schema, {std::move(a), table, ranges}, {std::move(b), table, ranges}});
  }
}

std::optional<Difference::Item> Difference::next() {
  while (ready_.empty()) {
    if (!advance()) return std::nullopt;
  }
  Item item = std::move(ready_.front());
  ready_.pop_front();
  return item;
}

bool Difference::advance() {
  throw_if_cancelled(reader_->options());
  Moment time = kAfterAll;
  for (Pair& pair : pairs_) time = std::min({time, pair.first.peek(), pair.second.peek()});
  if (time == kAfterAll) return false;
  for (Pair& pair : pairs_) compare(pair, time);
  return true;
}

void Difference::compare(Pair& pair, Moment time) {
  const std::vector<std::string> first = pair.first.take(time);
  const std::vector<std::string> second = pair.second.take(time);
  std::vector<std::string> lone;
  std::ranges::set_symmetric_difference(first, second, std::back_inserter(lone));
  for (const std::string& bytes : lone)
    ready_.push_back({std::ranges::binary_search(first, bytes), print_fact(*pair.schema, bytes)});
}

Result diff(const Model& a, const Model& b) {
  if (a.reader() != b.reader()) {
    throw Error(Error::Kind::Usage, "only models of one snapshot can be compared");
  }
  const Reader& reader = *a.reader();
  auto difference = std::make_shared<Difference>(reader, a.number(), b.number());
  const auto next = [a, b, difference](std::vector<Value>& row) {
    std::optional<Difference::Item> item = difference->next();
    if (!item) return false;
    row = {static_cast<std::int64_t>((item->in_first ? a : b).number()), std::move(item->fact)};
    return true;
  };
  return {.columns = {"model", "fact"}, .next = next};
}

}  // namespace varve
