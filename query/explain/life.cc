#include "varve/life.h"

#include <algorithm>
#include <set>

#include "engine/graph/verdicts.h"
#include "engine/state/entity_models.h"
#include "engine/state/progress.h"
#include "engine/state/reader.h"
#include "query/explain/life_track.h"
#include "storage/table/scan.h"
#include "storage/value/dynamic.h"
#include "storage/value/limits.h"

namespace varve {
namespace {

constexpr std::size_t kPredicatesOfRole = 12;
constexpr std::size_t kTimelessShown = 8;

Life::Kind kind_of_life(const Reader& reader) {
  if (reader.status().complete) {
    return !reader.has_model()        ? Life::Kind::Impossible
           : reader.model_count() > 1 ? Life::Kind::Doubtful
                                      : Life::Kind::Settled;
  }
  const std::optional<EntityRecord>& search = reader.summary();
  return search && !search->is_finished && !reader.is_of_two_commits() ? Life::Kind::Unfinished
                                                                       : Life::Kind::NotRun;
}

/// The settled facts come from their tables. So do the others, unless there are several models:
/// then one pass over the entity's graph judges them all.
class LifeReader {
  using Role = Life::Track::Role;

 public:
  LifeReader(const Reader& reader, const LifeOptions& options)
      : reader_(reader), program_(reader.program()), options_(options) {}

  Life read() && {
    describe();
    choose_predicates();
    lay_axis();
    if (is_doubtful() && life_.has_probabilities) {
      likelihoods_.emplace(graph(), outcome(), reader_.has_only_cheapest(),
                           static_choices().empty() ? Moment{times_.first} : kBeforeAll);
    }
    for (const PredicateId p : shown_) {
      const Predicate& predicate = program_.predicates[p];
      if (predicate.input && predicate.uncertain && reader_.has_model()) read_revisions(p);
      if (!predicate.schema.timed || times_.empty()) continue;
      if (predicate.input) {
        read_table(p, Role::Loaded);
      } else if (!predicate.uncertain || !is_doubtful()) {
        read_table(p, predicate.uncertain ? Role::Uncertain : Role::Settled);
      }
    }
    if (is_doubtful()) read_graph();
    std::ranges::stable_sort(life_.tracks, {}, &Life::Track::role);
    find_stretches();
    return std::move(life_);
  }

 private:
  bool is_doubtful() const { return life_.kind == Life::Kind::Doubtful; }
  const Graph& graph() const { return reader_.models()->graph(); }
  const Outcome& outcome() const { return reader_.models()->outcome(); }
  const Likelihoods* likelihoods() const { return likelihoods_ ? &*likelihoods_ : nullptr; }
  const Table& table(PredicateId p) const { return reader_.layout().primary(p); }
  Value as_time(Moment time) const { return to_value(program_.time_type, static_cast<Word>(time)); }

  void describe() {
    const Status& status = reader_.status();
    if (reader_.entity()) life_.subject = describe_entity(program_, *reader_.entity());
    life_.kind = kind_of_life(reader_);
    life_.models = status.models;
    life_.log10_models = status.log10_models;
    life_.only_best = reader_.has_only_cheapest();
    life_.history_begins = status.history_begins;
    life_.has_probabilities = (is_doubtful() || life_.kind == Life::Kind::Settled) &&
                              !program_.weights.empty() && !reader_.is_weightless();
    life_.order = !program_.cost.empty()    ? Life::Order::Cost
                  : life_.has_probabilities ? Life::Order::Weight
                                            : Life::Order::None;
    if (life_.kind != Life::Kind::Impossible) return;
    Moment failed = reader_.has_failed() ? reader_.ledger().bulk.failures.at : kBeforeAll;
    if (!reader_.has_failed()) {
      for (const auto& [id, variant] : graph().record.variants)
        failed = std::max(failed, variant.failures.at);
    }
    if (is_time(failed)) life_.failed_at = as_time(failed);
  }

