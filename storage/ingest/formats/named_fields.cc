#include "storage/ingest/formats/named_fields.h"

#include <fmt/format.h>

#include <algorithm>

#include "storage/base/assert.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// Names may be data, such as identifiers, and so be without number.
constexpr std::size_t kMostKnownNames = 10'000;
constexpr std::size_t kMostDiscoveredNames = 1000;

}  // namespace

NamedFields::NamedFields(const NamedFields& other, RecordReader& reader)
    : reader_(reader), discovering_(other.discovering_), fields_(other.fields_) {
  VARVE_ASSERT(!discovering_);  // Forks would each number the fields in their own way.
}

NamedFields::NamedFields(const Mapping& mapping, RecordReader& reader)
    : reader_(reader), discovering_(mapping.sources.empty()) {
  std::vector<std::string>& names = reader.fields;
  for (const ColumnSource& source : mapping.sources) {
    const auto wanted = source.parts.empty() ? std::span(&source.field, 1) : source.parts;
    for (const FieldName& name : wanted) {
      if (std::ranges::find(names, name.exact) != names.end()) continue;
      names.push_back(name.exact);
      fields_.push_back({name, source.mapped, source.type->required()->kind});
    }
  }
}

std::vector<std::string> NamedFields::unmatched() const {
  std::vector<std::string> names;
  for (const Field& field : fields_) {
    if (field.mapped && field.best == Fit::None) names.push_back(field.name.exact);
  }
  return names;
}

const NamedFields::Use& NamedFields::use_of(const std::string& name) {
  if (const auto known = uses_.find(name); known != uses_.end()) return known->second;
  static const Use kNone;
  const FieldName forms(name);
  if (discovering_) {
    if (fields_.size() == kMostDiscoveredNames) return kNone;
    reader_.fields.push_back(name);
    fields_.push_back({forms});
    return uses_[name] = {{{fields_.size() - 1, Fit::Exact}}, true};
  }
  if (uses_.size() == kMostKnownNames) uses_.clear();
  Use& use = uses_[name];
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const FieldName& wanted = fields_[i].name;
    const Fit fit = forms.fit(wanted);
    if (fit <= (fields_[i].mapped ? Fit::Folded : Fit::Spelled)) use.cells.emplace_back(i, fit);
    use.has_wanted_parts = use.has_wanted_parts || wanted.exact.starts_with(name + '.') ||
                           wanted.spelled.starts_with(forms.spelled + '_');
  }
  return use;
}

void NamedFields::begin(Record& record) {
  record_ = &record;
  record.cells.assign(fields_.size(), {});
  for (Field& field : fields_) {
    field.fit = Fit::None;
    field.tied = false;
  }
}

void NamedFields::place(const Use& use, Cell value) {
  if (discovering_) record_->cells.resize(fields_.size());
  for (const auto& [index, fit] : use.cells) {
    Field& field = fields_[index];
    if (fit > field.fit) continue;
    field.tied = fit == field.fit && !discovering_;
    field.fit = fit;
    record_->cells[index] = value;
  }
}

void NamedFields::end() {
  record_->cells.resize(fields_.size());
  for (std::size_t i = 0; i < fields_.size() && record_->fault.empty(); ++i) {
    check(fields_[i], record_->cells[i]);
  }
}

/// A key such as `_id` may stand for `id` only in a file that has no `id`.
void NamedFields::check(Field& field, Cell& cell) {
  if (field.fit == Fit::Spelled && field.best < Fit::Spelled) {
    cell = {};
  } else if (field.tied) {
    record_->fault = fmt::format("the key {} occurs twice", excerpt(field.name.exact));
  } else if (field.fit < Fit::Spelled && field.best == Fit::Spelled) {
    record_->fatal = true;
    record_->fault = fmt::format(
        "earlier records spell the key {0} another way; to read this spelling only, use --map "
        "{1}={1}",
        excerpt(field.name.exact), field.name.exact);
  } else if (field.fit < field.best) {
    field.best = field.fit;
    ++reader_.revision;
  }
}

}  // namespace varve
