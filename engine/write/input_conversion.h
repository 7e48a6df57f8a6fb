#pragma once

#include <optional>
#include <string>
#include <vector>

#include "storage/ingest/load/ingest.h"

namespace varve {

/// How the stored rows of an input predicate become rows of its new declaration. Columns are
/// matched by name, and failing that by position and type, which is a renaming.
class InputConversion {
 public:
  InputConversion(const Schema& from, const Schema& to);

  /// Whether the stored bytes mean the same under both.
  bool is_identity() const;
  /// What changes, such as "adds gate as null".
  std::vector<std::string> changes() const;
  std::vector<std::string> dropped_columns() const;
  /// Why no row can be converted, if that is so.
  std::optional<std::string> obstacle() const;

  /// The slot in a new row of a slot in an old one.
  std::optional<std::uint32_t> new_slot(std::uint32_t old_slot) const;

  /// Leaves out the rows with a value that its new type cannot hold exactly.
  Batch convert(const Batch& batch);
  std::uint64_t lost_rows() const { return lost_rows_; }
  const std::string& first_lost() const { return first_lost_; }

 private:
  bool convert_row(const Word* row, Pool& pool, Word* out) const;

  const Schema& from_;
  const Schema& to_;
  std::vector<std::optional<std::size_t>> sources_;  // For each new column.
  std::vector<bool> same_type_;
  std::uint64_t lost_rows_ = 0;
  std::string first_lost_;
};

}  // namespace varve
