#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "varve/input.h"
#include "varve/reports.h"

namespace varve {

/// Rows for a database that another thread is following.
struct Delivery {
  /// It has its Input::content, unless there is a condition. By default bad rows go to
  /// varve_rejects, and so does a row that makes a rule raise an error or leaves the whole database
  /// no model. With OnError::Stop either refuses it whole.
  Input input;
  bool retracts = false;
  std::optional<std::string> where;  ///< For a retraction, as in Database::retract_where.
};

struct Receipt {
  std::uint64_t rows = 0;  ///< Those that were taken; of a retraction, the facts that have gone.
  std::uint64_t rejected = 0;
  std::uint64_t last_change = 0;  ///< All changes that follow from it have at most this number.
  std::vector<std::string> warnings;
};

/// What Database::follow has done since it began, for its files and its inbox together.
struct FollowMetrics {
  struct Rows {
    std::uint64_t taken = 0;
    std::uint64_t rejected = 0;
  };
  /// In seconds.
  static constexpr std::array kCommitBounds = {0.001, 0.0025, 0.005, 0.01, 0.025,
                                               0.1,   0.25,   1.0,   10.0};

  std::map<std::string, Rows> predicates;
  std::uint64_t waiting_deliveries = 0;
  std::uint64_t backlog_bytes = 0;  ///< Of those, and of the files that are not yet read.
  /// A commit's time runs from reading its rows until they are durable and run.
  std::uint64_t commits = 0;
  double commit_seconds = 0;
  std::array<std::uint64_t, kCommitBounds.size()> commits_within{};
};

/// Lets any number of threads hand rows to the one that is in Database::follow. Deliveries that
/// come together share a commit, and one that is refused spoils no other.
class Inbox {
 public:
  Inbox();
  Inbox(const Inbox&) = delete;
  ~Inbox();

  /// Returns once the rows are durable and run. Making the same delivery again is safe.
  ///
  /// Throws Error::Kind::Busy if it cannot be taken now, and may or may not have been stored; Limit
  /// if its rows would take too much memory; and any other kind if it is refused and has changed
  /// nothing.
  Receipt deliver(const Delivery& delivery);
  FollowMetrics metrics() const;

  /// For the library's own layers.
  class Queue;
  Queue& queue() const { return *queue_; }

 private:
  std::unique_ptr<Queue> queue_;
};

}  // namespace varve
