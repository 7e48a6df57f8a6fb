#include "api/watch.h"

#include <algorithm>
#include <deque>
#include <set>
#include <utility>

#include "engine/state/status.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

using Subject = Watcher::Subject;

/// From when on the two may differ in any fact.
Moment differing_from(const Reader* before, const Reader& after, const Disturbance& since) {
  if (before == nullptr || !before->has_model() || !after.has_model()) return kBeforeAll;
  return std::min({since.from, before->computed_until(1), after.computed_until(1)});
}

/// The entity of a row, if some entity's rows may be suspended.
std::optional<std::string> entity_in_doubt(const Reader& reader, const Subject& subject,
                                           const std::string& row) {
  if (!reader.has_unfinished() && subject.suspended.empty()) return std::nullopt;
  return subject.table.entity_of(reader, row);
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
  std::deque<DisturbedRows> sides;  // Each subject's old facts, then its new ones.
  for (const Subject& subject : subjects) {
    const Moment from = differing_from(before, after, since);
    for (const Reader* reader : {before, &after})
      sides.emplace_back(reader, subject.table, since.facts, from, after.history_begins());
  }
  for (;;) {
    Moment time = kAfterAll;
    for (const DisturbedRows& side : sides) time = std::min(time, side.next_time());
    if (time == kAfterAll) break;
    for (std::size_t i = 0; i < sides.size(); i += 2) {
      Subject& subject = subjects[i / 2];
      const auto fact_in = [&](std::size_t side, const std::string& row) {
        return Fact{subject.table.name, fact_of(*sides[side].schema(), row).values};
      };
      std::set<std::string> came = sides[i + 1].take(time);
      for (const std::string& row : sides[i].take(time)) {
        if (came.erase(row) > 0) continue;
        const std::optional<std::string> entity = entity_in_doubt(after, subject, row);
        if (entity && is_unfinished(after, *entity)) {
          subject.suspended[*entity].emplace(row, fact_in(i, row));
        } else {
          callback(fact_in(i, row), false);
        }
      }
      for (const std::string& row : came) {
        const std::optional<std::string> entity = entity_in_doubt(after, subject, row);
        const auto held = entity ? subject.suspended.find(*entity) : subject.suspended.end();
        if (held == subject.suspended.end() || held->second.erase(row) == 0)
          callback(fact_in(i + 1, row), true);
      }
    }
  }
  for (Subject& subject : subjects) report_suspended(after, subject, callback);
}

}  // namespace

void Watcher::add(Writer& writer, const std::vector<std::string>& names,
                  Database::FactCallback callback) {
  const auto shared = std::make_shared<Database::FactCallback>(std::move(callback));
  const std::shared_ptr<Reader> now = writer.snapshot();
  // The conclusions that it shows may have been undone since.
  const Disturbance since{now->is_of_two_commits() ? kBeforeAll : kAfterAll};
  Watch of_first{{}, shared, now, since};
  Watch of_all{{}, shared, now->knows_all_models() ? now : nullptr, since};
  for (const std::string& name : names) {
    const ShownTable table(name);
    table.require_in(now->program());
    (table.quorum ? of_all : of_first).subjects.push_back({table});
  }
  take_disturbance(writer);
  for (Watch* watch : {&of_first, &of_all}) {
    if (!watch->subjects.empty()) watches_.push_back(std::move(*watch));
  }
}

void Watcher::take_disturbance(Writer& writer) {
  const Disturbance disturbance = writer.take_disturbance();
  for (Watch& watch : watches_) watch.since.add(disturbance);
}

void Watcher::notify(Writer& writer, const std::shared_ptr<Reader>& now) {
  take_disturbance(writer);
  // Half a repair would show as many withdrawals, which the next run takes back.
  if (now->is_of_two_commits() || (now->has_model() && unreliable_from(now->ledger()) != kAfterAll))
    return;
  for (Watch& watch : watches_) {
    if (!watch.subjects[0].table.is_known_to(*now)) continue;
    const std::shared_ptr<Reader> before = std::exchange(watch.seen, now);
    report_changes(before.get(), *now, watch.subjects, std::exchange(watch.since, {}),
                   *watch.callback);
  }
}

}  // namespace varve
