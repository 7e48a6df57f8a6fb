#include "engine/state/reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "engine/language/checked/walk_atoms.h"
#include "engine/state/entities.h"
#include "engine/state/entity_models.h"
#include "engine/state/overlays.h"
#include "engine/state/status.h"
#include "storage/base/assert.h"

namespace varve {
namespace {

/// For facts of another commit, whose indexes may not be those that the reader's layout knows.
FactSource without_indexes(FactSource facts, const Table& primary) {
  facts.sole_table = &primary;
  for (Layer& layer : facts.layers) layer.facts = without_indexes(std::move(layer.facts), primary);
  return facts;
}

}  // namespace

Reader::Reader(StoreView store, const FunctionTable& functions, Options options,
               std::shared_ptr<const Ledger::Compiled> known)
    : commits_{std::make_shared<Commit>(std::move(store), functions, std::move(options),
                                        std::move(known))} {
  find_models();
}

Reader::Reader(Commits commits, Selection selection)
    : commits_(std::move(commits)),
      entity_(std::move(selection.entity)),
      only_cheapest_(selection.only_cheapest),
      skips_unfinished_(selection.skips_unfinished),
      sees_forgotten_(selection.sees_forgotten) {
  find_models();
}

void Reader::find_models() {
  if (ledger().is_outdated() || ledger().state.is_recomputing) throw Outdated();
  if (combines()) {
    count_ = count_combinations(ledger(), only_cheapest_);
    return;
  }
  if (has_failed()) return;
  count_ = kOneModel;
  const std::string key = entity_.value_or("");
  std::optional<StoredEntity> stored =
      ledger().division().search ? load_entity(store(), key) : std::nullopt;
  if (!stored) return;
  summary_ = stored->summary;
  if (summary_->is_under_way) return;
  // With no model yet, a candidate stands in for one.
  if (summary_->is_finished || summary_->models.saturated > 0)
    count_ = only_cheapest_ ? summary_->cheapest : summary_->models;
  if (summary_->is_finished || summary_->models.saturated > 0 ||
      summary_->provisional_until != kAfterAll)
    models_ = std::make_shared<EntityModels>(ledger(), options(), key, std::move(*stored));
}

std::shared_ptr<Reader> Reader::of_entity(std::string key) const {
  VARVE_ASSERT(is_partitioned(program()));
  return with({std::move(key), only_cheapest_, skips_unfinished_});
}

std::shared_ptr<Reader> Reader::of_cheapest() const {
  if (!program().ranks_models()) {
    throw Error(Error::Kind::Query,
                "the program has no `minimize` or `weigh`, so no model is better than another");
  }
  if (!knows_all_models()) {
    throw Error(Error::Kind::Query,
                "the best models are known only once the search is finished; `varve run` goes on");
  }
  return with({entity_, true, skips_unfinished_});
}

std::shared_ptr<Reader> Reader::of_finished() const {
  return with({entity_, only_cheapest_, true});
}

bool Reader::has_unfinished() const {
  return combines() && !skips_unfinished_ && ledger().state.census.unfinished > 0;
}

void Reader::refuse_unfinished(std::string_view what, std::string_view entity) const {
  const std::uint64_t others = ledger().state.census.unfinished - 1;
  throw Error(
      Error::Kind::Query,
      fmt::format("{} needs all the models of {}, whose search is unfinished{}\n  `varve run` "
                  "with higher limits goes on; or ask for other entities by their key, or "
                  "leave the unfinished ones out with --skip-unfinished",
                  what, describe_entity(program(), entity),
                  others > 0 ? fmt::format(" (varve_entities lists {} more)", others) : ""));
}

void Reader::require_all_cheapest() const {
  if (!only_cheapest_ || !has_unfinished()) return;
  const std::string first = store().first_key(keys::kUnfinished, keys::kUnfinished).value();
  refuse_unfinished("--best", std::string_view(first).substr(keys::kUnfinished.size()));
}

std::shared_ptr<Reader> Reader::with_input_of(const Reader& later) const {
  return std::make_shared<Reader>(Commits{.own = commit_, .later = later.commit_}, selection());
}

std::shared_ptr<Reader> Reader::with_conclusions_of(const Reader& earlier) const {
  return std::make_shared<Reader>(Commits{.own = commit_, .earlier = earlier.commit_}, selection());
}

std::optional<FactSource> Reader::earlier_conclusions(PredicateId predicate) const {
  const Reader earlier({commits_.earlier}, {});
  const std::optional<PredicateId> twin =
      earlier.program().find(program().predicates[predicate].schema.name);
  // A predicate whose columns have changed has got another table.
  if (!twin || !earlier.has_model() ||
      earlier.layout().primary(*twin).id != layout().primary(predicate).id)
    return std::nullopt;
  return without_indexes(earlier.first_models(*twin), layout().primary(predicate));
}

const Status& Reader::own_status() const {
  if (!own_status_) own_status_ = read_status(*this);
  return *own_status_;
}

const Status& Reader::status() const {
  if (!has_later_input()) return own_status();
  if (!later_status_) later_status_ = with_later_input(own_status(), latest_ledger());
  return *later_status_;
}

void Reader::require_model(std::size_t model) const {
  const std::uint64_t count = model_count();
  if (count == 0) throw Error(Error::Kind::Query, status().no_model);
  if (model >= 1 && model <= count && model != EntityModels::kUnnumbered) return;
  throw Error(
      Error::Kind::Query,
      fmt::format("there is no model {}: the {} has {} model{}{}", model,
                  entity_ ? "entity" : "database", describe_model_count(count, count_.log10),
                  count == 1 ? "" : "s", status().complete ? "" : " so far"));
}

void Reader::require_readable(std::size_t model) const {
  if (model == EntityModels::kUnnumbered && models_ && models_->has_unnumbered()) return;
  if (model != 1 || !has_model()) require_model(model);
}

void Reader::require_listable(std::uint64_t models) const {
  if (std::min(models, model_count()) <= options().max_listed) return;
  throw Error(
      Error::Kind::Limit,
      fmt::format("{} has {} models, and listing more than {} is refused\n  bound the query with "
                  "`model <= N`, or ask "
                  "certain or possible; --max-models raises this limit",
                  entity_ ? describe_entity(program(), *entity_) : "the database",
                  describe_model_count(count_.saturated, count_.log10), options().max_listed));
}

const std::vector<std::shared_ptr<Reader>>& Reader::digits() const {
  if (digits_) return *digits_;
  std::vector<std::shared_ptr<Reader>> found;
  for (EntityCursor entity(store()); found.size() < 64 && entity.next();) {
    const EntityRecord& summary = entity.summary();
    if (summary.is_left_out() ||
        (only_cheapest_ ? summary.cheapest : summary.models).saturated == 1)
      continue;
    found.push_back(of_entity(std::string(entity.key())));
  }
  return digits_.emplace(std::move(found));
}

std::size_t Reader::model_of(const std::string& entity, std::size_t model) const {
  if (model == 1) return 1;
  std::size_t rest = model - 1;
  for (const std::shared_ptr<Reader>& digit : digits()) {
    const std::size_t base = std::max<std::size_t>(digit->model_count(), 1);
    if (digit->entity() == entity) return rest % base + 1;
    rest /= base;
  }
  return 1;
}

FactSource Reader::before(Moment end, FactSource facts, PredicateId predicate) const {
  if (end == kAfterAll) return facts;
  return within(layout().times_before(end, predicate), std::move(facts));
}

FactSource Reader::since(Word time, FactSource facts, PredicateId predicate) const {
  return layout().primary(predicate).schema->timed ? within({time}, std::move(facts)) : facts;
}

Moment Reader::computed_until(std::size_t model) const {
  require_readable(model);
  Moment own = ledger().bulk.state == BulkRecord::State::Exhausted ? kAfterAll : ledger().bulk.next;
  // While a search is under way, the backlog tells how far the last one's facts still hold.
  if (summary_)
    own = summary_->is_counted && (models_ || summary_->is_under_way) ? summary_->provisional_until
                                                                      : kBeforeAll;
  // A search's paths end where the last run has paused, though there is more to come.
  const bool is_paused = !combines() && ledger().division().search && !has_caught_up(ledger());
  const Backlog& backlog = ledger().state.backlog;
  const Moment pause = is_paused ? std::min(backlog.seen_until, backlog.next_wake) : kAfterAll;
  return std::min({own, pause, unreliable_from(ledger())});
}

FactSource Reader::first_models(PredicateId predicate) const {
  FactSource facts = ledger().bulk_facts(predicate);
  const Moment end = unreliable_from(ledger());
  if (!program().predicates[predicate].input) facts = before(end, std::move(facts), predicate);
  for (const Overlay overlay : {Overlay::Hidden, Overlay::Extra}) {
    FactSource layer = before(end, overlay_facts(ledger(), overlay, predicate), predicate);
    if (layer.is_void()) continue;
    if (facts.is_void() && overlay == Overlay::Extra) return layer;
    facts.layers.push_back({std::move(layer), overlay == Overlay::Extra});
  }
  return facts;
}

/// Of an uncertain predicate, for a reader that does not combine.
FactSource Reader::own_facts(std::size_t model, PredicateId predicate) const {
  if (entity_ == "") return {&store()};
  const auto narrowed = [&](FactSource facts) {
    return entity_ ? ledger().narrowed(std::move(facts), predicate, *entity_) : facts;
  };
  if (!summary_) return narrowed(ledger().bulk_facts(predicate));
  if (!models_) return narrowed(first_models(predicate));
  return models_->facts(model, predicate, [&] {
    return entity_ && summary_->is_left_out() ? std::nullopt
                                              : std::optional(narrowed(first_models(predicate)));
  });
}

FactSource Reader::evidence(std::size_t model, PredicateId predicate) const {
  require_readable(model);
  const Predicate& declared = program().predicates[predicate];
  if (combines()) {
    FactSource facts = first_models(predicate);
    for (std::size_t i = 0;
         model > 1 && !declared.entity.empty() && declared.uncertain && i < digits().size(); ++i) {
      const Reader& entity = *digits()[i];
      const std::size_t own = model_of(entity.entity().value(), model);
      if (own == 1) continue;
      facts.layers.push_back({entity.facts(1, predicate), false});
      facts.layers.push_back({entity.facts(own, predicate), true});
    }
    return facts;
  }
  const bool is_own = predicate < kFirstDeclared
                          ? summary_ && has_own_clock(ledger().search_layout().program())
                          : declared.uncertain;
  FactSource facts = is_own ? own_facts(model, predicate) : ledger().bulk_facts(predicate);
  // What the bulk has kept of the time before the overlays is of no meaning for a doubtful entity.
  if (is_own && summary_ && !declared.input)
    facts = since(ledger().history.searches_begin, std::move(facts), predicate);
  return declared.input ? facts : before(computed_until(model), std::move(facts), predicate);
}

FactSource Reader::facts(std::size_t model, PredicateId predicate) const {
  return since(history_begins(), stored_facts(model, predicate), predicate);
}

FactSource Reader::stored_facts(std::size_t model, PredicateId predicate) const {
  FactSource facts = evidence(model, predicate);
  const Predicate& declared = program().predicates[predicate];
  if (has_later_input() && declared.input && !declared.uncertain) return loaded_facts(predicate);
  if (commits_.earlier && !declared.input && !entity_)
    return earlier_conclusions(predicate).value_or(facts);
  if (!entity_ || declared.uncertain) return facts;
  return ledger().narrowed(std::move(facts), predicate, *entity_);
}

FactSource Reader::loaded_facts(PredicateId predicate) const {
  FactSource facts = since(history_begins(), latest_ledger().bulk_facts(predicate), predicate);
  if (latest_ledger().compiled() != ledger().compiled())
    facts = without_indexes(std::move(facts), layout().primary(predicate));
  return entity_ ? ledger().narrowed(std::move(facts), predicate, *entity_) : facts;
}

FactSource Reader::facts_of_all(Quorum quorum, PredicateId predicate) const {
  const bool adds = quorum == Quorum::Possible;
  FactSource facts = this->facts(1, predicate);
  if (!combines() && !summary_) return facts;
  const auto lay = [&](Overlay overlay) {
    FactSource layer =
        since(history_begins(), overlay_facts(ledger(), overlay, predicate), predicate);
    if (entity_) layer = ledger().narrowed(std::move(layer), predicate, *entity_);
    if (!layer.is_void()) facts.layers.push_back({std::move(layer), adds});
  };
  lay(adds ? Overlay::OfCheapest : Overlay::DoubtedByCheapest);
  if (!only_cheapest_) lay(adds ? Overlay::OfOthers : Overlay::DoubtedByOthers);
  return facts;
}

bool Reader::stores_time_points(PredicateId predicate) const {
  if (std::ranges::any_of(program().rules, &Rule::waits)) return false;
  const bool by_search = has_own_clock(ledger().search_layout().program());
  if (program().predicates[kNow].uncertain && !by_search) return false;
  bool is_read = predicate == kNow;
  for (const Rule& rule : program().rules) {
    for_each_atom(rule.body, [&](const Atom& atom, bool) { is_read |= atom.predicate == kStep; });
  }
  return is_read;
}

std::uint64_t Reader::count(const FactSource& facts, PredicateId predicate) const {
  const Table& primary = layout().primary(predicate);
  // Overlays that lag behind the input may hide what is no longer there.
  const bool is_true = facts.layers.empty() || !own_status().provisional;
  return is_true ? count_all_facts(facts, primary) : count_facts(facts, primary);
}

Amendment Reader::amendment(std::size_t model) const {
  Amendment amendment = whole_amendment(model);
  for (std::set<StoredFact>* facts : {&amendment.added, &amendment.removed})
    std::erase_if(*facts, [&](const StoredFact& fact) {
      return layout().primary(layout().predicate_of(fact.first)).schema->timed &&
             time_of_encoded(fact.second) < history_begins();
    });
  return amendment;
}

Amendment Reader::whole_amendment(std::size_t model) const {
  require_readable(model);
  if (!combines())
    return models_ ? models_->graph().amendment(models_->variant_of(model)) : Amendment{};
  Amendment whole;
  for (EntityCursor entity(store()); entity.next();) {
    if (entity.summary().is_left_out() || entity.summary().revised_inputs == 0) continue;
    const std::string key(entity.key());
    const std::shared_ptr<Reader> own = of_entity(key);
    if (own->model_count() > 0) whole += own->whole_amendment(model_of(key, model));
  }
  return whole;
}

/// No run has worked out the price of the bulk's model, or of one that combines entities.
Price Reader::price_by_facts(std::size_t model) const {
  const Amendment revisions = whole_amendment(model);
  Price price = price_of_facts(
      layout(), revisions.added.size() + revisions.removed.size(), [&](PredicateId p) {
        const Predicate& declared = program().predicates[p];
        const bool is_on_paths = declared.uncertain && !declared.input;
        return since(is_on_paths ? ledger().history.searches_begin : kMinTime,
                     stored_facts(model, p), p);
      });
  price += price_of_forgotten(model);
  return price;
}

/// Of the entities' derived facts before the overlays begin.
Price Reader::price_of_forgotten(std::size_t model) const {
  Price price;
  if (!is_partitioned(program()) || entity_ == "") return price;
  store().for_each(keys::named(keys::kEntityPast, entity_.value_or("")), [&](const Entry& entry) {
    const std::string key(entry.key.substr(keys::kEntityPast.size()));
    const auto past = unpack_record<EntityPastRecord>(entry.value);
    const std::shared_ptr<Reader> own = of_entity(key);
    if (!own->summary_) {
      price += decode_price(past.ways.at(0).price);
    } else if (!own->summary_->is_left_out()) {
      price += own->models_->price_before(ledger().history.searches_begin, model_of(key, model));
    }
  });
  return price;
}

std::vector<Value> Reader::cost(std::size_t model) const {
  if (!knows_all_models()) return {};
  return cost_items(program(),
                    models_ ? models_->price_of(model).first : price_by_facts(model).cost);
}

std::optional<double> Reader::ln_weight(std::size_t model) const {
  if (!knows_all_models()) return std::nullopt;
  return ln_weight_of(models_ ? models_->price_of(model).second : price_by_facts(model).surprisal);
}

const Magnitude& Reader::total_weight() const {
  const Outcome& outcome = models_->outcome();
  return only_cheapest_ ? outcome.sums.cheapest_weight : outcome.sums.weight;
}

bool Reader::is_weightless() const {
  if (summary_) return only_cheapest_ ? summary_->is_cheapest_weightless : summary_->is_weightless;
  if (is_partitioned(program())) return combines() && ledger().state.census.weightless > 0;
  if (!is_bulk_weightless_) is_bulk_weightless_ = has_model() && price_by_facts(1).weight.is_zero();
  return *is_bulk_weightless_;
}

std::optional<double> Reader::probability(std::size_t model) const {
  if (!knows_all_models()) return std::nullopt;
  if (combines()) {
    double product = 1;
    for (EntityCursor entity(store()); entity.next();) {
      const std::string key(entity.key());
      const std::optional<double> own = of_entity(key)->probability(model_of(key, model));
      if (!own) return std::nullopt;
      product *= *own;
    }
    return product;
  }
  if (is_weightless()) return std::nullopt;
  // Once history is forgotten, a model stands for the likeliest of several pasts.
  if (model_count() == 1 && (!models_ || ledger().history.is_whole())) return 1;
  const std::optional<double> own = ln_weight(model);
  return own ? std::min(1.0, static_cast<double>(std::exp(*own - total_weight().ln()))) : 0;
}

}  // namespace varve
