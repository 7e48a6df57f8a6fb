#include "engine/write/program_change.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "engine/bulk/bulk_tables.h"
#include "engine/forget/carry_over.h"
#include "engine/forget/history_check.h"
#include "engine/state/catalog.h"
#include "engine/state/fingerprint.h"
#include "engine/write/batches.h"
#include "engine/write/indexes.h"
#include "engine/write/input_conversion.h"
#include "engine/write/program_diff.h"
#include "engine/write/rewind.h"
#include "storage/table/sorter.h"
#include "storage/table/stored.h"
#include "storage/table/table_set.h"

namespace varve {
namespace {

/// Tables may be spilled once written, so no step here reads what an earlier one wrote.
class ProgramChanger {
 public:
  ProgramChanger(std::shared_ptr<const CheckedProgram> program, const Transaction& txn)
      : old_layout_(txn.ledger.shared_program(), txn.ledger.catalog()),
        program_(std::move(program)),
        txn_(txn),
        ledger_(txn.ledger),
        store_(txn.store) {}

  const ProgramChange& study() {
    if (!ledger_.history.is_whole() && old_program().time_type->kind != program_->time_type->kind)
      throw Error(Error::Kind::Data, "the type of time cannot change once history is forgotten");
    for (PredicateId p = kFirstDeclared; p < old_program().predicates.size(); ++p) {
      const Predicate& predicate = old_program().predicates[p];
      const std::optional<PredicateId> twin = twin_of(p);
      if (predicate.input) study_input(p, twin);
      if (!predicate.input && !twin && p < old_program().end_of_declared())
        change_.dropped.push_back(predicate.schema.name);
    }
    diff_ = compare_programs(ProgramPlan(old_program()), ProgramPlan(*program_), changed_inputs_);
    // A graph names predicates and rules by their numbers, which even the same rules may change.
    if (ledger_.division().search &&
        tables_fingerprint(plans_.division) != ledger_.state.tables_fingerprint)
      diff_ = {};
    change_.history_gaps = history_.gaps;
    if (!ledger_.history.is_whole() && !(diff_.equivalent && history_.gaps.empty())) diff_ = {};
    if (!ledger_.state.kept.empty() && !diff_.equivalent) {
      // The last change has not been caught up with, so only what it kept is all there.
      std::erase_if(diff_.kept, [&](const std::string& name) {
        return !ledger_.state.kept.contains(ledger_.catalog().predicates.at(name).table);
      });
    }
    for (const Predicate& predicate : program_->declared_predicates()) {
      const std::string& name = predicate.schema.name;
      if (!predicate.input)
        (diff_.kept.contains(name) ? change_.kept : change_.recomputed).push_back(name);
    }
    return change_;
  }

