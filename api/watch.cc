#include "api/watch.h"

#include <algorithm>
#include <deque>
#include <set>
#include <utility>

#include "engine/state/status.h"
#include "query/sql/streams/stream.h"
#include "storage/base/assert.h"
#include "storage/store/keys.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

using Subject = Watcher::Subject;

/// A table's facts in one snapshot, as far as they are disturbed, a time point at a time.
class TimePoints {
 public:
  TimePoints(const Reader* reader, const Subject& subject, const std::set<StoredFact>& earlier,
             Moment from)
      : name_(subject.name) {
    const std::optional<PredicateId> predicate =
        reader != nullptr ? reader->program().find(subject.predicate) : std::nullopt;
    if (!predicate || !reader->has_model()) return;
    const Table& table = reader->layout().primary(*predicate);
    schema_ = table.schema;
    const FactSource facts = sql::SqlTable(*reader, subject.scope, *predicate, 1).facts();
    const TimeRange times = schema_->timed    ? times_between(from, kAfterAll)
                            : from < kMinTime ? TimeRange{}
                                              : kNoTime;
    for (const auto& [id, row] : facts_in(earlier, table.id)) {
      if (times.contains(time_of_encoded(row))) break;
      if (contains_fact(facts, table, row)) earlier_.push_back(row);
    }
    if (times.empty()) return;
    rest_ = sql::read_series(facts, table, nullptr, {.times = times}, meter_);
    row_ = rest_->next();
  }

  Moment next_time() const {
    if (!earlier_.empty()) return time_of_encoded(earlier_.front());
    return row_ != nullptr ? Moment{row_[0]} : kAfterAll;
  }

  /// The encoded rows.
  std::set<std::string> take(Moment time) {
    std::set<std::string> rows;
    for (; !earlier_.empty() && next_time() == time; earlier_.pop_front())
      rows.insert(std::move(earlier_.front()));
    for (; next_time() == time; row_ = rest_->next()) rows.insert(encode_row(*schema_, row_));
    return rows;
  }

  Fact fact_of(const std::string& encoded) const {
    return {name_, varve::fact_of(*schema_, encoded).values};
  }

 private:
  std::string name_;
  const Schema* schema_ = nullptr;
  Options uncancelled_;  // What a run has committed is reported whole.
  sql::Resources resources_{uncancelled_, 64 << 20};
  sql::Meter meter_{resources_};
  std::deque<std::string> earlier_;
  sql::Stream rest_;
  const Word* row_ = nullptr;
};

/// From when on the two may differ in any fact.
Moment differing_from(const Reader* before, const Reader& after, const Disturbance& since) {
  if (before == nullptr || !before->has_model() || !after.has_model()) return kBeforeAll;
  return std::min({since.from, before->computed_until(1), after.computed_until(1)});
}

bool is_unfinished(const Reader& reader, const std::string& entity) {
  return reader.has_unfinished() && reader.store().get(keys::named(keys::kUnfinished, entity));
}

/// The entity of a row of `certain` or `possible`, if some entity's rows may be suspended.
std::optional<std::string> entity_in_doubt(const Reader& reader, const Subject& subject,
                                           const std::string& row) {
  if (subject.scope == sql::Scope::Current) return std::nullopt;
  if (!reader.has_unfinished() && subject.suspended.empty()) return std::nullopt;
  const std::optional<PredicateId> id = reader.program().find(subject.predicate);
  if (!id || !reader.program().predicates[*id].uncertain) return std::nullopt;
  const Predicate& predicate = reader.program().predicates[*id];
  return encoded_slots(predicate.schema, row, predicate.entity);
}

/// Withdraws the suspended rows that have not come back, of the entities that are finished again.
void report_suspended(const Reader& after, Subject& subject,
                      const Database::FactCallback& callback) {
  std::erase_if(subject.suspended, [&](const auto& entry) {
    if (is_unfinished(after, entry.first)) return false;
    for (const auto& [row, fact] : entry.second) callback(fact, false);
    return true;
  });
}

