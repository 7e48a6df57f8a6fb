#include "query/explain/entity_sweep.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "engine/state/entities.h"
#include "engine/state/progress.h"
#include "query/explain/ruled_out.h"
#include "query/explain/why.h"
#include "query/explain/wording.h"
#include "storage/value/print.h"

namespace varve {
namespace {

/// The overlays have the possible facts of all
/// finished entities, so only the graphs of those with a match are read, and of the unfinished.
class EntitySweep {
 public:
  EntitySweep(const std::shared_ptr<Reader>& reader, const FactPattern& pattern)
      : reader_(of_one_commit(reader, false)),
        pattern_(pattern),
        are_overlays_whole_(reader_->knows_all_models()),
        in_first_(pattern.matches_among(*reader_, reader_->evidence(1, pattern.id()))) {
    if (are_overlays_whole_) read_overlays();
    if (!are_overlays_whole_ || reader_->has_unfinished()) read_unfinished();
  }

  Explanation explain(WhyOptions options, std::optional<std::size_t> combination) {
    std::optional<std::string> row;
    if (combination) {
      row = first_of(
          pattern_.matches_among(*reader_, reader_->evidence(*combination, pattern_.id())));
    } else {
      row = options.model.value_or(1) == 1 ? first_of(in_first_) : std::nullopt;
      if (!row) row = first_in_other_models(options.model);
    }
    if (!row && entities_.empty() && in_first_.count == 0) return explain_no_match(options);

    const std::string entity = row ? entity_of_row(*row) : entity_without_match(options.model);
    if (combination) options.model = reader_->model_of(entity, *combination);
    const Standing own(reader_, pattern_.about(entity));
    Explanation explanation =
        row ? explain_row(reader_, pattern_, *row, options) : explain_standing(own, options);
    const PatternVerdict verdict = judge();
    explanation.pattern = verdict;
    const bool is_alone = are_all_known() && entities_.size() == 1 && entities_.contains(entity);
    if (!row && is_alone) {
      conclude(explanation, "No other entity has a match.");
    } else {
      std::string text = row ? describe_matches(verdict.facts, are_all_known())
                             : fmt::format("That is about {} alone.", name_of(entity));
      if (!row || verdict.facts > 1 || !are_all_known())
        text += ' ' + (is_alone ? own.describe(own.count_holders(), {}) : describe(verdict));
      conclude(explanation, text + describe_unfinished());
    }
    return explanation;
  }

 private:
  static std::optional<std::string> first_of(FactPattern::Matches matches) {
    return matches.count > 0 ? std::optional(std::move(matches.first)) : std::nullopt;
  }
  bool are_all_known() const { return are_overlays_whole_ && unfinished_ == 0; }
  std::string entity_of_row(const std::string& row) const {
    return encoded_slots(pattern_.predicate().schema, row, pattern_.predicate().entity);
  }
  std::string name_of(const std::string& entity) const {
    return describe_entity(reader_->program(), entity);
  }
  /// Nothing if a part of the key that the pattern gives is not the entity's.
  std::optional<Standing> standing_of(const std::string& entity) const {
    throw_if_cancelled(reader_->options());
    FactPattern own = pattern_.about(entity);
    if (own.entity() != entity) return std::nullopt;
    return Standing(reader_, std::move(own));
  }

  void read_overlays() {
    const auto facts = [&](Reader::Quorum quorum) {
      return reader_->facts_of_all(quorum, pattern_.id());
    };
    pattern_.for_each_match(*reader_, facts(Reader::Quorum::Certain), [&](const std::string& row) {
      certain_ = entity_of_row(row);
      return false;
    });
    // With a certain match there may be millions of entities, and a few are enough to show one.
    constexpr std::size_t kFewEntities = 10'000;
    pattern_.for_each_match(*reader_, facts(Reader::Quorum::Possible), [&](const std::string& row) {
      ++facts_;
      if (!certain_ || entities_.size() < kFewEntities) ++entities_[entity_of_row(row)];
      return true;
    });
  }

  void read_unfinished() {
    for (EntityCursor entity(reader_->store()); entity.next();) {
      if (are_overlays_whole_ && entity.summary().is_finished) continue;
      const std::string key(entity.key());
      const std::optional<Standing> standing = standing_of(key);
      if (!standing) continue;
      unfinished_ += entity.summary().is_finished ? 0 : 1;
      if (standing->count_holders().count.saturated > 0) entities_.try_emplace(key);
    }
  }

  /// In that model of some entity, or else in the first model that has a match.
  std::optional<std::string> first_in_other_models(std::optional<std::size_t> model) const {
    const auto first_in = [&](const std::string& entity) -> std::optional<std::string> {
      const std::optional<Standing> standing = standing_of(entity);
      if (!standing || standing->reader().own_count() < model.value_or(1)) return std::nullopt;
      const std::size_t number = model ? *model : standing->holders().example;
      return number > 0 ? first_of(standing->matches_in(number)) : std::nullopt;
    };
    for (const auto& [entity, facts] : entities_) {
      if (std::optional<std::string> row = first_in(entity)) return row;
    }
    for (EntityCursor entity(reader_->store()); certain_ && entity.next();) {
      if (std::optional<std::string> row = first_in(std::string(entity.key()))) return row;
    }
    return std::nullopt;
  }

