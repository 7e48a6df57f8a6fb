#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "storage/ingest/formats/field_names.h"
#include "storage/value/schema.h"
#include "varve/input.h"

namespace varve {

/// Where one column of a predicate gets its values.
struct ColumnSource {
  std::size_t column;
  std::string name;  ///< The column's.
  FieldName field;   ///< The column's name, or what --map says instead.
  bool mapped = false;
  /// The pieces of `Date+Time`, which count unless a field has that whole name.
  std::vector<FieldName> parts;
  const Type* type = nullptr;  ///< The column's.
};

/// What the options ask of a file's fields, before the file is seen.
struct Mapping {
  /// Asks for nothing, for reading a file with no predicate in mind.
  Mapping() = default;
  /// Throws Error::Kind::Usage if --map or --row-number do not suit the predicate.
  Mapping(const Schema& schema, const InputOptions& options);

  /// How many of the sources a header would satisfy.
  std::size_t count_found(std::span<const FieldName> header) const;

  std::string predicate;
  std::vector<ColumnSource> sources;
  std::optional<std::size_t> row_number;  ///< A column that has no source.
  /// Nor has the `copy` column. A field of exactly its name matters only in an export.
  std::optional<ColumnSource> copy;
};

/// The positions of the fields to join. Throws CellFault if one is absent or not unique.
std::vector<std::size_t> locate(const ColumnSource& source, std::span<const FieldName> fields);

}  // namespace varve
