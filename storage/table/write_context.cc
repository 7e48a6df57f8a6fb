#include "storage/table/write_context.h"
#include <utility>

namespace varve {

std::string SpillableBytes::copy() const {
  if (!file_) return bytes_;
  std::string bytes(size_, '\0');
  file_->read_at(offset_, bytes.data(), size_);
  return bytes;
}

void WriteContext::put(std::string key, std::string chunk) {
  store.put(std::move(key), std::move(chunk));
  if (options_.spills) store.spill();
  if (++written_ % 256 == 0) poll();
}

void WriteContext::pause_writing() {
  constexpr std::size_t kBytesWorthAFile = 8 << 20;
  if (options_.spills) store.spill(kBytesWorthAFile);
}

void WriteContext::poll() const {
  if (options_.poll && std::this_thread::get_id() == owner_) options_.poll();
}

SpillableBytes WriteContext::set_aside(std::string bytes) {
  const std::size_t held = held_ += bytes.size();
  if (held <= options_.memory / 4) return SpillableBytes(std::move(bytes));
  std::unique_lock lock(mutex_);
  if (!file_) file_ = std::make_shared<File>(File::temporary(store.temporary_folder()));
  const std::uint64_t offset = std::exchange(file_size_, file_size_ + bytes.size());
  lock.unlock();
  file_->write_at(offset, bytes);
  return {file_, offset, bytes.size()};
}

}  // namespace varve
