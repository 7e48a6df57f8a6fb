#include "query/explain/standing.h"

#include <fmt/format.h>

#include <map>

#include "engine/state/entities.h"
#include "engine/state/progress.h"
#include "query/explain/wording.h"
#include "storage/table/scan.h"
#include "storage/value/dynamic.h"

namespace varve {

Standing::Standing(const std::shared_ptr<Reader>& reader, const Fact& fact)
    : reader_(reader), predicate_(reader->program().require(fact.predicate, Error::Kind::Query)) {
  const CheckedProgram& program = reader->program();
  const Predicate& predicate = program.predicates[predicate_];
  Pool pool;
  std::vector<Word> row(predicate.schema.width());
  from_fact(predicate.schema, fact, pool, row.data());
  row_ = encode_row(predicate.schema, row.data());
  if (!is_partitioned(program)) return;
  const std::string entity =
      predicate.uncertain ? encoded_slots(predicate.schema, row_, predicate.entity) : "";
  if (reader->combines()) {
    reader_ = reader->of_entity(entity);
  } else if (predicate.uncertain && reader->entity() != entity) {
    throw Error(Error::Kind::Usage,
                fmt::format("the fact is about {}, not {}", describe_entity(program, entity),
                            describe_entity(program, reader->entity().value())));
  }
}

ModelGroup Standing::holders() const {
  const Table& primary = reader_->layout().primary(predicate_);
  const Word time = time_of_encoded(row_);
  // Models that read the fact's time from one segment, under one revision, need only one look.
  std::map<std::pair<SegmentId, VariantId>, bool> known;
  ModelGroup holders;
  for (std::size_t model = 1; model <= reader_->paths().size(); ++model) {
    throw_if_cancelled(reader_->options());
    const FactSource facts = reader_->evidence(model, predicate_);
    const auto slice =
        std::ranges::find_if(facts.slices, [&](const Slice& s) { return s.times.contains(time); });
    const auto [entry, is_new] =
        known.try_emplace({slice == facts.slices.end() ? kNoId : slice->segment,
                           reader_->forest().paths[reader_->path_of(model)].variant});
    if (is_new) entry->second = contains_fact(facts, primary, row_);
    if (entry->second) holders.push_back(model);
  }
  return holders;
}

std::string Standing::describe(const ModelGroup& holders, std::size_t shown) const {
  const CheckedProgram& program = reader_->program();
  const std::size_t models = reader_->paths().size();
  if (models == 1 && !is_partitioned(program)) return "";
  if (!program.predicates[predicate_].uncertain) {
    return holders.empty() ? "It holds in no model: no choice or revision bears on it."
                           : "It is certain: no choice or revision bears on it.";
  }
  const bool is_known = reader_->knows_all_models();
  const std::string whose =
      (reader_->entity() ? " of " + describe_entity(program, *reader_->entity()) : "") +
      (is_known ? "" : " so far");
  const char* best = reader_->has_only_cheapest() ? "best " : "";
  if (models == 1) {
    const char* verdict = holders.empty() ? "It does not hold"
                          : is_known      ? "It is certain: it holds"
                                          : "It holds";
    return fmt::format("{} in the only {}model{}.", verdict, best, whose);
  }
  const std::string verdict =
      holders.empty() ? "It holds in none of the"
      : holders.size() < models
          ? fmt::format("It is possible, but not certain: it holds in {} of the",
                        with_commas(holders.size()))
      : is_known ? "It is certain: it holds in all"
                 : "It holds in all";
  return fmt::format("{} {} {}models{}. This is model {}.", verdict, with_commas(models), best,
                     whose, shown);
}

}  // namespace varve
