#pragma once

#include <absl/functional/function_ref.h>

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "engine/state/division.h"
#include "engine/state/layout.h"
#include "storage/records/records.h"
#include "storage/store/store.h"
#include "storage/table/fact_source.h"

namespace varve {

class PastReads;

/// The catalog or the state. Throws Error::Kind::Database if it is missing.
std::string required_record(const StoreView& store, std::string_view key);

/// A database's records, in memory, but for those of its entities. Its size follows the program,
/// not the history.
class Ledger {
 public:
  /// All that follows from the catalog. The ledgers of many commits, on any threads, share it.
  struct Compiled {
    CatalogRecord catalog;
    std::string stored;  ///< The catalog's bytes.
    std::vector<std::string> missing;
    std::shared_ptr<const CheckedProgram> program;
    Division division;
    std::uint64_t tables_fingerprint = 0;
    std::shared_ptr<const Layout> layout;
    std::shared_ptr<const Layout> bulk_layout;
    std::shared_ptr<const Layout> search_layout;

    mutable std::mutex mutex;
    mutable std::map<PredicateId, std::shared_ptr<const Patch>> written;
    mutable std::shared_ptr<const PastReads> past_reads;
    /// What a layer above has set up for this program and is not using now: SQL connections.
    mutable std::vector<std::shared_ptr<void>> spares;
  };

  /// `store` must outlive the ledger. Host functions and types that the catalog names but
  /// `extensions` lacks can be checked against and not called. If the store has the catalog that
  /// `known` was made from, that is used.
  Ledger(const StoreView& store, const FunctionTable& functions, const Extensions& extensions,
         std::shared_ptr<const Compiled> known = nullptr);
  /// For an empty store. Its bulk has no segment yet.
  Ledger(const StoreView& store, const std::shared_ptr<const CheckedProgram>& program);

  const StoreView& store() const { return store_; }
  const CheckedProgram& program() const { return layout().program(); }
  std::shared_ptr<const CheckedProgram> shared_program() const { return layout().shared_program(); }
  const std::shared_ptr<const Compiled>& compiled() const { return compiled_; }
  const Division& division() const { return compiled_->division; }
  /// The three have the same tables, and differ in how they derive them.
  const Layout& layout() const { return *compiled_->layout; }
  const Layout& bulk_layout() const { return *compiled_->bulk_layout; }
  const Layout& search_layout() const { return *compiled_->search_layout; }
  const CatalogRecord& catalog() const { return compiled_->catalog; }
  const std::vector<std::string>& missing_extensions() const { return compiled_->missing; }
  void set_catalog(CatalogRecord catalog, const std::shared_ptr<const CheckedProgram>& program);

  /// Whether what is derived was stored by a compiler that this one disagrees with (fingerprint.h).
  /// The ledger then has only the inputs.
  bool is_outdated() const { return bulk.segment == kNoId; }

  /// An input as it is loaded and written in the program, or what the bulk has derived so far. That
  /// includes what is kept of forgotten history. Any thread may call it.
  FactSource bulk_facts(PredicateId predicate) const;
  /// Those of a derived predicate before `end`, which may lie beyond where the bulk stands.
  FactSource derived_facts(PredicateId predicate, Moment end) const;
  /// Only those of one entity, if the predicate is keyed.
  FactSource narrowed(FactSource facts, PredicateId predicate, const std::string& entity) const;

  /// Lets `edit` change what a segment holds of the predicate with that primary table.
  void edit_extent(SegmentId segment, TableId primary, absl::FunctionRef<void(Extent&)> edit);
  /// For a segment or a block. Any thread may call it.
  std::int64_t new_id();

  /// Of the loaded facts and those written in the program.
  std::optional<Word> latest_input() const;
  /// The last moment that a run may compute: the clock under `horizon latest.`, else the last time.
  Moment horizon() const;

  /// Puts what has changed into the store's open commit.
  void save(Store& store);

  StateRecord state;
  BulkRecord bulk;
  FeedRecord feed;
  HistoryRecord history;
  /// Counts the changes to facts before where the bulk stands, and to its tables. While it stays
  /// the same, what a run has left in memory is still true. It is not stored.
  std::uint64_t revisions_of_past = 0;

 private:
  std::shared_ptr<Compiled> compile(const std::shared_ptr<const CheckedProgram>& program) const;
  void adopt(std::shared_ptr<Compiled> compiled, CatalogRecord catalog);
  void save_if_changed(Store& store, std::string_view key, std::string bytes);
  std::shared_ptr<const Patch> written_facts(PredicateId predicate) const;

  const StoreView& store_;
  std::shared_ptr<const Compiled> compiled_;
  bool catalog_changed_ = false;
  std::map<std::string_view, std::string> saved_;  // By key.
};

}  // namespace varve
