#include "query/sql/tables/sql_table.h"

#include <fmt/format.h>

#include "query/format/cell.h"
#include "query/sql/bridge/values.h"
#include "storage/base/assert.h"
#include "storage/table/scan.h"

namespace varve::sql {

SqlTable::SqlTable(const Reader& reader, Scope scope, PredicateId predicate, std::size_t model)
    : reader_(&reader),
      scope_(scope),
      predicate_(predicate),
      model_(model),
      schema_(reader.program().predicates[predicate].schema) {
  static const Type kModelNumber{Kind::Int, "int"};
  for (std::size_t i = 0; i < schema_.columns.size(); ++i) {
    const Column& column = schema_.columns[i];
    fields_.push_back({column.name, column.name, schema_.slot(i), column.type});
  }
  if (scope == Scope::PerModel) {
    fields_.insert(fields_.begin(), {"model", "model", schema_.width(), &kModelNumber});
    schema_.columns.push_back({"model", &kModelNumber});
  }
  if (scope == Scope::Probable) {
    static const Type kFloat{Kind::Float, "float"};
    static const Type kProbability{Kind::Optional, "float?", {&kFloat}};
    fields_.insert(fields_.begin(), {"probability", "probability", schema_.width(), &kProbability});
    schema_.columns.push_back({"probability", &kProbability});
  }
  std::vector<std::string> names = {kSummaryColumn, kKeyColumn};
  for (const Field& field : fields_) names.push_back(field.name);
  names = distinct_names(std::move(names), true);
  for (std::size_t i = 0; i < fields_.size(); ++i) fields_[i].name = names[i + 2];
  // It has had the first choice of names, and stands last.
  if (scope == Scope::Probable) std::ranges::rotate(fields_, fields_.begin() + 1);
}

const SqlTable::Field& SqlTable::field_of(std::size_t slot) const {
  const auto field = std::ranges::find(fields_, slot, &Field::slot);
  VARVE_ASSERT(field != fields_.end());
  return *field;
}

std::string SqlTable::declaration() const {
  std::string text = "CREATE TABLE x(";
  // SQLite reads min(at) off the first row only if it knows that no time is null.
  for (const Field& field : fields_) {
    text += fmt::format("{} {}{}, ", quote_name(field.name), declared_type(field.type),
                        is_time_slot(field.slot) ? " NOT NULL" : "");
  }
  return text + kSummaryColumn + " BLOB HIDDEN, " + kKeyColumn +
         " BLOB HIDDEN PRIMARY KEY) WITHOUT ROWID";
}

void SqlTable::check_readable() const {
  const Status& status = reader_->status();
  if (scope_ == Scope::Probable && reader_->program().weights.empty())
    fail(fmt::format(
        "probable.{} needs weights; add a statement such as `weigh odds(ratio).` to the program",
        schema_.name));
  if (needs_all_models() && !reader_->knows_all_models()) {
    fail(fmt::format("{}.{} needs all the models, but {}", schema_name(scope_), schema_.name,
                     describe_unfinished(status)));
  }
  const bool needs_model = scope_ != Scope::Loaded && (scope_ != Scope::Current || !input());
  if (needs_model && !reader_->has_model()) fail(status.no_model);
}

bool SqlTable::lacks_entities() const {
  const bool needs_all =
      needs_all_models() || (reader_->has_only_cheapest() && scope_ != Scope::Loaded);
  return needs_all && reader_->program().predicates[predicate_].uncertain &&
         reader_->has_unfinished();
}

const FactSource& SqlTable::facts() const {
  if (facts_) return *facts_;
  if (scope_ == Scope::Loaded || !reader_->has_model())
    return facts_.emplace(reader_->loaded_facts(predicate_));
  if (!needs_all_models()) return facts_.emplace(reader_->facts(model_, predicate_));
  return facts_.emplace(reader_->facts_of_all(
      scope_ == Scope::Possible ? Reader::Quorum::Possible : Reader::Quorum::Certain, predicate_));
}

double SqlTable::estimated_rows() const {
  if (estimated_rows_) return *estimated_rows_;
  auto rows = static_cast<double>(estimate_count(facts()) + 1);
  if (scope_ == Scope::Probable)
    rows = static_cast<double>(
        estimate_count(reader_->facts_of_all(Reader::Quorum::Possible, predicate_)) + 1);
  if (scope_ == Scope::PerModel) rows *= static_cast<double>(reader_->own_count());
  return *(estimated_rows_ = rows);
}

std::string describe_unfinished(const Status& status) {
  std::string text = "the search for models is not finished";
  if (status.provisional) {
    text = "some input is not yet run";
    if (status.computed_through) {
      text += " (computed through ";
      append_cell(*status.computed_through, text);
      text += ')';
    }
  }
  text += "; `varve run` goes on";
  if (!status.stopped.empty()) text += "\n  the last run stopped: " + status.stopped;
  return text;
}

}  // namespace varve::sql
