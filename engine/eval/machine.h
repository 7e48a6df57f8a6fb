#pragma once

#include <functional>
#include <string>
#include <vector>

#include "engine/eval/working_set.h"
#include "engine/plan/plan.h"

namespace varve {

/// Takes what a plan emits.
class Sink {
 public:
  /// Each of the `count` solutions is a row of Plan::outputs. Returning true stops the plan.
  virtual bool take(const Plan& plan, Word* solutions, std::size_t count) = 0;

 protected:
  ~Sink() = default;
};

struct LogRange {
  const RowLog* log = nullptr;
  std::size_t begin = 0;
  std::size_t end = 0;
};

/// Runs plans. Its recursion is as deep as a body is long, whatever the data.
class Machine {
 public:
  /// `poll` is called every so often, and may throw to end a plan.
  Machine(WorkingSet& facts, std::function<void()> poll) : facts_(facts), poll_(std::move(poll)) {}

  /// Makes room for the frame's registers, and loads its constants. Needed
  /// again whenever the pool has been cleared.
  void load(const Frame& frame);
  Word& operator[](Reg reg) { return registers_[reg]; }
  void copy_registers(const Machine& other) { registers_ = other.registers_; }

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

  /// `X = 1, Y = "a"`.
  std::string describe_bindings(const Plan& plan, const Site& site) const;

 private:
  /// The rows of one key that are in memory, and the times that are not.
  struct History {
    const Word* const* rows;
    std::size_t count;
    TimeRange archived;
    const Timeline* trimmed = nullptr;  ///< If it has let go of rows.
  };

  /// These run the steps from `step` on, and return whether to stop.
  bool run(const Step* step);
  bool pick(const Step* step);
  bool each_element(const Step* step);
  bool emit();
  bool flush();

  template <typename Visit>
  bool scan(const Step& step, const Visit& visit);
  template <typename Visit>
  bool scan_present(const Step& step, const Visit& visit);
  template <bool Backward, typename Visit>
  bool scan_history(const Step& step, TimeRange times, const Visit& visit);
  bool scan_archive(const Step& step, TimeRange times, TimeRange archived, bool backward,
                    const std::function<bool(const Word*)>& visit);
  History history_of(const Access& access);
  TimeRange times_of(const Access& access) const;
  bool matches(const Step& step, const Word* row);
  void spend(std::size_t work);

  bool aggregate(const Step& step);
  void aggregate_window(const Step& step, Accumulator& result);
  /// Returns how many rows it read.
  std::size_t accumulate(const Step& step, TimeRange times, Accumulator& into);

  bool execute(const Code& code);
  bool execute_slowly(const Op& op);
  [[noreturn]] void raise(const Site& site, const Error& cause) const;

  WorkingSet& facts_;
  std::function<void()> poll_;
  std::vector<Word> registers_;
  bool present_is_final_ = false;
  std::int64_t work_until_poll_ = 0;

  const Plan* plan_ = nullptr;
  Sink* sink_ = nullptr;
  const Step* outermost_ = nullptr;
  LogRange outer_;
  std::size_t batch_ = 256;
  std::vector<Word> output_;
  std::size_t emitted_ = 0;
  Accumulator* accumulator_ = nullptr;
  Reg accumulated_time_ = Frame::kZero;
  std::vector<Word> items_;
};

}  // namespace varve
