#pragma once

#include <string>
#include <vector>

#include "storage/ingest/cells/digits.h"
#include "storage/ingest/cells/time_reader.h"
#include "storage/ingest/stream/record.h"
#include "storage/value/encoding.h"
#include "storage/value/pool.h"
#include "storage/value/type.h"

namespace varve {

/// Turns the cells of one column into values.
class CellReader {
 public:
  /// The options and the conventions must outlive it.
  CellReader(const Type* type, const InputOptions& options, Conventions& conventions);
  /// Goes on from where `other` stands, under a copy of its conventions.
  CellReader(const CellReader& other, Conventions& conventions);

  /// Throws CellFault.
  Word read(const Cell& cell, Pool& pool);

  /// Whether the cell surely has a value, which it spells as files commonly do.
  bool is_plain(const Cell& cell) const {
    return cell.form <= Cell::Form::Exact && !cell.text.empty() && !(has_nulls_ && is_empty(cell));
  }
  /// Whether the cell is null in the commonest way.
  bool is_plain_null(const Cell& cell) const {
    return cell.text.empty() && cell.form == Cell::Form::Bare && type_->optional();
  }
  /// Reads the usual spellings of numbers and times. The cell must be plain, and padded as Record
  /// describes. False if it needs read().
  bool read_quickly(const Cell& cell, Pool& pool, Word& value) {
    if (kind_ == Kind::Time) return times_.read_quickly(cell.text, value);
    if (kind_ == Kind::Float) return read_plain_float(cell, value);
    if (kind_ != Kind::Int && kind_ != Kind::Duration) return false;
    if (!read_padded_int(cell.text, value)) return false;
    if (kind_ == Kind::Duration && __builtin_mul_overflow(value, kMicrosPerSecond, &value))
      return false;
    if (boxed_) value = wrap(type_, value, pool);
    return true;
  }

  bool is_time() const { return kind_ == Kind::Time; }
  TimeReader& times() { return times_; }
  bool is_text() const { return kind_ == Kind::Text; }
  /// Whether the cell stands for no value.
  bool is_empty(const Cell& cell) const;

 private:
  bool read_plain_float(const Cell& cell, Word& value) const;
  Word read_empty(const Cell& cell, Pool& pool) const;
  Word read_blob(std::string_view bytes, Pool& pool) const;
  Word read_value(const Type* type, std::string_view text, bool exact, Pool& pool);
  Word read_syntax(const Type* type, std::string_view text, bool json, Pool& pool);

  const Type* type_;
  Kind kind_;  // Of the type without its `?`.
  bool boxed_;
  bool has_nulls_;
  const std::vector<std::string>& nulls_;
  Conventions& conventions_;
  TimeReader times_;
};

}  // namespace varve
