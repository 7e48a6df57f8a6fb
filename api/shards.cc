#include "varve/shards.h"

#include <fmt/format.h>

#include "api/errors.h"
#include "api/tables.h"
#include "engine/language/entities/shardable.h"
#include "engine/state/progress.h"
#include "engine/write/bulk.h"
#include "engine/write/run.h"
#include "query/arrow/column_builder.h"
#include "storage/ingest/load/year_plan.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

/// Folds a value into a hash as kShardHash promises, so this must never change: a number as its
/// word, anything else as the FNV-1a of its bytes, and then a step of SplitMix64.
std::uint64_t stable_hash(std::uint64_t hash, const Type* type, const Word& word) {
  auto value = static_cast<std::uint64_t>(word);
  if (type->blob() && word != kNull) {
    value = 0xCBF29CE484222325;
    for (const unsigned char byte : blob_bytes(word)) value = (value ^ byte) * 0x100000001B3;
  }
  hash = (hash ^ value) + 0x9E3779B97F4A7C15;
  hash = (hash ^ hash >> 30) * 0xBF58476D1CE4E5B9;
  hash = (hash ^ hash >> 27) * 0x94D049BB133111EB;
  return hash ^ hash >> 31;
}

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

}  // namespace

Sharding::Sharding(Program program, std::size_t shards)
    : program_(std::move(program)), shards_(shards) {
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

Sharding::Totals Sharding::split(const Input& input, const Deliver& deliver,
                                 const Options& options) const {
  return guarded([&] {
    const CheckedProgram& program = *program_.checked();
    const Predicate& predicate =
        program.predicates[program.require(input.predicate, Error::Kind::Data)];
    if (!predicate.input) {
      throw Error(Error::Kind::Data,
                  fmt::format("`{}` is derived by rules, so it takes no input", input.predicate));
    }
    prepare_inputs({&input, 1});
    Dealer dealer(predicate, shards_, deliver);
    ThreadPool threads(options.threads != 0 ? options.threads
                                            : std::max(1U, std::thread::hardware_concurrency()));
    Totals totals;
    IngestSink sink{.batch_bytes = batch_bytes(options), .threads = &threads};
    sink.memory = options.memory / 4;
    sink.progress = [&](std::uint64_t done, std::uint64_t total) {
      report_progress(options, {Progress::Stage::Reading, input.file, done, total});
    };
    sink.accept = [&](const Batch& batch) {
      const std::size_t count = batch.rows.size();
      for (std::size_t i = 0; i < count; ++i) totals.checksum += dealer.deal(batch.rows[i]);
      totals.read += count;
    };
    YearPlan years;
    years.survey(input, predicate.schema, sink.progress);
    IngestTotals read = read_input(input, predicate.schema, sink, options, years);
    read += {.warnings = years.warnings()};
    totals.skipped = read.skipped;
    totals.warnings = std::move(read.warnings);
    dealer.finish();
    return totals;
  });
}

}  // namespace varve
