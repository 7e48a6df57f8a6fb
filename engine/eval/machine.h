#pragma once

#include <absl/functional/function_ref.h>

#include <array>
#include <chrono>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "engine/eval/memo.h"
#include "engine/eval/present_finder.h"
#include "engine/eval/time_seeker.h"
#include "engine/plan/plan.h"

namespace varve {

struct RuleStats {
  std::uint64_t matches = 0;  ///< Of the body, and of the bodies of its aggregates.
  std::uint64_t derived = 0;
  std::uint64_t visited = 0;  ///< The rows that its atoms looked at, whether or not they matched.
  std::chrono::steady_clock::duration time{};

  void operator+=(const RuleStats& more) {
    matches += more.matches;
    derived += more.derived;
    visited += more.visited;
    time += more.time;
  }
};

/// Takes what a plan emits.
class Sink {
 public:
  /// Each of the `count` solutions is a row of Plan::outputs. Returning true stops the plan.
  virtual bool take(const Plan& plan, Word* solutions, std::size_t count) = 0;

 protected:
  ~Sink() = default;
};

/// Runs plans. Its recursion is as deep as a body is long, whatever the data.
class Machine {
 public:
  /// `poll` is called every so often, and may throw to end a plan.
  Machine(WorkingSet& facts, Lane& lane, std::function<void()> poll)
      : facts_(facts), lane_(lane), own_present_(facts), poll_(std::move(poll)) {}

  Machine(const Machine&) = delete;

  Lane& lane() const { return lane_; }

  /// Makes room for the frame's registers, and loads its constants. Needed
  /// again whenever the pool has been cleared.
  void load(const Frame& frame);
  /// Only those that name the working set's entity.
  void load_entity(const Frame& frame);
  Word& operator[](Reg reg) { return registers_[reg]; }
  /// Takes over the other's registers, and reads the present through its finder. So all that it
  /// will look for there must have been found already, and nothing that it reads may change while
  /// it lives.
  void assist(Machine& other) {
    registers_ = other.registers_;
    present_ = other.present_;
    keeps_memos_ = true;
  }
  PresentFinder& present() { return *present_; }
  /// The rows of the current moment, or its delta, among which a lookup seeks.
  LogRange present_rows(const Access& access) {
    const Relation& relation = *lane_.relations[access.predicate];
    if (relation.is_ahead) return present_->rows_at(access.predicate, registers_[Frame::kNow]);
    const bool is_delta = access.source == Access::Source::Delta;
    return {&relation.log, is_delta ? relation.delta : relation.log.sealed(), relation.visible};
  }

  /// Windows may cover the times before this one, and if `final` this one too.
  void set_now(Word time, bool final) {
    registers_[Frame::kNow] = time;
    present_is_final_ = final;
  }
  /// How many solutions a sink gets at a time.
  void set_batch(std::size_t solutions) { batch_ = solutions; }

  /// Returns whether it stopped, at a Found or for the sink. The registers then hold that solution.
  bool run(const Plan& plan, Sink& sink) { return run(plan, sink, {}); }
  /// The same, but the outermost scan, which has no key, reads those rows in place of its own.
  bool run(const Plan& plan, Sink& sink, const LogRange& outer);

  /// Runs a rule at each time of these rows of its driver. All that it reads must be ahead.
  bool run_through_time(const Plan& plan, Sink& sink, const LogRange& drivers);

  /// Asks for what the plan will look up for these rows of its driver, at most kKeysAtOnce.
  void prefetch(const Plan& plan, const LogRange& drivers);

  /// Adds the matches within aggregates, and the rows visited, since the last call.
  void report_to(RuleStats& stats) {
    stats.matches += std::exchange(accumulated_, 0);
    stats.visited += std::exchange(visited_, 0);
  }

  /// `X = 1, Y = "a"`.
  std::string describe_bindings(const Plan& plan, const Site& site) const;

 private:
  /// The rows of one key that are in memory, and the times that are not.
  struct History {
    const RowLog* log;  ///< For a lookup with no key. It may move while it is read.
    const Word* timeline;
    std::size_t count;
    TimeRange on_disk;
    const Timeline* trimmed = nullptr;  ///< If it has let go of rows.

    const Word* const& rows() const { return *(log != nullptr ? &log->data() : &timeline); }
  };

  /// What a row stands for, if it is a total of forgotten facts.
  struct Weight {
    const PastRead* read = nullptr;
    std::string_view total;
  };

  /// Visits a match of a plan's last scan.
  struct Emitter {
    Machine* machine;
    bool operator()() const { return machine->emit(); }
  };

  using Selection = std::array<const Word*, KeyIndex::kKeysAtOnce>;

  void start(const Plan& plan, Sink& sink);
  std::span<const Word*> select(const Plan& plan, const LogRange& drivers, Selection& rows) const;
  void prefetch_filter(const Access& lookup, const Access& driver,
                       std::span<const Word*> rows) const;
  void prefetch_lookups(const Plan& plan, std::span<const Word*> rows) const;
  /// These run the steps from `step` on, and return whether to stop.
  bool run(const Step* step);
  bool pick(const Step* step);
  bool each_element(const Step* step);
  bool emit();
  bool emit_all(const Step& step, const Word* rows, std::size_t count);
  bool flush();

