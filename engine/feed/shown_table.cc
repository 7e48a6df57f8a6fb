#include "engine/feed/shown_table.h"

#include <fmt/format.h>

#include "storage/store/keys.h"

namespace varve {

ShownTable::ShownTable(std::string its_name) : name(std::move(its_name)) {
  if (name.starts_with("certain.")) quorum = Reader::Quorum::Certain;
  if (name.starts_with("possible.")) quorum = Reader::Quorum::Possible;
  predicate = quorum ? name.substr(name.find('.') + 1) : name;
}

void ShownTable::require_in(const CheckedProgram& program) const {
  if (name.starts_with("probable.")) {
    throw Error(Error::Kind::Usage,
                fmt::format("every new fact changes the probabilities a little, so {} has no "
                            "changes to tell; ask for it in SQL",
                            name));
  }
  program.require(predicate, Error::Kind::Usage);
}

std::optional<std::string> ShownTable::entity_of(const Reader& reader,
                                                 const std::string& row) const {
  const std::optional<PredicateId> id = quorum ? reader.program().find(predicate) : std::nullopt;
  if (!id || !reader.program().predicates[*id].uncertain) return std::nullopt;
  const Predicate& declared = reader.program().predicates[*id];
  return encoded_slots(declared.schema, row, declared.entity);
}

bool is_unfinished(const Reader& reader, const std::string& entity) {
  return reader.has_unfinished() && reader.store().get(keys::named(keys::kUnfinished, entity));
}

DisturbedRows::DisturbedRows(const Reader* reader, const ShownTable& table,
                             const std::set<StoredFact>& earlier, Moment from, Word begins) {
  const std::optional<PredicateId> predicate =
      reader != nullptr ? reader->program().find(table.predicate) : std::nullopt;
  if (!predicate || !reader->has_model()) return;
  const Table& primary = reader->layout().primary(*predicate);
  schema_ = primary.schema;
  FactSource facts =
      table.quorum ? reader->facts_of_all(*table.quorum, *predicate) : reader->facts(1, *predicate);
  times_ = schema_->timed    ? times_between(std::max<Moment>(from, begins), kAfterAll)
           : from < kMinTime ? TimeRange{}
                             : kNoTime;
  for (const auto& [id, row] : facts_in(earlier, primary.id)) {
    if (times_.contains(time_of_encoded(row))) break;
    const bool is_forgotten = schema_->timed && time_of_encoded(row) < begins;
    if (!is_forgotten && contains_fact(facts, primary, row)) earlier_.push_back(row);
  }
  if (times_.empty()) return;
  scan_.emplace(std::move(facts), primary, nullptr, ScanOptions{.times = times_});
  fetch();
}

void DisturbedRows::fetch() {
  pool_.clear();
  next_ = 0;
  if (!scan_.value().next(pool_, rows_)) scan_.reset();
}

Moment DisturbedRows::next_time() const {
  if (!earlier_.empty()) return time_of_encoded(earlier_.front());
  return scan_ ? Moment{rows_[next_][0]} : kAfterAll;
}

std::set<std::string> DisturbedRows::take(Moment time) {
  std::set<std::string> rows;
  for (; !earlier_.empty() && next_time() == time; earlier_.pop_front())
    rows.insert(std::move(earlier_.front()));
  while (scan_ && next_time() == time) {
    rows.insert(encode_row(*schema_, rows_[next_]));
    if (++next_ == rows_.size()) fetch();
  }
  return rows;
}

}  // namespace varve
