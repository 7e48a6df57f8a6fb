#include <array>

#include "python/native/parts.h"

namespace varve::python {
namespace {

/// The fields go by position.
template <typename... Fields>
py::object make(const char* name, const Fields&... fields) {
  return py::module_::import("varve.reports").attr(name)(fields...);
}

py::object entities_of(const std::optional<EntityCounts>& counts) {
  if (!counts) return py::none();
  return make("Entities", counts->settled, counts->doubtful, counts->impossible,
              counts->unfinished);
}

py::object count_of(std::uint64_t models) {
  return models == UINT64_MAX ? py::object(py::none()) : py::int_(models);
}

py::object in_python(const std::string& message) {
  if (message.empty()) return py::str();
  return py::module_::import("varve.wording").attr("in_python")(text_of(message));
}

void warn(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings)
    py::module_::import("varve.errors").attr("warn")(text_of(warning));
}

py::object erasure_of(const std::optional<ErasureReport>& report) {
  if (!report) return py::none();
  warn(report->warnings);
  return make("Erasure", report->changes, report->rejects);
}

}  // namespace

py::object report_of(const ChangeReport& report) {
  py::dict rows;
  for (const ChangeReport::Predicate& line : report.predicates) {
    rows[py::str(line.name)] = make("Rows", line.read, line.changed, line.skipped, line.in_program,
                                    line.of_others, line.set_aside, line.merged, line.removed);
  }
  warn(report.warnings);
  return rows;
}

py::object report_of(const ForgetReport& report) {
  py::dict dropped;
  py::dict kept;
  for (const ForgetReport::Predicate& predicate : report.predicates) {
    dropped[py::str(predicate.name)] = predicate.dropped;
    kept[py::str(predicate.name)] = predicate.kept;
  }
  py::list reasons;
  for (const ForgetReport::Reason& reason : report.reasons) {
    reasons.append(make("Remembered", text_of(reason.place), text_of(reason.text), reason.predicate,
                        reason.keeps, reason.facts));
  }
  return make(
      "Forgetting",
      report.predicates.empty() && report.remembered == 0 ? py::none() : to_python(report.begins),
      dropped, kept, reasons, report.remembered, report.deferred, report.states,
      report.entities_gone, report.entities_kept_whole, report.changes, report.rejects,
      report.unprinted_table);
}

py::object report_of(const RunReport& report) {
  constexpr std::array kStarts = {"up to date", "beginning", "resumed", "rewound", "repaired"};
  constexpr std::array kOutcomes = {"complete", "paused", "limit", "interrupted"};
  py::list profile;
  for (const RunReport::RuleCost& rule : report.profile) {
    profile.append(make("RuleCost", text_of(rule.place), text_of(rule.text), rule.seconds,
                        rule.matches, rule.derived, rule.visited));
  }
  const RunReport::Repair repair = report.repair.value_or(RunReport::Repair{});
  return make("Run", kStarts.at(static_cast<std::size_t>(report.start)), report.from,
              report.through, kOutcomes.at(static_cast<std::size_t>(report.outcome)),
              in_python(report.message), report.time_points, report.derived + repair.added,
              report.withdrawn + repair.withdrawn, count_of(report.models), report.log10_models,
              entities_of(report.entities), report.entities_searched, report.only_entities_stopped,
              profile, report.forgotten ? report_of(*report.forgotten) : py::none(),
              erasure_of(report.erased));
}

py::object report_of(const ProgramChange& change) {
  return make("ProgramChange", change.kept, change.recomputed, change.dropped, change.migrations,
              change.losses, py::none(), change.history_gaps);
}

py::object report_of(const Status& status) {
  return make("Status", status.complete, status.provisional, count_of(status.models),
              status.log10_models, entities_of(status.entities), status.revised_inputs,
              status.computed_through, status.latest_input, status.clock, in_python(status.stopped),
              text_of(status.no_model), status.missing_extensions, status.disk_bytes, status.commit,
              status.format, status.last_change, status.rejects, status.history_begins,
              status.is_erasing);
}

}  // namespace varve::python