void report_changes(const Reader* before, const Reader& after, std::vector<Subject>& subjects,
                    const Disturbance& since, const Database::FactCallback& callback) {
  std::deque<TimePoints> sides;  // Each subject's old facts, then its new ones.
  for (const Subject& subject : subjects) {
    const Moment from = differing_from(before, after, since);
    for (const Reader* reader : {before, &after})
      sides.emplace_back(reader, subject, since.facts, from);
  }
  for (;;) {
    Moment time = kAfterAll;
    for (const TimePoints& side : sides) time = std::min(time, side.next_time());
    if (time == kAfterAll) break;
    for (std::size_t i = 0; i < sides.size(); i += 2) {
      Subject& subject = subjects[i / 2];
      std::set<std::string> came = sides[i + 1].take(time);
      for (const std::string& row : sides[i].take(time)) {
        if (came.erase(row) > 0) continue;
        const std::optional<std::string> entity = entity_in_doubt(after, subject, row);
        if (entity && is_unfinished(after, *entity)) {
          subject.suspended[*entity].emplace(row, sides[i].fact_of(row));
        } else {
          callback(sides[i].fact_of(row), false);
        }
      }
      for (const std::string& row : came) {
        const std::optional<std::string> entity = entity_in_doubt(after, subject, row);
        const auto held = entity ? subject.suspended.find(*entity) : subject.suspended.end();
        if (held == subject.suspended.end() || held->second.erase(row) == 0)
          callback(sides[i + 1].fact_of(row), true);
      }
    }
  }
  for (Subject& subject : subjects) report_suspended(after, subject, callback);
}

Subject subject_named(const std::string& name, const CheckedProgram& program) {
  Subject subject{name, name};
  for (const sql::Scope scope : {sql::Scope::Certain, sql::Scope::Possible}) {
    const std::string prefix = std::string(sql::schema_name(scope)) + '.';
    if (name.starts_with(prefix)) subject = {name, name.substr(prefix.size()), scope};
  }
  program.require(subject.predicate, Error::Kind::Usage);
  return subject;
}

}  // namespace

void Watcher::add(Writer& writer, const std::vector<std::string>& names,
                  Database::FactCallback callback) {
  const auto shared = std::make_shared<Database::FactCallback>(std::move(callback));
  const std::shared_ptr<Reader> now = writer.snapshot();
  Watch of_first{{}, shared, now};
  Watch of_all{{}, shared, now->knows_all_models() ? now : nullptr};
  for (const std::string& name : names) {
    Subject subject = subject_named(name, now->program());
    (subject.scope == sql::Scope::Current ? of_first : of_all)
        .subjects.push_back(std::move(subject));
  }
  take_disturbance(writer);
  for (Watch* watch : {&of_first, &of_all}) {
    if (!watch->subjects.empty()) watches_.push_back(std::move(*watch));
  }
}

void Watcher::take_disturbance(Writer& writer) {
  const Disturbance disturbance = writer.take_disturbance();
  for (Watch& watch : watches_) {
    watch.since.add(disturbance.from);
    watch.since.facts.insert(disturbance.facts.begin(), disturbance.facts.end());
  }
}

void Watcher::notify(Writer& writer) {
  if (watches_.empty()) return;
  take_disturbance(writer);
  const std::shared_ptr<Reader> now = writer.snapshot();
  // Half a repair would show as many withdrawals, which the next run takes back.
  if (now->has_model() && unreliable_from(now->ledger()) != kAfterAll) return;
  for (Watch& watch : watches_) {
    if (watch.subjects[0].scope != sql::Scope::Current && !now->knows_all_models()) continue;
    const std::shared_ptr<Reader> before = std::exchange(watch.seen, now);
    report_changes(before.get(), *now, watch.subjects, std::exchange(watch.since, {}),
                   *watch.callback);
  }
}

}  // namespace varve
