#include "api/inputs.h"

#include <fmt/format.h>

#include <utility>

#include "api/repeats.h"
#include "api/tables.h"
#include "engine/state/progress.h"
#include "engine/write/batches.h"
#include "query/sql/statements/matching.h"
#include "storage/ingest/load/year_plan.h"
#include "storage/ingest/suggest/suggest.h"
#include "storage/value/dynamic.h"

namespace varve {

IngestSink sink_for(const Input& input, const Options& options, InputChange& change) {
  const PredicateId predicate = change.input_named(input.predicate);
  IngestSink sink;
  sink.batch_bytes = batch_bytes(options);
  sink.threads = &change.threads();
  sink.memory = options.memory / 4;
  sink.begins = change.begins(predicate);
  sink.accept = [&change, predicate](Batch batch) { change.add(predicate, std::move(batch)); };
  sink.end_file = [&change, predicate](const std::string&) { change.end_file(predicate); };
  sink.reject = [&change, &input](const RejectedRow& row) {
    change.keep_reject(input.predicate, row);
  };
  sink.progress = [&options, &input](std::uint64_t done, std::uint64_t total) {
    report_progress(options, {Progress::Stage::Reading, input.file, done, total});
  };
  return sink;
}

void add_files(const std::vector<Input>& inputs, const Options& options, InputChange& change) {
  prepare_inputs(inputs);
  // A mistyped name is reported before any file is read.
  for (const Input& input : inputs) change.input_named(input.predicate);
  YearPlan years;
  for (const Input& input : inputs) {
    years.survey(input, change.schema(change.input_named(input.predicate)),
                 sink_for(input, options, change).progress);
  }
  for (const Input& input : inputs) {
    const PredicateId predicate = change.input_named(input.predicate);
    const RepeatPolicy policy(change.program(), predicate, input.options, change.retracts());
    FileSorter sorter = change.sorter_for(predicate, policy.repeats());
    IngestSink sink = sink_for(input, options, change);
    sink.accept = [&](Batch batch) { sorter.add(std::move(batch)); };
    sink.end_file = [&](const std::string& label) {
      SortedFile file = sorter.finish();
      policy.check(file, label);
      change.add(predicate, std::move(file));
    };
    change.count_left_out(predicate,
                          read_input(input, change.schema(predicate), sink, options, years));
  }
  change.warn(years.warnings());
  throw_if_cancelled(options);
}

void add_facts(const std::function<std::optional<Fact>()>& next, const Options& options,
               InputChange& change) {
  std::map<PredicateId, Batch> batches;
  std::size_t bytes = 0;
  const auto hand_over = [&] {
    throw_if_cancelled(options);
    for (auto& [predicate, batch] : std::exchange(batches, {}))
      change.add(predicate, std::move(batch));
    bytes = 0;
  };
  while (const std::optional<Fact> fact = next()) {
    const PredicateId predicate = change.input_named(fact->predicate);
    const Schema& schema = change.schema(predicate);
    Batch& batch = batches.try_emplace(predicate, Batch{{}, Rows(schema.width())}).first->second;
    const std::size_t pooled = batch.pool.memory();
    batch.rows.resize(batch.rows.size() + 1);
    from_fact(schema, *fact, batch.pool, batch.rows[batch.rows.size() - 1]);
    bytes += schema.width() * sizeof(Word) + batch.pool.memory() - pooled;
    if (bytes >= batch_bytes(options)) hand_over();
  }
  hand_over();
}

void add_listed(const std::span<const Fact>& facts, const Options& options, InputChange& change) {
  auto next = facts.begin();
  add_facts([&] { return next == facts.end() ? std::nullopt : std::optional(*next++); }, options,
            change);
}

void append_copy(Batch& batch, const Schema& schema, const Word* row) {
  batch.rows.append(row);
  Word* copy = batch.rows[batch.rows.size() - 1];
  for (std::size_t slot = 0; slot < schema.width(); ++slot)
    copy[slot] = copy_to(batch.pool, schema.slot_type(slot), row[slot]);
}

void add_matching(const std::shared_ptr<Reader>& reader, const std::string& name,
                  const std::string& condition, InputChange& change) {
  const PredicateId predicate = change.input_named(name);
  const Schema& schema = change.schema(predicate);
  Batch batch{{}, Rows(schema.width())};
  std::uint64_t count = 0;
  Word latest = kMinTime;
  for_each_matching(reader, predicate, condition, [&](const Word* row) {
    ++count;
    latest = std::max(latest, row[0]);
    append_copy(batch, schema, row);
    if (batch.rows.memory() + batch.pool.memory() < batch_bytes(reader->options())) return;
    change.add(predicate, std::exchange(batch, Batch{{}, Rows(schema.width())}));
  });
  change.add(predicate, std::move(batch));

  const Mentions mentions = mentions_of(schema, condition);
  if (count == 0 || !schema.timed || change.erasure || mentions.slots != Slots{0} ||
      !mentions.has_bound)
    return;
  const FactSource loaded = reader->loaded_facts(predicate);
  const Table& primary = reader->layout().primary(predicate);
  if (latest < outermost_time(loaded, primary, true) &&
      count_facts(loaded, primary, {.last = latest}) == count) {
    change.warn(
        {fmt::format("these are the oldest facts of {}. Retracting them rewrites what followed, as "
                     "if they had never happened; to drop old history and keep all conclusions, "
                     "use `varve forget`",
                     name)});
  }
}

std::string suggest(const Input& input, const Options& options) {
  if (input.table) return suggest_for_table(input, options);
  return suggest_declaration(input, [&](std::uint64_t done, std::uint64_t total) {
    report_progress(options, {Progress::Stage::Reading, input.file, done, total});
  });
}

}  // namespace varve
