#pragma once

#include <set>
#include <string>
#include <vector>

#include "engine/write/indexes.h"
#include "engine/write/input_change.h"
#include "engine/write/rewind.h"
#include "engine/write/run.h"
#include "storage/value/print.h"
#include "tests/unit/engine/records_fixture.h"

namespace varve {

/// Facts as they are printed.
using Printed = std::set<std::string>;

/// A database in memory with all its parts in reach, for a program of ints that has no choices.
struct TestBulk {
  explicit TestBulk(const std::string& rules) : ledger(store, program_from(rules)) {
    sync_indexes(plans, txn);
    drop_all_derived(txn);
  }

  PredicateId id(const std::string& name) const {
    return ledger.program().require(name, Error::Kind::Query);
  }
  const Table& table(PredicateId p) const { return ledger.bulk_layout().primary(p); }

  /// A static predicate's rows begin with a 0.
  void change(const std::string& name, const std::set<std::vector<Word>>& rows, bool erase) {
    Batch batch{.rows = Rows(table(id(name)).schema->width())};
    for (const std::vector<Word>& row : rows) batch.rows.append(row.data());
    InputChange input(plans, txn, erase ? InputChange::Mode::Remove : InputChange::Mode::Add);
    input.add(input.input_named(name), std::move(batch));
    input.apply();
  }
  void load(const std::string& name, const std::set<std::vector<Word>>& rows) {
    change(name, rows, false);
  }
  void run() {
    const RunOptions limits;
    Disturbance unwatched;
    const std::optional<Error> stop = Reasoning(plans, txn, limits, unwatched, memory).perform();
    ledger.save(store);
    store.commit();
    if (stop) throw Error(*stop);
  }

  /// The stored ones, with `now` and `step`.
  Printed derived_facts() const {
    Printed facts;
    for (PredicateId p = 0; p < ledger.program().predicates.size(); ++p) {
      if (ledger.program().predicates[p].input) continue;
      Pool pool;
      Scan scan(ledger.bulk_facts(p), table(p), nullptr);
      for (Rows rows; scan.next(pool, rows);) {
        for (std::size_t i = 0; i < rows.size(); ++i)
          facts.insert(print_fact(*table(p).schema, rows[i]));
      }
    }
    return facts;
  }

  Store store{StoreOptions{}};
  Ledger ledger;
  ThreadPool threads{1};
  Options options{.threads = 1};
  Transaction txn{ledger, store, threads, options};
  Plans plans{ledger.division()};
  std::unique_ptr<BulkMemory> memory;
};

}  // namespace varve
