#include "engine/eval/watchdog.h"

#include <fmt/format.h>
#include <unistd.h>

#include <utility>

#include "engine/state/progress.h"
#include "storage/value/dynamic.h"

namespace varve {
namespace {

constexpr std::chrono::seconds kPatience{40};
constexpr std::size_t kRunawayMemory = std::size_t{3} << 29;

thread_local Watchdog* watchdog_on_duty = nullptr;

std::size_t physical_memory() {
  return static_cast<std::size_t>(::sysconf(_SC_PHYS_PAGES) * ::sysconf(_SC_PAGESIZE));
}

}  // namespace

Watchdog::Watchdog(const CheckedProgram& program, const Options& options, const RunOptions& limits,
                   std::function<std::size_t()> memory, std::function<void(Clock::time_point)> tick,
                   Clock::time_point start)
    : program_(program),
      options_(options),
      limits_(limits),
      memory_(std::move(memory)),
      tick_(std::move(tick)),
      start_(start) {}

Watchdog::OnDuty::OnDuty(Watchdog& watchdog)
    : relieved_(std::exchange(watchdog_on_duty, &watchdog)) {}

Watchdog::OnDuty::~OnDuty() { watchdog_on_duty = relieved_; }

std::optional<Error> Watchdog::watch(absl::FunctionRef<void()> work) {
  const OnDuty on_duty(*this);
  try {
    work();
  } catch (const std::bad_alloc&) {
    throw out_of_memory();  // Memory may be half changed, so nothing is committed.
  } catch (const Error& error) {
    using enum Error::Kind;
    if (error.kind() != Limit && error.kind() != Interrupted && error.kind() != Evaluation) throw;
    return error;
  }
  return std::nullopt;
}

Watchdog* Watchdog::of_this_thread() { return watchdog_on_duty; }

void Watchdog::check_time(Clock::time_point now) {
  throw_if_cancelled(options_);
  if (limits_.timeout && now - start_ > *limits_.timeout) {
    has_timed_out_ = true;
    stop(fmt::format("stopped after {:g} s",
                     std::chrono::duration<double>(*limits_.timeout).count()),
         running_rule, "--timeout");
  }
  for (std::optional<Suspect>* slot : {&recursion, &future}) {
    if (!*slot || limits_.timeout) continue;
    Suspect& suspect = **slot;
    if (!suspect.since) suspect.since = now;
    if (now - *suspect.since <= kPatience) continue;
    stop(fmt::format("{} for {} s, and may never end", suspect.activity, kPatience.count()),
         suspect.rule, "--timeout");
  }
  tick_(now);
}

void Watchdog::poll() {
  const Clock::time_point now = Clock::now();
  check_time(now);
  if (now >= next_memory_check_) {
    next_memory_check_ = now + std::chrono::milliseconds(5);
    // The facts of one time point cannot be evicted, so they may exceed the budget, up to this.
    const std::size_t ceiling =
        std::max(2 * options_.memory, recursion ? kRunawayMemory : physical_memory() / 2);
    if (memory_() > ceiling) {
      stop(fmt::format("one time point needs over {} MiB of memory", ceiling >> 20), running_rule,
           "--memory");
    }
  }
}

void Watchdog::stop(const Suspect& suspect) const {
  const bool steps = suspect.steps > limits_.max_steps;
  stop(fmt::format("{} for over {} {}, and may never end", suspect.activity,
                   steps ? limits_.max_steps : limits_.max_facts, steps ? "steps" : "facts"),
       suspect.rule, steps ? "--max-steps" : "--max-facts");
}

std::string Watchdog::cite(std::size_t rule) const {
  if (rule >= program_.rules.size()) return "";
  const Span span = program_.rules[rule].span;
  return fmt::format("\n  in {}: {}", locate(program_.sources, span),
                     excerpt(program_.sources, span));
}

void Watchdog::stop(std::string_view why, std::size_t rule, std::string_view flag) const {
  const std::string message = fmt::format("{}{}\n  {} raises this limit", why, cite(rule), flag);
  if (has_timed_out_ || !recursion || !recursion->time) throw Error(Error::Kind::Limit, message);
  // One row of that time may have set it off, which a follower can then find.
  throw Error(Error::Kind::Limit, message, {to_value(program_.time_type, *recursion->time), {}});
}

Error Watchdog::out_of_memory() const {
  return {Error::Kind::Limit,
          fmt::format(
              "out of memory{}\n  a smaller --memory may help, unless one time point needs it all",
              cite(running_rule))};
}

}  // namespace varve
