#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "engine/state/reader.h"

namespace varve::sql {

enum class Scope { Current, Certain, Possible, PerModel, Loaded, Probable };
inline constexpr std::array kSchemaNames = {"main",      "certain", "possible",
                                            "per_model", "loaded",  "probable"};

inline const char* schema_name(Scope scope) {
  return kSchemaNames.at(static_cast<std::size_t>(scope));
}

/// The first hidden column. `FROM flight(2)` reads the statement's summary of that number instead
/// of the rows, and the column then has what each row of it stands for.
inline constexpr const char* kSummaryColumn = "_varve_summary";
/// A hidden column with the encoded row. It is the primary key, by which SQLite tells rows apart
/// whichever index they came through.
inline constexpr const char* kKeyColumn = "_varve_key";

/// One predicate in one schema, as a table.
class SqlTable {
 public:
  struct Field {
    std::string name;      ///< In SQL.
    std::string declared;  ///< In the program. It differs if SQL could not tell it from another.
    std::size_t slot = 0;
    const Type* type = nullptr;
  };

  /// `model` is the one that Scope::Current shows.
  SqlTable(const Reader& reader, Scope scope, PredicateId predicate, std::size_t model);

  /// As in Catalog.
  void turn_to(const Reader* reader, std::size_t model) {
    reader_ = reader;
    model_ = model;
    facts_.reset();
    estimated_rows_.reset();
  }

  const Reader& reader() const { return *reader_; }
  Scope scope() const { return scope_; }
  PredicateId predicate() const { return predicate_; }
  bool input() const { return reader_->program().predicates[predicate_].input; }
  std::span<const Table> tables() const { return reader_->layout().tables(predicate_); }

  /// Of its rows: the predicate's, and after them the model's number, or the probability.
  const Schema& schema() const { return schema_; }
  bool is_time_slot(std::size_t slot) const { return slot == 0 && schema_.timed; }
  bool is_model_slot(std::size_t slot) const {
    return scope_ == Scope::PerModel && slot + 1 == schema_.width();
  }
  bool needs_all_models() const {
    return scope_ == Scope::Certain || scope_ == Scope::Possible || scope_ == Scope::Probable;
  }
  const std::vector<Field>& fields() const { return fields_; }
  const Field& field_of(std::size_t slot) const;
  std::string declaration() const;

  /// Throws Error::Kind::Query, saying why, if it cannot be read yet.
  void check_readable() const;
  /// Whether it lacks rows of unfinished entities that a query would count on (unfinished.h).
  bool lacks_entities() const;
  const Slots& entity_key() const { return reader_->program().predicates[predicate_].entity; }
  /// In per_model, which is read model by model, those of the current one. In probable, the
  /// certain.
  const FactSource& facts() const;
  double estimated_rows() const;

 private:
  const Reader* reader_;
  Scope scope_;
  PredicateId predicate_;
  std::size_t model_;
  Schema schema_;
  std::vector<Field> fields_;
  mutable std::optional<FactSource> facts_;
  mutable std::optional<double> estimated_rows_;
};

/// What is left to do while Status::complete is false, and how to do it.
std::string describe_unfinished(const Status& status);

}  // namespace varve::sql
