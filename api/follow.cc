#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <chrono>
#include <list>
#include <thread>

#include "api/culprit.h"
#include "api/database_state.h"
#include "api/errors.h"
#include "api/inputs.h"
#include "api/repeats.h"
#include "api/tables.h"
#include "engine/write/run.h"
#include "storage/ingest/follow/follower.h"
#include "storage/ingest/formats/options.h"
#include "storage/store/keys.h"
#include "storage/table/stored.h"
#include "storage/value/text.h"
#include "varve/database.h"

namespace varve {
namespace {

constexpr std::chrono::milliseconds kIdlePause{50};
/// How often the wall clock is moved while nothing is read. Each time is a commit.
constexpr std::chrono::milliseconds kTick{500};

/// The followers of one command: one for each predicate and way of reading.
class Monitor {
 public:
  Monitor(Writer& writer, const std::vector<Input>& inputs)
      : writer_(writer), program_(writer.ledger().shared_program()) {
    refuse_to_follow_tables(inputs);
    check_inputs(inputs);
    std::vector<std::vector<Input>> groups;
    for (const Input& input : inputs) {
      const auto group = std::ranges::find_if(groups, [&](const std::vector<Input>& others) {
        return others[0].predicate == input.predicate && others[0].options == input.options;
      });
      (group == groups.end() ? groups.emplace_back() : *group).push_back(input);
    }
    for (const std::vector<Input>& group : groups) {
      const std::string& name = group[0].predicate;
      if (skips_bad_rows(group[0].options)) skipping_.insert(name);
      if (group[0].options.reread) rereading_.insert(name);
      const PredicateId predicate = program_->require(name, Error::Kind::Data);
      const RepeatPolicy policy(*program_, predicate, group[0].options, false);
      Follower::Objection to_repeats;
      if (policy.repeats() == Repeats::Report)
        to_repeats = [policy](const Word* row) { return policy.objection(row); };
      followers_.emplace_back(group, program_->predicates[predicate].schema,
                              writer.ledger().store(), std::move(to_repeats));
    }
  }

  bool caught_up() const { return std::ranges::all_of(followers_, &Follower::caught_up); }
  bool ended() const { return std::ranges::all_of(followers_, &Follower::ended); }

  bool skips_rows() const { return !skipping_.empty(); }

  /// One commit, of the new rows and of the positions after them. A gap in a log is thrown only
  /// then, so that it stops a follower once.
  ChangeReport load() {
    ChangeReport report = writer_.change_input(false, [&](InputChange& rows) {
      for (const std::string& name : std::exchange(rereading_, {}))
        erase_prefix(rows.store(), keys::positions_prefix(name));
      for (Follower& follower : followers_) {
        const Input& input = follower.input();
        const IngestTotals totals =
            follower.poll(sink_for(input, writer_.options(), rows), rows.store());
        rows.count_left_out(rows.input_named(input.predicate), totals);
      }
    });
    std::vector<std::string> gaps;
    for (Follower& follower : followers_)
      std::ranges::move(follower.take_gaps(), std::back_inserter(gaps));
    if (!gaps.empty()) throw Error(Error::Kind::Data, fmt::format("{}", fmt::join(gaps, "\n")));
    return report;
  }

  /// Retracts a row that a rule's error or a limit is due to, and counts it in `report`. Returns
  /// false if there is no such row among those that may be skipped.
  bool set_aside(const Error& error, const RunOptions& options, ChangeReport& report) {
    if (error.origin() == nullptr || !skips_rows()) return false;
    const std::optional<Fact> culprit = find_culprit(writer_, error, skipping_, options);
    if (!culprit) return false;
    const std::string_view message = error.what();
    const std::string_view reason = message.substr(0, message.find('\n'));
    // Written first, so that a crash can repeat it but not lose it.
    const auto follower = std::ranges::find_if(followers_, [&](const Follower& f) {
      return f.input().predicate == culprit->predicate && f.rejects() != nullptr;
    });
    if (follower != followers_.end())
      follower->rejects()->add(file_label(follower->input().file), 0, reason,
                               to_string(*culprit) + '.', {});
    const ChangeReport retraction = writer_.change_input(true, [&](InputChange& rows) {
      add_listed({&*culprit, 1}, writer_.options(), rows);
    });
    if (retraction.predicates.at(0).changed == 0) return false;
    ++std::ranges::find(report.predicates, culprit->predicate, &ChangeReport::Predicate::name)
          ->set_aside;
    if (report.warnings.size() < 10)
      report.warnings.push_back(
          fmt::format("set aside {}: {}", excerpt(to_string(*culprit)), reason));
    return true;
  }

 private:
  Writer& writer_;
  std::shared_ptr<const CheckedProgram> program_;  // The followers point into its schemas.
  std::list<Follower> followers_;
  std::set<std::string> skipping_;   // The predicates whose bad rows are skipped.
  std::set<std::string> rereading_;  // Those whose notes the first commit erases.
};

bool has_news(const ChangeReport& change) {
  return !change.warnings.empty() ||
         std::ranges::any_of(change.predicates, [](const ChangeReport::Predicate& p) {
           return p.read + p.skipped > 0;
         });
}

}  // namespace

void Database::follow(const std::vector<Input>& inputs, const RunOptions& options,
                      const FollowCallback& committed) {
  using Clock = std::chrono::steady_clock;
  Writer& writer = state_->writer;
  const auto cancelled = [&] { return writer.options().cancelled && writer.options().cancelled(); };
  if (options.wall_clock) require_wall_clock(*program().checked());
  Monitor monitor = guarded([&] { return Monitor(writer, inputs); });
  const auto run_past_errors = [&](ChangeReport& change) {
    RunOptions now = options;
    // A backlog may hold the very rows whose absence a deadline would report.
    if (!monitor.caught_up()) now.wall_clock.reset();
    const auto set_aside = [&](const Error& error) {
      return guarded([&] { return monitor.set_aside(error, now, change); });
    };
    while (true) {
      try {
        RunReport report = run(now);
        // A row may also ask for a value that is past a limit, such as a vast range.
        const std::optional<Error> limit = writer.last_stop();
        if (!limit || !set_aside(*limit)) return report;
      } catch (const Error& error) {
        if (set_aside(error)) continue;
        if (error.origin() == nullptr || monitor.skips_rows()) throw;
        throw Error(
            error.kind(),
            fmt::format("{}\n  --rejects FILE keeps such a row aside and goes on", error.what()),
            *error.origin());
      }
    }
  };
  Clock::time_point last_run;
  for (bool first = true; !cancelled(); first = false) {
    ChangeReport change = guarded([&] { return monitor.load(); });
    if (first || has_news(change) || (options.wall_clock && Clock::now() - last_run >= kTick)) {
      const RunReport report = run_past_errors(change);
      last_run = Clock::now();
      const bool stops =
          report.outcome > RunReport::Outcome::Paused && !report.only_entities_stopped;
      if (first || has_news(change) || report.time_points + report.derived > 0 || stops)
        committed(change, report);
      if (stops) return;
    }
    if (monitor.ended()) return;
    if (monitor.caught_up()) std::this_thread::sleep_for(kIdlePause);
  }
}

}  // namespace varve
