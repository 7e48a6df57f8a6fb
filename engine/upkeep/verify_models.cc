#include <fmt/format.h>

#include <algorithm>

#include "engine/graph/checksum.h"
#include "engine/state/entities.h"
#include "engine/state/entity_models.h"
#include "engine/state/progress.h"
#include "engine/state/status.h"
#include "engine/upkeep/digest.h"
#include "engine/upkeep/upkeep.h"
#include "engine/write/batches.h"
#include "engine/write/writer.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

Digest digest_of(const Reader& reader, PredicateId p, const FactSource& facts) {
  Digest digest;
  const bool is_timed = reader.layout().primary(p).schema->timed;
  Scan scan(facts, reader.layout().primary(p), nullptr,
            {.times = {is_timed ? reader.history_begins() : kMinTime}});
  Pool pool;
  for (Rows rows; scan.next(pool, rows); pool.clear()) {
    throw_if_cancelled(reader.options());
    digest.add(reader.layout().primary(p), rows);
  }
  return digest;
}

[[noreturn]] void throw_wrong(const Reader& reader, std::size_t predicate) {
  const std::vector<Predicate>& predicates = reader.program().predicates;
  const std::string whose =
      reader.entity() ? ", for " + describe_entity(reader.program(), *reader.entity()) : "";
  if (predicate == predicates.size()) throw_damaged("a model's cost is wrong" + whose);
  throw_damaged(fmt::format("the facts of {} are not those that the rules give{}",
                            predicates[predicate].schema.name, whose));
}

void compare_models(const Reader& reader, const Reader& fresh) {
  if (!reader.combines() && !is_same_count(reader.count(), fresh.count())) {
    const auto text = [](const ModelCount& count) {
      return describe_model_count(count.saturated, count.log10);
    };
    throw_damaged(
        fmt::format("{} has {} models, but should have {}",
                    reader.entity() ? describe_entity(reader.program(), *reader.entity()) : "it",
                    text(reader.count()), text(fresh.count())));
  }
  if (reader.has_model() != fresh.has_model())
    throw_damaged("whether it has a model is not as the rules give");
  if (!reader.has_model()) return;
  const CheckedProgram& program = reader.program();
  for (PredicateId p = 0; p < program.predicates.size() && !reader.entity(); ++p) {
    if (program.predicates[p].uncertain || (p < kFirstDeclared && !reader.stores_time_points(p)))
      continue;
    if (digest_of(reader, p, reader.facts(1, p)) != digest_of(fresh, p, fresh.facts(1, p)))
      throw_wrong(reader, p);
  }
  if (reader.models() == nullptr || fresh.models() == nullptr) return;
  const auto poll = [&] { throw_if_cancelled(reader.options()); };
  const std::vector<std::uint64_t> stored = checksums_of(reader.models()->graph(), poll);
  const std::vector<std::uint64_t> computed = checksums_of(fresh.models()->graph(), poll);
  if (stored != computed) {
    // The last is of all facts together, and only tells that they are combined wrongly.
    const std::size_t wrong = std::ranges::mismatch(stored, computed).in1 - stored.begin();
    if (wrong < program.predicates.size()) throw_wrong(reader, wrong);
    throw_damaged("its models are not those that the rules give");
  }
  if (!program.cost.empty() &&
      (reader.cost(1) != fresh.cost(1) ||
       !is_same_count(reader.summary()->cheapest, fresh.summary()->cheapest)))
    throw_wrong(reader, program.predicates.size());
  if (program.weights.empty()) return;
  const auto ln_total = [](const Reader& of) {
    return of.is_weightless() ? 0 : of.total_weight().ln();
  };
  if (reader.ln_weight(1) != fresh.ln_weight(1) ||
      std::abs(ln_total(reader) - ln_total(fresh)) > 1e-9)
    throw_damaged("the weights of its models are wrong");
}

