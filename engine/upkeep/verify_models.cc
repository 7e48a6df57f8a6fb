#include <fmt/format.h>

#include <algorithm>

#include "engine/state/entities.h"
#include "engine/state/progress.h"
#include "engine/state/status.h"
#include "engine/upkeep/digest.h"
#include "engine/upkeep/upkeep.h"
#include "engine/write/batches.h"
#include "engine/write/writer.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

using Model = std::vector<Digest>;  ///< For each predicate, and then for its cost.

class Digester {
 public:
  explicit Digester(const Reader& reader) : reader_(reader) {}

  /// In no telling order. An entity's have only the uncertain predicates.
  std::vector<Model> models() {
    std::vector<Model> all;
    for (std::size_t number = 1; number <= reader_.paths().size(); ++number) {
      Model& model = all.emplace_back(reader_.program().predicates.size());
      for (PredicateId p = 0; p < model.size(); ++p) {
        if (p < kFirstDeclared && !reader_.stores_time_points(p)) continue;
        if (is_partitioned(reader_.program()) &&
            reader_.program().predicates[p].uncertain == reader_.combines())
          continue;
        model[p] = digest_of(p, reader_.facts(number, p));
      }
      const PathRecord& path = reader_.forest().paths[reader_.path_of(number)];
      model.push_back({0, std::hash<std::string>()(path.cost)});
    }
    std::ranges::sort(all);
    return all;
  }

  Digest whole(PredicateId p, const FactSource& facts) const {
    Digest digest;
    Scan scan(facts, reader_.layout().primary(p), nullptr);
    Pool pool;
    for (Rows rows; scan.next(pool, rows); pool.clear()) {
      throw_if_cancelled(reader_.options());
      digest.add(reader_.layout().primary(p), rows);
    }
    return digest;
  }

 private:
  /// Models share most of their facts, which are read once.
  Digest digest_of(PredicateId p, const FactSource& facts) {
    const auto part = [&](const FactSource& some) {
      const Slice slice = some.slices.empty() ? Slice{kNoId} : some.slices[0];
      const auto [entry, is_new] =
          known_.try_emplace({p, slice.segment, slice.times.first, slice.times.last, some.patch});
      return is_new ? entry->second = whole(p, some) : entry->second;
    };
    if (!facts.is_plain()) return part(facts);
    Digest sum;
    for (const Slice& slice : facts.slices) sum += part({facts.store, {slice}});
    return sum;
  }

  const Reader& reader_;
  std::map<std::tuple<PredicateId, SegmentId, Word, Word, std::shared_ptr<const Patch>>, Digest>
      known_;
};

[[noreturn]] void throw_wrong(const Reader& reader, std::size_t predicate) {
  const std::vector<Predicate>& predicates = reader.program().predicates;
  const std::string whose =
      reader.entity() ? ", for " + describe_entity(reader.program(), *reader.entity()) : "";
  if (predicate == predicates.size()) throw_damaged("a model's cost is wrong" + whose);
  throw_damaged(fmt::format("the facts of {} are not those that the rules give{}",
                            predicates[predicate].schema.name, whose));
}

void compare_models(const Reader& reader, const Reader& fresh_reader) {
  const std::vector<Model> stored = Digester(reader).models();
  const std::vector<Model> fresh = Digester(fresh_reader).models();
  if (stored.size() != fresh.size()) {
    throw_damaged(
        fmt::format("{} has {} models, but should have {}",
                    reader.entity() ? describe_entity(reader.program(), *reader.entity()) : "it",
                    stored.size(), fresh.size()));
  }
  for (std::size_t i = 0; i < stored.size(); ++i) {
    const auto wrong = std::ranges::mismatch(stored[i], fresh[i]).in1;
    if (wrong != stored[i].end()) throw_wrong(reader, wrong - stored[i].begin());
  }
}

/// Which model comes first is not for a fresh run to say. So the first models' tables are checked
/// against the entities' own facts.
void compare_entities(const Reader& reader, const Reader& fresh) {
  const Ledger& ledger = reader.ledger();
  if (ledger.state.census != fresh.ledger().state.census ||
      count_entities(ledger, false).settled != count_entities(fresh.ledger(), false).settled) {
    throw_damaged("its entities are not those that the rules give");
  }
  const Digester digester(reader);
  std::map<PredicateId, Digest> first_models;
  for (PredicateId p = kFirstDeclared; p < reader.program().predicates.size(); ++p) {
    if (reader.program().predicates[p].uncertain)
      first_models[p] = digester.whole(p, ledger.bulk_facts(p));
  }
  for (EntityCursor cursor(reader.store()); cursor.next();) {
    const std::string key(cursor.key());
    const std::shared_ptr<Reader> entity = reader.of_entity(key);
    compare_models(*entity, *fresh.of_entity(key));
    for (auto& [p, digest] : first_models) {
      digest -= digester.whole(p, ledger.narrowed(ledger.bulk_facts(p), p, key));
      if (entity->model_count() > 0) digest += digester.whole(p, entity->facts(1, p));
    }
  }
  for (const auto& [p, digest] : first_models) {
    if (digest != digester.whole(p, reader.facts(1, p))) throw_wrong(reader, p);
  }
}

void compare_doubts(const Reader& reader, const Reader& fresh) {
  for (PredicateId p = kFirstDeclared; p < reader.program().predicates.size(); ++p) {
    for (const Reader::Quorum quorum : {Reader::Quorum::Certain, Reader::Quorum::Possible}) {
      if (reader.program().predicates[p].uncertain &&
          Digester(reader).whole(p, reader.facts_of_all(quorum, p)) !=
              Digester(fresh).whole(p, fresh.facts_of_all(quorum, p))) {
        throw_wrong(reader, p);
      }
    }
  }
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
  if (!complete && (ledger.division().search || !through)) {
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
  const std::shared_ptr<Reader> fresh = writer.snapshot();
  compare_models(reader, *fresh);
  const bool has_entities = reader.combines() && !reader.paths().empty();
  if (has_entities) compare_entities(reader, *fresh);
  if (complete && !reader.paths().empty()) {
    compare_doubts(reader, *fresh);
    if (!reader.program().cost.empty())
      compare_doubts(*reader.of_cheapest(), *fresh->of_cheapest());
  }
  if (has_entities) {
    return fmt::format("recomputing gives the same models for the {} entities that have a search",
                       ledger.state.census.searched);
  }
  const std::size_t count = reader.paths().size();
  return fmt::format("recomputing gives the same {} model{}{}", count, count == 1 ? "" : "s",
                     complete ? "" : ", as far as it is computed");
}

}  // namespace varve
