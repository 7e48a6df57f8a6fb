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
    : reader_(reader),
      discovering_(other.discovering_),
      fields_(other.fields_),
      first_names_(other.first_names_) {
  VARVE_ASSERT(!discovering_);  // Forks would each number the fields in their own way.
}

NamedFields::NamedFields(const Mapping& mapping, RecordReader& reader)
    : reader_(reader), discovering_(mapping.sources.empty()) {
  std::vector<std::string>& names = reader.fields;
  for (const ColumnSource& source : mapping.sources) {
    const auto wanted = source.parts.empty() ? std::span(&source.field, 1) : source.parts;
    for (const FieldName& name : wanted) {
      const std::size_t i = std::ranges::find(names, name.exact) - names.begin();
      if (i == names.size()) {
        names.push_back(name.exact);
        fields_.push_back({name, source.mapped, source.type->required()->kind});
      }
      fields_[i].is_required = fields_[i].is_required || !source.type->optional();
      // `--map n=n` asks for the record's own field in exactly that spelling.
      if (source.mapped && source.field.exact == source.name) fields_[i].takes_offers = false;
    }
  }
  if (mapping.copy && std::ranges::count(names, mapping.copy->name) == 0) {
    names.push_back(mapping.copy->name);
    fields_.push_back({.name = mapping.copy->field, .takes_offers = false, .is_copy = true});
  }
}

std::vector<std::string> NamedFields::unmatched() const {
  std::vector<std::string> warnings;
  for (const Field& field : fields_) {
    if (!field.mapped || field.best != Fit::None) continue;
    warnings.push_back(fmt::format("no record has the field {} that --map names; the first has {}",
                                   excerpt(field.name.exact), first_names_));
  }
  return warnings;
}

const NamedFields::Use& NamedFields::use_of(const std::string& name) {
  Use& use = known_use(name);
  use.met = ++names_met_;
  return use;
}

NamedFields::Use& NamedFields::known_use(const std::string& name) {
  const auto known = uses_.find(name);
  return known != uses_.end() ? known->second : learn(name);
}

NamedFields::Use& NamedFields::learn(const std::string& name) {
  const FieldName forms(name);
  if (discovering_) {
    if (fields_.size() == kMostDiscoveredNames) return unused_;
    reader_.fields.push_back(name);
    fields_.push_back({forms});
    return uses_[name] = {{{fields_.size() - 1, Fit::Exact}}, true};
  }
  if (uses_.size() == kMostKnownNames + kMaxRecordCells) uses_.clear();
  Use& use = uses_[name];
  for (std::size_t i = 0; i < fields_.size(); ++i) {
    const FieldName& wanted = fields_[i].name;
    const Fit fit = forms.fit(wanted);
    if (fields_[i].is_copy && fit != Fit::Exact) continue;
    if (fit <= (fields_[i].mapped ? Fit::Folded : Fit::Spelled)) use.cells.emplace_back(i, fit);
    use.has_wanted_parts = use.has_wanted_parts || wanted.exact.starts_with(name + '.') ||
                           wanted.spelled.starts_with(forms.spelled + '_');
  }
  return use;
}

void NamedFields::begin(Record& record) {
  record_ = &record;
  names_before_record_ = names_met_;
  if (uses_.size() >= kMostKnownNames) uses_.clear();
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

void NamedFields::offer(const std::string& name, Cell value) {
  Use& use = known_use(name);
  const auto is_refused = [&](const auto& cell) { return !fields_[cell.first].is_open(); };
  // A message must not list a name as that of a field which it then calls missing.
  if (std::ranges::none_of(use.cells, is_refused)) use.met = ++names_met_;
  if (discovering_) record_->cells.resize(fields_.size());
  for (const auto& [index, fit] : use.cells) {
    Field& field = fields_[index];
    if (field.fit != Fit::None || !field.takes_offers) continue;
    field.fit = Fit::Implied;
    record_->cells[index] = value;
  }
}

bool NamedFields::is_open_to(const std::string& name) {
  return std::ranges::any_of(use_of(name).cells,
                             [&](const auto& cell) { return fields_[cell.first].is_open(); });
}

void NamedFields::end(std::string_view around) {
  record_->cells.resize(fields_.size());
  complaints_.clear();
  if (first_names_.empty() && record_->fault.empty()) [[unlikely]]
    first_names_ = list_own_names();
  for (std::size_t i = 0; i < fields_.size() && record_->fault.empty(); ++i) {
    Cell& cell = record_->cells[i];
    if (!fields_[i].is_copy) check(fields_[i], cell);
    if (cell.form != Cell::Form::Missing || !fields_[i].is_required) [[likely]]
      continue;
    cell.text = complaints_.keep(fmt::format(" as {}; it has {}{}{}",
                                             excerpt(fields_[i].name.exact), list_own_names(),
                                             around.empty() ? "" : ", and around it are ", around));
  }
}

std::string NamedFields::list_own_names() const {
  std::vector<std::pair<std::uint64_t, std::string_view>> met;
  for (const auto& [name, use] : uses_) {
    if (use.met > names_before_record_) met.emplace_back(use.met, name);
  }
  std::ranges::sort(met);
  std::vector<std::string> names(met.size());
  std::ranges::transform(met, names.begin(), [](const auto& entry) { return entry.second; });
  return names.empty() ? "none" : list_names(names);
}

/// A key such as `_id` may stand for `id` only in a file that has no `id`. So may an offer.
void NamedFields::check(Field& field, Cell& cell) {
  if (field.fit >= Fit::Spelled && field.best < field.fit) {
    cell = {};
  } else if (field.tied) {
    record_->fault = fmt::format("the key {} occurs twice", excerpt(field.name.exact));
  } else if (field.fit < Fit::Spelled && field.best == Fit::Spelled) {
    record_->fatal = true;
    record_->fault = fmt::format(
        "earlier records spell the key {0} another way; to read this spelling only, use --map "
        "{1}={1}",
        excerpt(field.name.exact), field.name.exact);
  } else if (field.fit < Fit::Implied && field.best == Fit::Implied) {
    record_->fatal = true;
    record_->fault = fmt::format(
        "this record has a key {0}, but earlier ones have none and took that value from elsewhere; "
        "to read only the records' own, use --map {1}={1}",
        excerpt(field.name.exact), field.name.exact);
  } else if (field.fit < field.best) {
    field.best = field.fit;
    ++reader_.revision;
  }
}

}  // namespace varve