  template <typename Visit>
  bool scan(const Step& step, const Visit& visit);
  template <typename Visit>
  bool scan_each(const Step& step, const Visit& visit);
  bool scan_range(const Step& step, absl::FunctionRef<bool()> visit);
  /// For a step with a Window. `visit` gets the rows as from scan_history(), and sets `hit` to the
  /// time of the first match.
  bool scan_skipping(const Step& step, bool backward, absl::FunctionRef<bool(const Word*)> visit,
                     const std::optional<Word>& hit);
  static bool is_short(const Access& access, const History& history, TimeRange times);
  TimeRange settled_times(const Window& window) const;
  template <typename Visit>
  bool scan_present(const Step& step, const Visit& visit);
  template <bool Backward, typename Visit>
  bool scan_history(const Step& step, const History& history, TimeRange times, const Visit& visit,
                    std::size_t purpose = 0);
  template <bool Backward, typename Visit>
  bool visit_times(const Word* const& rows, std::size_t count, const Access& access,
                   TimeRange times, std::size_t purpose, const Visit& visit);
  template <typename Visit>
  bool scan_by_key(const Step& step, const LogRange& rows, const Visit& visit);
  /// Whether the lane lists all that this scan of a state can find.
  bool lists_witnesses(const Access& access, TimeRange times);
  bool scan_state(const Step& step, TimeRange times, bool backward,
                  absl::FunctionRef<bool(const Word*)> visit);
  bool has_totals(const Access& access) const { return facts_.past_reads && access.counted; }
  /// Visits them as rows of the access's index, each with its weight set.
  void scan_totals(const Step& step, TimeRange times, absl::FunctionRef<bool(const Word*)> visit);
  void accumulate_total(const Step& step);
  template <bool Backward, typename Visit>
  bool scan_past(const Step& step, const Visit& visit);
  void note_reach(const Access& access, Word time) {
    lane_.reach[access.predicate] = std::min(lane_.reach[access.predicate], time);
  }
  /// The lookups for the rows that a window has covered are not made again.
  void note_unknown_reach(const Window& window) {
    for (const PredicateId other : window.also_reads) {
      if (facts_.program().predicates[other].schema.timed) lane_.reach[other] = kMinTime;
    }
  }
  bool may_be_on_disk(const Access& access, const History& history);
  bool scan_disk(const Step& step, TimeRange times, const History& history, bool backward,
                 const std::function<bool(const Word*)>& visit);
  History history_of(const Access& access);
  TimeRange times_of(const Access& access) const;
  bool matches(const Step& step, const Word* row);
  /// The same for a row that has only the slots which its index holds.
  bool matches_held(const Step& step, const Word* row);
  void spend(std::size_t work);
  std::int64_t work_done() const { return work_allowed_ - work_until_poll_; }
  /// An answer that took more is worth keeping. A row takes 4.
  static constexpr std::int64_t kCostlyWork = 256;

  const KeyIndex& present_index(const Access& access, const LogRange& rows);
  std::size_t count_present(const Access& access);
  template <typename Compute>
  Memo::Answer remembered(const Step& step, const Compute& compute);
  bool has_solution(const Step& step);
  bool aggregate(const Step& step);
  Accumulator accumulator_for(const Step& step) const {
    return Accumulator(step, step.threshold ? registers_[step.threshold->bound] : 0);
  }
  std::optional<Word> aggregate_afresh(const Step& step);
  std::optional<Word> aggregate_ranked(const Step& step);
  std::optional<Word> aggregate_until_busy(const Step& step);
  /// A scan that a window moves over, and its rows.
  struct Track {
    const Step* scan;
    History history;
  };
  using Tracks = std::span<const Track>;
  std::optional<Word> aggregate_window(const Step& step);
  /// The times whose rows can no longer change, and the others.
  std::pair<TimeRange, TimeRange> split_at_present(const Window& window, TimeRange times) const;
  /// For a key with no `state`, or with one that cannot be moved to those times.
  std::optional<Word> start_window(const Step& step, TimeRange times, Tracks tracks,
                                   Windows::State* state);
  std::optional<Word> move_window(const Step& step, TimeRange times, Tracks tracks);
  std::optional<Word> conclude(const Step& step, Accumulator& accumulator);
  /// Which end of a window some rows lie at, as a purpose for the TimeSeeker.
  enum Edge : std::uint32_t { kLeaving = 1 << 20, kEntering = 2 << 20 };
  /// These return how many rows they read.
  std::size_t accumulate(const Step& step, Tracks tracks, TimeRange times, Edge edge,
                         Accumulator& into);
  std::size_t accumulate(const Step& step, const Track& track, TimeRange times, Edge edge,
                         Accumulator& into);

  bool execute(const Code& code);
  bool execute_slowly(const Op& op);
  /// Whether an error there is only to fail the match, as Rule::on_error says.
  bool tolerates(const Site& site);
  [[noreturn]] void raise(const Site& site, const Error& cause);
  /// The value that a user is told of, which for a witness's time is the real one.
  Word shown(const Plan& plan, Reg reg) const;
  std::optional<Fact> find_match(const Access& access);

  WorkingSet& facts_;
  Lane& lane_;
  PresentFinder own_present_;
  PresentFinder* present_ = &own_present_;
  TimeSeeker seeker_;
  std::function<void()> poll_;
  std::vector<Word> registers_;
  bool present_is_final_ = false;
  std::int64_t work_until_poll_ = 0;
  std::int64_t work_allowed_ = 0;  // In all. Less the above, it is the work done.
  std::map<const Step*, Memo> memos_;
  bool keeps_memos_ = false;

  const Plan* plan_ = nullptr;
  Sink* sink_ = nullptr;
  const Step* outermost_ = nullptr;
  LogRange outer_;
  std::size_t batch_ = 256;
  std::vector<Word> output_;
  std::size_t emitted_ = 0;
  Accumulator* accumulator_ = nullptr;
  Weight weight_;
  std::uint64_t accumulated_ = 0;
  std::uint64_t visited_ = 0;
  Reg accumulated_time_ = Frame::kZero;
  std::vector<Word> items_;
};

}  // namespace varve