  /// What rules choose comes before what follows from that.
  void choose_predicates() {
    for (const std::string& name : options_.predicates) {
      const PredicateId p = program_.require(name, Error::Kind::Query);
      if (std::ranges::count(shown_, p) == 0) shown_.push_back(p);
    }
    for (const Rule& rule : program_.written_rules()) {
      if (rule.form != Rule::Form::Or && rule.form != Rule::Form::Revise) continue;
      for (const Head& head : rule.heads) chosen_.insert(head.predicate);
    }
    if (!shown_.empty()) return;
    std::vector<PredicateId> own;
    for (PredicateId p = kFirstDeclared; p < program_.end_of_declared(); ++p) {
      const Predicate& predicate = program_.predicates[p];
      if ((predicate.schema.timed || predicate.uncertain) &&
          (!is_partitioned(program_) || !predicate.entity.empty()))
        own.push_back(p);
    }
    std::ranges::stable_partition(own, [&](PredicateId p) { return chosen_.contains(p); });
    std::map<Role, std::size_t> taken;
    for (const PredicateId p : own) {
      const Predicate& predicate = program_.predicates[p];
      const bool is_weight = !predicate.input && !chosen_.contains(p) &&
                             std::ranges::count(program_.weights, p, &CostItem::predicate) > 0;
      const Role role = predicate.input       ? Role::Loaded
                        : predicate.uncertain ? Role::Uncertain
                                              : Role::Settled;
      if (is_weight || ++taken[role] > kPredicatesOfRole) {
        life_.left_out.push_back(predicate.schema.name);
      } else {
        shown_.push_back(p);
      }
    }
  }

  /// All that some model is known to have.
  FactSource possible(PredicateId p) const {
    if (!reader_.has_model()) return {&reader_.store()};
    return is_doubtful() ? reader_.facts_of_all(Reader::Quorum::Possible, p) : reader_.facts(1, p);
  }

  TimeRange find_span() const {
    TimeRange span{kMaxTime, kMinTime};
    const auto widen = [&](const FactSource& facts, PredicateId p) {
      span = {std::min(span.first, outermost_time(facts, table(p), false).value_or(kMaxTime)),
              std::max(span.last, outermost_time(facts, table(p), true).value_or(kMinTime))};
    };
    for (const PredicateId p : shown_) {
      const Predicate& predicate = program_.predicates[p];
      if (!predicate.schema.timed) continue;
      if (predicate.input) widen(reader_.loaded_facts(p), p);
      if (!predicate.input || predicate.uncertain) widen(possible(p), p);
    }
    return span;
  }

  void lay_axis() {
    Pool pool;
    const auto word = [&](const Value& time) { return from_value(program_.time_type, time, pool); };
    const bool timestamps = program_.time_type->kind == Kind::Time;
    const Moment least = timestamps ? kMinTimestamp : kMinTime;
    const Moment greatest = timestamps ? kMaxTimestamp : kMaxTime;
    const Moment from = options_.from ? word(*options_.from) : least;
    const Moment to = options_.to ? word(*options_.to) : greatest + 1;
    if (from >= to) throw Error(Error::Kind::Usage, "the range of times must begin before it ends");

    TimeRange span = find_span();
    if (!span.empty()) {
      life_.span = {as_time(span.first), as_time(span.last)};
      const std::optional<Value>& computed = reader_.status().computed_through;
      if (!reader_.status().complete && computed && word(*computed) < span.last)
        life_.computed_through = computed;
      // It begins a little earlier, to show that there was more.
      if (const Moment begins = reader_.history_begins(); life_.history_begins)
        span.first = static_cast<Word>(std::max(least, begins - (span.last - begins) / 16 - 1));
    }
    times_ =
        times_between(options_.from ? from : span.first, options_.to ? to : Moment{span.last} + 1);
    if (times_.empty()) return;
    axis_ = fit_axis(times_, timestamps, options_.max_cells);
    const auto step = static_cast<Word>(std::min<Moment>(axis_.step, kMaxTime));
    life_.step = timestamps ? Value(Duration(step)) : Value(step);
    for (std::size_t cell = 0; cell <= axis_.size; ++cell) {
      life_.borders.push_back(
          as_time(std::clamp(axis_.start + axis_.step * cell, from, std::min(to, greatest))));
    }
    life_.doubt.resize(axis_.size);
  }

