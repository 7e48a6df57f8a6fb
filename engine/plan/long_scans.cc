#include "engine/plan/long_scans.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace varve {
namespace {

class Finder {
 public:
  explicit Finder(const ProgramPlan& plan) : plan_(plan) {}

  /// The scans in `served` are those of a window that goes on.
  void look_at(const std::vector<Step>& steps, Span rule, std::set<const Step*> served) {
    for (const Step& step : steps) {
      if (goes_on_in_time(step, steps, plan_.frame))
        for_each_window_scan(step, [&](const Step& scan) { served.insert(&scan); });
      if (is_long(step) && !served.contains(&step)) note(step.access, rule);
      const bool has_two_ways = step.window && step.window->is_for_busy_keys;
      look_at(has_two_ways ? step.inner.back().inner : step.inner, rule, served);
    }
  }

  std::vector<std::string> notes;

 private:
  bool is_long(const Step& step) const {
    const Access& access = step.access;
    const bool takes_first =
        (step.once || step.kind == Step::Kind::Pick) && step.code.empty() && step.inner.empty();
    return step.reads_facts() && access.source == Access::Source::History && access.lower.empty() &&
           !takes_first && plan_.program.predicates[access.predicate].schema.timed;
  }

  void note(const Access& access, Span rule) {
    const Schema& schema = plan_.program.predicates[access.predicate].schema;
    std::vector<std::string> key;
    for (const auto& [slot, reg] : access.key) {
      if (!plan_.frame.is_constant(reg)) key.push_back(schema.columns[slot - schema.slot(0)].name);
    }
    std::string text = fmt::format("{}: for each match, this rule reads all earlier facts of `{}`",
                                   locate(plan_.program.sources, rule), schema.name);
    text += key.empty() ? ", so ten times the history takes a hundred times as long"
                        : fmt::format(" that have its {}, which is slow if they are many",
                                      fmt::join(key, " and "));
    if (std::ranges::count(notes, text) == 0) notes.push_back(std::move(text));
  }

  const ProgramPlan& plan_;
};

}  // namespace

bool goes_on_in_time(const Step& step, const std::vector<Step>& siblings, const Frame& frame) {
  if (!step.window) return false;
  std::set<Reg> looked_up;
  for_each_step(siblings, [&](const Step& other) {
    for (const Access::Slot& part : other.access.key) looked_up.insert(part.reg);
  });
  return std::ranges::all_of(step.window->key, [&](const auto& part) {
    return looked_up.contains(part.first) || frame.is_constant(part.first);
  });
}

std::vector<std::string> describe_long_scans(const ProgramPlan& plan) {
  Finder finder(plan);
  for (const RulePlan& rule : plan.phase(kMinTime).rules)
    finder.look_at(rule.full.steps, plan.program.rules[rule.rule].span, {});
  return std::move(finder.notes);
}

}  // namespace varve
