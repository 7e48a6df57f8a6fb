#pragma once

#include <atomic>
#include <chrono>
#include <deque>
#include <filesystem>
#include <mutex>
#include <semaphore>
#include <string>

#include "explorer/call.h"
#include "varve/inbox.h"

namespace varve::explorer {

struct Reply {
  int status = 200;
  std::string type;
  std::string body;
};

Reply json_reply(int status, const Json& json);
Reply error_reply(int status, const std::string& message);

/// Answers the routes, within their limits. Any number of threads may call it: each request opens
/// the latest commit for itself.
class Service {
 public:
  /// `options.cancelled` must be safe to call from any thread.
  Service(std::filesystem::path database, Options options, std::chrono::milliseconds timeout);

  Reply answer(const std::string& route, const std::multimap<std::string, std::string>& query,
               const std::string& body);
  Reply metrics(const FollowMetrics& writer);
  /// Ends the requests that are under way, and all later ones.
  void stop() { is_stopped_ = true; }

 private:
  Reply changes(const Parameters& parameters);
  Reply perform(const std::string& route, const Parameters& parameters);
  void cancel(const Parameters& parameters);
  bool is_cancelled(const std::string& id);

  static constexpr int kMostQueries = 16;

  std::filesystem::path database_;
  Options options_;
  std::chrono::milliseconds timeout_;
  std::atomic<bool> is_stopped_ = false;
  std::counting_semaphore<> free_places_{kMostQueries};
  std::atomic<int> waiting_for_changes_ = 0;
  std::mutex mutex_;
  /// The latest ids. A cancellation can overtake its request, so they are not looked up at once.
  std::deque<std::string> cancelled_;
};

}  // namespace varve::explorer
