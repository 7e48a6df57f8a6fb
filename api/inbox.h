#pragma once

#include <deque>
#include <future>
#include <mutex>
#include <utility>

#include "storage/ingest/follow/alarm.h"
#include "varve/error.h"
#include "varve/inbox.h"

namespace varve {

/// A delivery whose thread waits for the answer.
struct Parcel {
  const Delivery& delivery;
  std::promise<Receipt> answer;
  bool is_answered = false;

  /// The delivery is of no use afterwards.
  void accept(Receipt receipt) {
    if (!std::exchange(is_answered, true)) answer.set_value(std::move(receipt));
  }
  void refuse(const Error& error) {
    if (!std::exchange(is_answered, true)) answer.set_exception(std::make_exception_ptr(error));
  }
};

class Inbox::Queue {
 public:
  Receipt deliver(const Delivery& delivery);
  FollowMetrics metrics() const;

  /// The rest is for the thread that follows. The caller must answer all parcels that it takes.
  std::vector<std::shared_ptr<Parcel>> take(std::size_t most_bytes);
  bool is_empty() const;
  /// Refuses what waits, and all that comes until it is opened again.
  void set_open(bool is_open);
  void count(const ChangeReport& change);
  void note_commit(std::chrono::duration<double> time);
  void note_unread_bytes(std::uint64_t bytes);

  Alarm alarm;

 private:
  mutable std::mutex mutex_;
  std::deque<std::shared_ptr<Parcel>> waiting_;
  bool is_open_ = true;
  FollowMetrics metrics_;
};

}  // namespace varve
