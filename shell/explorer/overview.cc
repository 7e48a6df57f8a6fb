#include <array>

#include "commands/commands.h"
#include "explorer/routes.h"
#include "explorer/values.h"
#include "terminal/wording.h"
#include "varve/activity.h"
#include "varve/error.h"

namespace varve::explorer {
namespace {

constexpr std::size_t kOverviewCells = 200;

Json notices_of(const Status& status) {
  Json notices = Json::array();
  if (!status.stopped.empty()) notices.push_back("The last run stopped: " + status.stopped);
  if (!status.no_model.empty()) notices.push_back(status.no_model);
  if (!status.missing_extensions.empty()) {
    notices.push_back("Proofs may need a --plugin for " + shell::joined(status.missing_extensions));
  }
  return notices;
}

Json predicate_json(const Declaration& predicate, const std::string& table) {
  Json columns = Json::array();
  for (const Declaration::Column& column : predicate.columns) {
    columns.push_back({{"name", column.name}, {"type", column.type}});
  }
  return {{"name", predicate.name},   {"table", table},     {"input", predicate.input},
          {"timed", predicate.timed}, {"columns", columns}, {"uncertain", predicate.uncertain}};
}

/// Of the facts that its timeline has: the first model's, and with no model an input's as loaded.
std::optional<std::uint64_t> count_shown(const Snapshot& snapshot, const Declaration& predicate) {
  Declaration in_model = predicate;
  in_model.input = false;
  const std::optional<std::uint64_t> count = shell::fact_count(snapshot, in_model);
  return count ? count : shell::fact_count(snapshot, predicate);
}

/// Under `partition by` the first models can be read even if some entity has none.
bool has_first_model(const Snapshot& snapshot) {
  try {
    snapshot.model(1);
    return true;
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::Query) throw;
    return false;
  }
}

/// The greatest time has none, and stays.
Value time_after(const Value& time) {
  using std::chrono::year;
  constexpr Timestamp kEnd = std::chrono::sys_days(year(10'000) / 1 / 1);
  if (const auto* at = std::get_if<Timestamp>(&time)) {
    if (*at + Duration(1) < kEnd) return *at + Duration(1);
  } else if (std::get<std::int64_t>(time) < INT64_MAX) {
    return std::get<std::int64_t>(time) + 1;
  }
  return time;
}

}  // namespace

Json status_route(const Call& call) {
  const Status status = call.snapshot.status();
  Json entities;
  if (status.entities) {
    entities = {{"settled", status.entities->settled},
                {"doubtful", status.entities->doubtful},
                {"impossible", status.entities->impossible},
                {"unfinished", status.entities->unfinished}};
  }
  return {{"commit", status.commit},
          {"complete", status.complete},
          {"provisional", status.provisional},
          {"failed", !has_first_model(call.snapshot)},
          {"no_model", status.no_model},
          {"state", shell::state_text(status)},
          {"models", shell::models_text(status)},
          {"has_choices", status.has_choices},
          {"entities", entities},
          {"computed_through", time_json(status.computed_through)},
          {"history_begins", time_json(status.history_begins)},
          {"rejects", status.rejects},
          {"last_change", status.last_change},
          {"published", call.snapshot.published()},
          {"size", shell::size_text(status.disk_bytes)},
          {"notices", notices_of(status)}};
}

Json program_route(const Call& call) {
  constexpr std::array kKinds = {"derivation", "choice", "fail", "revision"};
  const Program program = call.snapshot.program();
  Json answer = {{"sources", Json::array()},
                 {"predicates", Json::array()},
                 {"partition", Json::array()},
                 {"key_types", Json::array()},
                 {"rules", Json::array()}};
  for (const Program::Source& source : program.sources()) {
    answer["sources"].push_back({{"name", source.name}, {"text", source.text}});
  }
  const std::map<std::string, std::string> tables = table_names(call.snapshot);
  for (const Declaration& predicate : program.declarations()) {
    answer["predicates"].push_back(predicate_json(predicate, tables.at(predicate.name)));
  }
  for (const Declaration::Column& column : program.partition()) {
    answer["partition"].push_back(column.name);
    answer["key_types"].push_back(column.type);
  }
  for (const RuleLinks& rule : program.rule_graph()) {
    answer["rules"].push_back({{"kind", kKinds.at(static_cast<std::size_t>(rule.kind))},
                               {"place", place_json(rule.place)},
                               {"heads", rule.heads},
                               {"reads", rule.reads},
                               {"negates", rule.negates}});
  }
  return answer;
}

Json overview_route(const Call& call) {
  Json predicates = Json::object();
  std::vector<std::string> active;
  std::optional<std::pair<Value, Value>> span;
  for (const Declaration& predicate : call.snapshot.program().declarations()) {
    const std::optional<std::uint64_t> facts = count_shown(call.snapshot, predicate);
    predicates[predicate.name] = {{"facts", facts ? Json(*facts) : Json()},
                                  {"counts", Json::array()}};
    const auto own =
        facts && predicate.timed ? time_span(call.snapshot, {predicate.name}) : std::nullopt;
    if (!own) continue;
    active.push_back(predicate.name);
    if (!span) span = own;
    if (is_earlier(own->first, span->first)) span->first = own->first;
    if (is_earlier(span->second, own->second)) span->second = own->second;
  }
  // All share one axis, so that their rows can be compared.
  std::vector<Value> borders;
  for (const std::string& name : active) {
    Activity activity = count_over_time(
        call.snapshot, {.predicate = name, .from = span->first, .to = time_after(span->second)},
        kOverviewCells);
    predicates[name]["counts"] = activity.counts;
    borders = std::move(activity.borders);
  }
  return {{"borders", borders_json(borders, call.snapshot.status().history_begins, {})},
          {"predicates", predicates}};
}

}  // namespace varve::explorer
