#include "engine/search/candidate.h"

#include <array>

#include "storage/base/assert.h"

namespace varve {
namespace {

Word first_time_from(Moment moment) {
  return static_cast<Word>(std::clamp<Moment>(moment, kMinTime, kMaxTime));
}

}  // namespace

Candidate::Candidate(const ProgramPlan& plan, const Ledger& ledger, Segments& segments,
                     std::size_t budget, ThreadPool& threads)
    : facts(ledger, budget, plan.frame.windows),
      plan_(plan),
      ledger_(ledger),
      budget_(budget),
      flusher_(facts, waiting, segments, threads),
      kept_(plan.program.predicates.size()) {
  facts.add_indexes(plan.indexes);
  for (Relation& relation : facts.relations) relation.keeps_log |= plan.policy.steps_back();
  for (const TableId table : ledger.state.kept) kept_[ledger.layout().predicate_of(table)] = true;
}

void Candidate::resume(PathId path) {
  const Moment next = ledger_.paths[path].next;
  if (next != position_) return reset(path, next);
  facts.set_path(path);
  VARVE_AUDIT(agrees_with_store(path));
  feeds_.seek(first_time_from(next));
}

/// Whether the path's stored facts since the origin are exactly the rows that memory has flushed.
bool Candidate::agrees_with_store(PathId path) const {
  for (PredicateId p = 0; p < facts.relations.size(); ++p) {
    const Relation& relation = facts.relations[p];
    if (!relation.is_derived || !relation.keeps_log || kept_[p]) continue;
    const Table& primary = ledger_.layout().primary(p);
    const Moment computed_at = ledger_.layout().static_moment(p);
    if (computed_at < facts.origin()) continue;
    const TimeRange times =
        computed_at == kAfterAll ? times_between(facts.origin(), position_) : TimeRange{};
    const FactSource stored = ledger_.facts(path, p);
    if (count_facts(stored, primary, times) != relation.flushed) return false;
    if (relation.flushed == 0) continue;
    const std::string last = encode_row(*primary.schema, relation.log[relation.flushed - 1]);
    if (!contains_fact(stored, primary, last)) return false;
  }
  return true;
}

void Candidate::step_back(Moment moment) {
  if (facts.windows.memory() > 0) facts.windows.forget_from(moment);
  if (moment >= position_) return;
  if (!plan_.policy.steps_back() || moment < facts.origin()) {
    // Memory cannot go back that far, so the next resume() starts afresh from the store.
    position_ = kBeforeAll;
    return;
  }
  facts.undo_from(moment);
  waiting.undo_from(moment);
  const RowLog& times = facts.relations[kNow].log;
  last_time_point_ = times.size() > 0 ? times[times.size() - 1][0] : last_before_origin_;
  position_ = moment;
}

void Candidate::reset(PathId path, Moment origin) {
  facts.reset(path, origin);
  if (!plan_.policy.steps_back()) facts.allow_trimming(origin);
  waiting.clear();
  position_ = origin;
  last_time_point_ = last_before_origin_ =
      outermost_time(facts.stored_facts(kNow), ledger_.layout().primary(kNow), true);
  add_feeds();
  feeds_.seek(first_time_from(origin));
}

void Candidate::flush() {
  if (position_ != kBeforeAll) flusher_.flush(position_);
}

void Candidate::flush_in_background() {
  VARVE_ASSERT(!plan_.policy.steps_back());
  flusher_.begin(position_);
  facts.allow_trimming(std::max(facts.origin(), flusher_.written_before()));
}

std::size_t Candidate::flush_batch() const {
  constexpr std::size_t kLeastRows = 100'000;
  constexpr std::size_t kBytesForEachRow = 256;
  return std::max(kLeastRows, std::min(flusher_.rows_worth_flushing(), budget_ / kBytesForEachRow));
}

void Candidate::load_busy_statics() {
  constexpr std::uint64_t kRowsReadForOneLookup = 32;
  constexpr std::size_t kBytesForEachKey = 96;
  for (PredicateId p = kFirstDeclared; p < kept_.size(); ++p) {
    Relation& relation = facts.relations[p];
    if (relation.archive_reads == 0 || plan_.program.predicates[p].schema.timed) continue;
    const std::uint64_t rows = ledger_.estimate_count(facts.stored_facts(p), p);
    if (relation.archive_reads * kRowsReadForOneLookup < rows) continue;
    relation.archive_reads = 0;
    const std::size_t row = relation.log.width() * sizeof(Word);
    const std::size_t bytes = row + relation.history_indexes.size() * (row + kBytesForEachKey);
    if (memory() + rows * bytes > budget_ / 8 * 7) continue;

    Scan scan(facts.stored_facts(p), ledger_.layout().primary(p), nullptr);
    // Texts are not in the estimate, so the budget may still run out.
    for (Rows batch; scan.next(facts.pool, batch);) {
      relation.log.append(batch[0], batch.size());
      if (memory() > budget_) return relation.truncate(0);
    }
    relation.flushed = relation.log.size();
    relation.archived = kNoTime;
    relation.seal();
  }
}

void Candidate::evict() {
  flush();
  facts.pool.clear();
  facts.windows.trim(budget_ / 4);
  reset(facts.path(), position_);
}

FactSource Candidate::feed_source(PredicateId predicate) const {
  if (!kept_[predicate]) return facts.stored_facts(predicate);
  return ledger_.derived_facts(ledger_.segment_of(facts.path()), ledger_.state.kept_until,
                               predicate);
}

void Candidate::add_feeds() {
  feeds_.clear();
  for (PredicateId p = kFirstDeclared; p < kept_.size(); ++p) {
    const Predicate& predicate = plan_.program.predicates[p];
    const bool is_read = plan_.first_read[p] != kAfterAll;
    if (!predicate.schema.timed || !(predicate.input || (kept_[p] && is_read))) continue;
    // An input that no rule reads still makes time points.
    feeds_.add(p, [this, p, slots = is_read ? kAllSlots : 0](Word from, Rows& rows) {
      return Scan(feed_source(p), ledger_.layout().primary(p), nullptr,
                  {.times = {from, kMaxTime}, .slots = slots, .whole_times = true})
          .next(facts.pool, rows);
    });
  }
  if (facts.origin() == kStaticMoment) return;
  feeds_.add(kWaitingFeed, [this](Word from, Rows& rows) {
    return read_waiting(ledger_, ledger_.segment_of(facts.path()), facts.origin(), from, facts.pool,
                        rows);
  });
}

std::optional<Moment> Candidate::next_moment() const {
  if (position_ < kMinTime) return position_;
  if (position_ > kMaxTime) return std::nullopt;
  const std::optional<Word> fed = feeds_.next_time();
  const std::optional<Word> due = waiting.next_due(static_cast<Word>(position_));
  if (!fed && !due) return std::nullopt;
  return std::min(fed.value_or(kMaxTime), due.value_or(kMaxTime));
}

const std::vector<bool>* Candidate::kept_at(Moment moment) const {
  return moment < ledger_.state.kept_until ? &kept_ : nullptr;
}

bool Candidate::deliver(Moment moment, Saturator& saturator, std::vector<Word>& choices) {
  VARVE_ASSERT(position_ != kBeforeAll && position_ <= moment);
  position_ = moment;
  if (!is_time(moment)) {
    deliver_static(moment, saturator);
    return true;
  }
  bool any = false;
  items_.clear();
  feeds_.deliver(static_cast<Word>(moment),
                 [&](PredicateId p, const Word* rows, std::size_t count) {
                   if (p == kWaitingFeed) {
                     for (std::size_t i = 0; i < count; ++i)
                       items_.push_back(rows[i * (kItemSlot + 1) + kItemSlot]);
                     return;
                   }
                   any = true;
                   rows_fed_ += count;
                   if (plan_.first_read[p] != kAfterAll) saturator.append(p, rows, count);
                 });
  if (waiting.size() > 0) waiting.collect_due(static_cast<Word>(moment), items_);
  for (const Word& item : items_) deliver_item(item, saturator, choices);
  return any || items_.size() > choices.size();
}

void Candidate::deliver_item(const Word& item, Saturator& saturator, std::vector<Word>& choices) {
  std::string_view bytes = blob_bytes(item);
  if (static_cast<ItemKind>(decode_int(bytes)) != ItemKind::Fact) return choices.push_back(item);
  const PredicateId predicate = ledger_.layout().predicate_of(decode_int(bytes));
  const Schema& schema = plan_.program.predicates[predicate].schema;
  row_.resize(schema.width());
  decode_row(schema, bytes, facts.pool, row_.data());
  saturator.insert(predicate, row_.data());
}

void Candidate::add_waiting_fact(Moment origin, PredicateId predicate, const Word* row) {
  std::string bytes;
  encode_int(static_cast<Word>(ItemKind::Fact), bytes);
  encode_int(ledger_.layout().primary(predicate).id, bytes);
  bytes += encode_row(plan_.program.predicates[predicate].schema, row);
  waiting.add(row[0], origin, facts.pool.intern(bytes));
}

void Candidate::deliver_static(Moment moment, Saturator& saturator) {
  for (PredicateId p = kFirstDeclared; p < kept_.size(); ++p) {
    const Predicate& predicate = plan_.program.predicates[p];
    const bool is_stored = predicate.input || (kept_[p] && kept_at(moment) != nullptr);
    if (predicate.schema.timed ? !predicate.input && moment == kStaticMoment
                               : !is_stored && plan_.static_moments[p] == moment) {
      insert_written_facts(moment, p, saturator);
    }
    if (!is_stored || plan_.static_moments[p] != moment) continue;
    // What only later rules read stays on disk, and is looked up by key.
    facts.relations[p].archived = plan_.first_read[p] == moment ? kNoTime : TimeRange{0, 0};
    if (plan_.first_read[p] != moment) continue;
    Scan scan(feed_source(p), ledger_.layout().primary(p), nullptr);
    for (Rows rows; scan.next(facts.pool, rows);) saturator.append(p, rows[0], rows.size());
  }
}

void Candidate::insert_written_facts(Moment moment, PredicateId p, Saturator& saturator) {
  const Predicate& predicate = plan_.program.predicates[p];
  row_.resize(predicate.schema.width());
  for (const std::string& fact : predicate.facts) {
    decode_row(predicate.schema, fact, facts.pool, row_.data());
    predicate.schema.timed ? add_waiting_fact(moment, p, row_.data())
                           : saturator.insert(p, row_.data());
  }
}

void Candidate::open_time_point(Word time, Saturator& saturator) const {
  saturator.append(kNow, &time, 1);
  if (last_time_point_) saturator.append(kStep, std::array{time, *last_time_point_}.data(), 1);
}

void Candidate::complete(Moment moment, bool is_time_point) {
  position_ = moment + 1;
  if (is_time_point) last_time_point_ = static_cast<Word>(moment);
}

}  // namespace varve
