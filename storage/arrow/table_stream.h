#pragma once

#include <optional>

#include "storage/arrow/item.h"
#include "varve/input.h"

namespace varve {

/// The record batches of an input's table. Faults throw Error::Kind::Data with the input's name.
class TableStream {
 public:
  TableStream(const Input& input, const ChooseFields& choose);

  /// A field, or one within a struct, which is named as in JSON: `user.id`.
  struct Column {
    std::string name;
    const ArrowField* field;
    /// Each struct on the way to it, and the place within that.
    std::vector<std::pair<const ArrowField*, std::size_t>> path;
  };
  const std::vector<Column>& columns() const { return columns_; }
  std::vector<std::string> names() const;
  /// Those that the table offered to the choice, and has then left out.
  std::vector<std::string> names_left_out() const;
  /// 0 if unknown.
  std::uint64_t total_rows() const { return total_rows_; }

  /// Moves on to the next batch, if there is one.
  bool next();
  std::int64_t rows() const { return batch_.length; }
  /// Those of the batches before.
  std::uint64_t rows_before() const { return rows_before_; }
  /// The number by which messages call that row of the batch.
  std::uint64_t line(std::int64_t number) const;
  ArrowItem row(std::int64_t number) const { return {&*root_, &batch_, batch_.offset + number}; }
  /// Decoded. Nothing if it is null.
  std::optional<ArrowItem> cell(std::int64_t number, const Column& column) const;

  [[noreturn]] void fail(std::string_view cause) const;

 private:
  void check(int code);
  void add_columns(const ArrowField& parent, const std::string& prefix,
                   const decltype(Column::path)& path);

  std::string label_;
  std::vector<std::string> offered_;
  ArrowOwner<ArrowArrayStream> stream_;
  std::uint64_t total_rows_ = 0;
  std::optional<ArrowField> root_;
  std::vector<Column> columns_;
  std::optional<std::size_t> row_numbers_;  // The child of the root that has them.
  ArrowOwner<ArrowArray> batch_;
  std::uint64_t rows_before_ = 0;
};

}  // namespace varve
