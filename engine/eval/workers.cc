#include "engine/eval/workers.h"

#include <algorithm>
#include <atomic>
#include <future>

namespace varve {
namespace {

constexpr std::size_t kPartRows = 4096;
constexpr std::size_t kPartsPerThread = 16;
/// A part that finds more new rows than this is left to the calling thread, whose limits see them.
constexpr std::size_t kMostRowsPerPart = 1 << 20;

struct Abandoned {};

class Part final : public Sink {
 public:
  explicit Part(const RowLog& known) : rows(known.width()), known_(known) {}

  bool take(const Plan&, Word* solutions, std::size_t count) override {
    matches += count;
    rows.insert_all(solutions, count);
    too_large = rows.size() > kMostRowsPerPart;
    return too_large;
  }

  /// Repeats mostly lie close together, so the part's own small set catches them before the
  /// large one has to be asked.
  void drop_known() { fresh = known_.keep_absent(rows.data(), rows.size()); }

  RowLog rows;
  std::size_t fresh = 0;
  std::uint64_t matches = 0;
  bool too_large = false;
  std::exception_ptr error;

 private:
  const RowLog& known_;
};

struct Direct final : Sink {
  explicit Direct(const Workers::Take& to) : pass(to) {}

  bool take(const Plan&, Word* solutions, std::size_t count) override {
    matches += count;
    pass(solutions, count);
    return false;
  }

  const Workers::Take& pass;
  std::uint64_t matches = 0;
};

bool is_concurrent(const Op& op) {
  if (op.code == OpCode::Call) return op.function->concurrent;
  return op.code != OpCode::Pack && op.code != OpCode::Unpack;
}

}  // namespace

std::pair<std::size_t, std::size_t> Workers::outer_rows(const Plan& plan) const {
  const Step& step = plan.steps[plan.steps[0].kind == Step::Kind::Filter ? 1 : 0];
  const Access& access = step.access;
  if (step.kind != Step::Kind::Scan || step.once || !access.key.empty() ||
      access.source == Access::Source::History) {
    return {};
  }
  const Relation& relation = facts_.relations[access.predicate];
  return {access.source == Access::Source::Delta ? relation.delta : relation.log.sealed(),
          relation.visible};
}

bool Workers::is_concurrent(const std::vector<Step>& steps) const {
  return std::ranges::all_of(steps, [&](const Step& step) {
    const bool archived = step.access.source == Access::Source::History &&
                          !facts_.relations[step.access.predicate].archived.empty();
    const bool interns = step.kind == Step::Kind::Choose ||
                         (step.kind == Step::Kind::Aggregate && step.result_type->blob());
    return !archived && !interns && !step.window && is_concurrent(step.inner) &&
           std::ranges::all_of(step.code, varve::is_concurrent);
  });
}

/// Does now what the scans would do on first use.
void Workers::prepare(const std::vector<Step>& steps) {
  for (const Step& step : steps) {
    prepare(step.inner);
    if (step.access.key.empty()) continue;
    Relation& relation = facts_.relations[step.access.predicate];
    if (step.access.source == Access::Source::Member) {
      relation.log.hash_all();
    } else {
      facts_.indexes[step.access.index].memory.follow(relation.log, relation.visible);
    }
  }
}

std::uint64_t Workers::run(const Plan& plan, const Machine& main, Watchdog& watchdog,
                           const Take& take) {
  RowLog& known = facts_.relations[plan.rule->heads[0].predicate].log;
  const auto [begin, end] = outer_rows(plan);
  Direct direct(take);
  for (std::size_t wave = begin; wave < end; wave += threads_ * kPartsPerThread * kPartRows) {
    prepare(plan.steps);
    known.hash_all();
    const auto range_of = [&](std::size_t part) {
      return std::pair(wave + part * kPartRows, wave + (part + 1) * kPartRows);
    };
    std::deque<Part> parts;
    while (parts.size() < threads_ * kPartsPerThread && range_of(parts.size()).first < end) {
      parts.emplace_back(known);
    }
    std::atomic<std::size_t> next = 0;
    std::atomic<bool> stopping = false;
    const auto work = [&](const std::function<void()>& poll) {
      Machine machine(facts_, poll);
      machine.copy_registers(main);
      for (std::size_t i = next++; i < parts.size(); i = next++) {
        try {
          machine.run(plan, parts[i], range_of(i));
          parts[i].drop_known();
        } catch (const Error&) {
          parts[i].error = std::current_exception();
          next = parts.size();
        }
      }
    };
    std::vector<std::future<void>> helpers;
    for (std::size_t i = 1; i < threads_; ++i) {
      helpers.push_back(std::async(std::launch::async, work, [&] {
        if (stopping) throw Abandoned();
      }));
    }
    try {
      // Only this thread may poll, so it also does while it waits for the others.
      std::exception_ptr stop;
      work([&] {
        try {
          watchdog.poll();
        } catch (...) {
          stop = std::current_exception();
          throw;
        }
      });
      if (stop) std::rethrow_exception(stop);
      for (std::future<void>& helper : helpers) {
        while (helper.wait_for(std::chrono::milliseconds(10)) != std::future_status::ready) {
          watchdog.poll();
        }
        helper.get();
      }
    } catch (...) {
      stopping = true;
      throw;
    }
    for (std::size_t i = 0; i < parts.size(); ++i) {
      if (parts[i].error) std::rethrow_exception(parts[i].error);
      if (parts[i].too_large) {
        Machine machine(facts_, [&] { watchdog.poll(); });
        machine.copy_registers(main);
        machine.run(plan, direct, range_of(i));
        continue;
      }
      direct.matches += parts[i].matches;
      take(parts[i].rows.data(), parts[i].fresh);
    }
  }
  return direct.matches;
}

}  // namespace varve