  TrackCounter counter_for(PredicateId p, Role role, const FactSource& facts) const {
    return {program_.predicates[p],
            table(p),
            role,
            role >= Role::Uncertain && chosen_.contains(p),
            facts,
            times_,
            axis_};
  }

  void add_track(TrackCounter counter) {
    Life::Track track = std::move(counter).finish();
    if (!track.lanes.empty()) life_.tracks.push_back(std::move(track));
  }

  /// Of a fact that the only model, or the first so far, has.
  Support sole_support(Role role) const {
    return {.is_certain = role < Role::Uncertain || life_.kind == Life::Kind::Settled,
            .probability = life_.has_probabilities ? 1.0 : 0.0};
  }

  Support support_of(const Verdict& verdict) const {
    const bool is_certain = (verdict.holds & (life_.only_best ? kInAllCheapest : kInAll)) != 0;
    return {is_certain, (verdict.holds & kInFirst) != 0,
            is_certain && life_.has_probabilities ? 1 : std::min(verdict.probability, 1.0)};
  }
  bool is_possible(const Verdict& verdict) const {
    return (verdict.holds & (life_.only_best ? kInSomeCheapest : kInSome)) != 0;
  }

  void read_table(PredicateId p, Role role) {
    const FactSource facts = role == Role::Loaded ? reader_.loaded_facts(p) : possible(p);
    TrackCounter counter = counter_for(p, role, facts);
    const Support support = sole_support(role);
    Scan scan(facts, table(p), nullptr, {.times = times_, .slots = counter.slots()});
    Pool pool;
    for (Rows rows; scan.next(pool, rows); pool.clear()) {
      throw_if_cancelled(reader_.options());
      for (std::size_t i = 0, size = rows.size(); i < size; ++i) counter.add(rows[i], support);
    }
    add_track(std::move(counter));
  }

  void count(PredicateId p, const std::string& row, const Support& support, TrackCounter& counter) {
    row_.resize(table(p).schema->width());
    decode_row(*table(p).schema, row, pool_, row_.data());
    counter.add(row_.data(), support);
    if (support.is_certain || !is_doubtful()) return;
    Life::Doubt& doubt = life_.doubt[axis_.cell_of(row_[0])];
    ++doubt.facts;
    doubt.errors += std::min(support.probability, 1 - support.probability);
  }

  void count_timeless(PredicateId p, const std::string& row, const Support& support) {
    if (support.is_certain || ++life_.timeless_facts > kTimelessShown) return;
    support.add_to(
        life_.timeless.emplace_back(Life::Count{.fact = fact_of(*table(p).schema, row)}));
  }

  /// By their rows: the facts that some model adds to an input, or removes from it.
  std::map<std::string, Support> revisions(PredicateId p, Role role) const {
    std::map<std::string, Support> changes;
    if (!is_doubtful()) {
      const Amendment amendment = reader_.amendment(1);
      for (const auto& [id, row] :
           facts_in(role == Role::Added ? amendment.added : amendment.removed, table(p).id))
        changes[row] = sole_support(role);
      return changes;
    }
    for (const Verdict& verdict :
         judge_revisions(graph(), outcome(), p, table(p).id, likelihoods())) {
      const bool is_loaded = (verdict.holds & kInLoadedInput) != 0;
      const Support holding = support_of(verdict);
      if (role == Role::Added && !is_loaded && is_possible(verdict)) changes[verdict.row] = holding;
      if (role == Role::Removed && is_loaded && !holding.is_certain) {
        changes[verdict.row] = {!is_possible(verdict), !holding.is_in_first,
                                life_.has_probabilities ? 1 - holding.probability : 0};
      }
    }
    return changes;
  }

