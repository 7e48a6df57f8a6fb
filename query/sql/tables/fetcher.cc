#include "query/sql/tables/fetcher.h"

#include <algorithm>
#include <utility>

#include "query/sql/tables/model_walk.h"
#include "query/sql/tables/probable_rows.h"
#include "query/sql/tables/sorted_stream.h"
#include "query/sql/tables/summary_rows.h"
#include "storage/base/assert.h"

namespace varve::sql {
namespace {

/// Up to this many lookups are always made one by one, and up to this many streams are merged.
constexpr double kFewLookups = 256;
/// Beyond that, one is made only for every so many rows that a scan would read.
constexpr double kRowsForALookup = 2000;
/// What indexing a row in memory costs, in rows decoded.
constexpr double kWasteForARow = 3;

class FilterStream final : public RowStream {
 public:
  FilterStream(Stream rows, const ReadPlan& plan, const Lookup& lookup, Meter& meter)
      : rows_(std::move(rows)),
        plan_(plan),
        schema_(plan.source->schema()),
        lookup_(lookup),
        meter_(meter) {}

  const Word* next() override {
    const Word* row = rows_->next();
    while (row != nullptr && !lookup_.admits(schema_, row)) row = rows_->next();
    --meter_.waste;
    VARVE_AUDIT(row == nullptr || keeps_promised_order(row[0]));
    return row;
  }

 private:
  /// SQLite tests each row again, but takes their order on trust.
  bool keeps_promised_order(Word time) {
    const Word before = std::exchange(last_time_, time).value_or(time);
    return !plan_.by_time || (plan_.backward ? time <= before : time >= before);
  }

