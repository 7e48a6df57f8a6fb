#pragma once

#include <span>

#include "storage/arrow/item.h"
#include "storage/value/schema.h"
#include "varve/input.h"

namespace varve {

/// A short cut past TableRecords, for a field whose type is all but that of its column. It takes
/// only values that the long way would read as the same, and leaves the others to that.
class DirectColumn {
 public:
  static bool serves(const ArrowField& field, const Type* type, const InputOptions& options);

  /// `child` is the field's place in a row of the table.
  DirectColumn(std::size_t child, const Type* type, std::size_t slot)
      : child_(child), type_(type), slot_(slot) {}

  /// Fills its slot of the last `left.size()` rows of `batch`, from the table's rows at `first`.
  /// Sets the flag of each that it leaves.
  void read(const ArrowItem& first, Batch& batch, std::span<char> left);
  /// Call it when the table's batch or the pool changes.
  void forget() { entries_.clear(); }

 private:
  template <typename Convert>
  void fill(ArrowItem item, Word* out, std::size_t stride, Pool& pool, std::span<char> left,
            Convert convert) const;
  void read_values(const ArrowItem& first, Word* out, std::size_t stride, Pool& pool,
                   std::span<char> left);
  void read_entries(ArrowItem item, Word* out, std::size_t stride, Pool& pool,
                    std::span<char> left);

  struct Entry {
    Word word = 0;
    bool known = false;
    char left = 0;
  };
  Entry entry_at(ArrowItem item, Pool& pool);

  std::size_t child_;
  const Type* type_;
  std::size_t slot_;
  std::vector<Entry> entries_;  // Of the dictionary, as far as they have been met.
  std::string digits_;
};

}  // namespace varve
