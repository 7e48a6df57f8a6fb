#include <absl/cleanup/cleanup.h>
#include <fmt/format.h>

#include <thread>

#include "api/culprit.h"
#include "api/database_state.h"
#include "api/deliveries.h"
#include "api/errors.h"
#include "api/followers.h"
#include "api/inputs.h"
#include "engine/feed/change_log.h"
#include "engine/forget/forget.h"
#include "engine/write/run.h"
#include "storage/value/text.h"
#include "varve/database.h"

namespace varve {
namespace {

using Clock = std::chrono::steady_clock;

/// How often it looks for new files, and for writers who wait.
constexpr std::chrono::milliseconds kIdlePause{50};
/// How often the wall clock is moved while nothing is read. Each time is a commit.
constexpr std::chrono::milliseconds kTick{500};
/// How long it may work on while another writer waits.
constexpr std::chrono::milliseconds kTurn{250};

bool has_news(const ChangeReport& change) {
  return !change.warnings.empty() ||
         std::ranges::any_of(change.predicates, [](const ChangeReport::Predicate& p) {
           return p.read + p.skipped > 0;
         });
}

/// Tells a subscriber the recorded changes of its tables, and notes how far it has them safe.
class Subscription {
 public:
  Subscription(Writer& writer, const Subscriber& subscriber)
      : writer_(writer), subscriber_(subscriber) {
    for (const std::string& table : subscriber.tables) {
      writer.claim(
          "print " + table,
          fmt::format("another follower is printing {}, and `varve changes` can read beside it",
                      table));
    }
    for (const std::string& table : subscriber.tables)
      told_ = std::min(told_, delivered_[table] = writer.subscribe(table));
    confirmed_ = told_;
  }

  /// Only between two pieces of work, when all that is recorded is durable.
  void tell() {
    if (delivered_.empty()) return;
    const Clock::time_point end = Clock::now() + kTurn;
    ChangeReader changes(writer_.ledger(), told_);
    while (const std::optional<FactChange> change = changes.next()) {
      const auto table = delivered_.find(change->fact.predicate);
      const bool is_due = table != delivered_.end() && change->number > table->second;
      if (Clock::now() > end || (is_due && !subscriber_.take(*change))) break;
      told_ = change->number;
    }
    if (!subscriber_.has_all() || confirmed_ == told_) return;
    writer_.note_delivered(subscriber_.tables, told_);
    confirmed_ = told_;
  }

  bool has_told_all() { return delivered_.empty() || told_ == writer_.ledger().feed.last_change; }

  /// Gives the subscriber a moment to get the last ones safe, so that it is not told them again.
  void end() {
    for (const auto end = Clock::now() + std::chrono::seconds(1);
         !delivered_.empty() && confirmed_ != told_ && Clock::now() < end;) {
      std::this_thread::sleep_for(WriteLock::kPause);
      tell();
    }
  }

 private:
  Writer& writer_;
  const Subscriber& subscriber_;
  std::map<std::string, std::uint64_t> delivered_;  // For each table, before this process.
  std::uint64_t told_ = UINT64_MAX;
  std::uint64_t confirmed_ = 0;
};

/// The loop of a writer that lives on: it takes in files and deliveries, runs, tells of the
/// changes, and lets other writers take their turns.
class Monitor {
 public:
  Monitor(Writer& writer, Watcher& watcher, const std::vector<Input>& inputs,
          const RunOptions& options, const FollowOptions& more)
      : writer_(writer),
        watcher_(watcher),
        options_(options),
        is_serving_(more.inbox != nullptr),
        queue_((is_serving_ ? *more.inbox : own_inbox_).queue()),
        followers_(writer, inputs),
        subscription_(writer, more.subscriber) {}

  void work(const Database::FollowCallback& committed) {
    queue_.set_open(true);
    while (!writer_.options().cancelled || !writer_.options().cancelled()) {
      if (!follow_files(committed)) break;
      if (!must_run_) take_parcels();
      if (!must_run_) keep_recent();
      const bool is_idle = !must_run_ && subscription_.has_told_all();
      if (!is_serving_ && followers_.ended() && is_idle) break;
      if (writer_.is_awaited(Clock::now() < turn_began_ + kTurn)) {
        writer_.yield();
        followers_.adapt();
        turn_began_ = Clock::now();
        must_run_ = true;
      } else if (followers_.caught_up() && queue_.is_empty() && !must_run_) {
        queue_.alarm.sleep(followers_.descriptors(), is_idle ? kIdlePause : WriteLock::kPause);
      }
    }
    subscription_.end();
  }

 private:
  /// Returns false if a run has stopped short.
  bool follow_files(const Database::FollowCallback& committed) {
    const Clock::time_point start = Clock::now();
    ChangeReport change;
    std::optional<RunReport> report;
    writer_.as_one([&] {
      change = followers_.load();
      if (must_run_ || has_news(change) || (options_.wall_clock && start - last_run_ >= kTick))
        report = run_past_errors(change);
    });
    queue_.note_unread_bytes(followers_.unread_bytes());
    if (report) notify_watchers();
    subscription_.tell();
    if (!report) return true;

    last_run_ = Clock::now();
    queue_.count(change);
    if (has_news(change)) queue_.note_commit(last_run_ - start);
    must_run_ = has_given_way_;
    if (has_given_way_) report->outcome = RunReport::Outcome::Paused;
    const bool stops =
        report->outcome > RunReport::Outcome::Paused && !report->only_entities_stopped;
    if (std::exchange(is_first_, false) || has_news(change) ||
        report->time_points + report->derived > 0 || stops)
      committed(change, *report);
    return !stops;
  }

