#pragma once

#include <fast_float/fast_float.h>

#include <cmath>
#include <string>
#include <vector>

#include "storage/ingest/cells/time_reader.h"
#include "storage/ingest/stream/record.h"
#include "storage/value/pool.h"
#include "storage/value/type.h"

namespace varve {

/// Turns the cells of one column into values.
class CellReader {
 public:
  /// The options and the conventions must outlive it.
  CellReader(const Type* type, const InputOptions& options, Conventions& conventions);

  /// Throws CellFault. The plain spellings of the common types are read here, without a call.
  Word read(const Cell& cell, Pool& pool) {
    Word value = 0;
    if (cell.form <= Cell::Form::Exact && !cell.text.empty()) {
      switch (quick_) {
        case Kind::Text: return pool.intern(cell.text);
        case Kind::Int:
          if (read_plain_int(cell.text, value)) return value;
          break;
        case Kind::Float:
          if (read_plain_float(cell, value)) return value;
          break;
        case Kind::Time:
          if (times_.read_same_day(cell.text, value)) return value;
          break;
        default: break;
      }
    }
    return read_any(cell, pool);
  }

  bool is_text() const { return type_->required()->kind == Kind::Text; }
  /// Whether the cell stands for no value.
  bool is_empty(const Cell& cell) const;

 private:
  static bool read_plain_int(std::string_view text, Word& value) {
    const bool negative = text[0] == '-';
    text.remove_prefix(negative ? 1 : 0);
    if (text.empty() || text.size() > 18) return false;
    for (const char c : text) {
      if (c < '0' || c > '9') return false;
      value = value * 10 + (c - '0');
    }
    value = negative ? -value : value;
    return true;
  }

  bool read_plain_float(const Cell& cell, Word& value) const {
    if (conventions_.decimal != '.' && cell.form != Cell::Form::Exact) return false;
    double number = 0;
    const char* end = cell.text.data() + cell.text.size();
    const auto result = fast_float::from_chars(cell.text.data(), end, number);
    value = from_float(number);
    return result.ec == std::errc() && result.ptr == end && std::isfinite(number);
  }

  Word read_any(const Cell& cell, Pool& pool);
  Word read_empty(const Cell& cell, Pool& pool) const;
  Word read_blob(std::string_view bytes, Pool& pool) const;
  Word read_value(const Type* type, std::string_view text, bool exact, Pool& pool);
  Word read_syntax(const Type* type, std::string_view text, bool json, Pool& pool);

  const Type* type_;
  Kind quick_;  // Nothing if every cell needs read_any.
  const std::vector<std::string>& nulls_;
  Conventions& conventions_;
  TimeReader times_;
};

}  // namespace varve
