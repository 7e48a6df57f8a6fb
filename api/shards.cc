#include "varve/shards.h"

#include <fmt/format.h>

#include "api/errors.h"
#include "api/repeats.h"
#include "api/tables.h"
#include "engine/language/entities/shardable.h"
#include "engine/state/progress.h"
#include "engine/write/batches.h"
#include "engine/write/run.h"
#include "query/arrow/column_builder.h"
#include "storage/ingest/load/year_plan.h"
#include "storage/table/stable_hash.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

/// Deals the rows of one predicate out to the shards.
class Dealer {
 public:
  Dealer(const Predicate& predicate, std::size_t shards, const Sharding::Deliver& deliver)
      : schema_(predicate.schema), key_(predicate.entity), deliver_(deliver) {
    for (const Column& column : schema_.columns) {
      names_.push_back(column.name);
      // How a host value prints may not be readable.
      const bool is_host = column.type->required()->kind == Kind::Host;
      shapes_.push_back(is_host ? ColumnShape{ColumnShape::Form::Binary} : shape_for(column.type));
    }
    hands_.resize(key_.empty() ? 1 : shards, empty_hand());
  }

  /// Returns the hash of the whole row.
  std::uint64_t deal(const Word* row) {
    constexpr std::size_t kMostRows = 1 << 20;
    std::uint64_t hash = 0;
    for (const std::uint32_t slot : key_)
      hash = stable_hash(hash, schema_.slot_type(slot), row[slot]);
    const std::size_t shard = hash % hands_.size();
    for (std::size_t i = 0; i < shapes_.size(); ++i) {
      const Word& word = row[schema_.slot(i)];
      hands_[shard][i].append(schema_.columns[i].type, word);
      hash = stable_hash(hash, schema_.columns[i].type, word);
    }
    if (hands_[shard][0].size() == kMostRows) hand_out(shard);
    return hash;
  }

  void finish() {
    for (std::size_t shard = 0; shard < hands_.size(); ++shard) hand_out(shard);
  }

 private:
  std::vector<ColumnBuilder> empty_hand() const { return {shapes_.begin(), shapes_.end()}; }

  void hand_out(std::size_t shard) {
    const std::size_t rows = hands_[shard][0].size();
    if (rows == 0) return;
    ArrowOwner<ArrowSchema> schema;
    ArrowOwner<ArrowArray> array;
    export_schema(names_, shapes_, &schema);
    ColumnBuilder::export_batch(std::exchange(hands_[shard], empty_hand()), rows, &array);
    deliver_(shard, &schema, &array);
  }

  const Schema& schema_;
  const std::vector<std::uint32_t>& key_;
  const Sharding::Deliver& deliver_;
  std::vector<std::string> names_;
  std::vector<ColumnShape> shapes_;
  std::vector<std::vector<ColumnBuilder>> hands_;
};

PredicateId sharded_input(const CheckedProgram& program, const Input& input) {
  const PredicateId predicate = program.require(input.predicate, Error::Kind::Data);
  if (program.predicates[predicate].input) return predicate;
  throw Error(Error::Kind::Data,
              fmt::format("`{}` is derived by rules, so it takes no input", input.predicate));
}

/// Reads one input, and deals its rows out.
class Splitter {
 public:
  Splitter(const CheckedProgram& program, const Input& input, std::size_t shards,
           const std::optional<Value>& begins, const Sharding::Deliver& deliver,
           const Options& options)
      : program_(program),
        input_(input),
        options_(options),
        predicate_(sharded_input(program, input)),
        schema_(program.predicates[predicate_].schema),
        dealer_(program.predicates[predicate_], shards, deliver),
        threads_(options.threads != 0 ? options.threads
                                      : std::max(1U, std::thread::hardware_concurrency())) {
    Pool unused;
    if (begins && schema_.timed) begins_ = from_value(program.time_type, *begins, unused);
  }

  Sharding::Totals deal() {
    return read({.accept = [&](const Batch& batch) { deal_rows(batch.rows); }});
  }

