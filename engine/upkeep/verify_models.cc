#include <fmt/format.h>

#include <algorithm>

#include "engine/state/progress.h"
#include "engine/upkeep/digest.h"
#include "engine/upkeep/upkeep.h"
#include "engine/write/bulk.h"
#include "engine/write/writer.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

/// For each model, in no telling order, a digest of each predicate.
std::vector<std::vector<Digest>> digest_models(const Reader& reader) {
  // Models share most of their facts, which are read once.
  std::map<std::tuple<PredicateId, SegmentId, Word, Word, const Patch*>, Digest> known;
  const auto digest_of = [&](PredicateId p, const FactSource& facts) {
    const Slice slice = facts.slices.empty() ? Slice{kNoId} : facts.slices[0];
    const auto [entry, is_new] = known.try_emplace(
        {p, slice.segment, slice.times.first, slice.times.last, facts.patch.get()});
    Scan scan(facts, reader.layout().primary(p), nullptr);
    Pool pool;
    for (Rows rows; is_new && scan.next(pool, rows); pool.clear()) {
      throw_if_cancelled(reader.options());
      entry->second.add(reader.layout().primary(p), rows);
    }
    return entry->second;
  };
  std::vector<std::vector<Digest>> models;
  for (const PathId path : reader.models()) {
    std::vector<Digest>& model = models.emplace_back(reader.program().predicates.size());
    for (PredicateId p = 0; p < model.size(); ++p) {
      const FactSource facts = reader.ledger().facts(path, p);
      if (reader.program().predicates[p].input) {
        model[p] = digest_of(p, facts);
        continue;
      }
      for (const Slice& slice : facts.slices) {
        const Digest part = digest_of(p, {facts.store, {slice}});
        model[p] = {model[p].rows + part.rows, model[p].hash + part.hash};
      }
    }
  }
  std::ranges::sort(models);
  return models;
}

void copy_inputs(const Reader& reader, Writer& writer) {
  writer.change_input(false, [&](InputChange& change) {
    for (PredicateId p = kFirstDeclared; p < reader.program().predicates.size(); ++p) {
      if (!reader.program().predicates[p].input) continue;
      change.input_named(reader.program().predicates[p].schema.name);
      read_batches({&reader.ledger().store(), {{kInputSegment}}}, reader.layout().primary(p),
                   reader.options(), [&](Batch batch) { change.add(p, std::move(batch)); });
    }
  });
}

void run_to(Writer& writer, std::optional<Moment> until) {
  RunOptions options{.max_models = UINT64_MAX,
                     .max_steps = UINT64_MAX,
                     .max_facts = UINT64_MAX,
                     .timeout = std::chrono::years(100)};
  if (until)
    options.until = to_value(writer.ledger().program().time_type, static_cast<Word>(*until));
  const RunReport report = writer.run(options);
  if (report.outcome == RunReport::Outcome::Limit) throw Error(Error::Kind::Limit, report.message);
  throw_if_cancelled(writer.options());
}

}  // namespace

std::string verify_models(const Reader& reader) {
  const Ledger& ledger = reader.ledger();
  const bool complete = reader.status().complete;
  const std::optional<Value>& through = reader.status().computed_through;
  if (!complete && (!SearchPolicy(reader.program()).has_one_path() || !through)) {
    return "the models were not recomputed, since the last run did not finish";
  }
  Writer writer(reader.layout().shared_program(), reader.options());
  copy_inputs(reader, writer);
  if (complete) {
    if (reader.program().horizon_latest && is_time(ledger.state.until))
      run_to(writer, ledger.state.until);
    run_to(writer, std::nullopt);
  } else {
    Pool unused;
    run_to(writer, from_value(reader.program().time_type, *through, unused));
  }
  const auto stored = digest_models(reader);
  const auto fresh = digest_models(*writer.snapshot());
  if (stored.size() != fresh.size()) {
    throw_damaged(fmt::format("it has {} models, but should have {}", stored.size(), fresh.size()));
  }
  for (std::size_t i = 0; i < stored.size(); ++i) {
    const auto wrong = std::ranges::mismatch(stored[i], fresh[i]).in1;
    if (wrong == stored[i].end()) continue;
    throw_damaged(fmt::format("the facts of {} are not those that the rules give",
                              reader.program().predicates[wrong - stored[i].begin()].schema.name));
  }
  return fmt::format("recomputing gives the same {} model{}{}", stored.size(),
                     stored.size() == 1 ? "" : "s", complete ? "" : ", as far as it is computed");
}

}  // namespace varve
