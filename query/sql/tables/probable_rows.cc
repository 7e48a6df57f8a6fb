#include "query/sql/tables/probable_rows.h"

#include "engine/graph/verdicts.h"
#include "engine/state/entity_models.h"
#include "query/sql/tables/entity_walk.h"
#include "storage/value/print.h"

namespace varve::sql {
namespace {

/// Their probability is 1, unless their entity's models all weigh 0.
class CertainRows final : public RowStream {
 public:
  CertainRows(Stream rows, const SqlTable& source)
      : rows_(std::move(rows)),
        reader_(source.reader()),
        predicate_(reader_.program().predicates[source.predicate()]),
        row_(source.schema().width()) {}

  const Word* next() override {
    const Word* fact = rows_->next();
    if (fact == nullptr) return nullptr;
    std::copy_n(fact, row_.size() - 1, row_.begin());
    row_.back() = is_weightless(fact) ? kNull : from_float(1);
    return row_.data();
  }

 private:
  bool is_weightless(const Word* fact) const {
    if (!reader_.is_weightless()) return false;
    if (!is_partitioned(reader_.program())) return true;
    if (!predicate_.uncertain) return false;
    if (!reader_.combines()) return true;
    std::string key;
    for (const std::uint32_t slot : predicate_.entity)
      encode(predicate_.schema.slot_type(slot), fact[slot], key);
    const EntityRecord summary = load_summary(reader_.store(), key).value_or(EntityRecord{});
    return reader_.has_only_cheapest() ? summary.is_cheapest_weightless : summary.is_weightless;
  }

  Stream rows_;
  const Reader& reader_;
  const Predicate& predicate_;
  std::vector<Word> row_;
};

/// Those of one entity that some of its models have, and not all.
class DoubtfulRows final : public RowStream {
 public:
  DoubtfulRows(std::shared_ptr<const Reader> entity, const SqlTable& source, TimeRange times,
               Meter& meter)
      : entity_(std::move(entity)),
        schema_(entity_->program().predicates[source.predicate()].schema),
        meter_(meter),
        row_(source.schema().width()) {
    const Graph& graph = entity_->models()->graph();
    const Outcome& outcome = entity_->models()->outcome();
    if (schema_.timed) times = times & TimeRange{entity_->history_begins()};
    const Moments range = schema_.timed ? Moments{times.first, Moment{times.last} + 1}
                                        : Moments{kBeforeAll, kMinTime};
    if (!entity_->is_weightless())
      likelihoods_.emplace(graph, outcome, entity_->has_only_cheapest(),
                           source.input() ? kAfterAll : range.from);
    const Likelihoods* likelihoods = likelihoods_ ? &*likelihoods_ : nullptr;
    if (source.input()) {
      revised_ =
          judge_revisions(graph, outcome, source.predicate(), source.tables()[0].id, likelihoods);
      std::erase_if(revised_, [&](const Verdict& verdict) {
        return schema_.timed && time_of_encoded(verdict.row) < times.first;
      });
      left_ = revised_;
      return;
    }
    windows_.emplace(graph, range, source.predicate(), likelihoods);
    // A join that comes back for each of its rows is better served by one pass over all.
    for (const BlockPlace place : graph.chain(outcome.first_variant())) {
      if (graph.at(place).end > range.from)
        meter_.waste += static_cast<std::int64_t>(graph.at(place).bytes);
    }
  }

  const Word* next() override {
    const std::uint8_t in_some = entity_->has_only_cheapest() ? kInSomeCheapest : kInSome;
    const std::uint8_t in_all = entity_->has_only_cheapest() ? kInAllCheapest : kInAll;
    for (;;) {
      while (left_.empty()) {
        meter_.resources.check_cancelled();
        if (!windows_ || !windows_->next()) return nullptr;
        left_ = windows_->verdicts();
        pool_.clear();
      }
      const Verdict& verdict = left_.front();
      left_ = left_.subspan(1);
      if ((verdict.holds & (in_some | in_all)) != in_some) continue;
      decode_row(schema_, verdict.row, pool_, row_.data());
      row_.back() = likelihoods_ ? from_float(std::min(verdict.probability, 1.0)) : kNull;
      return row_.data();
    }
  }

 private:
  std::shared_ptr<const Reader> entity_;
  const Schema& schema_;
  Meter& meter_;
  std::optional<Likelihoods> likelihoods_;
  std::optional<VerdictReader> windows_;
  std::vector<Verdict> revised_;
  std::span<const Verdict> left_;
  Pool pool_;
  std::vector<Word> row_;
};

}  // namespace

Stream read_probable(Stream certain, const SqlTable& source, const Lookup& lookup, Meter& meter) {
  const Reader& reader = source.reader();
  const bool is_uncertain = reader.program().predicates[source.predicate()].uncertain;
  // It shares nothing, since the table's reader outlives the stream.
  std::shared_ptr<const Reader> own(std::shared_ptr<void>(),
                                    reader.own_count() > 1 ? &reader : nullptr);
  return chain([&, is_uncertain, own, first = std::make_shared<Stream>(std::move(certain)),
                entities = EntityWalk(source, lookup)]() mutable -> Stream {
    if (*first) return std::make_unique<CertainRows>(std::move(*first), source);
    if (!is_uncertain) return nullptr;
    std::shared_ptr<const Reader> entity =
        own != nullptr ? std::exchange(own, nullptr) : entities.next(2);
    if (entity == nullptr) return nullptr;
    return std::make_unique<DoubtfulRows>(std::move(entity), source, lookup.times, meter);
  });
}

}  // namespace varve::sql
