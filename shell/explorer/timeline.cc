#include <fmt/format.h>

#include "arguments/values.h"
#include "explorer/marks.h"
#include "explorer/routes.h"
#include "explorer/values.h"
#include "varve/activity.h"

namespace varve::explorer {
namespace {

Selection selection_of(const Call& call) {
  const Program program = call.snapshot.program();
  Selection selection{.predicate = call.parameters.required("predicate"),
                      .model = call.parameters.number("model", 1).value_or(1)};
  if (const auto from = call.parameters.find("from")) selection.from = program.parse_time(*from);
  if (const auto to = call.parameters.find("to")) selection.to = program.parse_time(*to);
  if (selection.from && selection.to && !is_earlier(*selection.from, *selection.to)) {
    shell::fail_usage("`from` must be earlier than `to`");
  }
  for (const std::string& condition : call.parameters.all("where")) {
    const std::size_t sign = condition.find('=');
    if (sign == std::string::npos) {
      shell::fail_usage(fmt::format("`{}` is not of the form column=value", condition));
    }
    const std::string column = condition.substr(0, sign);
    selection.where.emplace_back(
        column, program.parse_value(selection.predicate, column, condition.substr(sign + 1)));
  }
  return selection;
}

}  // namespace

Json activity_route(const Call& call) {
  Selection selection = selection_of(call);
  // A count of 0 for the forgotten time would say that nothing happened then.
  const std::optional<Value> history_begins = call.snapshot.status().history_begins;
  if (selection.from) selection.from = later_of(selection.from, history_begins);
  const Activity activity = count_over_time(
      call.snapshot, selection, call.parameters.number("cells", 10, 2000).value_or(200));
  const auto span =
      time_span(call.snapshot, {.predicate = selection.predicate, .model = selection.model});
  return {{"borders",
           borders_json(activity.borders, later_of(selection.from, history_begins), selection.to)},
          {"counts", activity.counts},
          {"step", activity.counts.empty() ? Json() : Json(to_string(activity.step))},
          {"span", span ? times_json({span->first, span->second}) : Json()}};
}

Json facts_route(const Call& call) {
  const std::size_t limit = call.parameters.number("limit", 1, 1000).value_or(50);
  Selection selection = selection_of(call);
  selection.newest_first = shell::parse_choice(call.parameters.find("order").value_or("oldest"),
                                               {"oldest", "newest"}) == 1;
  const std::vector<Fact> facts = select_facts(
      call.snapshot, selection, call.parameters.number("offset", 0).value_or(0), limit + 1);
  Json rows = Json::array();
  for (const Fact& fact : std::span(facts).first(std::min(limit, facts.size()))) {
    Json row = {{"fact", to_string(fact)}, {"cells", Json::array()}, {"values", Json::array()}};
    for (const Value& value : fact.values) {
      row["cells"].push_back(cell_json(value));
      row["values"].push_back(to_string(value));
    }
    rows.push_back(std::move(row));
  }
  return {{"rows", rows}, {"more", facts.size() > limit}, {"marks", marks_json(call)}};
}

}  // namespace varve::explorer
