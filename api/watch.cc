#include "api/watch.h"

#include <algorithm>

#include "storage/value/dynamic.h"

namespace varve {
namespace {

/// One predicate's facts in a snapshot's first model, a time point at a time.
class TimePoints {
 public:
  TimePoints(const Reader& reader, const std::string& name, Moment from) {
    const std::optional<PredicateId> predicate = reader.program().find(name);
    if (!predicate || reader.models().empty()) return;
    const Table& table = reader.layout().primary(*predicate);
    schema_ = table.schema;
    if (!schema_->timed && from >= kMinTime) return;
    scan_.emplace(reader.ledger().facts(reader.models()[0], *predicate), table, nullptr,
                  ScanOptions{.times = times_between(from, kAfterAll), .whole_times = true});
  }

  Moment next_time() {
    if (next_ == rows_.size() && scan_) {
      pool_.clear();
      next_ = 0;
      scan_->next(pool_, rows_);
    }
    return next_ < rows_.size() ? rows_[next_][0] : kAfterAll;
  }

  /// By their encoded rows.
  std::map<std::string, Fact> take(Moment time) {
    std::map<std::string, Fact> facts;
    for (; next_time() == time; ++next_) {
      facts.emplace(encode_row(*schema_, rows_[next_]), to_fact(*schema_, rows_[next_]));
    }
    return facts;
  }

 private:
  const Schema* schema_ = nullptr;
  std::optional<Scan> scan_;
  Pool pool_;
  Rows rows_;
  std::size_t next_ = 0;
};

void report_changes(const Reader& before, const Reader& after,
                    const std::vector<std::string>& predicates, Moment from,
                    const Database::FactCallback& callback) {
  std::vector<std::pair<TimePoints, TimePoints>> streams;
  streams.reserve(predicates.size());
  for (const std::string& name : predicates) {
    streams.emplace_back(TimePoints(before, name, from), TimePoints(after, name, from));
  }
  for (;;) {
    Moment time = kAfterAll;
    for (auto& [old_facts, new_facts] : streams) {
      time = std::min({time, old_facts.next_time(), new_facts.next_time()});
    }
    if (time == kAfterAll) return;
    for (auto& [old_facts, new_facts] : streams) {
      std::map<std::string, Fact> came = new_facts.take(time);
      for (const auto& [bytes, fact] : old_facts.take(time)) {
        if (came.erase(bytes) == 0) callback(fact, false);
      }
      for (const auto& [bytes, fact] : came) callback(fact, true);
    }
  }
}

}  // namespace

void Watcher::add(Writer& writer, const std::vector<std::string>& predicates,
                  Database::FactCallback callback) {
  for (const std::string& name : predicates)
    writer.ledger().program().require(name, Error::Kind::Usage);
  if (watches_.empty()) writer.take_disturbed();
  watches_.push_back({predicates, std::move(callback), writer.snapshot()});
}

void Watcher::notify(Writer& writer) {
  if (watches_.empty()) return;
  const Moment disturbed = writer.take_disturbed();
  const std::shared_ptr<Reader> now = writer.snapshot();
  for (Watch& watch : watches_) {
    const std::shared_ptr<Reader> before = std::exchange(watch.seen, now);
    const bool same_path = !before->models().empty() && !now->models().empty() &&
                           before->models()[0] == now->models()[0];
    report_changes(*before, *now, watch.predicates, same_path ? disturbed : kBeforeAll,
                   watch.callback);
  }
}

}  // namespace varve
