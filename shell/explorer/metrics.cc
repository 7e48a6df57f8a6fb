#include "explorer/metrics.h"

#include <fmt/format.h>

namespace varve::explorer {
namespace {

class Exposition {
 public:
  void begin(std::string_view name, std::string_view type, std::string_view help) {
    name_ = name;
    text += fmt::format("# HELP varve_{0} {1}\n# TYPE varve_{0} {2}\n", name, help, type);
  }
  /// `ending` has any suffix and labels. The names of predicates need no escapes.
  void add(auto value, std::string_view ending = "") {
    text += fmt::format("varve_{}{} {}\n", name_, ending, value);
  }

  std::string text;

 private:
  std::string_view name_;
};

void add_writer(const FollowMetrics& writer, Exposition& out) {
  out.begin("rows_total", "counter", "Rows that were taken in since the server began.");
  for (const auto& [name, rows] : writer.predicates)
    out.add(rows.taken, fmt::format("{{predicate=\"{}\"}}", name));
  out.begin("rejects_total", "counter", "Bad rows that were left out since the server began.");
  for (const auto& [name, rows] : writer.predicates)
    out.add(rows.rejected, fmt::format("{{predicate=\"{}\"}}", name));
  out.begin("backlog_requests", "gauge", "Requests that wait for their turn.");
  out.add(writer.waiting_deliveries);
  out.begin("backlog_bytes", "gauge",
            "Bytes of those requests, and of followed files that are not yet read.");
  out.add(writer.backlog_bytes);
  out.begin("commit_seconds", "histogram",
            "The time from reading rows until they are durable and run.");
  for (std::size_t i = 0; i < FollowMetrics::kCommitBounds.size(); ++i)
    out.add(writer.commits_within[i],
            fmt::format("_bucket{{le=\"{}\"}}", FollowMetrics::kCommitBounds[i]));
  out.add(writer.commits, "_bucket{le=\"+Inf\"}");
  out.add(writer.commit_seconds, "_sum");
  out.add(writer.commits, "_count");
}

}  // namespace

std::string metrics_text(const Status& status, const FollowMetrics& writer) {
  Exposition out;
  add_writer(writer, out);
  const std::optional<Value>& clock = status.clock ? status.clock : status.latest_input;
  if (const Timestamp* time = clock ? std::get_if<Timestamp>(&*clock) : nullptr) {
    out.begin("clock_lag_seconds", "gauge",
              "How far the clock, or with none the latest input, is behind the present.");
    out.add(std::chrono::duration<double>(
                std::chrono::floor<Duration>(std::chrono::system_clock::now()) - *time)
                .count());
  }
  if (const std::optional<EntityCounts>& entities = status.entities) {
    out.begin("entities", "gauge", "Entities by kind.");
    out.add(entities->settled, "{kind=\"settled\"}");
    out.add(entities->doubtful, "{kind=\"doubtful\"}");
    out.add(entities->impossible, "{kind=\"impossible\"}");
    out.add(entities->unfinished, "{kind=\"unfinished\"}");
  }
  out.begin("has_model", "gauge",
            "0 if a fail rule has left the database, or some entity, with no model.");
  out.add(status.no_model.empty() ? 1 : 0);
  out.begin("last_change", "gauge", "The number of the latest change to a published table.");
  out.add(status.last_change);
  out.begin("disk_bytes", "gauge", "The size of the database's tables.");
  out.add(status.disk_bytes);
  return std::move(out.text);
}

}  // namespace varve::explorer
