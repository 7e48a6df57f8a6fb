#include "engine/state/entity_models.h"

#include "engine/state/progress.h"
#include "storage/base/assert.h"

namespace varve {

EntityModels::EntityModels(const Ledger& ledger, const Options& options, const std::string& key,
                           StoredEntity stored)
    : options_(options), graph_(ledger, ledger.store()) {
  VARVE_ASSERT(!stored.summary.is_under_way);
  graph_.adopt(key, std::move(stored.graph));
}

const Outcome& EntityModels::outcome() { return outcome_ ? *outcome_ : outcome_.emplace(graph_); }

std::unique_ptr<Ranking> EntityModels::rank(const Outcome& some, std::uint64_t wanted,
                                            std::optional<Condition> condition) const {
  return std::make_unique<Ranking>(
      graph_, some, some.is_by_cost ? wanted : UINT64_MAX, options_.memory / 8,
      [this] { throw_if_cancelled(options_); }, std::move(condition));
}

// A listing asks for one number after another, so each ranking reaches further than it must.
Ranking& EntityModels::ranking(std::uint64_t wanted) {
  if (!ranking_ || ranking_->wanted() < wanted)
    ranking_ = rank(outcome(), std::max(wanted, ranking_ ? 8 * ranking_->wanted() : 0));
  return *ranking_;
}

VariantId EntityModels::variant_of(std::size_t model) {
  if (graph_.record.variants.size() == 1) return 0;
  if (model == 1) return outcome().first_variant();
  return model == kUnnumbered ? example_->variant_of(1) : ranking(model).variant_of(model);
}

std::pair<Cost, Surprisal> EntityModels::price_of(std::size_t model) {
  if (model == 1 || !outcome().is_by_cost) return {outcome().sums.cost, outcome().sums.surprisal};
  return split_rank(graph_.program(), ranking(model).rank(model));
}

Price EntityModels::price_before(Word time, std::size_t model) {
  Price price;
  for (Ranking::Walk path = walk(model); path.next() && path.moment() < time;) {
    if (is_time(path.moment())) price += path.label().price;
  }
  return price;
}

Ranking::Walk EntityModels::walk(std::size_t model) {
  return model == kUnnumbered ? Ranking::Walk(*example_, 1) : Ranking::Walk(ranking(model), model);
}

EntityModels::Facts EntityModels::read(std::size_t model, bool as_difference) {
  Facts facts{model, as_difference};
  const auto note = [](Patches& patches, Moment moment,
                       const std::pair<PredicateId, std::string_view>& fact) {
    std::shared_ptr<Patch>& patch = patches[fact.first];
    if (!patch) patch = std::make_shared<Patch>();
    patch->add(row_at(moment, fact.second));
  };
  Ranking::Walk own = walk(model);
  if (!as_difference) {
    while (own.next())
      own.label().for_each_fact([&](PredicateId p, std::string_view slots) {
        note(facts.added, own.moment(), {p, slots});
      });
    return facts;
  }
  Ranking::Walk first = walk(1);
  const auto next = [](Ranking::Walk& path) { return path.next() ? path.moment() : kAfterAll; };
  for (Moment own_at = next(own), first_at = next(first);
       std::min(own_at, first_at) != kAfterAll;) {
    const Moment moment = std::min(own_at, first_at);
    if (own_at != first_at || own.label().facts != first.label().facts) {
      std::map<std::pair<PredicateId, std::string_view>, int> balance;
      if (own_at == moment)
        own.label().for_each_fact([&](PredicateId p, std::string_view slots) {
          ++balance[{p, slots}];
        });
      if (first_at == moment)
        first.label().for_each_fact([&](PredicateId p, std::string_view slots) {
          --balance[{p, slots}];
        });
      for (const auto& [fact, sign] : balance) {
        if (sign != 0) note(sign > 0 ? facts.added : facts.removed, moment, fact);
      }
    }
    if (own_at == moment) own_at = next(own);
    if (first_at == moment) first_at = next(first);
  }
  return facts;
}

FactSource EntityModels::facts(std::size_t model, PredicateId predicate,
                               const std::function<std::optional<FactSource>()>& first) {
  const StoreView* store = &graph_.ledger().store();
  const VariantId variant = variant_of(model);
  if (graph_.program().predicates[predicate].input) return graph_.input_facts(variant, predicate);
  const bool is_short = !graph_.before({variant, graph_.variant(variant).blocks.size() - 1});
  const std::optional<FactSource> base =
      predicate < kFirstDeclared || (is_short && model > 1) ? std::nullopt : first();
  if (base && model == 1) return *base;

  auto known = std::ranges::find_if(recent_, [&](const Facts& facts) {
    return facts.model == model && facts.is_difference == base.has_value();
  });
  if (known == recent_.end()) {
    constexpr std::size_t kModelsKept = 4;
    if (recent_.size() == kModelsKept) recent_.pop_back();
    known = recent_.insert(recent_.begin(), read(model, base.has_value()));
  }
  if (!base) return {store, {}, known->added[predicate]};
  FactSource facts = *base;
  for (const bool adds : {false, true}) {
    if (const std::shared_ptr<Patch>& patch = (adds ? known->added : known->removed)[predicate])
      facts.layers.push_back({{store, {}, patch}, adds});
  }
  return facts;
}

// A fact of an input is in all models of some variants, and a derived one on some edges.
EntityModels::Holders EntityModels::count_holders(const Condition& condition, IsAmong is_among,
                                                  bool only_cheapest) {
  const Outcome& all = outcome();
  SplitSums sums;
  if (graph_.program().predicates[condition.predicate].input) {
    for (const Outcome::Part& part : all.parts) {
      const bool has = is_among(graph_.input_facts(part.variant, condition.predicate));
      (has ? sums.with : sums.without).add(part.sums);
    }
  } else {
    sums = sum_where(graph_, all, condition, [this] { throw_if_cancelled(options_); });
  }
  only_cheapest &= all.is_by_cost;
  const auto has_model = [&](const Sums& some) {
    return !some.is_empty() && (!only_cheapest || all.is_cheapest(some));
  };
  if (!has_model(sums.with)) return {};
  return {.count = (only_cheapest ? sums.with.cheapest : sums.with.paths).as_count(),
          .are_all = !has_model(sums.without),
          .weight = only_cheapest ? sums.with.cheapest_weight : sums.with.weight};
}

EntityModels::Holders EntityModels::holders_of(const Condition& condition, IsAmong is_among,
                                               std::uint64_t among, bool only_cheapest) {
  Holders holders = count_holders(condition, is_among, only_cheapest);
  if (holders.count.saturated == 0) return {};
  const bool is_input = graph_.program().predicates[condition.predicate].input;
  Outcome some = outcome();
  std::erase_if(some.parts, [&](const Outcome::Part& part) {
    return is_input && !is_among(graph_.input_facts(part.variant, condition.predicate));
  });

  // The holders come in the same order among themselves as among all models.
  std::erase_if(recent_, [](const Facts& facts) { return facts.model == kUnnumbered; });
  const std::uint64_t listed = std::min(among, kHoldersListed);
  example_ = rank(some, listed, is_input ? std::nullopt : std::optional(condition));
  for (std::uint64_t holder = 1; holder <= std::min(example_->size(), listed); ++holder) {
    const std::optional<std::uint64_t> number = ranking(listed).number_of(*example_, holder);
    if (!number || *number > listed) break;
    holders.first.push_back(*number);
  }
  if (!graph_.record.is_complete) {
    // It may have found more models than it shows.
    const auto is_shown = [&](std::uint64_t holder) {
      return ranking(among).number_of(*example_, holder).value_or(UINT64_MAX) <= among;
    };
    const auto numbers = std::views::iota(std::uint64_t{1}, std::min(example_->size(), among) + 1);
    holders.count =
        Magnitude(static_cast<long double>(std::ranges::partition_point(numbers, is_shown) -
                                           numbers.begin()))
            .as_count();
    holders.are_all = holders.count.saturated == among;
  }
  if (holders.count.saturated == 0) return {};
  holders.example = !holders.first.empty() ? holders.first[0]
                                           : ranking(among <= options_.max_listed ? among : listed)
                                                 .number_of(*example_, 1)
                                                 .value_or(kUnnumbered);
  return holders;
}

}  // namespace varve
