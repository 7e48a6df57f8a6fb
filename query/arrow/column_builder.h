#pragma once

#include "query/arrow/shape.h"
#include "storage/value/word.h"

namespace varve {

/// Collects the values of one column of a record batch.
class ColumnBuilder {
 public:
  explicit ColumnBuilder(const ColumnShape& shape);

  std::size_t size() const { return size_; }
  /// Roughly.
  std::size_t bytes() const;
  void reserve(std::size_t rows) { words_.reserve(rows + 1); }

  /// The shape must be that of `type`, or Binary for a host type.
  void append(const Type* type, const Word& word) {
    if (type->kind > Kind::Text || type->kind == Kind::Bool) return append_other(type, word);
    if (type->kind == Kind::Text) return append_bytes(blob_bytes(word));
    append_word(word);
  }

  bool accepts(const Value& value) const;
  /// It must accept the value.
  void append(const Value& value);
  /// The same values in a shape that holds them all.
  ColumnBuilder widened(const ColumnShape& shape) const;

  void export_to(ArrowArray* out) &&;
  /// As a record batch of that many rows.
  static void export_batch(std::vector<ColumnBuilder> columns, std::size_t rows, ArrowArray* out);

 private:
  using Form = ColumnShape::Form;

  void append_word(Word word) {
    words_.push_back(word);
    ++size_;
  }
  void append_bytes(std::string_view bytes) {
    bytes_.append(bytes);
    append_word(static_cast<Word>(bytes_.size()));
  }
  void append_null();
  void append_other(const Type* type, const Word& word);
  /// After its items have gone to the children.
  void close_compound();
  bool has_offsets() const { return form_ >= Form::Text && form_ <= Form::List; }
  Value at(std::size_t row) const;

  Form form_;
  std::size_t size_ = 0;
  std::vector<Word> words_;  // A number for each row, or with a leading 0 where each row ends.
  std::string bytes_;
  std::vector<std::size_t> nulls_;
  std::vector<ColumnBuilder> children_;
};

}  // namespace varve