  Stream rows_;
  const ReadPlan& plan_;
  const Schema& schema_;
  const Lookup& lookup_;
  Meter& meter_;
  std::optional<Word> last_time_;
};

/// The matches for a transient index to hash: all but those of the time and of long IN lists.
std::vector<const Match*> keys_to_hash(const Lookup& lookup) {
  std::vector<const Match*> keys;
  double combinations = 1;
  for (const Match& match : lookup.matches) {
    const auto count = static_cast<double>(match.hashes.size());
    if ((match.slot == 0 && !match.loose) || combinations * count > kFewLookups) continue;
    combinations *= count;
    keys.push_back(&match);
  }
  return keys;
}

/// Opens each time point of an IN list in turn, or their whole range if they are more than `most`.
template <typename Open>
Stream for_each_time(const Lookup& lookup, bool backward, double most, Open open) {
  const Match* points = lookup.exact(0);
  const std::size_t count = points == nullptr ? 0 : points->values.size();
  if (count <= 1 || static_cast<double>(count) > most) return open(lookup.times);
  return concatenate(count, [=, &lookup](std::size_t i) {
    const Word time = points->values[backward ? count - 1 - i : i];
    return open(lookup.times & TimeRange{time, time});
  });
}

/// The number of series that the lookup names in an index, or 0 if it leaves a key slot open.
double count_series(const Table& table, const Lookup& lookup) {
  double count = 1;
  for (const std::uint32_t slot : table.key) {
    const Match* match = lookup.exact(slot);
    count *= match == nullptr ? 0 : static_cast<double>(match->values.size());
  }
  return count;
}

std::vector<Word> series_key(const Table& table, const Lookup& lookup, std::size_t number) {
  std::vector<Word> key;
  for (const std::uint32_t slot : table.key) {
    const Match* match = lookup.exact(slot);
    VARVE_ASSERT(match != nullptr && !match->values.empty());
    const auto& values = match->values;
    key.push_back(values[number % values.size()]);
    number /= values.size();
  }
  return key;
}

/// A scan that knows the values that are sought decodes only the chunks that have them.
FactSource narrowed(FactSource facts, const Schema& schema, const Lookup& lookup) {
  Subject subject;
  for (std::uint32_t slot = 1; slot < schema.width(); ++slot) {
    const Match* match = lookup.exact(slot);
    if (match == nullptr || match->values.size() != 1) continue;
    subject.slots.push_back(slot);
    encode(schema.slot_type(slot), match->values[0], subject.values);
  }
  if (!subject.slots.empty() && !facts.subject && facts.layers.empty())
    facts.subject = std::move(subject);
  return facts;
}

}  // namespace

Stream Fetcher::open(const Lookup& lookup) {
  if (lookup.times.empty()) return concatenate(0, {});
  if (plan_.summary != nullptr) return read_summary(lookup);
  const bool may_index = !indexes_.empty() || static_cast<double>(meter_.waste) >=
                                                  plan_.source->estimated_rows() * kWasteForARow;
  const std::vector<const Match*> keys =
      may_index ? keys_to_hash(lookup) : std::vector<const Match*>();
  TransientIndex* index = may_index ? index_for(keys) : nullptr;
  Stream rows = index != nullptr ? read_transient(*index, keys, lookup) : read_stored(lookup);
  rows = std::make_unique<FilterStream>(std::move(rows), plan_, lookup, meter_);
  if (plan_.sort.empty()) return rows;
  return sort_rows(std::move(rows), plan_, meter_.resources);
}

TransientIndex* Fetcher::index_for(const std::vector<const Match*>& keys) {
  Shape shape;
  for (const Match* match : keys) shape.emplace_back(match->slot, match->loose);
  if (const auto found = indexes_.find(shape); found != indexes_.end()) return &found->second;

  const bool fits = bytes_to_hold(plan_) <= static_cast<double>(meter_.resources.memory_left);
  const double rows = plan_.source->estimated_rows();
  if (static_cast<double>(meter_.waste) < rows * kWasteForARow * (fits ? 1 : 20)) return nullptr;

  const Schema& schema = plan_.source->schema();
  const auto hash = [&](const Word* row) {
    std::uint64_t sum = 0;
    for (const auto& [slot, loose] : shape) {
      sum = hash_word(sum, hash_value(schema.slot_type(slot), row[slot], loose));
    }
    return static_cast<std::uint32_t>(sum);
  };
  const Lookup everything;
  const auto built = indexes_.try_emplace(shape, *read_stored(everything), rows, schema,
                                          plan_.slots, hash, meter_.resources);
  meter_.waste = 0;
  return &built.first->second;
}

Stream Fetcher::read_transient(TransientIndex& index, const std::vector<const Match*>& keys,
                               const Lookup& lookup) {
  std::vector<std::uint64_t> sums = {0};
  for (const Match* match : keys) {
    const std::size_t count = sums.size();
    sums.resize(count * match->hashes.size());
    for (std::size_t i = sums.size(); i-- > 0;) {
      sums[i] = hash_word(sums[i % count], match->hashes[i / count]);
    }
  }
  std::vector<std::uint32_t> hashes(sums.begin(), sums.end());
  std::ranges::sort(hashes);
  hashes.erase(std::unique(hashes.begin(), hashes.end()), hashes.end());
  const double most = plan_.source->estimated_rows();
  return for_each_time(lookup, plan_.backward, most, [this, &index, hashes](TimeRange times) {
    if (hashes.size() == 1) return index.read(hashes[0], times, plan_.backward);
    return read_each(hashes.size(), [this, &index, hashes, times](std::size_t i) {
      return index.read(hashes[i], times, plan_.backward);
    });
  });
}

Stream Fetcher::read_summary(const Lookup& lookup) {
  const SqlTable& source = *plan_.source;
  const double series = plan_.table->key.empty() ? 0 : count_series(*plan_.table, lookup);
  if ((series > 0 && series <= kFewLookups) || lookup.exact(0) != nullptr)
    return summarise(*plan_.summary, read_stored(lookup), source.schema(), meter_.resources);
  return summarise(*plan_.summary, source.facts(), source.tables().front(), lookup.times,
                   meter_.resources);
}

Stream Fetcher::read_stored(const Lookup& lookup) {
  const SqlTable& source = *plan_.source;
  if (source.scope() == Scope::Probable)
    return read_probable(read_stored(source.facts(), lookup), source, lookup, meter_);
  if (source.scope() != Scope::PerModel) {
    Stream rows = source.schema().timed && lookup.times.first == lookup.times.last
                      ? walk_.read(lookup.times.first, source.facts(), source.tables().front(),
                                   plan_.slots, meter_)
                      : nullptr;
    return rows ? std::move(rows) : read_stored(source.facts(), lookup);
  }
  return chain([this, &source, &lookup, walk = ModelWalk(plan_, lookup)]() mutable -> Stream {
    if (!walk.next()) return nullptr;
    return append_word(read_stored(walk.facts(), lookup), source.schema().width() - 1,
                       static_cast<Word>(walk.model()));
  });
}

Stream Fetcher::read_stored(FactSource facts, const Lookup& lookup) {
  const double most = std::max(kFewLookups, plan_.source->estimated_rows() / kRowsForALookup);
  const Table* table = plan_.table;
  double series = count_series(*table, lookup);
  if (series == 0 || series > (plan_.by_time ? kFewLookups : most)) {
    table = &plan_.source->tables().front();
    series = 1;
  }
  if (table->key.empty()) facts = narrowed(std::move(facts), *table->schema, lookup);
  return for_each_time(lookup, plan_.backward, most / series, [=, this, &lookup](TimeRange times) {
    return read_each(static_cast<std::size_t>(series), [=, this, &lookup](std::size_t i) {
      return read_series(facts, *table, series_key(*table, lookup, i).data(),
                         {times, plan_.backward, plan_.slots}, meter_);
    });
  });
}

Stream Fetcher::read_each(std::size_t count, OpenStream open) const {
  if (plan_.by_time) return merge_by_time(count, open, plan_.backward);
  return concatenate(count, std::move(open));
}

}  // namespace varve::sql
