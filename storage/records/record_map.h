#pragma once

#include <cstdint>
#include <map>
#include <type_traits>
#include <utility>

#include "storage/value/encoding.h"

namespace varve {

/// The numbered records of one kind in a forest. A number that leads nowhere is damage, and never
/// a way to memory that was freed.
template <typename Record>
class RecordMap {
 public:
  /// Finds its record anew at each use, so it stays safe whatever happens to the map meanwhile.
  class Edit {
   public:
    Edit(RecordMap& map, std::int64_t id) : map_(map), id_(id) {}
    Record& operator*() const { return map_.find(id_); }
    Record* operator->() const { return &map_.find(id_); }

   private:
    RecordMap& map_;
    std::int64_t id_;
  };

  explicit RecordMap(std::map<std::int64_t, Record>& records) : records_(records) {}

  const std::map<std::int64_t, Record>& all() const { return records_; }
  bool contains(std::int64_t id) const { return records_.contains(id); }
  const Record& operator[](std::int64_t id) const {
    if (last_edited_.second != nullptr && id == last_edited_.first) return *last_edited_.second;
    const auto found = records_.find(id);
    if (found == records_.end()) throw_damaged("a record is missing");
    return found->second;
  }

  Edit edit(std::int64_t id) { return {*this, id}; }
  template <typename Field>
  void set(std::int64_t id, Field Record::*field, std::type_identity_t<Field> value) {
    find(id).*field = std::move(value);
  }
  /// Creates or replaces the record.
  void put(std::int64_t id, Record record) { records_.insert_or_assign(id, std::move(record)); }
  void erase(std::int64_t id) {
    last_edited_ = {};
    records_.erase(id);
  }
  void assign(std::map<std::int64_t, Record> records) {
    last_edited_ = {};
    records_ = std::move(records);
  }

 private:
  Record& find(std::int64_t id) {
    last_edited_ = {id, &const_cast<Record&>((*this)[id])};
    return *last_edited_.second;
  }

  std::map<std::int64_t, Record>& records_;
  std::pair<std::int64_t, Record*> last_edited_;  // A search comes back to one record very often.
};

}  // namespace varve
