#include "storage/ingest/formats/json_fields.h"

#include <fmt/format.h>

#include <algorithm>

#include "storage/base/assert.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// Keys may be data, such as identifiers, and so be without number.
constexpr std::size_t kMostKnownPaths = 10'000;
constexpr std::size_t kMostDiscoveredPaths = 1000;

}  // namespace

JsonFields::JsonFields(const JsonFields& other, RecordReader& reader)
    : reader_(reader), discovering_(other.discovering_), fields_(other.fields_) {
  VARVE_ASSERT(!discovering_);  // Forks would each number the fields in their own way.
}

JsonFields::JsonFields(const Mapping& mapping, RecordReader& reader)
    : reader_(reader), discovering_(mapping.sources.empty()) {
  std::vector<std::string>& names = reader.fields;
  for (const ColumnSource& source : mapping.sources) {
    const auto wanted = source.parts.empty() ? std::span(&source.field, 1) : source.parts;
    for (const FieldName& name : wanted) {
      if (std::ranges::find(names, name.exact) != names.end()) continue;
      names.push_back(name.exact);
      fields_.push_back({name, source.mapped});
    }
  }
}

const JsonFields::Matches& JsonFields::matches(const std::string& path) {
  if (const auto known = known_paths_.find(path); known != known_paths_.end()) return known->second;
  static const Matches kNone;
  const FieldName name(path);
  if (discovering_) {
    if (fields_.size() == kMostDiscoveredPaths) return kNone;
    reader_.fields.push_back(path);
    fields_.push_back({name});
    cells_->emplace_back();
    return known_paths_[path] = {{fields_.size() - 1, Fit::Exact}};
  }
  if (known_paths_.size() == kMostKnownPaths) known_paths_.clear();
  Matches& found = known_paths_[path];
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const Fit fit = name.fit(fields_[i].name);
    if (fit <= (fields_[i].mapped ? Fit::Folded : Fit::Spelled)) found.emplace_back(i, fit);
  }
  return found;
}

void JsonFields::place(const std::string& path, Cell value) {
  for (const auto& [index, fit] : matches(path)) {
    Field& field = fields_[index];
    if (fit > field.fit) continue;
    field.tied = fit == field.fit;
    field.fit = fit;
    (*cells_)[index] = value;
  }
}

/// A key such as `_id` may stand for `id` only in a file that has no `id`.
void JsonFields::check(Field& field, Cell& cell) {
  if (field.fit == Fit::Spelled && field.best < Fit::Spelled) {
    cell = {};
    return;
  }
  if (field.tied) {
    throw CellFault(fmt::format("the key {} occurs twice", excerpt(field.name.exact)));
  }
  if (field.fit < Fit::Spelled && field.best == Fit::Spelled) {
    throw CellFault(fmt::format("earlier objects spell the key {0} another way; to read this "
                                "spelling only, use --map {1}={1}",
                                excerpt(field.name.exact), field.name.exact),
                    CellFault::Scope::File);
  }
  if (field.fit >= field.best) return;
  field.best = field.fit;
  ++reader_.revision;
}

void JsonFields::read(std::string_view object, std::vector<Cell>& cells) {
  cells_ = &cells;
  cells.assign(fields_.size(), {});
  for (Field& field : fields_) {
    field.fit = Fit::None;
    field.tied = false;
  }
  parser_.parse(object);
  for (std::size_t i = 0; i < fields_.size(); ++i) check(fields_[i], cells[i]);
}

}  // namespace varve
