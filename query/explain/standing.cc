#include "query/explain/standing.h"

#include <fmt/format.h>

#include <map>
#include <numeric>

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
  // A proof keeps to one commit: that which drew the conclusion, or has the input.
  if (reader->is_of_two_commits())
    reader_ = !reader->has_later_input() || (predicate.input && !predicate.uncertain)
                  ? reader->of_latest_commit()
                  : reader->of_earlier_commit();
  if (!is_partitioned(program)) return;
  const std::string entity =
      predicate.uncertain ? encoded_slots(predicate.schema, row_, predicate.entity) : "";
  if (reader->combines()) {
    reader_ = reader_->of_entity(entity);
  } else if (predicate.uncertain && reader->entity() != entity) {
    throw Error(Error::Kind::Usage,
                fmt::format("the fact is about {}, not {}", describe_entity(program, entity),
                            describe_entity(program, reader->entity().value())));
  }
}

EntityModels::Holders Standing::holders() const {
  if (!reader_->has_model()) return {};
  const std::uint64_t models = reader_->own_count();
  if (models > 1 && reader_->program().predicates[predicate_].uncertain) {
    EntityModels::Holders holders =
        reader_->models()->holders_of(predicate_, row_, models, reader_->has_only_cheapest());
    // Counts that are too large to be exact cannot tell this.
    const auto is_certain = [&] {
      return contains_fact(reader_->facts_of_all(Reader::Quorum::Certain, predicate_),
                           reader_->layout().primary(predicate_), row_);
    };
    holders.are_all = models < UINT64_MAX ? holders.count.saturated == models : is_certain();
    return holders;
  }
  if (!contains_fact(reader_->evidence(1, predicate_), reader_->layout().primary(predicate_), row_))
    return {};
  EntityModels::Holders all{
      reader_->count(), true,
      std::vector<std::size_t>(std::min(models, EntityModels::kHoldersListed)), 1};
  std::iota(all.first.begin(), all.first.end(), 1);
  return all;
}

std::optional<double> Standing::probability(const EntityModels::Holders& holders) const {
  if (reader_->program().weights.empty() || !reader_->has_model() || !reader_->knows_all_models() ||
      reader_->is_weightless())
    return std::nullopt;
  if (holders.are_all || holders.example == 0) return holders.are_all ? 1 : 0;
  return std::min(1.0, (holders.weight / reader_->total_weight()).as_double());
}

std::string Standing::describe(const EntityModels::Holders& holders, std::size_t shown) const {
  const CheckedProgram& program = reader_->program();
  const std::size_t models = reader_->own_count();
  if (models == 1 && !is_partitioned(program)) return "";
  if (!program.predicates[predicate_].uncertain) {
    return holders.example == 0 ? "It holds in no model: no choice or revision bears on it."
                                : "It is certain: no choice or revision bears on it.";
  }
  const bool is_known = reader_->knows_all_models();
  const std::string whose =
      (reader_->entity() ? " of " + describe_entity(program, *reader_->entity()) : "") +
      (is_known ? "" : " so far");
  const char* best = reader_->has_only_cheapest() ? "best " : "";
  if (models == 1) {
    const char* verdict = holders.example == 0 ? "It does not hold"
                          : is_known           ? "It is certain: it holds"
                                               : "It holds";
    return fmt::format("{} in the only {}model{}.", verdict, best, whose);
  }
  const auto spelled = [](const ModelCount& count) {
    return count.saturated < UINT64_MAX ? with_commas(count.saturated)
                                        : describe_model_count(count.saturated, count.log10);
  };
  const std::string verdict =
      holders.example == 0 ? "It holds in none of the"
      : !holders.are_all   ? fmt::format("It is possible, but not certain: it holds in {} of the",
                                         spelled(holders.count))
      : is_known           ? "It is certain: it holds in all"
                           : "It holds in all";
  return fmt::format("{} {} {}models{}. This is {}.", verdict, spelled(reader_->count()), best,
                     whose,
                     shown == EntityModels::kUnnumbered ? "the first that has it"
                                                        : fmt::format("model {}", shown));
}

}  // namespace varve