  void take_parcels() {
    const std::vector<std::shared_ptr<Parcel>> parcels = queue_.take(writer_.options().memory / 32);
    if (parcels.empty()) return;
    const absl::Cleanup answer_the_rest = [&] {
      for (const std::shared_ptr<Parcel>& parcel : parcels) {
        if (!parcel->is_answered)
          parcel->refuse({Error::Kind::Busy, "the writer has stopped; send this again later"});
      }
    };
    const Clock::time_point start = Clock::now();
    queue_.count(take_deliveries(parcels, writer_, run_options()));
    queue_.note_commit(Clock::now() - start);
    notify_watchers();
    subscription_.tell();
  }

  /// Forgetting costs as much as what it keeps, so it gets only a small share of the time.
  void keep_recent() {
    constexpr int kShare = 50;
    const Clock::time_point start = Clock::now();
    if (!options_.keep || (start < next_forgetting_ && (is_serving_ || !followers_.ended())))
      return;
    if (writer_.keep_recent(options_))
      next_forgetting_ = start + std::max<Clock::duration>(kTick, kShare * (Clock::now() - start));
  }

  void notify_watchers() {
    if (!watcher_.is_idle()) watcher_.notify(writer_, writer_.snapshot());
  }

  RunOptions run_options() const {
    RunOptions now = options_;
    // A backlog may hold the very rows whose absence a deadline would report.
    if (!followers_.caught_up()) now.wall_clock.reset();
    return now;
  }

  /// A long run gives way to a writer who waits, and keeps its work.
  RunReport run() {
    const Clock::time_point start = Clock::now();
    has_given_way_ = false;
    writer_.also_cancelled = [&] {
      return has_given_way_ =
                 has_given_way_ || (Clock::now() > start + kTurn && writer_.is_awaited(true));
    };
    const absl::Cleanup reset = [&] { writer_.also_cancelled = nullptr; };
    RunReport report = writer_.run(run_options());
    has_given_way_ &= report.outcome == RunReport::Outcome::Interrupted;
    return report;
  }

  RunReport run_past_errors(ChangeReport& change) {
    for (;;) {
      try {
        RunReport report = run();
        // A row may also ask for a value that is past a limit, such as a vast range.
        const std::optional<Error> limit = writer_.last_stop();
        if (!limit || !set_aside(*limit, change)) return report;
      } catch (const Error& error) {
        if (!set_aside(error, change)) throw;
      }
    }
  }

  /// Retracts a row that a rule's error or a limit is due to, and counts it in `report`. Returns
  /// false if there is no such row among those that may be left out.
  bool set_aside(const Error& error, ChangeReport& report) {
    // A new program that fails on the rows so far is to blame itself, and might fail on them all.
    if (error.origin() == nullptr || writer_.ledger().state.is_program_untried) return false;
    // A request's row may make a rule raise an error only once the clock has moved on.
    const std::set<std::string> suspects =
        is_serving_ ? names_of_inputs(writer_.ledger().program()) : followers_.skipping();
    const std::optional<Fact> culprit =
        suspects.empty() ? std::nullopt : find_culprit(writer_, error, suspects, options_);
    if (!culprit) return false;
    const ChangeReport retraction =
        writer_.change_input(InputChange::Mode::Remove, [&](InputChange& rows) {
          add_listed({&*culprit, 1}, writer_.options(), rows);
          followers_.keep(*culprit, reason_of(error), rows);
        });
    if (retraction.predicates.at(0).changed == 0) return false;
    auto line =
        std::ranges::find(report.predicates, culprit->predicate, &ChangeReport::Predicate::name);
    if (line == report.predicates.end())
      line = report.predicates.insert(line, {culprit->predicate});
    ++line->set_aside;
    if (report.warnings.size() < 10)
      report.warnings.push_back(
          fmt::format("set aside {}: {}", excerpt(to_string(*culprit)), reason_of(error)));
    return true;
  }

  Writer& writer_;
  Watcher& watcher_;
  const RunOptions& options_;
  bool is_serving_;
  Inbox own_inbox_;  // Stands in for none, and stays empty.
  Inbox::Queue& queue_;
  Followers followers_;
  Subscription subscription_;
  bool is_first_ = true;
  bool must_run_ = true;
  bool has_given_way_ = false;
  Clock::time_point last_run_;
  Clock::time_point next_forgetting_;
  Clock::time_point turn_began_ = Clock::now();
};

}  // namespace

void Database::follow(const std::vector<Input>& inputs, const RunOptions& options,
                      const FollowCallback& committed, const FollowOptions& more) {
  Writer& writer = state_->writer;
  const absl::Cleanup stop = [&] {
    if (more.inbox != nullptr) more.inbox->queue().set_open(false);
    writer.stop_yielding();
  };
  guarded([&] {
    writer.start_yielding();
    if (options.wall_clock) require_wall_clock(writer.ledger().program());
    if (options.keep) beginning_asked_by({.keep = options.keep}, writer.ledger());
    Monitor(writer, state_->watcher, inputs, options, more).work(committed);
  });
}

}  // namespace varve
