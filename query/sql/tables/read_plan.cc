#include "query/sql/tables/read_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "query/sql/bridge/instant.h"
#include "query/sql/bridge/values.h"

namespace varve::sql {
namespace {

using Op = Term::Op;

/// A host value is known to SQL only by how it prints, which cannot be read back.
bool has_host_value(const Type* type, std::set<const Type*>& seen) {
  if (!seen.insert(type).second) return false;
  const auto within = [&](const Type* part) { return has_host_value(part, seen); };
  return type->kind == Kind::Host || std::ranges::any_of(type->arguments, within) ||
         std::ranges::any_of(type->constructors, [&](const Constructor& constructor) {
           return std::ranges::any_of(constructor.arguments, within);
         });
}

std::optional<Op> op_of(sqlite3_index_info& info, int index) {
  switch (info.aConstraint[index].op) {
    case SQLITE_INDEX_CONSTRAINT_EQ: return sqlite3_vtab_in(&info, index, -1) ? Op::In : Op::Equal;
    case SQLITE_INDEX_CONSTRAINT_IS:
    case SQLITE_INDEX_CONSTRAINT_ISNULL: return Op::Is;
    case SQLITE_INDEX_CONSTRAINT_GT: return Op::After;
    case SQLITE_INDEX_CONSTRAINT_GE: return Op::From;
    case SQLITE_INDEX_CONSTRAINT_LT: return Op::Before;
    case SQLITE_INDEX_CONSTRAINT_LE: return Op::Through;
    default: return std::nullopt;
  }
}

const SqlTable::Field* field_at(const SqlTable& source, int column) {
  return column >= 0 && column < std::ssize(source.fields()) ? &source.fields()[column] : nullptr;
}

std::optional<Term> term_of(const SqlTable& source, sqlite3_index_info& info, int index) {
  const auto& constraint = info.aConstraint[index];
  const SqlTable::Field* field = field_at(source, constraint.iColumn);
  const std::optional<Op> op = op_of(info, index);
  if (!constraint.usable || field == nullptr || !op) return std::nullopt;
  Term term{field->slot, *op};
  const bool bounds_models =
      source.is_model_slot(term.slot) && (*op == Op::Before || *op == Op::Through);
  if (!term.equality() && !source.is_time_slot(term.slot) && !bounds_models) return std::nullopt;
  if (constraint.op == SQLITE_INDEX_CONSTRAINT_ISNULL) return term;

  sqlite3_value* literal = nullptr;
  term.varying = *op != Op::In && sqlite3_vtab_rhs_value(&info, index, &literal) != SQLITE_OK;
  if (!reads_as_text(field->type)) return term;
  const char* collation = sqlite3_vtab_collation(&info, index);
  const bool instant = sqlite3_stricmp(collation, kInstantCollation) == 0;
  const bool binary = sqlite3_stricmp(collation, "binary") == 0;
  if (field->type->required()->kind == Kind::Time) {
    term.loose = !instant && !binary;
    return instant || term.equality() ? std::optional(term) : std::nullopt;
  }
  std::set<const Type*> seen;
  term.loose = !binary || has_host_value(field->type, seen);
  return instant ? std::nullopt : std::optional(term);
}

bool is_key_term(const Term& term, const Table& table) {
  return term.equality() && !term.loose && std::ranges::count(table.key, term.slot) > 0;
}

/// The index with the most key columns, all of them given.
const Table* best_table(const SqlTable& source, const std::vector<Term>& terms) {
  const Table* best = &source.tables().front();
  for (const Table& table : source.tables()) {
    const auto given = [&](std::size_t slot) {
      return std::ranges::any_of(
          terms, [&](const Term& term) { return term.slot == slot && is_key_term(term, table); });
    };
    if (table.key.size() > best->key.size() && std::ranges::all_of(table.key, given)) best = &table;
  }
  return best;
}

SlotMask used_slots(const SqlTable& source, sqlite3_uint64 columns) {
  if ((columns & slot_bit(source.fields().size() + 1)) != 0) return kAllSlots;
  SlotMask slots = slot_bit(0);
  for (std::size_t i = 0; i < source.fields().size(); ++i) {
    if ((columns & slot_bit(i)) != 0) slots |= slot_bit(source.fields()[i].slot);
  }
  return slots;
}

/// Whether the stored table that the plan reads, or the choice of a model, serves the term.
bool is_stored_term(const ReadPlan& plan, const Term& term) {
  if (plan.source->is_time_slot(term.slot)) return !term.loose;
  return plan.source->is_model_slot(term.slot) || is_key_term(term, *plan.table);
}

bool wants_transient_index(const ReadPlan& plan) {
  return std::ranges::any_of(
      plan.terms, [&](const Term& term) { return term.varying && !is_stored_term(plan, term); });
}

/// The order of time costs nothing. Grouping is worth doing here too, as hashing words is several
/// times quicker than SQLite's sorting.
void promise_order(ReadPlan& plan, sqlite3_index_info& info, std::size_t memory) {
  const SqlTable& source = *plan.source;
  std::vector<SortKey> keys;
  for (const auto& by : std::span(info.aOrderBy, info.nOrderBy)) {
    const SqlTable::Field* field = field_at(source, by.iColumn);
    if (field == nullptr) return;
    const Kind kind = field->type->required()->kind;
    if (kind == Kind::Duration || kind > Kind::Text) return;  // SQL orders these differently.
    keys.push_back({field->slot, by.desc != 0});
  }
  if (keys.empty()) return;
  const bool one_model =
      source.scope() != Scope::PerModel || std::ranges::any_of(plan.terms, [&](const Term& term) {
        return source.is_model_slot(term.slot) && term.equality() && term.op != Op::In &&
               !source.reader().combines();
      });
  if (source.is_time_slot(keys[0].slot) && one_model && source.scope() != Scope::Probable) {
    plan.by_time = true;
    plan.backward = keys[0].descending;
    keys.erase(keys.begin());
  } else if (sqlite3_vtab_distinct(&info) != 1 || std::ranges::any_of(plan.terms, &Term::varying) ||
             bytes_to_hold(plan) > static_cast<double>(memory)) {
    return;
  }
  plan.sort = std::move(keys);
  info.orderByConsumed = 1;
}

/// With no statistics, these are guesses that rank the plans: a stored index before a transient
/// one before a scan, and a table too large for a transient index in the outer loop.
void estimate(const ReadPlan& plan, sqlite3_index_info& info, std::size_t memory) {
  constexpr double kSeek = 20;
  constexpr double kRowsOfAJoin = 10;
  const SqlTable& source = *plan.source;
  double read = source.estimated_rows();
  double rows = read;
  for (const Term& term : plan.terms) {
    double part = term.equality() ? 0.02 : term.varying ? 0.03 : 0.2;
    if (term.equality() && source.is_time_slot(term.slot)) part = 0.0001;
    if (source.is_model_slot(term.slot) && term.equality()) {
      part = 1.0 / static_cast<double>(source.reader().own_count());
    } else if (term.varying && term.equality()) {
      part = std::min(part, kRowsOfAJoin / rows);
    }
    if (term.op == Op::In) part = std::min(1.0, 4 * part);
    rows *= part;
    if (is_stored_term(plan, term)) read *= part;
  }
  // Rows that the other terms reject are cheap: they never reach SQLite.
  double cost = kSeek + rows + 0.6 * (read - rows);
  if (wants_transient_index(plan)) {
    const bool fits = bytes_to_hold(plan) <= static_cast<double>(memory);
    cost = std::min(cost, fits ? 2 * kSeek + rows : kSeek + rows + read / 4);
  }
  info.estimatedCost = cost;
  info.estimatedRows = static_cast<sqlite3_int64>(std::max(rows, 1.0));
}

/// Only conditions on the key can keep the read from being refused, so it asks for them all, and
/// steers a join to the order that gives it the most.
void ask_for_key(ReadPlan& plan, sqlite3_index_info& info) {
  constexpr std::array kInequalities = {SQLITE_INDEX_CONSTRAINT_NE, SQLITE_INDEX_CONSTRAINT_LT,
                                        SQLITE_INDEX_CONSTRAINT_LE, SQLITE_INDEX_CONSTRAINT_GT,
                                        SQLITE_INDEX_CONSTRAINT_GE};
  for (int i = 0; i < info.nConstraint; ++i) {
    const auto& constraint = info.aConstraint[i];
    const SqlTable::Field* field = field_at(*plan.source, constraint.iColumn);
    if (field == nullptr || std::ranges::count(plan.source->entity_key(), field->slot) == 0)
      continue;
    if (!constraint.usable) {
      info.estimatedCost *= 1e9;
    } else if (info.aConstraintUsage[i].argvIndex == 0 &&
               std::ranges::count(kInequalities, constraint.op) > 0 &&
               sqlite3_stricmp(sqlite3_vtab_collation(&info, i), "binary") == 0) {
      plan.key_bounds.emplace_back(field->slot, constraint.op);
      info.aConstraintUsage[i].argvIndex =
          static_cast<int>(plan.terms.size() + plan.key_bounds.size());
    }
  }
}

std::optional<int> request_for_summary(const SqlTable& source, const sqlite3_index_info& info) {
  for (int i = 0; i < info.nConstraint; ++i) {
    const auto& constraint = info.aConstraint[i];
    if (constraint.iColumn == std::ssize(source.fields()) &&
        constraint.op == SQLITE_INDEX_CONSTRAINT_EQ)
      return i;
  }
  return std::nullopt;
}

/// The table is alone in its query. It costs so little that SQLite never reads it once for each
/// branch of an OR, which would count some rows twice.
void read_summary(ReadPlan& plan, sqlite3_index_info& info, int request,
                  const std::deque<SummaryPlan>& summaries) {
  sqlite3_value* given = nullptr;
  const bool is_known = sqlite3_vtab_rhs_value(&info, request, &given) == SQLITE_OK;
  const auto number = static_cast<std::size_t>(is_known ? sqlite3_value_int64(given) : -1);
  if (number >= summaries.size())
    fail(plan.source->schema().name + " is a table, and takes no argument");
  plan.summary = &summaries[number];
  plan.slots = plan.summary->slots | slot_bit(0);
  info.aConstraintUsage[request] = {
      static_cast<int>(plan.terms.size() + plan.key_bounds.size() + 1), 1};
  info.estimatedCost = 1;
}

std::string list_terms(const ReadPlan& plan, bool stored) {
  constexpr std::array kSpellings = {"=?", " IS ?", " IN ?", ">?", ">=?", "<?", "<=?"};
  std::string text;
  for (const Term& term : plan.terms) {
    if (is_stored_term(plan, term) != stored) continue;
    text += (text.empty() ? "" : " AND ") + plan.source->field_of(term.slot).name +
            kSpellings.at(static_cast<std::size_t>(term.op));
  }
  return text;
}

}  // namespace

ReadPlan choose_plan(const SqlTable& source, sqlite3_index_info& info, bool whole_rows,
                     const std::deque<SummaryPlan>& summaries, std::size_t memory) {
  ReadPlan plan{&source};
  for (int i = 0; i < info.nConstraint; ++i) {
    plan.has_limit |= info.aConstraint[i].op == SQLITE_INDEX_CONSTRAINT_LIMIT;
    const std::optional<Term> term = term_of(source, info, i);
    if (!term) continue;
    if (term->op == Op::In) sqlite3_vtab_in(&info, i, 1);
    plan.terms.push_back(*term);
    info.aConstraintUsage[i].argvIndex = static_cast<int>(plan.terms.size());
  }
  plan.table = best_table(source, plan.terms);
  plan.slots = whole_rows ? kAllSlots : used_slots(source, info.colUsed);
  // The key tells whether a row's entity has any weight.
  for (const std::uint32_t slot : source.scope() == Scope::Probable ? source.entity_key() : Slots())
    plan.slots |= slot_bit(slot);
  const std::optional<int> request = request_for_summary(source, info);
  if (!request) promise_order(plan, info, memory);
  estimate(plan, info, memory);
  if (source.lacks_entities()) ask_for_key(plan, info);
  if (request) read_summary(plan, info, *request, summaries);
  return plan;
}

double bytes_to_hold(const ReadPlan& plan) {
  std::size_t words = 2;
  for (std::size_t slot = 0; slot < plan.source->schema().width(); ++slot) {
    words += (plan.slots & slot_bit(slot)) != 0 ? 1 : 0;
  }
  return plan.source->estimated_rows() * static_cast<double>(words * sizeof(Word));
}

bool ReadPlan::searches() const {
  return !list_terms(*this, true).empty() || wants_transient_index(*this);
}

std::string ReadPlan::describe() const {
  std::string text;
  if (const std::string stored = list_terms(*this, true); !stored.empty()) {
    text = fmt::format(" USING {} ({})",
                       table->key.empty() ? "PRIMARY KEY" : "INDEX " + table->name, stored);
  }
  if (const std::string others = list_terms(*this, false); !others.empty()) {
    const char* joint = text.empty() ? " USING" : " OR";
    text += wants_transient_index(*this) ? fmt::format("{} TRANSIENT INDEX ({})", joint, others)
                                         : fmt::format(" WITH FILTER ({})", others);
  }
  if (summary != nullptr) return text + (summary->top ? " TOP ROWS ONLY" : " SUMMARISED");
  if (by_time) return text + (backward ? " LATEST FIRST" : " EARLIEST FIRST");
  return sort.empty() ? text : text + " GROUPED";
}

}  // namespace varve::sql
