#include "api/inbox.h"

namespace varve {
namespace {

/// Shippers give up on a request after some ten seconds, and a refusal tells them more.
constexpr std::chrono::seconds kLongestWait{5};

Error closed() { return {Error::Kind::Busy, "the writer is stopping; send this again later"}; }

std::size_t bytes_of(const Parcel& parcel) {
  return parcel.delivery.input.content.value_or("").size();
}

}  // namespace

Inbox::Inbox() : queue_(std::make_unique<Queue>()) {}
Inbox::~Inbox() = default;

Receipt Inbox::deliver(const Delivery& delivery) { return queue_->deliver(delivery); }

FollowMetrics Inbox::metrics() const { return queue_->metrics(); }

Receipt Inbox::Queue::deliver(const Delivery& delivery) {
  if (delivery.where ? !delivery.retracts : !delivery.input.content)
    throw Error(Error::Kind::Usage,
                "a delivery has its content, or else is a retraction with a condition");
  const auto parcel = std::make_shared<Parcel>(delivery);
  std::future<Receipt> answer = parcel->answer.get_future();
  std::unique_lock lock(mutex_);
  if (!is_open_) throw closed();
  waiting_.push_back(parcel);
  const bool is_first = waiting_.size() == 1;
  lock.unlock();
  if (is_first) alarm.ring();
  if (answer.wait_for(kLongestWait) == std::future_status::timeout) {
    lock.lock();
    if (std::erase(waiting_, parcel) > 0)
      throw Error(Error::Kind::Busy, "the database is busy with other work; send this again later");
    lock.unlock();
  }
  return answer.get();
}

FollowMetrics Inbox::Queue::metrics() const {
  const std::scoped_lock lock(mutex_);
  FollowMetrics metrics = metrics_;
  metrics.waiting_deliveries = waiting_.size();
  for (const std::shared_ptr<Parcel>& parcel : waiting_) metrics.backlog_bytes += bytes_of(*parcel);
  return metrics;
}

std::vector<std::shared_ptr<Parcel>> Inbox::Queue::take(std::size_t most_bytes) {
  const std::scoped_lock lock(mutex_);
  std::vector<std::shared_ptr<Parcel>> taken;
  for (std::size_t bytes = 0; !waiting_.empty() && bytes < most_bytes; waiting_.pop_front())
    bytes += bytes_of(*taken.emplace_back(waiting_.front()));
  return taken;
}

bool Inbox::Queue::is_empty() const {
  const std::scoped_lock lock(mutex_);
  return waiting_.empty();
}

void Inbox::Queue::set_open(bool is_open) {
  const std::scoped_lock lock(mutex_);
  is_open_ = is_open;
  for (; !is_open && !waiting_.empty(); waiting_.pop_front()) waiting_.front()->refuse(closed());
}

void Inbox::Queue::count(const ChangeReport& change) {
  const std::scoped_lock lock(mutex_);
  for (const ChangeReport::Predicate& line : change.predicates) {
    FollowMetrics::Rows& rows = metrics_.predicates[line.name];
    rows.taken += line.read - std::min(line.read, line.set_aside);
    rows.rejected += line.skipped + line.set_aside;
  }
}

void Inbox::Queue::note_commit(std::chrono::duration<double> time) {
  const std::scoped_lock lock(mutex_);
  ++metrics_.commits;
  metrics_.commit_seconds += time.count();
  for (std::size_t i = 0; i < FollowMetrics::kCommitBounds.size(); ++i)
    metrics_.commits_within[i] += time.count() <= FollowMetrics::kCommitBounds[i] ? 1 : 0;
}

void Inbox::Queue::note_unread_bytes(std::uint64_t bytes) {
  const std::scoped_lock lock(mutex_);
  metrics_.backlog_bytes = bytes;
}

}  // namespace varve
