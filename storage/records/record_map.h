#pragma once

#include <map>
#include <set>

#include "storage/records/records.h"
#include "storage/store/store.h"

namespace varve {

/// All numbered records of one kind, in memory. Only those that changed are written back, and one
/// that comes and goes between two saves never reaches the store.
template <typename Record>
class RecordMap {
 public:
  RecordMap(const StoreView& store, std::string_view kind) : kind_(kind) {
    store.for_each(kind, [&](const Entry& entry) {
      std::string_view key = entry.key.substr(kind.size());
      const std::int64_t id = decode_int(key);
      records_.emplace_hint(records_.end(), id, parse_record<Record>(entry.value));
      stored_sizes_.emplace_hint(stored_sizes_.end(), id, entry.value.size());
    });
  }

  const std::map<std::int64_t, Record>& all() const { return records_; }
  bool contains(std::int64_t id) const { return records_.contains(id); }

  const Record& operator[](std::int64_t id) const {
    if (id == last_edited_.first && last_edited_.second != nullptr) return *last_edited_.second;
    const auto found = records_.find(id);
    if (found == records_.end()) throw_damaged("a record is missing");
    return found->second;
  }

  /// Creates the record if need be. The reference stays valid until it is erased, but changes made
  /// through it after a save need another call.
  Record& edit(std::int64_t id) {
    if (id != last_edited_.first) {
      changed_.insert(id);
      last_edited_ = {id, &records_[id]};
    }
    return *last_edited_.second;
  }

  void erase(std::int64_t id) {
    last_edited_ = {kNoId, nullptr};
    records_.erase(id);
    if (stored_sizes_.contains(id)) {
      changed_.insert(id);
    } else {
      changed_.erase(id);
    }
  }

  void save(Store& store) {
    for (const std::int64_t id : changed_) {
      std::string key = keys::numbered(kind_, id);
      if (const auto old = stored_sizes_.extract(id)) store.erase(key, old.mapped());
      if (!records_.contains(id)) continue;
      std::string bytes = serialize_record(records_.at(id));
      stored_sizes_[id] = bytes.size();
      store.put(std::move(key), std::move(bytes));
    }
    changed_.clear();
    last_edited_ = {kNoId, nullptr};
  }

 private:
  std::string_view kind_;
  std::map<std::int64_t, Record> records_;
  std::map<std::int64_t, std::size_t> stored_sizes_;
  std::set<std::int64_t> changed_;
  // A search comes back to one record very often.
  std::pair<std::int64_t, Record*> last_edited_ = {kNoId, nullptr};
};

}  // namespace varve