  void read_revisions(PredicateId p) {
    if (!table(p).schema->timed) {
      if (!is_doubtful()) return;
      for (const Verdict& verdict :
           judge_revisions(graph(), outcome(), p, table(p).id, likelihoods())) {
        if (is_possible(verdict)) count_timeless(p, verdict.row, support_of(verdict));
      }
      return;
    }
    for (const Role role : {Role::Added, Role::Removed}) {
      std::map<std::string, Support> changes = revisions(p, role);
      std::erase_if(changes, [&](const auto& change) {
        return !remembered().contains(time_of_encoded(change.first));
      });
      if (changes.empty()) continue;
      const auto patch = std::make_shared<Patch>();
      for (const auto& [row, support] : changes) patch->add(row);
      TrackCounter counter = counter_for(p, role, {&reader_.store(), {}, patch});
      for (const auto& [row, support] : changes) count(p, row, support, counter);
      add_track(std::move(counter));
    }
  }

  TimeRange remembered() const { return times_ & TimeRange{reader_.history_begins()}; }

  /// The shown predicates whose facts lie on the graph's edges.
  std::vector<PredicateId> choices(bool timed) const {
    std::vector<PredicateId> found = shown_;
    std::erase_if(found, [&](PredicateId p) {
      const Predicate& predicate = program_.predicates[p];
      return predicate.input || !predicate.uncertain || predicate.schema.timed != timed;
    });
    return found;
  }
  std::vector<PredicateId> static_choices() const { return choices(false); }

  void judge(Moments range, const std::vector<PredicateId>& wanted, const auto& visit) {
    if (wanted.empty()) return;
    const auto only = wanted.size() == 1 ? std::optional(wanted[0]) : std::nullopt;
    for (VerdictReader windows(graph(), range, only, likelihoods()); windows.next();
         pool_.clear()) {
      throw_if_cancelled(reader_.options());
      for (std::size_t i = 0; i < wanted.size(); ++i) {
        for (const Verdict& verdict :
             std::ranges::equal_range(windows.verdicts(), wanted[i], {}, &Verdict::predicate)) {
          if (is_possible(verdict)) visit(i, verdict);
        }
      }
    }
  }

  void read_graph() {
    judge({kBeforeAll, kMinTime}, static_choices(), [&](std::size_t, const Verdict& verdict) {
      count_timeless(verdict.predicate, verdict.row, support_of(verdict));
    });
    const TimeRange times = remembered();
    if (times.empty()) return;
    const std::vector<PredicateId> timed = choices(true);
    std::vector<TrackCounter> counters;
    counters.reserve(timed.size());
    for (const PredicateId p : timed)
      counters.push_back(counter_for(p, Role::Uncertain, possible(p)));
    judge({times.first, Moment{times.last} + 1}, timed, [&](std::size_t i, const Verdict& verdict) {
      count(verdict.predicate, verdict.row, support_of(verdict), counters[i]);
    });
    for (TrackCounter& counter : counters) add_track(std::move(counter));
  }

  void find_stretches() {
    bool is_open = false;
    for (std::size_t cell = 0; cell < life_.doubt.size(); ++cell) {
      if (life_.doubt[cell].facts == 0) {
        is_open &= std::ranges::all_of(
            life_.tracks, [&](const Life::Track& track) { return track.times[cell] == 0; });
        continue;
      }
      if (!std::exchange(is_open, true)) life_.stretches.emplace_back(cell, cell);
      life_.stretches.back().second = cell;
    }
  }

  const Reader& reader_;
  const CheckedProgram& program_;
  const LifeOptions& options_;
  Life life_;
  std::set<PredicateId> chosen_;  // By an `or` or a `fail(...)`.
  std::vector<PredicateId> shown_;
  TimeRange times_;
  Axis axis_;
  std::optional<Likelihoods> likelihoods_;
  Pool pool_;
  std::vector<Word> row_;
};

}  // namespace

Life read_life(const Snapshot& snapshot, const LifeOptions& options) {
  if (options.max_cells < 10) throw Error(Error::Kind::Usage, "a life needs at least 10 cells");
  if (snapshot.reader()->combines())
    throw Error(Error::Kind::Usage, "each entity has a life of its own, so name one by its key");
  return LifeReader(*snapshot.reader(), options).read();
}

}  // namespace varve
