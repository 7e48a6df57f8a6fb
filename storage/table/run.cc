#include "storage/table/run.h"

#include <array>
#include <cstring>
#include <utility>

#include "storage/table/groups.h"

namespace varve {
namespace {

using Sizes = std::array<std::uint32_t, 2>;
constexpr std::size_t kReadAhead = 64 << 10;
constexpr std::size_t kPageSize = 1 << 20;

}  // namespace

Run::Run(const Table& table, const Word* rows, std::size_t count) {
  if (table.key.empty()) {
    add_series(table, "", rows, count);
    return;
  }
  const std::size_t width = table.schema->width();
  const Groups groups = group_by_key(table.key, rows, count, width);
  std::vector<std::pair<std::string, std::uint32_t>> keys(groups.starts.size() - 1);
  for (std::uint32_t g = 0; g < keys.size(); ++g) {
    keys[g] = {table.encode_key_of(rows + groups.order[groups.starts[g]] * width), g};
  }
  std::ranges::sort(keys, {}, &std::pair<std::string, std::uint32_t>::first);
  std::vector<Word> series;
  for (const auto& [key, g] : keys) {
    const std::size_t size = groups.starts[g + 1] - groups.starts[g];
    series.resize(size * width);
    for (std::size_t i = 0; i < size; ++i) {
      const Word* row = rows + groups.order[groups.starts[g] + i] * width;
      for (std::size_t slot = 0; slot < width; ++slot) series[i * width + slot] = row[slot];
    }
    add_series(table, key, series.data(), size);
  }
}

void Run::add_series(const Table& table, std::string_view key, const Word* rows,
                     std::size_t count) {
  std::string chunk;
  while (count > 0) {
    const std::size_t taken = cut_chunk(table, rows, count);
    chunk.clear();
    encode_chunk(table, rows, taken, chunk);
    add(key, chunk);
    rows += taken * table.schema->width();
    count -= taken;
  }
}

void Run::add(std::string_view key, std::string_view chunk) {
  const Sizes sizes = {static_cast<std::uint32_t>(key.size()),
                       static_cast<std::uint32_t>(chunk.size())};
  const std::size_t size = sizeof sizes + key.size() + chunk.size();
  if (bytes_.size() + size > kPageSize) {
    full_size_ += bytes_.capacity();
    full_pages_.push_back(std::exchange(bytes_, {}));
    bytes_.reserve(std::max(kPageSize, size));
  }
  bytes_.append(reinterpret_cast<const char*>(&sizes), sizeof sizes).append(key).append(chunk);
  ++chunks_;
  rows_ += read_chunk_header(chunk).count;
}

void Run::spill(std::shared_ptr<File> file, std::uint64_t& offset) {
  if (file_) return;
  file_next_ = offset;
  full_pages_.push_back(std::exchange(bytes_, {}));
  for (const std::string& page : std::exchange(full_pages_, {})) {
    file->write_at(offset, page);
    offset += page.size();
  }
  file_ = std::move(file);
  file_end_ = offset;
  full_size_ = 0;
}

std::string_view Run::peek(std::size_t size) {
  for (; page_ < full_pages_.size(); ++page_, read_ = 0) {
    std::string& page = full_pages_[page_];
    if (read_ < page.size()) return std::string_view(page).substr(read_, size);
    std::string().swap(page);
  }
  if (bytes_.size() - read_ < size && file_next_ < file_end_) {
    bytes_.erase(0, std::exchange(read_, 0));
    const std::size_t have = bytes_.size();
    const std::size_t more = std::min(std::max(size - have, kReadAhead), file_end_ - file_next_);
    bytes_.resize(have + more);
    file_->read_at(file_next_, bytes_.data() + have, more);
    file_next_ += more;
  }
  return std::string_view(bytes_).substr(read_, size);
}

bool Run::advance() {
  Sizes sizes;
  if (peek(sizeof sizes).empty()) {
    *this = {};
    return false;
  }
  std::memcpy(&sizes, peek(sizeof sizes).data(), sizeof sizes);
  const std::string_view entry = peek(sizeof sizes + sizes[0] + sizes[1]);
  key_ = entry.substr(sizeof sizes, sizes[0]);
  chunk_ = entry.substr(sizeof sizes + sizes[0]);
  read_ += entry.size();
  return true;
}

}  // namespace varve