  void apply() {
    if (!diff_.equivalent) {
      if (!diff_.kept.empty()) rewind_all(txn_, ledger_.state.repair_from);
      set_late_changes(txn_, {}, kAfterAll);
      diff_.kept.empty() ? drop_all_derived(txn_) : drop_derived_but_kept();
      ledger_.state.rewound_to = kStaticMoment;
    }
    store_.erase(std::string(keys::kWindows), 0);
    if (old_program().time_type->kind != program_->time_type->kind)
      ledger_.state.until = kBeforeAll;
    ledger_.state.stopped.clear();

    CatalogRecord catalog = ledger_.catalog();
    std::vector<std::pair<PredicateId, PredicateId>> conversions;
    for (PredicateId p = 0; p < old_program().predicates.size(); ++p) {
      const std::optional<PredicateId> twin = twin_of(p);
      if (p >= kFirstDeclared && move_tables(p, twin, catalog)) conversions.emplace_back(p, *twin);
    }
    if (!diff_.equivalent) {
      const std::vector<Predicate>& all = ledger_.bulk_layout().program().predicates;
      for (const Predicate& hidden : std::span(all).subspan(old_program().predicates.size())) {
        catalog.predicates.erase(hidden.schema.name);
      }
    }
    record_program(plans_.bulk.program, catalog);
    choose_indexes(plans_, catalog);
    adopt_catalog(std::move(catalog), program_, txn_);
    for (const auto& [from, to] : conversions) convert(from, to);
    if (!ledger_.history.is_whole()) {
      for (const std::string& name : history_.redefined) ledger_.history.tables.erase(name);
      if (!diff_.equivalent) carry_over_derived(store_, txn_);
      adapt_history(plans_, txn_, history_.has_same_entities, history_.has_same_prices);
    }
    for (PredicateId p = kFirstDeclared; p < old_program().predicates.size(); ++p) {
      const auto entry = ledger_.catalog().predicates.find(old_program().predicates[p].schema.name);
      const TableId table = old_layout_.primary(p).id;
      if (entry != ledger_.catalog().predicates.end() && entry->second.table == table) continue;
      if (ledger_.state.inputs.erase(table) > 0) {
        erase_prefix(store_, keys::table_prefix(kInputSegment, table));
        // If its facts are all gone, its files are to be followed from their start.
        if (entry == ledger_.catalog().predicates.end() ||
            !ledger_.state.inputs.contains(entry->second.table)) {
          erase_prefix(store_, keys::positions_prefix(old_program().predicates[p].schema.name));
        }
      }
    }
  }

 private:
  const CheckedProgram& old_program() const { return old_layout_.program(); }

  /// The new program's predicate of the same name and kind.
  std::optional<PredicateId> twin_of(PredicateId p) const {
    const Predicate& predicate = old_program().predicates[p];
    std::optional<PredicateId> twin = program_->find(predicate.schema.name);
    for (PredicateId made_up = program_->end_of_declared();
         !twin && made_up < program_->predicates.size(); ++made_up) {
      if (program_->predicates[made_up].schema.name == predicate.schema.name) twin = made_up;
    }
    return twin && program_->predicates[*twin].input == predicate.input ? twin : std::nullopt;
  }

  InputConversion conversion(PredicateId from, PredicateId to) const {
    return {old_program().predicates[from].schema, program_->predicates[to].schema};
  }

  void read_loaded(PredicateId p, const std::function<void(Batch)>& take) const {
    read_batches({&store_, {{kInputSegment}}}, old_layout_.primary(p), txn_.options, take);
  }

  void study_input(PredicateId p, std::optional<PredicateId> twin) {
    const std::string& name = old_program().predicates[p].schema.name;
    const auto extent = ledger_.state.inputs.find(old_layout_.primary(p).id);
    if (extent == ledger_.state.inputs.end()) return;
    const std::uint64_t rows = extent->second.rows;
    const auto lose = [&](std::uint64_t count, const std::string& why) {
      change_.losses.push_back(
          fmt::format("{}: {} of {} loaded facts: {}", name, count, rows, why));
      changed_inputs_.insert(name);
    };
    if (!twin) return lose(rows, "it is no longer an input");
    InputConversion converter = conversion(p, *twin);
    if (const std::optional<std::string> obstacle = converter.obstacle())
      return lose(rows, *obstacle);
    if (const std::vector<std::string> changes = converter.changes(); !changes.empty()) {
      change_.migrations.push_back(fmt::format("{}: {}", name, fmt::join(changes, ", ")));
    }
    if (converter.is_identity()) return;
    changed_inputs_.insert(name);
    for (const std::string& column : converter.dropped_columns()) {
      change_.losses.push_back(
          fmt::format("{}: the column {} of {} loaded facts", name, column, rows));
    }
    read_loaded(p, [&](const Batch& batch) { converter.convert(batch); });
    if (converter.lost_rows() > 0) {
      lose(converter.lost_rows(),
           "the new types cannot hold them, such as " + converter.first_lost());
    }
  }

