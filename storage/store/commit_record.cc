#include "storage/store/commit_record.h"

#include <fmt/format.h>

#include "storage/store/keys.h"

namespace varve {

std::string CommitRecord::encode() const {
  std::string bytes;
  encode_int(static_cast<std::int64_t>(number), bytes);
  encode_int(static_cast<std::int64_t>(garbage), bytes);
  if (is_interim) encode_int(1, bytes);
  return bytes;
}

CommitRecord CommitRecord::decode(std::string_view bytes) {
  CommitRecord record;
  record.number = decode_int(bytes);
  record.garbage = decode_int(bytes);
  record.is_interim = !bytes.empty() && decode_int(bytes) != 0;
  return record;
}

CommitRecord CommitRecord::of(const StoreView& view, std::uint64_t at_least) {
  const std::optional<std::string> bytes = view.get(keys::kCommit);
  const CommitRecord record = bytes ? decode(*bytes) : CommitRecord{};
  if (record.number < at_least) {
    throw_damaged(fmt::format("a file is missing or cut short: commit {} was made, but only {} {}",
                              at_least, record.number, "can be read"));
  }
  return record;
}

}  // namespace varve
