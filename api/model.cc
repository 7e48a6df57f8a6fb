#include <algorithm>
#include <ostream>

#include <fmt/format.h>

#include "engine/state/progress.h"
#include "engine/state/reader.h"
#include "storage/table/row_order.h"
#include "storage/value/dynamic.h"
#include "storage/value/print.h"
#include "varve/snapshot.h"

namespace varve {
namespace {

std::vector<Fact> to_facts(const Reader& reader, const std::set<StoredFact>& stored) {
  std::vector<Fact> facts;
  facts.reserve(stored.size());
  for (const auto& [table, bytes] : stored) {
    facts.push_back(
        fact_of(*reader.layout().primary(reader.layout().predicate_of(table)).schema, bytes));
  }
  return facts;
}

}  // namespace

struct FactCursor::State {
  std::shared_ptr<Reader> reader;
  const Schema* schema;
  Scan scan;
  Pool pool;
  Rows rows;
  std::size_t next = 0;
};

std::optional<Fact> FactCursor::next() {
  State& state = *state_;
  if (state.next == state.rows.size()) {
    throw_if_cancelled(state.reader->options());
    state.pool.clear();
    state.next = 0;
    if (!state.scan.next(state.pool, state.rows)) return std::nullopt;
  }
  return to_fact(*state.schema, state.rows[state.next++]);
}

Model::Model(std::shared_ptr<Reader> reader, std::size_t number)
    : reader_(std::move(reader)), number_(number) {
  reader_->require_readable(number);
  reader_->require_all_cheapest();
}

FactCursor Model::facts(std::string_view predicate, const std::optional<Value>& from) const {
  const PredicateId id = reader_->program().require(predicate, Error::Kind::Query);
  const Table& table = reader_->layout().primary(id);
  ScanOptions options;
  if (Pool unused; from && table.schema->timed) {
    options.times.first = from_value(reader_->program().time_type, *from, unused);
  }
  return FactCursor(std::make_shared<FactCursor::State>(FactCursor::State{
      reader_, table.schema, Scan(reader_->facts(number_, id), table, nullptr, options)}));
}

std::uint64_t Model::count(std::string_view predicate) const {
  const PredicateId id = reader_->program().require(predicate, Error::Kind::Query);
  return reader_->count(reader_->facts(number_, id), id);
}

std::vector<Fact> Model::added() const {
  return to_facts(*reader_, reader_->amendment(number_).added);
}

std::vector<Fact> Model::removed() const {
  return to_facts(*reader_, reader_->amendment(number_).removed);
}

/// Whether a model's cost or weight can be told. `what` is one of those two words.
static bool has_price(const Reader& reader, std::size_t model, const std::vector<CostItem>& items,
                      std::string_view what) {
  if (items.empty() || !reader.knows_all_models()) return false;
  if (reader.has_unfinished()) {
    throw Error(Error::Kind::Query,
                fmt::format("the {} is not known while an entity's search is unfinished; `varve "
                            "run` with higher limits goes on",
                            what));
  }
  reader.require_model(model);
  return true;
}

std::vector<Value> Model::cost() const {
  return has_price(*reader_, number_, reader_->program().cost, "cost") ? reader_->cost(number_)
                                                                       : std::vector<Value>();
}

std::optional<double> Model::ln_weight() const {
  return has_price(*reader_, number_, reader_->program().weights, "weight")
             ? reader_->ln_weight(number_)
             : std::nullopt;
}

std::optional<double> Model::probability() const {
  return has_price(*reader_, number_, reader_->program().weights, "weight")
             ? reader_->probability(number_)
             : std::nullopt;
}

void Model::write(std::ostream& out, const std::vector<std::string>& predicates) const {
  const CheckedProgram& program = reader_->program();
  std::map<std::string_view, PredicateId> shown;
  for (const std::string& name : predicates)
    shown[name] = program.require(name, Error::Kind::Query);
  for (PredicateId p = kFirstDeclared; predicates.empty() && p < program.end_of_declared(); ++p) {
    if (!reader_->entity() || !program.predicates[p].entity.empty())
      shown[program.predicates[p].schema.name] = p;
  }
  std::string text;
  for (const auto& [name, predicate] : shown) {
    const Table& table = reader_->layout().primary(predicate);
    // Sorted, so that the same model always prints the same.
    Scan scan(reader_->facts(number_, predicate), table, nullptr, {.whole_times = true});
    Pool pool;
    for (Rows rows; out && scan.next(pool, rows); pool.clear()) {
      sort_unique(table, rows);
      for (std::size_t i = 0, count = rows.size(); i < count; ++i) {
        print_fact(*table.schema, rows[i], text);
        text += ".\n";
        if (text.size() < (64 << 10) && i + 1 < count) continue;
        throw_if_cancelled(reader_->options());
        out << text;
        text.clear();
      }
    }
  }
}

}  // namespace varve
