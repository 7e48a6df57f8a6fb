#pragma once

#include <absl/container/flat_hash_map.h>

#include <memory>
#include <string>
#include <vector>

#include "engine/plan/past_reads.h"

/// A `count` or `sum` over all history needs each fact, but only as a part of a total. So when
/// facts are forgotten, their totals are stored, one for each value of the columns that the rule
/// uses. A lookup finds such a total as one more fact, which counts for many.
///
///   keys::kTotals atom values   the time of the latest of those facts; and their number, as an
///                               int, or their sum (total.h)
///
/// `atom` is PastRead::id. A fact that is still stored is in no total, whoever has kept it.
namespace varve {

inline std::string totals_prefix(std::uint64_t atom) {
  return keys::numbered(keys::kTotals, static_cast<std::int64_t>(atom));
}

/// What a ledger's lookups need to find totals. Null if there are none. Throws
/// Error::Kind::Database if some are stored for an atom that this compiler does not know.
std::shared_ptr<const PastReads> totalled_reads(const Ledger& ledger);

/// The totals that one thread has looked up lately. They change only when nothing is evaluated.
class TotalsCache {
 public:
  /// The entries that begin with `prefix`, each as its key and its value, sized.
  std::shared_ptr<const std::string> find(const std::string& prefix,
                                          absl::FunctionRef<const StoreView&()> store);

 private:
  absl::flat_hash_map<std::string, std::shared_ptr<const std::string>> found_;
  std::size_t bytes_ = 0;
};

}  // namespace varve
