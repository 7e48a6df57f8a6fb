#include "engine/state/overlays.h"

namespace varve {

FactSource overlay_facts(const Ledger& ledger, Overlay overlay, PredicateId predicate) {
  FactSource source{&ledger.store()};
  const auto extents = ledger.state.overlays.find(segment_of(overlay));
  if (extents == ledger.state.overlays.end()) return source;
  const auto found = extents->second.find(ledger.layout().primary(predicate).id);
  if (found == extents->second.end()) return source;
  source.slices.push_back({segment_of(overlay), {kMinTime, found->second.last}, &found->second});
  return source;
}

}  // namespace varve
