#pragma once

#include <span>
#include <string>
#include <vector>

#include "storage/value/type.h"
#include "varve/arrow_abi.h"
#include "varve/value.h"

namespace varve {

/// The Arrow type of a column that Varve writes. Any may hold nulls.
struct ColumnShape {
  /// Bool, Int and Float are in the order in which they widen. A LocalTime has no zone.
  enum class Form {
    Null,
    Bool,
    Int,
    Float,
    Date,
    Time,
    LocalTime,
    Duration,
    Text,
    Binary,
    List,
    Struct
  };

  Form form = Form::Null;
  std::vector<ColumnShape> children;

  bool operator==(const ColumnShape&) const = default;
};

ColumnShape shape_for(const Type* type);
/// The narrowest that holds the value.
ColumnShape shape_for(const Value& value);
/// The narrowest that holds the values of both. Text holds any.
ColumnShape common_shape(const ColumnShape& a, const ColumnShape& b);

/// The schema of a record batch.
void export_schema(std::span<const std::string> names, std::span<const ColumnShape> shapes,
                   ArrowSchema* out);

}  // namespace varve