  /// There are no choices, so the bulk is all there is. Rules with future heads run again even for
  /// the kept predicates, which brings the waiting facts back.
  void drop_derived_but_kept() {
    StateRecord& state = ledger_.state;
    if (state.kept.empty()) state.kept_until = ledger_.bulk.next;
    state.kept.clear();
    BulkTables tables(txn_);
    tables.erase(Layout::waiting().id);
    for (PredicateId p = 0; p < old_program().predicates.size(); ++p) {
      if (diff_.kept.contains(catalog_name(old_program(), p))) {
        state.kept.insert(old_layout_.primary(p).id);
      } else {
        tables.erase(old_layout_.primary(p).id);
      }
    }
    ledger_.bulk.next = kStaticMoment;
    ledger_.bulk.state = BulkRecord::State::Open;
    ledger_.bulk.failures = {};
  }

  /// Gives a predicate whose columns change new tables, with the users' indexes that still make
  /// sense. Returns whether it has loaded facts to convert.
  bool move_tables(PredicateId p, std::optional<PredicateId> twin, CatalogRecord& catalog) const {
    const std::string& name = old_program().predicates[p].schema.name;
    if (!twin) {
      catalog.predicates.erase(name);
      return false;
    }
    const InputConversion converter = conversion(p, *twin);
    if (converter.is_identity() || diff_.kept.contains(name)) return false;
    CatalogRecord::Tables& entry = catalog.predicates.at(name);
    const bool loaded = ledger_.state.inputs.contains(entry.table);
    entry.table = catalog.next_table++;
    for (CatalogRecord::Index& index : entry.indexes) {
      for (std::uint32_t& slot : index.key) slot = converter.new_slot(slot).value_or(0);
      const bool is_served = primary_serves(program_->predicates[*twin].schema, index.key);
      index.table = is_served ? entry.table : catalog.next_table++;
    }
    std::erase_if(entry.indexes, [](const CatalogRecord::Index& index) {
      return !index.by_user || std::ranges::count(index.key, 0) > 0;
    });
    return loaded && !converter.obstacle();
  }

  void convert(PredicateId from, PredicateId to) {
    InputConversion converter = conversion(from, to);
    const std::span<const Table> tables = ledger_.layout().tables(to);
    WriteContext context(store_, txn_.threads, txn_.write_options(true));
    Sorter sorter(tables[0], context);
    read_loaded(from, [&](const Batch& batch) { sorter.add(converter.convert(batch)); });
    ledger_.edit_extent(kInputSegment, tables[0].id, [&](Extent& extent) {
      TableSet(kInputSegment, tables, extent, context).change(sorter.finish(), Direction::Add);
    });
  }

  const Layout old_layout_;
  std::shared_ptr<const CheckedProgram> program_;
  Transaction txn_;
  Ledger& ledger_;
  Store& store_;
  const Plans plans_{divide(program_)};
  const HistoryCheck history_{ledger_, *program_, plans_};
  std::set<std::string> changed_inputs_;
  ProgramDiff diff_;
  ProgramChange change_;
};

}  // namespace

ProgramChange change_program(const std::shared_ptr<const CheckedProgram>& program,
                             const Transaction& txn, const ProgramChangeOptions& options) {
  ProgramChanger changer(program, txn);
  ProgramChange change = changer.study();
  if (options.dry_run) return change;
  if (!change.losses.empty() && !options.drop_inputs) {
    throw Error(Error::Kind::Data,
                fmt::format("the new program would lose input data:\n  {}\nnothing was changed; "
                            "--drop-inputs accepts the loss",
                            fmt::join(change.losses, "\n  ")));
  }
  if (!change.history_gaps.empty() && !options.partial_history) {
    throw Error(Error::Kind::Data,
                fmt::format("the new program would read history that is forgotten:\n  {}\nnothing "
                            "was changed; --partial-history lets it read only what is left",
                            fmt::join(change.history_gaps, "\n  ")));
  }
  changer.apply();
  return change;
}

}  // namespace varve
