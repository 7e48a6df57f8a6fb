#include "query/explain/standing.h"

#include <fmt/format.h>

#include <numeric>

#include "engine/state/entities.h"
#include "engine/state/progress.h"
#include "query/explain/wording.h"
#include "storage/base/assert.h"

namespace varve {

std::shared_ptr<Reader> of_one_commit(const std::shared_ptr<Reader>& reader,
                                      bool is_settled_input) {
  if (!reader->is_of_two_commits()) return reader;
  return !reader->has_later_input() || is_settled_input ? reader->of_latest_commit()
                                                        : reader->of_earlier_commit();
}

Standing::Standing(const std::shared_ptr<Reader>& reader, FactPattern pattern)
    : pattern_(std::move(pattern)) {
  const CheckedProgram& program = reader->program();
  const Predicate& predicate = pattern_.predicate();
  reader_ = of_one_commit(reader, predicate.input && !predicate.uncertain);
  if (!is_partitioned(program)) return;
  const std::optional<std::string> entity = predicate.uncertain ? pattern_.entity() : "";
  if (reader->combines()) {
    VARVE_ASSERT(entity || !reader->has_model());
    reader_ = reader_->of_entity(entity.value_or(""));
  } else if (predicate.uncertain && reader->entity() != entity) {
    throw Error(Error::Kind::Usage,
                fmt::format("the fact is about {}, not {}",
                            entity ? describe_entity(program, *entity) : "another entity",
                            describe_entity(program, reader->entity().value())));
  }
}

EntityModels::Holders Standing::holders() const {
  if (!reader_->has_model()) return {};
  const std::uint64_t models = reader_->own_count();
  const auto is_among = [&](const FactSource& facts) { return pattern_.is_among(*reader_, facts); };
  if (is_in_doubt()) {
    return reader_->models()->holders_of(pattern_.condition(*reader_), is_among, models,
                                         reader_->has_only_cheapest());
  }
  if (!is_among(reader_->evidence(1, pattern_.id()))) return {};
  EntityModels::Holders all{
      reader_->count(), true,
      std::vector<std::size_t>(std::min(models, EntityModels::kHoldersListed)), 1};
  std::iota(all.first.begin(), all.first.end(), 1);
  return all;
}

EntityModels::Holders Standing::count_holders() const {
  if (!is_in_doubt() || !reader_->models()->graph().record.is_complete) return holders();
  return reader_->models()->count_holders(
      pattern_.condition(*reader_),
      [&](const FactSource& facts) { return pattern_.is_among(*reader_, facts); },
      reader_->has_only_cheapest());
}

std::optional<double> Standing::probability(const EntityModels::Holders& holders) const {
  if (reader_->program().weights.empty() || !reader_->has_model() || !reader_->knows_all_models() ||
      reader_->is_weightless())
    return std::nullopt;
  if (holders.are_all || holders.count.saturated == 0) return holders.are_all ? 1 : 0;
  return std::min(1.0, (holders.weight / reader_->total_weight()).as_double());
}

FactPattern::Matches Standing::matches_in(std::size_t model) const {
  return pattern_.matches_among(*reader_, reader_->evidence(own_number(model), pattern_.id()));
}

std::string Standing::describe_share(const EntityModels::Holders& holders) const {
  const std::string whose =
      (reader_->entity() ? " of " + describe_entity(reader_->program(), *reader_->entity()) : "") +
      (reader_->knows_all_models() ? "" : " so far");
  const char* best = reader_->has_only_cheapest() ? "best " : "";
  if (reader_->own_count() == 1) return fmt::format("the only {}model{}", best, whose);
  const auto spelled = [](const ModelCount& count) {
    return count.saturated < UINT64_MAX ? with_commas(count.saturated)
                                        : describe_model_count(count.saturated, count.log10);
  };
  const char* none = pattern_.is_one_fact() ? "none of the" : "any of the";
  const std::string share = holders.count.saturated == 0 ? none
                            : holders.are_all            ? "all"
                                                         : spelled(holders.count) + " of the";
  return fmt::format("{} {} {}models{}", share, spelled(reader_->count()), best, whose);
}

std::string Standing::describe_verdict(const EntityModels::Holders& holders) const {
  const bool is_fact = pattern_.is_one_fact();
  const bool is_possible = holders.count.saturated > 0;
  if (!pattern_.predicate().uncertain) {
    return fmt::format("{}: no choice or revision bears on it.", is_possible ? "It is certain"
                                                                 : is_fact
                                                                     ? "It holds in no model"
                                                                     : "No model has a match");
  }
  const char* opening = nullptr;
  if (is_certain(holders)) {
    opening = is_fact ? "It is certain: it holds" : "A match is certain: there is one";
  } else if (is_possible && !holders.are_all) {
    opening = is_fact ? "It is possible, but not certain: it holds"
                      : "A match is possible, but not certain: there is one";
  } else if (!is_possible && !(is_fact && is_in_doubt())) {
    opening = is_fact ? "It does not hold" : "There is no match";
  } else {
    opening = is_fact ? "It holds" : "There is a match";
  }
  return fmt::format("{} in {}.", opening, describe_share(holders));
}

std::string Standing::describe(const EntityModels::Holders& holders,
                               std::optional<std::size_t> shown) const {
  if (reader_->own_count() == 1 && !is_partitioned(reader_->program())) return "";
  std::string text = describe_verdict(holders);
  if (is_in_doubt() && shown) {
    text += shown == EntityModels::kUnnumbered ? " This is the first that has it."
                                               : fmt::format(" This is model {}.", *shown);
  }
  const std::optional<double> chance = probability(holders);
  if (chance && holders.count.saturated > 0 && !is_certain(holders))
    text += fmt::format(" Its probability is {:.6g}.", *chance);
  return text;
}

}  // namespace varve
