#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engine/state/ledger.h"
#include "varve/options.h"
#include "varve/reports.h"

namespace varve {

/// Facts that several models have in common.
struct Share {
  FactSource facts;
  std::size_t models = 0;
};

/// One commit, for reading. Not thread-safe.
class Reader {
 public:
  Reader(StoreView store, const FunctionTable& functions, Options options);
  Reader(const Reader&) = delete;

  const Options& options() const { return options_; }
  const StoreView& store() const { return store_; }
  const Ledger& ledger() const { return ledger_; }
  const Layout& layout() const { return ledger_.layout(); }
  const CheckedProgram& program() const { return ledger_.program(); }
  const Status& status() const { return status_; }

  /// Model n is models()[n - 1]. Ledger::facts reads it.
  const std::vector<PathId>& models() const { return models_; }
  /// Throws Error::Kind::Query, saying why, if there is no model of that number.
  PathId path_of(std::size_t model) const;

  /// A predicate's facts in all models at once, with the common ones read once. Each model sees
  /// each time through at most one share, so the number of models in which a fact holds is the sum
  /// over the shares that have it.
  std::vector<Share> shares(PredicateId predicate) const;

  /// Exact. Reads only what the records do not tell.
  std::uint64_t count(const FactSource& facts, PredicateId predicate) const;

 private:
  StoreView store_;
  Options options_;
  Ledger ledger_;
  std::vector<PathId> models_;
  Status status_;
};

/// Whether no path lags behind the input or has a way left to try.
bool is_complete(const Ledger& ledger);

/// The exhausted paths in the order in which they were found, or with none the open ones.
std::vector<PathId> list_models(const Ledger& ledger);

/// Which `fail` rules closed the last candidates, at what time and with which bindings.
std::string explain_no_model(const Ledger& ledger);

}  // namespace varve
