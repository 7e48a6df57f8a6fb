#include "storage/ingest/stream/trail.h"

#include <zlib.h>

namespace varve {

std::uint32_t Trail::checksum_of(std::string_view text) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(text.data()), text.size());
}

void Trail::add(std::uint64_t offset, std::string_view record) {
  constexpr std::size_t kFirstRecords = 4;
  record = record.substr(0, 1024);
  if (marks.size() > kFirstRecords && marks.back().offset < 2 * marks[marks.size() - 2].offset) {
    marks.pop_back();
  }
  marks.push_back({offset, record.size(), checksum_of(record)});
}

}  // namespace varve
