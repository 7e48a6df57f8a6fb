#include "engine/eval/parallel_joins.h"

#include <algorithm>
#include <atomic>
#include <utility>

#include "storage/table/groups.h"

namespace varve {
namespace {

constexpr std::size_t kPartsPerThread = 16;
/// A part that finds more rows than this is left to the calling thread, whose limits see them.
constexpr std::size_t kMostRowsPerPart = 1 << 20;

}  // namespace

/// Reused from wave to wave, since fresh memory is what a part would spend most of its time on.
class ParallelJoins::Part final : public Sink {
 public:
  static std::vector<Part> make(std::size_t count, std::size_t width) {
    std::vector<Part> parts;
    while (parts.size() < count) parts.emplace_back(width);
    return parts;
  }

  explicit Part(std::size_t width) : rows(width) {}

  bool take(const Plan&, Word* solutions, std::size_t count) override {
    matches += count;
    keeps_repeats ? rows.append(solutions, count) : rows.insert_all(solutions, count);
    return too_large();
  }
  bool too_large() const { return rows.size() > kMostRowsPerPart; }

  RowLog rows;
  std::size_t mark = 0;  // For a join, how many rows are new; for a closure, how many are seeds.
  std::uint64_t matches = 0;
  bool keeps_repeats = false;
  std::vector<RuleStats> stats;
};

LogRange ParallelJoins::outer_rows(const Plan& plan) const {
  const Step& step = plan.outermost();
  const Access& access = step.access;
  if (step.kind != Step::Kind::Scan || step.once || !access.key.empty() || access.goes_back() ||
      facts_.relations[access.predicate].is_ahead) {
    return {};
  }
  return main_.present_rows(access);
}

bool ParallelJoins::needs_lane(const Plan& plan) const {
  bool needs = false;
  for_each_step(plan.steps, [&](const Step& step) {
    const Access& access = step.access;
    needs |= step.window || step.threshold || step.range || access.notes_reach ||
             access.source == Access::Source::State ||
             (access.source == Access::Source::History &&
              (!facts_.relations[access.predicate].on_disk.empty() ||
               facts_.indexes[access.index].memory.has_trimmed()));
  });
  return needs;
}

/// Does now what the scans would do on first use.
void ParallelJoins::prepare(const std::vector<Step>& steps) {
  for (const Step& step : steps) {
    prepare(step.inner);
    if (!step.reads_facts()) continue;
    Relation& relation = facts_.relations[step.access.predicate];
    if (relation.is_ahead && step.access.source != Access::Source::History) {
      main_.present().prepare(step.access, main_[Frame::kNow]);
    }
    if (relation.is_ahead || step.access.key.empty()) continue;
    if (step.access.source == Access::Source::Member) {
      relation.log.hash_all();
    } else {
      facts_.indexes[step.access.index].memory.follow(relation.log, relation.visible);
    }
  }
}

std::deque<Machine> ParallelJoins::make_assistants() {
  std::deque<Machine> machines;
  while (machines.size() < tasks_.threads()) {
    machines.emplace_back(facts_, main_.lane(), [this] { tasks_.poll(); }).assist(main_);
  }
  return machines;
}

void ParallelJoins::run_wave(std::span<Part> parts, std::deque<Machine>& machines,
                             const std::function<void(Machine&, std::size_t)>& work) {
  tasks_.for_each(parts.size(), [&](std::size_t i, std::size_t lane) {
    parts[i].rows.truncate(0);
    parts[i].matches = 0;
    work(machines[lane], i);
  });
  watchdog_.poll();
}

void ParallelJoins::join(const Plan& plan, const BestRows* best, Sink& sink, RuleStats& stats) {
  constexpr std::size_t kPartRows = 2048;
  RowLog& known = facts_.relations[plan.rule->heads[0].predicate].log;
  const LogRange all = outer_rows(plan);
  std::vector<Part> parts = Part::make(tasks_.threads() * kPartsPerThread, known.width());
  std::deque<Machine> machines = make_assistants();
  for (std::size_t wave = all.begin; wave < all.end; wave += parts.size() * kPartRows) {
    prepare(plan.steps);
    if (best == nullptr) known.hash_all();
    const auto rows_of = [&](std::size_t i) {
      return LogRange{all.log, wave + i * kPartRows, std::min(all.end, wave + (i + 1) * kPartRows)};
    };
    const std::size_t used = std::min(parts.size(), (all.end - wave + kPartRows - 1) / kPartRows);
    run_wave(std::span(parts).first(used), machines, [&](Machine& machine, std::size_t i) {
      Part& part = parts[i];
      part.keeps_repeats = best != nullptr;
      machine.run(plan, part, rows_of(i));
      // Repeats mostly lie close together, so the part's small set has caught them by now.
      part.mark = best != nullptr ? best->keep_better(part.rows.data(), part.rows.size())
                                  : known.keep_absent(part.rows.data(), part.rows.size());
    });
    for (std::size_t i = 0; i < used; ++i) {
      if (parts[i].too_large()) {
        Machine machine(facts_, main_.lane(), [&] { watchdog_.poll(); });
        machine.assist(main_);
        machine.run(plan, sink, rows_of(i));
        machine.report_to(stats);
      } else {
        stats.matches += parts[i].matches - parts[i].mark;
        sink.take(plan, parts[i].rows.data(), parts[i].mark);
      }
    }
  }
  for (Machine& machine : machines) machine.report_to(stats);
}

bool ParallelJoins::close(const Phase& phase, PredicateId predicate, std::span<RuleStats> stats) {
  constexpr std::size_t kPartSeeds = 128;
  const auto& plans = phase.recursions[predicate];
  RowLog& log = facts_.relations[predicate].log;
  const std::size_t first = log.sealed();
  const Groups groups =
      group_by_key(phase.pivots[predicate], log[first], log.size() - first, log.width());
  std::vector<std::uint32_t> cuts = {0};
  for (const Groups::Group& group : groups.all) {
    const std::uint32_t end = group.start + group.size;
    if (end - cuts.back() >= kPartSeeds || end == groups.order.size()) cuts.push_back(end);
  }

  bool complete = true;
  std::deque<Machine> machines = make_assistants();
  std::vector<Part> parts = Part::make(tasks_.threads() * kPartsPerThread, log.width());
  for (std::size_t wave = 0; wave + 1 < cuts.size(); wave += parts.size()) {
    const std::span<Part> used =
        std::span(parts).first(std::min(parts.size(), cuts.size() - 1 - wave));
    run_wave(used, machines, [&](Machine& machine, std::size_t i) {
      Part& part = parts[i];
      for (std::size_t seed = cuts[wave + i]; seed < cuts[wave + i + 1]; ++seed) {
        part.rows.append(log[first + groups.order[seed]], 1);
      }
      part.mark = part.rows.size();
      part.stats.assign(plans.size(), {});
      for (LogRange delta{&part.rows, 0, part.mark}; delta.begin < delta.end && !part.too_large();
           delta = {&part.rows, delta.end, part.rows.size()}) {
        for (std::size_t p = 0; p < plans.size(); ++p) {
          const std::size_t before = part.rows.size();
          const auto start = Watchdog::Clock::now();
          machine.run(*plans[p].second, part, delta);
          part.stats[p] += {.matches = std::exchange(part.matches, 0),
                            .derived = part.rows.size() - before,
                            .time = Watchdog::Clock::now() - start};
          machine.report_to(part.stats[p]);
        }
      }
    });
    for (const Part& part : used) {
      log.append(part.rows[part.mark], part.rows.size() - part.mark);
      complete &= !part.too_large();
      for (std::size_t p = 0; p < plans.size(); ++p)
        stats[phase.rules[plans[p].first].rule] += part.stats[p];
    }
  }
  return complete;
}

}  // namespace varve