  /// One that has a match in some model, and if possible has a model of that number.
  std::string entity_without_match(std::optional<std::size_t> model) const {
    for (const auto& [entity, facts] : entities_) {
      if (reader_->of_entity(entity)->own_count() >= model.value_or(1)) return entity;
    }
    return entities_.empty() ? entity_of_row(in_first_.first) : entities_.begin()->first;
  }

  /// Entities are independent. So a match is certain only if it is for one of them, and the chances
  /// that each has none multiply.
  PatternVerdict judge() {
    PatternVerdict verdict{.facts = std::max<std::uint64_t>({facts_, in_first_.count, 1})};
    const bool weighs = !reader_->program().weights.empty();
    if (weighs && are_all_known()) verdict.probability = 0;
    for (auto next = entities_.begin(); next != entities_.end() && !certain_; ++next) {
      // A single match that is not certain needs no look at the graph.
      if (next->second <= 1 && !verdict.probability) continue;
      const Standing standing = standing_of(next->first).value();
      const EntityModels::Holders holders = standing.count_holders();
      if (standing.is_certain(holders)) certain_ = next->first;
      const std::optional<double> own = standing.probability(holders);
      if (!own) verdict.probability.reset();
      if (own && verdict.probability) *verdict.probability += *own * (1 - *verdict.probability);
    }
    verdict.certain = certain_.has_value();
    if (verdict.certain && weighs) verdict.probability = 1;
    return verdict;
  }

  std::string describe(const PatternVerdict& verdict) const {
    if (certain_)
      return fmt::format("A match is certain: there is one in every model of {}.",
                         name_of(*certain_));
    if (!are_overlays_whole_) return "The run is not finished, so no match is certain yet.";
    std::string text =
        fmt::format("A match is possible, but not {}certain: there is one in some models of {}.",
                    unfinished_ > 0 ? "known to be " : "", count_entities(entities_.size()));
    if (verdict.probability)
      text += fmt::format(" Its probability is {:.6g}.", *verdict.probability);
    return text;
  }

  static std::string count_entities(std::uint64_t count) {
    return with_commas(count) + (count == 1 ? " entity" : " entities");
  }

  std::string describe_unfinished() const {
    if (unfinished_ == 0) return "";
    return fmt::format(" The search is unfinished for {}, whose further models may have matches.",
                       count_entities(unfinished_));
  }

  /// If a rule has closed candidates with a match in one of the first entities, it shows that one.
  Explanation explain_no_match(const WhyOptions& options) const {
    constexpr std::size_t kEntitiesTried = 100;
    Outline outline{{0, pattern_.print(), "does not hold", OutlineItem::Tone::Bad}};
    if (reader_->history_begins() != kMinTime && pattern_.predicate().schema.timed) {
      outline[0].details = {
          fmt::format("history begins at {}, and earlier facts are forgotten",
                      print_value(reader_->program().time_type, reader_->history_begins()))};
    }
    FateFinder finder;
    EntityCursor entity(reader_->store());
    for (std::size_t tried = 0;
         tried < kEntitiesTried && outline.size() == 1 && finder.has_steps_left() && entity.next();
         ++tried) {
      const std::string key(entity.key());
      const std::optional<Standing> standing = standing_of(key);
      if (!standing) continue;
      Outline reason = outline_ruled_out_of_all(finder, standing->reader(), pattern_, 1);
      if (reason.empty()) continue;
      reason[0].text = fmt::format("for {}, {}", name_of(key), reason[0].text);
      std::ranges::move(reason, std::back_inserter(outline));
    }
    Explanation explanation = explanation_of(std::move(outline), options);
    explanation.pattern.emplace();
    if (!reader_->program().weights.empty() && are_all_known())
      explanation.probability = explanation.pattern->probability = 0;
    conclude(
        explanation,
        fmt::format("No fact matches in any {}model of any {}entity{}.{} Give an entity's key, "
                    "to see how far each rule gets.",
                    reader_->has_only_cheapest() ? "best " : "",
                    reader_->ledger().state.census.unfinished > 0 && !reader_->has_unfinished()
                        ? "finished "
                        : "",
                    are_all_known() ? "" : " so far", describe_unfinished()));
    return explanation;
  }

  std::shared_ptr<Reader> reader_;
  const FactPattern& pattern_;
  bool are_overlays_whole_;
  FactPattern::Matches in_first_;  // In the first model of any entity.
  std::uint64_t facts_ = 0;
  std::map<std::string, std::uint64_t> entities_;  // Those with a match, and how many are counted.
  std::optional<std::string> certain_;             // One that has a match in all its models.
  std::uint64_t unfinished_ = 0;
};

}  // namespace

Explanation explain_across_entities(const std::shared_ptr<Reader>& reader,
                                    const FactPattern& pattern, const WhyOptions& options,
                                    std::optional<std::size_t> combination) {
  pattern.refuse_if_forgotten(*reader);
  return EntitySweep(reader, pattern).explain(options, combination);
}

}  // namespace varve
