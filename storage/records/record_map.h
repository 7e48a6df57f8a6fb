#pragma once

#include <map>
#include <set>

#include "storage/base/assert.h"
#include "storage/records/records.h"
#include "storage/store/store.h"

namespace varve {

/// All numbered records of one kind, in memory. Only those that changed are written back, and one
/// that comes and goes between two saves never reaches the store.
template <typename Record>
class RecordMap {
 public:
  /// The only way to a record that can be changed. It must be named, so whatever is reached
  /// through it lies in its scope, and save() refuses to run within that. No change can therefore
  /// slip in between a save and the next, unnoticed and lost.
  class Edit {
   public:
    Edit(RecordMap& map, std::int64_t id) : map_(map), id_(id) { ++map_.open_edits_; }
    Edit(const Edit&) = delete;
    ~Edit() { --map_.open_edits_; }

    /// The record must not have been erased.
    Record& operator*() const& { return map_.touch(id_); }
    Record* operator->() const& { return &map_.touch(id_); }
    void operator*() const&& = delete;
    void operator->() const&& = delete;

   private:
    RecordMap& map_;
    std::int64_t id_;
  };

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

  Edit edit(std::int64_t id) { return {*this, id}; }

  template <typename Field>
  void set(std::int64_t id, Field Record::*field, std::type_identity_t<Field> value) {
    touch(id).*field = std::move(value);
  }

  /// Creates or replaces the record.
  void put(std::int64_t id, Record record) {
    records_.insert_or_assign(id, std::move(record));
    changed_.insert(id);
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
    VARVE_ASSERT(open_edits_ == 0);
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
  Record& touch(std::int64_t id) {
    if (id != last_edited_.first || last_edited_.second == nullptr) {
      const auto found = records_.find(id);
      if (found == records_.end()) throw_damaged("a record is missing");
      changed_.insert(id);
      last_edited_ = {id, &found->second};
    }
    return *last_edited_.second;
  }

  std::string_view kind_;
  std::map<std::int64_t, Record> records_;
  std::map<std::int64_t, std::size_t> stored_sizes_;
  std::set<std::int64_t> changed_;
  std::size_t open_edits_ = 0;
  // A search comes back to one record very often.
  std::pair<std::int64_t, Record*> last_edited_ = {kNoId, nullptr};
};

}  // namespace varve
