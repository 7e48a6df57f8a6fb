#include <algorithm>
#include <deque>
#include <thread>

#include "api/database_state.h"
#include "api/errors.h"
#include "api/inputs.h"
#include "api/tables.h"
#include "storage/ingest/load/follower.h"

namespace varve {

void Database::follow(const std::vector<Input>& inputs, const RunOptions& options,
                      const FollowCallback& committed) {
  constexpr std::chrono::milliseconds kIdlePause{50};
  Writer& writer = state_->writer;
  const auto cancelled = [&] { return writer.options().cancelled && writer.options().cancelled(); };
  const Program rules = program();  // The followers point into its schemas.
  refuse_to_follow_tables(inputs);
  prepare_inputs(inputs);
  std::deque<Follower> followers;
  for (const Input& input : inputs) {
    const PredicateId predicate = rules.checked()->require(input.predicate, Error::Kind::Data);
    followers.emplace_back(input, rules.checked()->predicates[predicate].schema);
  }
  for (bool first = true; !cancelled(); first = false) {
    const ChangeReport change = guarded([&] {
      return writer.change_input(false, [&](InputChange& rows) {
        for (std::size_t i = 0; i < inputs.size(); ++i) {
          const IngestTotals totals =
              followers[i].poll(sink_for(inputs[i], writer.options(), rows));
          rows.count_left_out(rows.input_named(inputs[i].predicate), totals);
        }
      });
    });
    const auto has_news = [](const ChangeReport::Predicate& p) { return p.read + p.skipped > 0; };
    if (first || std::ranges::any_of(change.predicates, has_news)) {
      const RunReport report = run(options);
      committed(change, report);
      if (report.outcome > RunReport::Outcome::Paused && !report.only_entities_stopped) return;
    }
    if (std::ranges::all_of(followers, &Follower::ended)) return;
    if (std::ranges::all_of(followers, &Follower::caught_up))
      std::this_thread::sleep_for(kIdlePause);
  }
}

}  // namespace varve
