#include "engine/search/limit_advice.h"

#include <fmt/format.h>

#include <numeric>

#include "engine/language/entities/statements.h"

namespace varve {

std::string describe_differences(const ProgramPlan& plan, const DraftBlock& draft, Moment at) {
  constexpr std::size_t kRowsLookedAt = 1 << 20;
  const StatePlan& state = plan.state;
  // For each shape, the hashes of the sets of rows that the states have of it.
  std::vector<absl::flat_hash_set<std::uint64_t>> seen(state.shapes.size());
  std::vector<std::uint64_t> hashes;
  std::size_t rows = 0;
  for (const DraftBlock::Node& node : draft.nodes()) {
    if (node.at != at || node.is_dead() || rows > kRowsLookedAt) continue;
    hashes.assign(seen.size(), 0);
    const auto add = [&](const RowShape& shape, const Word* row) {
      std::uint64_t hash = hash_word(0, shape.has_value ? row[shape.types.size() - 1] : 0);
      for (const std::uint32_t slot : shape.order) hash = hash_word(hash, row[slot]);
      hashes[shape.id] += hash;
    };
    node.state.past.for_each(add);
    node.state.waiting.for_each(add);
    rows += node.state.size() + seen.size();
    for (std::size_t id = 0; id < seen.size(); ++id) seen[id].insert(hashes[id]);
  }
  const auto most = std::ranges::max_element(seen, {}, [](const auto& set) { return set.size(); });
  if (most->size() < 2) return "";
  const RowShape& shape = state.shapes[most - seen.begin()];
  if (&shape == &state.last_time_point())
    return "\n  they are kept apart by their last time point, which `step` reads";
  if (&shape == &state.waiting_choice())
    return "\n  they are kept apart by choices that wait for a later time";
  if (shape.id >= state.retentions.size()) {
    const std::string& name = plan.program.predicates[state.predicate_waiting(shape)].schema.name;
    return fmt::format("\n  they are kept apart by facts of `{}` that wait for a later time",
                       name.substr(name.find(' ') + 1));
  }
  const Retention& retention = state.retentions[shape.id];
  const Span span = retention.literal->span;
  return fmt::format("\n  they are kept apart by `{}` at {}, which needs {}",
                     excerpt(plan.program.sources, span), locate(plan.program.sources, span),
                     describe(retention, plan.program));
}

std::string describe_splits(const CheckedProgram& program,
                            const std::vector<std::uint64_t>& splits) {
  constexpr std::size_t kRulesNamed = 3;
  std::vector<std::size_t> rules(splits.size());
  std::iota(rules.begin(), rules.end(), 0);
  std::erase_if(rules, [&](std::size_t rule) { return splits[rule] == 0; });
  std::ranges::stable_sort(rules, std::greater(), [&](std::size_t rule) { return splits[rule]; });
  std::string text = rules.empty() ? "" : "\n  the rules that split most:";
  for (const std::size_t rule : std::span(rules).first(std::min(kRulesNamed, rules.size()))) {
    const Span span = program.rules[rule].span;
    text += fmt::format("\n    {} times, {}: {}", splits[rule], locate(program.sources, span),
                        excerpt(program.sources, span));
  }
  if (const std::string statement = suggest_partition(program); !statement.empty()) {
    text += fmt::format(
        "\n  these choices are independent, so their models need not be multiplied: {} `{}`{}",
        program.partition.empty() ? "add" : "write", statement,
        program.partition.empty() ? " to the program" : " instead");
  }
  return text;
}

std::string describe_ways_on(const CheckedProgram& program, std::string_view flags) {
  if (program.cost.empty()) return fmt::format("\n  {}", flags);
  // The first few models are not the best, so only the limit is worth naming.
  std::string text = fmt::format("\n  {}", flags.substr(0, flags.find(',')));
  if (program.within) return text;
  std::string statement(excerpt(program.sources, program.minimize));
  statement.pop_back();
  return fmt::format("\n  to search only for the cheapest models, write `{} within 0.`{}",
                     statement, text);
}

}  // namespace varve
