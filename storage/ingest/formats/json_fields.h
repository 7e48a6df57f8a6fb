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
  /// Keeps the reader's revision, and its fields: those that the mapping asks for or, if none,
  /// every path as it appears.
  JsonFields(const Mapping& mapping, RecordReader& reader);
  /// For a fork of the reader of `other`.
  JsonFields(const JsonFields& other, RecordReader& reader);

  /// Whether the fields are whatever paths appear.
  bool discovering() const { return discovering_; }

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
  void check(Field& field, Cell& cell);

  RecordReader& reader_;
  bool discovering_;
  std::vector<Field> fields_;
  absl::flat_hash_map<std::string, Matches> known_paths_;
  std::vector<Cell>* cells_ = nullptr;
  JsonObjectParser parser_{[this](const std::string& path, Cell value) { place(path, value); }};
};

}  // namespace varve
