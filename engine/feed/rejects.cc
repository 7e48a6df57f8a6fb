#include "engine/feed/rejects.h"

#include <absl/time/clock.h>

#include "storage/value/text.h"

namespace varve {

void keep_reject(std::string_view predicate, const RejectedRow& row, Ledger& ledger, Store& store) {
  // A bad row may well be no valid text.
  const RejectRecord record{absl::ToUnixMicros(absl::Now()),
                            ledger.latest_input().value_or(kMinTime),
                            std::string(predicate),
                            printable(row.file),
                            row.line,
                            printable(row.reason),
                            printable(row.text)};
  store.insert(keys::numbered(keys::kRejects, static_cast<std::int64_t>(++ledger.feed.last_reject)),
               pack_record(record));
}

std::optional<std::pair<std::uint64_t, RejectRecord>> read_reject(const StoreView& store,
                                                                  std::uint64_t from) {
  const std::optional<Entry> entry = store.entry_after(
      keys::kRejects, keys::numbered(keys::kRejects, static_cast<std::int64_t>(from) - 1));
  if (!entry) return std::nullopt;
  std::string_view number = entry->key.substr(keys::kRejects.size());
  return std::pair(static_cast<std::uint64_t>(decode_int(number)),
                   unpack_record<RejectRecord>(entry->value));
}

}  // namespace varve