/// The tables show the first model from the overlays, and the others from the graph.
void check_first_model(const Reader& reader) {
  if (reader.models() == nullptr || !reader.has_model()) return;
  for (PredicateId p = kFirstDeclared; p < reader.program().predicates.size(); ++p) {
    if (!reader.program().predicates[p].uncertain) continue;
    const FactSource in_graph = reader.models()->facts(1, p, [] { return std::nullopt; });
    if (digest_of(reader, p, in_graph) != digest_of(reader, p, reader.facts(1, p)))
      throw_wrong(reader, p);
  }
}

/// Which model comes first is not for a fresh run to say. So the first models' tables are checked
/// against the entities' own facts.
void compare_entities(const Reader& reader, const Reader& fresh) {
  const Ledger& ledger = reader.ledger();
  const auto counts = [](Census census) {
    census.models = census.cheapest = {};
    census.steps = 0;
    return census;
  };
  if (counts(ledger.state.census) != counts(fresh.ledger().state.census) ||
      count_entities(ledger, false).settled != count_entities(fresh.ledger(), false).settled) {
    throw_damaged("its entities are not those that the rules give");
  }
  std::map<PredicateId, Digest> first_models;
  for (PredicateId p = kFirstDeclared; p < reader.program().predicates.size(); ++p) {
    if (reader.program().predicates[p].uncertain)
      first_models[p] = digest_of(reader, p, ledger.bulk_facts(p));
  }
  for (EntityCursor cursor(reader.store()); cursor.next();) {
    const std::string key(cursor.key());
    const std::shared_ptr<Reader> entity = reader.of_entity(key);
    compare_models(*entity, *fresh.of_entity(key));
    check_first_model(*entity);
    for (auto& [p, digest] : first_models) {
      digest -= digest_of(reader, p, ledger.narrowed(ledger.bulk_facts(p), p, key));
      if (entity->model_count() > 0) digest += digest_of(reader, p, entity->facts(1, p));
    }
  }
  for (const auto& [p, digest] : first_models) {
    if (digest != digest_of(reader, p, reader.facts(1, p))) throw_wrong(reader, p);
  }
}

void compare_doubts(const Reader& reader, const Reader& fresh) {
  for (PredicateId p = kFirstDeclared; p < reader.program().predicates.size(); ++p) {
    for (const Reader::Quorum quorum : {Reader::Quorum::Certain, Reader::Quorum::Possible}) {
      if (reader.program().predicates[p].uncertain &&
          digest_of(reader, p, reader.facts_of_all(quorum, p)) !=
              digest_of(fresh, p, fresh.facts_of_all(quorum, p))) {
        throw_wrong(reader, p);
      }
    }
  }
}

void copy_inputs(const Reader& reader, Writer& writer) {
  writer.change_input(InputChange::Mode::Add, [&](InputChange& change) {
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
  if (!complete && (ledger.division().search || !through)) {
    return "the models were not recomputed, since the last run did not finish";
  }
  Writer writer(reader.layout().shared_program(), reader.options());
  copy_inputs(reader, writer);
  writer.copy_history(ledger);
  if (complete) {
    if (reader.program().horizon_latest && is_time(ledger.state.until))
      run_to(writer, ledger.state.until);
    run_to(writer, std::nullopt);
  } else {
    Pool unused;
    run_to(writer, from_value(reader.program().time_type, *through, unused));
  }
  const std::shared_ptr<Reader> fresh = writer.snapshot();
  compare_models(reader, *fresh);
  check_first_model(reader);
  const bool has_entities = reader.combines() && reader.has_model();
  if (has_entities) compare_entities(reader, *fresh);
  if (complete && reader.has_model()) {
    compare_doubts(reader, *fresh);
    if (reader.program().ranks_models())
      compare_doubts(*reader.of_cheapest(), *fresh->of_cheapest());
  }
  if (has_entities) {
    const std::uint64_t searched = ledger.state.census.searched;
    return fmt::format("recomputing gives the same models for the {} {} a search", searched,
                       searched == 1 ? "entity that has" : "entities that have");
  }
  const std::size_t count = reader.own_count();
  return fmt::format("recomputing gives the same {} model{}{}",
                     describe_model_count(count, reader.count().log10), count == 1 ? "" : "s",
                     complete ? "" : ", as far as it is computed");
}

}  // namespace varve
