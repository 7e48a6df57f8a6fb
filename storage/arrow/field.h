#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "varve/arrow_abi.h"

namespace varve {

/// An Arrow type, parsed from its format string.
struct ArrowField {
  enum class Form {
    Unknown,  ///< Intervals, and most extension types. They are an error only if they are read.
    Null,
    Bool,
    Int,
    Unsigned,
    Float,
    Decimal,
    Text,
    Binary,
    Uuid,
    Date,
    Timestamp,
    TimeOfDay,
    Duration,
    List,  ///< Or a map, which is a list of pairs.
    Struct,
    // The Python package has extension types for what Arrow's own cannot say.
    Literal,     ///< A number or a term, as a program writes it.
    Fault,       ///< Why the value that stood here cannot be read.
    Blank,       ///< An empty cell of a sheet, which is read as that of a CSV file is.
    RowNumber,   ///< No field, but the number by which messages call each row.
    Union,       ///< Its children are the alternatives.
    Dictionary,  ///< Its children are the indices and the values.
    RunEnds,     ///< Its children are the ends and the values.
  };
  /// Where the bytes of a text, or the items of a list, are found. A dense union has offsets, and a
  /// sparse one is fixed.
  enum class Layout { Offsets, Views, Fixed };

  explicit ArrowField(const ArrowSchema& schema);

  /// The type of its values, whatever encodes them.
  const ArrowField& decoded() const {
    return form >= Form::Dictionary ? children[1].decoded() : *this;
  }
  /// The struct that its values are, or that some of them are. Null unless there is just one.
  const ArrowField* record() const;
  /// The first part of it that cannot be read, if any.
  const ArrowField* unknown_part() const;

  std::string name;
  std::string format;
  std::string extension;  ///< The name of its extension type, if it has one.
  Form form = Form::Unknown;
  Layout layout = Layout::Offsets;
  int width = 0;           ///< The bytes of a number or an offset, or a fixed size.
  int scale = 0;           ///< A decimal's digits after the point.
  std::int64_t nanos = 0;  ///< In one unit of a time or a duration.
  bool zoned = false;      ///< A timestamp that is an instant. The others are on some wall clock.
  std::vector<ArrowField> children;
  std::vector<int> type_codes;  ///< Of a union, one for each child.

 private:
  void parse_format(const ArrowSchema& schema);
};

}  // namespace varve
