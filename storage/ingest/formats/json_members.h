#pragma once

#include <memory>
#include <string>

#include "storage/ingest/formats/json_object.h"
#include "storage/ingest/formats/named_fields.h"
#include "storage/ingest/stream/mending.h"

namespace varve {

/// Hands the members of a JSON object to NamedFields. Those of an object that is written within a
/// JSON text, as Docker writes a program's lines, count as nested in that text.
class JsonMembers {
 public:
  /// Both must outlive it.
  JsonMembers(NamedFields& fields, const Mending& mending) : fields_(fields), mending_(mending) {}

  /// Places the members, or gives the record a fault. `object` is as JsonObjectParser wants it.
  void read(std::string_view object, Record& record);

  /// For a record of another format, whose texts may hold JSON: clear(), and then its values.
  void clear() { scratch_.clear(); }
  void place(const std::string& name, Cell value) { visit(name, value, 0); }

 private:
  void visit(const std::string& path, Cell value, int depth);
  void look_inside(const std::string& path, std::string_view text, int depth);
  void decode_bytes(Record& record);

  NamedFields& fields_;
  const Mending& mending_;
  Scratch scratch_;
  bool is_journal_ = false;
  JsonObjectParser parser_{[this](const std::string& path, Cell value) { visit(path, value, 0); }};
  std::vector<std::pair<std::string, Cell>> inside_;
  JsonObjectParser inner_parser_{[this](const std::string& path, Cell value) {
    inside_.emplace_back(path, Cell{scratch_.keep(value.text), value.form});
  }};
};

}  // namespace varve
