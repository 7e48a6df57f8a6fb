#include "migrations/format_2.h"

#include "engine/reasoner/functions.h"
#include "engine/state/catalog.h"
#include "engine/state/fingerprint.h"
#include "engine/state/ledger.h"
#include "storage/store/keys.h"

namespace varve {

bool vouch_for_tables(Store& store, const Options& options) {
  const auto catalog = parse_record<CatalogRecord>(required_record(store, keys::kCatalog));
  std::vector<std::string> missing;
  const Division division =
      divide(restore_program(catalog, all_functions(), options.extensions, missing));
  if (division.search) return false;
  // Today's prover knows more, and may have spared a predicate that the checker once made up.
  CatalogRecord fresh;
  record_program(*division.bulk, fresh);
  const auto name = [](const auto& entry) { return entry.first; };
  if (!std::ranges::equal(catalog.predicates, fresh.predicates, {}, name, name)) return false;
  auto state = parse_record<StateRecord>(required_record(store, keys::kState));
  state.tables_fingerprint = tables_fingerprint(division);
  store.put(std::string(keys::kState), serialize_record(state));
  return true;
}

void migrate_from_format_2(Store& store, ThreadPool&, const Options& options) {
  vouch_for_tables(store, options);
  const std::string key = "H";
  if (const std::optional<std::string> search = store.get(key)) store.erase(key, search->size());
}

}  // namespace varve
