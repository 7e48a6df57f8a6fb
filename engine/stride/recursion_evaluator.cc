#include "engine/stride/recursion_evaluator.h"

#include <algorithm>
#include <utility>

#include "storage/base/assert.h"

namespace varve {

RecursionEvaluator::RecursionEvaluator(const ProgramPlan& plan, const Component& component,
                                       WorkingSet& facts, Waiting& waiting, const RunOptions& run,
                                       ThreadPool& threads)
    : phase_(plan.phase(kMinTime)),
      component_(component),
      facts_(facts),
      waiting_(waiting),
      watchdog_(
          plan.program, no_callbacks_, run, [] { return 0; },
          [this](Watchdog::Clock::time_point) { poll(); }),
      saturator_(plan, facts, facts.add_lane(), *this, watchdog_, threads, run.profile) {
  saturator_.awake().confine_to(component.rules);
  for (const std::size_t rule : component.rules) {
    const PredicateId driver = phase_.rules[rule].driver.value();
    if (std::ranges::count(drivers_, driver) == 0) drivers_.push_back(driver);
  }
}

void RecursionEvaluator::run(Stride& stride, const Calendar& calendar) {
  stride_ = &stride;
  calendar_ = &calendar;
  saturator_.machine().present().clear();
  drivers_ahead_ = drivers_;
  std::erase_if(drivers_ahead_, [&](PredicateId p) { return !facts_.relations[p].is_ahead; });
  times_ = shard_ ? shard_->begin(drivers_ahead_, saturator_.machine().present())
                  : times_in(facts_, component_.has_clock() ? calendar.sources : drivers_ahead_);
  prefetched_.assign(drivers_ahead_.size(), 0);
  next_time_ = next_item_ = 0;
  previous_ = calendar.previous;
  known_waiting_.clear();
  bytes_counted_ = bytes_held();

  const auto walk = [&] {
    for (std::optional<Word> time = next_time(stride.times.first); time;) {
      compute(now_ = *time);
      watchdog_.poll_now_and_then();
      time = now_ < stride.times.last ? next_time(now_ + 1) : std::nullopt;
    }
  };
  try {
    stride.attempt(walk, [&] { return now_; });
  } catch (...) {
    saturator_.finish(false);
    throw;
  }
  poll();
}

std::optional<Word> RecursionEvaluator::next_time(Word from) const {
  std::optional<Word> next;
  const auto consider = [&](Word time) {
    if (time <= stride_->times.last) next = std::min(next.value_or(time), time);
  };
  if (next_time_ < times_.size()) consider(times_[next_time_]);
  if (!component_.has_clock()) return next;
  if (next_item_ < calendar_->stored_items.size()) consider(calendar_->stored_items[next_item_][0]);
  if (const std::optional<Word> due = waiting_.next_due(from)) consider(*due);
  return next;
}

void RecursionEvaluator::compute(Word time) {
  if (next_time_ < times_.size() && times_[next_time_] == time) ++next_time_;
  saturator_.begin(time, stride_->kept);
  for (std::size_t i = 0; i < drivers_ahead_.size(); ++i) {
    const LogRange rows = saturator_.machine().present().rows_at(drivers_ahead_[i], time);
    if (rows.begin == rows.end) continue;
    saturator_.announce(drivers_ahead_[i], rows);
    if (rows.end > prefetched_[i]) prefetch_from(i, rows);
  }
  if (component_.has_clock()) {
    deliver_due_facts(time);
    saturator_.open_time_point(time, std::exchange(previous_, time));
    saturator_.publish();
  }
  for (std::size_t next = 0; (next = saturator_.next_stratum()) != Saturator::kNoStratum;) {
    saturator_.enter(next);
  }
  saturator_.run_section(RulePlan::Section::Future);
  saturator_.finish(true);
}

void RecursionEvaluator::prefetch_from(std::size_t driver, const LogRange& rows) {
  const std::size_t first = std::max(rows.begin, prefetched_[driver]);
  prefetched_[driver] = std::min(rows.log->size(), first + KeyIndex::kKeysAtOnce);
  for (const std::size_t number : component_.rules) {
    const RulePlan& rule = phase_.rules[number];
    if (rule.driver != drivers_ahead_[driver]) continue;
    saturator_.machine().prefetch(rule.full, {rows.log, first, prefetched_[driver]});
  }
}

void RecursionEvaluator::deliver_due_facts(Word time) {
  items_.clear();
  const Rows& stored = calendar_->stored_items;
  for (; next_item_ < stored.size() && stored[next_item_][0] == time; ++next_item_) {
    items_.push_back(stored[next_item_][kItemSlot]);
  }
  if (waiting_.size() > 0) waiting_.collect_due(time, items_);
  for (const Word& item : items_) {
    const PredicateId p = read_fact_item(facts_.layout(), item, facts_.pool, row_);
    if (!facts_.relations[p].is_ahead) saturator_.insert(p, row_.data());
  }
}

std::size_t RecursionEvaluator::bytes_held() {
  std::size_t bytes = component_.has_clock() ? waiting_.memory() : 0;
  for (const PredicateId p : component_.predicates) {
    const RowLog& log = saturator_.machine().lane().relations[p]->log;
    bytes += log.size() * log.width() * sizeof(Word);
  }
  return bytes;
}

void RecursionEvaluator::poll() {
  const std::size_t bytes = std::max(bytes_held(), bytes_counted_);
  stride_->add_bytes(bytes - std::exchange(bytes_counted_, bytes));
  stride_->poll();
}

void RecursionEvaluator::add_future_fact(PredicateId predicate, const Word* row) {
  VARVE_ASSERT(component_.has_clock() && row[0] > now_);
  // Each event of a window asks for the same fact at the window's end.
  constexpr std::size_t kKnown = 2048;
  const std::size_t width = facts_.relations[predicate].log.width();
  std::vector<Word>& known = known_waiting_[predicate];
  if (known.empty()) known.assign(kKnown * width, kMinTime);
  Word* place = &known[hash_words(row, width) % kKnown * width];
  if (equal_words(place, row, width)) return;
  std::copy_n(row, width, place);
  waiting_.add(row[0], now_, fact_item(facts_.layout(), predicate, row, facts_.pool));
}

// A program that is computed in strides has one path.
void RecursionEvaluator::add_choice(std::size_t, const Word*) { VARVE_ASSERT(false); }
void RecursionEvaluator::add_revision(std::size_t, const Word*) { VARVE_ASSERT(false); }

}  // namespace varve
