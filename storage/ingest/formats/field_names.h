#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace varve {

/// How well the name of a file's field fits a name that is asked for; best first.
enum class Fit {
  Exact,
  Folded,   ///< But for case, surrounding spaces, and space against underscore.
  Spelled,  ///< As a column's name: `Trip-Distance (km)` and `tripDistanceKm` as trip_distance_km.
  Implied,  ///< It is not the record's own. See NamedFields::offer.
  None,
};

/// A name in each of the forms that are compared.
struct FieldName {
  explicit FieldName(std::string_view name);

  Fit fit(const FieldName& other) const;

  std::string exact;
  std::string folded;
  std::string spelled;  ///< Empty if the name has no Latin letter or digit.
};

/// A field whose name cannot be spelled goes by its position, as `column_3`.
std::vector<FieldName> field_names(std::span<const std::string> fields);

/// The positions of the fields that fit best: none, one, or several that tie.
std::vector<std::size_t> find_field(std::span<const FieldName> fields, const FieldName& wanted);

/// `"a", "b", "c"`, cut short if there are many.
std::string list_names(std::span<const std::string> names);

}  // namespace varve
