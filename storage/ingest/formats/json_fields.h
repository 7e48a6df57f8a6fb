#pragma once

#include <absl/container/flat_hash_map.h>

#include <string>
#include <vector>

#include "storage/ingest/formats/json_object.h"
#include "storage/ingest/formats/mapping.h"

namespace varve {

/// Puts the members of JSON objects, whose keys may vary from one to the next, in fixed cells.
class JsonFields {
 public:
  /// Lists in `names` the fields that the mapping asks for or, if none, every path as it appears.
  JsonFields(const Mapping& mapping, std::vector<std::string>& names);

  /// Throws CellFault.
  void read(std::string_view object, std::vector<Cell>& cells);

 private:
  struct Field {
    FieldName name;
    bool mapped = false;
    Fit fit = Fit::None;   // Of the key that filled it in this object.
    Fit best = Fit::None;  // Of any key in earlier objects.
    bool tied = false;
  };
  using Matches = std::vector<std::pair<std::size_t, Fit>>;

  const Matches& matches(const std::string& path);
  void place(const std::string& path, Cell value);
  void check(Field& field, Cell& cell) const;

  std::vector<std::string>& names_;
  bool discovering_;
  std::vector<Field> fields_;
  absl::flat_hash_map<std::string, Matches> known_paths_;
  std::vector<Cell>* cells_ = nullptr;
  JsonObjectParser parser_;
};

}  // namespace varve
