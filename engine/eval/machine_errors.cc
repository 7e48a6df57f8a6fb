#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "engine/eval/machine.h"
#include "storage/value/dynamic.h"
#include "storage/value/print.h"
#include "varve/error.h"

namespace varve {
namespace {

/// Keeps a message readable when a value is a long text or a large set.
std::string shortened(std::string text) {
  std::size_t most = 300;
  if (text.size() <= most) return text;
  while ((text[most] & 0xC0) == 0x80) --most;
  return text.substr(0, most) + "...";
}

/// One more than the last place where the faulty expression names a variable that the atom has
/// bound, or 0. A divisor or an index comes last.
std::size_t last_mention(const Plan& plan, const Site& site, const Access& atom) {
  const std::string expression(excerpt(*plan.sources, site.span));
  std::size_t last = 0;
  for (const auto& [id, reg] : site.bindings) {
    if (reg < atom.row || reg >= atom.row + atom.width) continue;
    last = std::max(last, expression.rfind(plan.rule->variables[id].name) + 1);
  }
  return last;
}

}  // namespace

Word Machine::shown(const Plan& plan, Reg reg) const {
  Word value = registers_[reg];
  for_each_step(plan.steps, [&](const Step& step) {
    if (step.access.seeming_age > 0 && step.access.row == reg)
      value = registers_[step.access.real_time()];
  });
  return value;
}

std::string Machine::describe_bindings(const Plan& plan, const Site& site) const {
  std::string text;
  for (const auto& [id, reg] : site.bindings) {
    const Variable& variable = plan.rule->variables[id];
    text += fmt::format("{}{} = {}", text.empty() ? "" : ", ", variable.name,
                        shortened(print_value(variable.type, shown(plan, reg))));
  }
  return text;
}

/// Memory may hold only the slots that rules read. So this looks for a whole fact that has them.
std::optional<Fact> Machine::find_match(const Access& access) {
  const Word* match = &registers_[access.row];
  const auto agrees = [&](const Word* row) {
    const auto was_read = [&](std::uint32_t slot) { return row[slot] == match[slot]; };
    const auto was_known = [&](Access::Slot known) {
      return row[known.slot] == registers_[known.reg];
    };
    return std::ranges::all_of(access.reads, was_read) &&
           std::ranges::all_of(access.key, was_known) &&
           std::ranges::all_of(access.checks, was_known);
  };
  const Table& primary = facts_.layout().primary(access.predicate);
  if (access.source == Access::Source::State) {
    std::vector<Word> witness(match, match + access.width);
    witness[0] = registers_[access.real_time()];
    return to_fact(*primary.schema, witness.data());
  }
  const Word time = match[0];
  if (!facts_.program().predicates[access.predicate].input) {
    const RowLog& log = lane_.relations[access.predicate]->log;
    for (std::size_t i = log.count_before(time); i < log.size() && log[i][0] == time; ++i) {
      if (agrees(log[i])) return to_fact(*primary.schema, log[i]);
    }
  }
  Scan scan(facts_.stored_facts(access.predicate, lane_), primary, nullptr,
            {.times = {time, time}});
  for (Rows rows; scan.next(facts_.pool, rows);) {
    for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
      if (agrees(rows[i])) return to_fact(*primary.schema, rows[i]);
    }
  }
  return {};
}

bool Machine::tolerates(const Site& site) {
  if (site.entity.empty() || plan_->rule->on_error == Rule::OnError::Skip)
    return !site.entity.empty();
  Word* out = output_.data() + emitted_ * plan_->outputs.size();
  *out++ = registers_[plan_->outputs[0]];
  for (const Reg part : site.entity) *out++ = registers_[part];
  if (++emitted_ == batch_) flush();
  return true;
}

void Machine::raise(const Site& site, const Error& cause) {
  const Sources& sources = *plan_->sources;
  const std::string part = excerpt(sources, site.span);
  std::string text =
      fmt::format("{}: {}\n  in `{}`", locate(sources, site.span), cause.what(), part);
  // A check that the compiler has made up stands for an item of a statement, and is no rule.
  if (const std::string rule = excerpt(sources, plan_->rule->span); rule != part)
    text += "\n  of the rule " + rule;
  if (!site.bindings.empty()) text += "\n  with " + describe_bindings(*plan_, site);
  std::multimap<std::size_t, Fact, std::greater<>> facts;
  for (const Reg row : site.facts) {
    for_each_step(plan_->steps, [&](const Step& step) {
      if (!step.reads_facts() || step.access.row != row) return;
      const std::optional<Fact> fact = find_match(step.access);
      const std::string& name = facts_.program().predicates[step.access.predicate].schema.name;
      text += "\n  from " + (fact ? shortened(to_string(*fact)) : name + "(...)");
      if (fact) facts.emplace(last_mention(*plan_, site, step.access), *fact);
    });
  }
  Error::Origin origin;
  for (auto& [mention, fact] : facts) origin.facts.push_back(std::move(fact));
  if (plan_->rule->driver)
    origin.time = to_value(facts_.program().time_type, registers_[Frame::kNow]);
  throw Error(cause.kind() == Error::Kind::Limit ? cause.kind() : Error::Kind::Evaluation, text,
              std::move(origin));
}

}  // namespace varve
