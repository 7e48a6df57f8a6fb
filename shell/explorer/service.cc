#include "explorer/service.h"

#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include "explorer/marks.h"
#include "explorer/metrics.h"
#include "explorer/routes.h"
#include "terminal/wording.h"
#include "varve/changes.h"
#include "varve/error.h"
#include "varve/sql.h"

namespace varve::explorer {
namespace {

using Clock = std::chrono::steady_clock;

const std::map<std::string_view, Json (*)(const Call&)> kJsonRoutes = {
    {"status", status_route},     {"program", program_route},
    {"overview", overview_route}, {"activity", activity_route},
    {"facts", facts_route},       {"why", why_route},
    {"entities", entities_route}, {"entity", entity_route},
    {"life", life_route},         {"sql", sql_route},
    {"rejects", rejects_route},   {"latest_changes", latest_changes_route}};

int status_of(Error::Kind kind) {
  switch (kind) {
    case Error::Kind::Limit: return 422;
    case Error::Kind::Interrupted: return 409;
    case Error::Kind::Database:
    case Error::Kind::Busy:
    case Error::Kind::Internal: return 500;
    default: return 400;
  }
}

/// With its version. A database that is built again counts its commits from the start, so the
/// number alone would not do.
std::pair<Snapshot, std::string> open_latest(const std::filesystem::path& database,
                                             const Options& options) {
  for (;;) {
    const std::string identity = identity_of(database);
    const Snapshot snapshot = Snapshot::open(database, options);
    if (identity_of(database) == identity)
      return {snapshot, fmt::format("{}.{}", identity, snapshot.status().commit)};
  }
}

}  // namespace

Reply json_reply(int status, const Json& json) {
  return {status, "application/json", json.dump(-1, ' ', false, Json::error_handler_t::replace)};
}

Reply error_reply(int status, const std::string& message) {
  return json_reply(status, {{"error", message}});
}

Service::Service(std::filesystem::path database, Options options, std::chrono::milliseconds timeout)
    : database_(std::move(database)), options_(std::move(options)), timeout_(timeout) {
  options_.progress = nullptr;
  options_.cancelled = [this, given = std::move(options_.cancelled)] {
    return is_stopped_ || given();
  };
  // The rest of the budget is for the cache, and for the rows that joins hold.
  limit_sql_memory(options_.memory / 2);
}

Reply Service::answer(const std::string& route,
                      const std::multimap<std::string, std::string>& query,
                      const std::string& body) {
  try {
    return perform(route, Parameters(query, body));
  } catch (const Error& error) {
    const bool lacks_memory = error.what() == std::string_view("out of memory");
    return error_reply(status_of(error.kind()),
                       lacks_memory ? fmt::format("the query needs more than {} of memory; `varve "
                                                  "ui --memory` raises the limit",
                                                  shell::size_text(options_.memory / 2))
                                    : error.what());
  } catch (const std::exception& fault) {
    return error_reply(500, fault.what());
  }
}

Reply Service::perform(const std::string& route, const Parameters& parameters) {
  if (route == "cancel") {
    cancel(parameters);
    return json_reply(200, Json::object());
  }
  if (route == "changes") return changes(parameters);
  const auto found = kJsonRoutes.find(route);
  if (found == kJsonRoutes.end() && route != "csv")
    return error_reply(404, "there is no such route");

  const Clock::time_point start = Clock::now();
  const auto is_overdue = [&] {
    return std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now() - start) >= timeout_;
  };
  const std::optional<std::string> id = parameters.find("id");
  Options options = options_;
  options.cancelled = [&] {
    return options_.cancelled() || is_overdue() || (id && is_cancelled(*id));
  };
  try {
    while (!free_places_.try_acquire_for(std::chrono::milliseconds(50))) {
      if (options.cancelled()) throw Error(Error::Kind::Interrupted, "");
    }
    const std::shared_ptr<void> leave(nullptr, [this](void*) { free_places_.release(); });
    const auto [snapshot, version] = open_latest(database_, options);
    const Call call{parameters, snapshot, version};
    if (const Json moved = renumbered_json(call); !moved.empty())
      return json_reply(410, {{"error", moved[0]["message"]}, {"renumbered", moved}});
    if (route == "csv") return {200, "text/csv; charset=utf-8", csv_route(call)};
    Json answer = found->second(call);
    answer["version"] = version;
    return json_reply(200, answer);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::Interrupted) throw;
    if (!is_overdue()) throw Error(Error::Kind::Interrupted, "cancelled");
    throw Error(Error::Kind::Limit,
                fmt::format("this took more than {:g} s; the server's --timeout raises the limit",
                            std::chrono::duration<double>(timeout_).count()));
  }
}

Reply Service::changes(const Parameters& parameters) {
  constexpr std::size_t kMostBytes = 4 << 20;
  constexpr int kMostWaiting = 128;
  const std::optional<std::uint64_t> after = parameters.number("after", 0);
  const Clock::time_point end =
      Clock::now() + std::chrono::seconds(parameters.number("wait", 0, 3600).value_or(0));
  const bool is_crowded = ++waiting_for_changes_ > kMostWaiting;
  const std::shared_ptr<void> leave(nullptr, [this](void*) { --waiting_for_changes_; });
  if (is_crowded) return error_reply(503, "too many requests are waiting for changes");

  Reply reply{200, "application/x-ndjson"};
  for (SnapshotReader snapshots(database_, options_);;
       std::this_thread::sleep_for(std::chrono::milliseconds(5))) {
    try {
      if (const std::optional<Snapshot> snapshot = snapshots.latest_if_new()) {
        ChangeCursor changes(*snapshot, after);
        for (std::optional<FactChange> next;
             reply.body.size() < kMostBytes && (next = changes.next());)
          reply.body += to_json(*next) + '\n';
      }
    } catch (const Error& error) {
      if (error.kind() == Error::Kind::Query) return error_reply(410, error.what());
      throw;
    }
    if (!reply.body.empty() || Clock::now() >= end || options_.cancelled()) return reply;
  }
}

Reply Service::metrics(const FollowMetrics& writer) {
  try {
    return {200, "text/plain; version=0.0.4; charset=utf-8",
            metrics_text(Snapshot::open(database_, options_).status(), writer)};
  } catch (const std::exception& fault) {
    return error_reply(500, fault.what());
  }
}

void Service::cancel(const Parameters& parameters) {
  constexpr std::size_t kRemembered = 64;
  const std::scoped_lock lock(mutex_);
  cancelled_.push_back(parameters.required("id"));
  if (cancelled_.size() > kRemembered) cancelled_.pop_front();
}

bool Service::is_cancelled(const std::string& id) {
  const std::scoped_lock lock(mutex_);
  return std::ranges::find(cancelled_, id) != cancelled_.end();
}

}  // namespace varve::explorer
