#include "engine/repair/view.h"

#include "engine/repair/cost_limit.h"
#include "storage/base/assert.h"

namespace varve {

View::View(const Ledger& ledger, Pool& pool, std::size_t budget, std::function<void()> poll)
    : ledger_(ledger),
      poll_(std::move(poll)),
      patches_(ledger.bulk_layout().program().predicates.size()),
      facts_(
          ledger.bulk_layout(), [this](PredicateId p) { return source(p); }, budget, 0, 1, &pool),
      machine_(facts_, facts_.lanes.front(), [this] {
        constexpr std::uint64_t kBetweenTwoPolls = 20'000;
        cost_ += kBetweenTwoPolls;
        poll_();
      }) {
  for (Relation& relation : facts_.relations) relation.on_disk = {};
  facts_.past_reads = totalled_reads(ledger);
  frame_.is_lenient = true;
}

FactSource View::source(PredicateId predicate) const {
  // A scheduled predicate's table reaches beyond the path, and is repaired there too.
  FactSource facts = facts_.program().predicates[predicate].input
                         ? ledger_.bulk_facts(predicate)
                         : ledger_.derived_facts(predicate, kAfterAll);
  if (patches_[predicate]) facts.patch = patches_[predicate];
  return facts;
}

void View::change(PredicateId predicate, const std::string& encoded, const Word* row, bool adds) {
  std::shared_ptr<Patch>& patch = patches_[predicate];
  if (!patch) {
    const std::shared_ptr<const Patch> written = source(predicate).patch;
    patch = written ? std::make_shared<Patch>(*written) : std::make_shared<Patch>();
  }
  facts_.lanes.front().arrangements.clear();
  adds ? patch->add(encoded) : patch->remove(encoded);
  for (LookupIndex& index : facts_.indexes) {
    if (index.spec.predicate == predicate) facts_.lanes.front().cache.amend(index, row, adds);
  }
}

bool View::holds(const Ground& fact) {
  VARVE_ASSERT(!facts_.program().predicates[fact.predicate].input);
  const Table& primary = layout().primary(fact.predicate);
  if (const std::shared_ptr<Patch>& patch = patches_[fact.predicate]) {
    if (const auto patched = patch->has(encode_row(*primary.schema, fact.row.data())))
      return *patched;
  }
  const SegmentId segment = ledger_.bulk.segment;
  return finders_.try_emplace(fact.predicate, ledger_.store(), segment, primary)
      .first->second.contains(fact.row.data());
}

const View::AdornedPlan& View::plan_for(const Adornment& adornment) {
  const auto [entry, is_new] = plans_.try_emplace(adornment);
  AdornedPlan& adorned = entry->second;
  if (!is_new) return adorned;
  const auto& [number, variables, delta] = adornment;
  const Rule& rule = facts_.program().rules[number];
  for (const VariableId variable : variables)
    adorned.given.push_back({variable, frame_.allocate()});
  PlanContext context{.program = facts_.program(),
                      .frame = frame_,
                      .indexes = indexes_,
                      .stored = &layout(),
                      .follows_time = true};
  adorned.plan = plan_rule(context, rule, adorned.given, delta ? &rule.body[*delta] : nullptr);
  facts_.add_indexes(indexes_);
  facts_.add_windows(frame_.windows);
  machine_.load(frame_);
  return adorned;
}

Rows View::run(std::size_t rule, const Fixed& fixed, Moment moment) {
  Adornment adornment{rule, {}, {}};
  for (const auto& [variable, value] : fixed) std::get<1>(adornment).push_back(variable);
  const AdornedPlan& adorned = plan_for(adornment);
  for (std::size_t i = 0; i < fixed.size(); ++i) machine_[adorned.given[i].reg] = fixed[i].second;
  return run(adorned.plan, moment, {});
}

Rows View::run_on(std::size_t rule, std::size_t position, const LogRange& rows, Moment moment) {
  return run(plan_for({rule, {}, position}).plan, moment, rows);
}

Rows View::run(const Plan& plan, Moment moment, const LogRange& delta) {
  VARVE_ASSERT(plan.rule->driver.has_value() == is_time(moment));
  heads_.reset(std::max<std::size_t>(plan.outputs.size(), 1));
  cost_ += cost::kTask;
  machine_.set_now(is_time(moment) ? static_cast<Word>(moment) : kMinTime, false);
  facts_.lanes.front().cache.begin_time_point();
  if (machine_.run(plan, *this, delta)) throw GivenUp();
  return std::move(heads_);
}

bool View::take(const Plan&, Word* solutions, std::size_t count) {
  heads_.append(solutions, count);
  cost_ += count * cost::kMatch;
  return false;
}

std::uint64_t View::cost() const {
  const FactCache& cache = facts_.lanes.front().cache;
  std::uint64_t seeks = cache.seeks();
  for (const auto& [predicate, finder] : finders_) seeks += finder.seeks();
  return cost_ + seeks * cost::kSeek + cache.rows_read() * cost::kRowRead;
}

}  // namespace varve
