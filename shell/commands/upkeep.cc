#include <fmt/format.h>

#include <algorithm>

#include "commands/commands.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

void print_overview(const Status& status, Output& out) {
  const auto field = [&](std::string_view name, std::string_view value) {
    if (!value.empty()) out.line(fmt::format("{:18}{}", name, trimmed(value)));
  };
  const auto time = [](const std::optional<Value>& at) { return at ? time_text(*at) : ""; };
  field("State", state_text(status));
  field("Models", models_text(status) + (status.complete ? "" : " so far"));
  if (status.entities) field("Entities", entities_text(*status.entities));
  if (status.revised_inputs > 0) field("Revised inputs", with_commas(status.revised_inputs));
  field("History begins", time(status.history_begins));
  field("Latest input", time(status.latest_input));
  field("Computed through", time(status.computed_through));
  field("Clock", time(status.clock));
  if (status.last_change > 0) field("Last change", with_commas(status.last_change));
  if (status.rejects > 0)
    field("Rejected rows", with_commas(status.rejects) +
                               " so far; varve_rejects has those that are not forgotten or erased");
  if (status.is_erasing) field("Erasure", "not complete; `varve run` goes on");
  field("Needs", joined(status.missing_extensions));
  field("Stopped by", status.stopped);
  field("No model", status.no_model);
  field("Storage", fmt::format("{}, format {}, commit {}", size_text(status.disk_bytes),
                               status.format, status.commit));
}

void print_counts(const Snapshot& snapshot, Output& out) {
  const std::vector<Declaration> declarations = snapshot.program().declarations();
  std::size_t width = 0;
  for (const Declaration& predicate : declarations) width = std::max(width, predicate.name.size());
  out.line(snapshot.model_count() > 1 ? "\nFacts (the derived ones of model 1)" : "\nFacts");
  for (const Declaration& predicate : declarations) {
    const std::optional<std::uint64_t> count = fact_count(snapshot, predicate);
    out.line(fmt::format("  {:8}{:{}}{:>15}", predicate.input ? "input" : "derived", predicate.name,
                         width, count ? with_commas(*count) : "-"));
  }
}

}  // namespace

std::string_view state_text(const Status& status) {
  if (status.complete) return "up to date";
  return status.provisional ? "the run has not reached the end"
                            : "the search for models has not ended";
}

std::optional<std::uint64_t> fact_count(const Snapshot& snapshot, const Declaration& predicate,
                                        std::size_t model) {
  if (predicate.input) return snapshot.input_count(predicate.name);
  try {
    return snapshot.model(model).count(predicate.name);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::Query) throw;
    return {};  // There is no such model.
  }
}

Exit status_command(const Request& request, Context& context) {
  const Snapshot snapshot = Snapshot::open(request.database, context.options);
  print_overview(snapshot.status(), *context.out);
  print_counts(snapshot, *context.out);
  return Exit::Done;
}

Exit verify_command(const Request& request, Context& context) {
  const std::string checked =
      Snapshot::open(request.database, context.options).verify(request.deep);
  context.out->line(trimmed(checked));
  return Exit::Done;
}

Exit backup_command(const Request& request, Context& context) {
  const Stopwatch stopwatch;
  Snapshot::open(request.database, context.options).backup(request.file);
  context.console.summary(fmt::format("Copied {} to {}.", request.database, request.file),
                          &stopwatch);
  return Exit::Done;
}

Exit migrate_command(const Request& request, Context& context) {
  context.console.summary(Database::migrate(request.database, context.options));
  return Exit::Done;
}

}  // namespace varve::shell
