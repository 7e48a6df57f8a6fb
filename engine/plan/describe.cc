#include <fmt/format.h>

#include <map>

#include "engine/plan/long_scans.h"
#include "engine/plan/plans.h"

namespace varve {
namespace {

class Describer {
 public:
  explicit Describer(const std::shared_ptr<const CheckedProgram>& program)
      : plan_(*program), plans_(divide(program)), program_(*program) {}

  std::string describe() {
    strata();
    static constexpr std::array kTitles = {"Before all time points", "Static choices",
                                           "At each time point"};
    for (std::size_t i = 0; i < plan_.phases.size(); ++i) {
      if (!plan_.phases[i].rules.empty()) out_ += fmt::format("\n{}:\n", kTitles[i]);
      for (const RulePlan& rule : plan_.phases[i].rules) describe(rule);
    }
    if (plans_.search) layers(*plans_.search);
    if (plans_.search) state(*plans_.search);
    indexes();
    return std::move(out_);
  }

 private:
  void line(std::size_t depth, std::string_view text) {
    out_.append(2 * depth, ' ').append(text).push_back('\n');
  }

  template <typename Slots, typename SlotOf>
  std::string columns(PredicateId predicate, const Slots& slots, SlotOf slot_of) const {
    const Schema& schema = program_.predicates[predicate].schema;
    std::string text;
    for (const auto& entry : slots) {
      const std::size_t slot = std::invoke(slot_of, entry);
      if (slot == 0) continue;
      text += (text.empty() ? "" : ", ") + schema.columns[slot - schema.slot(0)].name;
    }
    return text;
  }

  void strata() {
    std::map<std::size_t, std::string> members;
    for (PredicateId p = kFirstDeclared; p < program_.predicates.size(); ++p) {
      const Predicate& predicate = program_.predicates[p];
      if (predicate.input) continue;
      std::string& names = members[predicate.stratum];
      names += (names.empty() ? "" : ", ") + predicate.schema.name;
    }
    line(0, members.empty() ? "Strata: none" : "Strata, bottom up:");
    std::size_t number = 0;
    for (const auto& [stratum, names] : members) line(1, fmt::format("{}. {}", ++number, names));
  }

  void describe(const RulePlan& rule) {
    const Span span = program_.rules[rule.rule].span;
    line(1, locate(program_.sources, span) + "  " + excerpt(program_.sources, span));
    describe(rule.full.steps, 2);
    for (const RulePlan::Delta& delta : rule.deltas) {
      line(2, "and as " + program_.predicates[delta.predicate].schema.name + " grows:");
      describe(delta.plan.steps, 3);
    }
  }

  void describe(const std::vector<Step>& steps, std::size_t depth) {
    for (const Step& step : steps) {
      const bool goes_on = goes_on_in_time(step, steps, plan_.frame);
      if (step.kind == Step::Kind::Scan || step.kind == Step::Kind::Pick)
        line(depth, scan(step) + (goes_on ? ", passing over the times that had none" : ""));
      if (step.kind == Step::Kind::Not) {
        line(depth, step.inner.back().kind == Step::Kind::Accumulate ? "branch" : "not");
      }
      if (step.kind == Step::Kind::Exists) line(depth, "first match only of");
      if (step.kind == Step::Kind::Either)
        line(depth, "whichever starts with fewer rows, the next two");
      if (step.kind == Step::Kind::Skip) line(depth, "or the next two");
      if (step.kind == Step::Kind::Elements) line(depth, "choose");
      if (step.kind == Step::Kind::Aggregate) line(depth, aggregate(step, goes_on));
      if (!step.window || !step.window->is_for_busy_keys) {
        describe(step.inner, depth + 1);
        continue;
      }
      describe(step.inner.front().inner, depth + 1);
      line(depth, "or once that has grown costly for a key, updated as its window moves");
      describe(step.inner.back().inner, depth + 1);
    }
  }

  static std::string aggregate(const Step& step, bool goes_on) {
    std::string text(kAggregateNames[static_cast<std::size_t>(step.aggregate)]);
    if (step.cap != INT64_MAX) text += fmt::format(" as far as {}", step.cap);
    if (step.threshold) text += ", with its solutions kept in order";
    return goes_on && !step.window->is_for_busy_keys ? text + ", updated as its window moves"
                                                     : text;
  }

  std::string scan(const Step& step) const {
    const Access& access = step.access;
    const Schema& schema = program_.predicates[access.predicate].schema;
    std::string text = access.source == Access::Source::Delta ? "new " : "";
    if (step.kind == Step::Kind::Pick) text = step.latest ? "latest " : "earliest ";
    text += schema.name;
    if (const std::string key = columns(access.predicate, access.key, &Access::Slot::slot);
        !key.empty()) {
      text += " by (" + key + ")";
    }
    if (schema.timed && access.source != Access::Source::History) {
      text += " at this time";
    } else if (schema.timed) {
      text += access.lower.empty() ? " in all history" : " in a time range";
    }
    if (step.range) text += ", searched by range";
    return step.once ? text + ", first match only" : text;
  }

  void layers(const ProgramPlan& search) {
    std::string uncertain;
    std::string shared;
    for (PredicateId p = 0; p < program_.predicates.size(); ++p) {
      const Predicate& predicate = search.program.predicates[p];
      const bool is_listed =
          predicate.uncertain ? p >= kFirstDeclared : predicate.shared && search.is_read(p);
      std::string& list = predicate.uncertain ? uncertain : shared;
      if (is_listed) list += (list.empty() ? "" : ", ") + predicate.schema.name;
    }
    out_ += fmt::format("\nUncertain: {}\n", uncertain.empty() ? "none" : uncertain);
    if (!shared.empty()) out_ += fmt::format("Shared by all entities: {}\n", shared);
  }

  void state(const ProgramPlan& search) {
    std::string list;
    for (const Retention& retention : search.state.retentions) {
      const Span span = retention.literal->span;
      list +=
          fmt::format("  {}  {}: {}\n", locate(program_.sources, span),
                      excerpt(program_.sources, span), varve::describe(retention, search.program));
    }
    for (PredicateId p = kFirstDeclared; p < search.scheduling.size(); ++p) {
      if (search.scheduling[p].kind == Scheduling::Kind::Waiting)
        list += fmt::format("  {}: its facts and choices that wait for a later time\n",
                            program_.predicates[p].schema.name);
    }
    out_ += list.empty() ? "\nState: none\n" : "\nState, which keeps candidates apart:\n" + list;
  }

  void indexes() {
    std::string list;
    for (const StoredIndexSpec& index : plans_.stored_indexes) {
      if (index.predicate >= program_.predicates.size()) continue;
      list += fmt::format("  {}({})\n", program_.predicates[index.predicate].schema.name,
                          columns(index.predicate, index.key, std::identity()));
    }
    out_ += list.empty() ? "\nStored indexes: none\n" : "\nStored indexes:\n" + list;
  }

  const ProgramPlan plan_;
  const Plans plans_;
  const CheckedProgram& program_;
  std::string out_;
};

}  // namespace

std::string describe(const std::shared_ptr<const CheckedProgram>& program) {
  return Describer(program).describe();
}

}  // namespace varve