  /// Sorts each file first, as a load does.
  Sharding::Totals compare_and_deal() {
    const RepeatPolicy policy(program_, predicate_, input_.options, false);
    const Table primary = Table::primary(0, schema_);
    Store unused({.memory = options_.memory});
    WriteContext context(unused, threads_, {.memory = options_.memory, .poll = [&] {
                                              throw_if_cancelled(options_);
                                            }});
    FileSorter sorter(primary, context, policy.repeats());
    const auto end_file = [&](const std::string& label) {
      SortedFile file = sorter.finish();
      policy.check(file, label);
      totals_.read += file.merged;
      totals_.merged += file.merged;
      for (LooseChunk& loose : file.rows) {
        context.poll();
        ChunkReader chunk(primary, loose.bytes.take());
        Batch batch{{}, Rows(schema_.width())};
        chunk.append(chunk.all(), kAllSlots, batch.pool, batch.rows);
        deal_rows(batch.rows);
      }
    };
    return read(
        {.accept = [&](Batch batch) { sorter.add(std::move(batch)); }, .end_file = end_file});
  }

 private:
  void deal_rows(const Rows& rows) {
    const std::size_t count = rows.size();
    for (std::size_t i = 0; i < count; ++i) totals_.checksum += dealer_.deal(rows[i]);
    totals_.read += count;
  }

  Sharding::Totals read(IngestSink sink) {
    prepare_inputs({&input_, 1});
    sink.batch_bytes = batch_bytes(options_);
    sink.threads = &threads_;
    sink.begins = begins_;
    sink.memory = options_.memory / 4;
    sink.progress = [&](std::uint64_t done, std::uint64_t total) {
      report_progress(options_, {Progress::Stage::Reading, input_.file, done, total});
    };
    YearPlan years;
    years.survey(input_, schema_, sink.progress);
    IngestTotals read = read_input(input_, schema_, sink, options_, years);
    read += {.warnings = years.warnings()};
    totals_.skipped = read.skipped;
    totals_.warnings = std::move(read.warnings);
    dealer_.finish();
    return totals_;
  }

  const CheckedProgram& program_;
  const Input& input_;
  const Options& options_;
  PredicateId predicate_;
  const Schema& schema_;
  Dealer dealer_;
  ThreadPool threads_;
  Word begins_ = kMinTime;
  Sharding::Totals totals_;
};

}  // namespace

Sharding::Sharding(Program program, std::size_t shards, std::optional<Value> history_begins)
    : program_(std::move(program)), shards_(shards), history_begins_(std::move(history_begins)) {
  if (shards == 0) throw Error(Error::Kind::Usage, "there must be at least one shard");
  guarded([&] { check_shardable(*program_.checked()); });
}

std::vector<std::string> Sharding::keyed() const {
  std::vector<std::string> names;
  for (const Predicate& predicate : program_.checked()->declared_predicates()) {
    if (!predicate.entity.empty()) names.push_back(predicate.schema.name);
  }
  return names;
}

std::size_t Sharding::shard_of(const std::vector<Value>& key) const {
  const std::vector<Column>& columns = program_.checked()->partition;
  if (key.size() != columns.size()) {
    throw Error(Error::Kind::Usage, fmt::format("`partition by` has {} columns, but the key has {}",
                                                columns.size(), key.size()));
  }
  Pool pool;
  std::uint64_t hash = 0;
  for (std::size_t i = 0; i < key.size(); ++i)
    hash = stable_hash(hash, columns[i].type, from_value(columns[i].type, key[i], pool));
  return hash % shards_;
}

std::optional<Value> Sharding::clock_asked_by(const RunOptions& options) const {
  const CheckedProgram& program = *program_.checked();
  const Moment clock = guarded([&] { return varve::clock_asked_by(options, program); });
  if (!is_time(clock)) return std::nullopt;
  return to_value(program.time_type, static_cast<Word>(clock));
}

bool Sharding::compares_rows(const Input& input) const {
  const CheckedProgram& program = *program_.checked();
  return guarded([&] {
    return RepeatPolicy(program, sharded_input(program, input), input.options, false).repeats() !=
           Repeats::Merge;
  });
}

Sharding::Totals Sharding::split(const Input& input, const Deliver& deliver,
                                 const Options& options) const {
  if (!compares_rows(input)) return split_part(input, deliver, options);
  return guarded([&] {
    return Splitter(*program_.checked(), input, shards_, history_begins_, deliver, options)
        .compare_and_deal();
  });
}

Sharding::Totals Sharding::split_part(const Input& input, const Deliver& deliver,
                                      const Options& options) const {
  return guarded([&] {
    return Splitter(*program_.checked(), input, shards_, history_begins_, deliver, options).deal();
  });
}

}  // namespace varve
