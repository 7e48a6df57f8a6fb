#pragma once

#include <array>

#include "engine/state/ledger.h"

namespace varve {

/// What the entities' searches have found, as differences from the bulk's facts. Each is a segment
/// with the same tables and indexes, so a query reads no entity's records:
///
///   the first models    the bulk's facts - Hidden + Extra
///   certain             that - DoubtedByCheapest - DoubtedByOthers
///   possible            that + OfCheapest + OfOthers
///
/// Among the cheapest models only, the last term of each goes. Without `minimize` all are cheapest.
enum class Overlay : std::uint8_t {
  Hidden,             ///< Not in its entity's first model, or its entity is left out.
  Extra,              ///< In the first model, and not among the bulk's.
  DoubtedByCheapest,  ///< In the first model, but not in all the cheapest.
  DoubtedByOthers,    ///< In all the cheapest, but not in all models.
  OfCheapest,         ///< Not in the first model, but in another of the cheapest.
  OfOthers,           ///< In none of the cheapest, but in some model.
};

inline constexpr std::array kOverlays = {
    Overlay::Hidden,          Overlay::Extra,      Overlay::DoubtedByCheapest,
    Overlay::DoubtedByOthers, Overlay::OfCheapest, Overlay::OfOthers};

/// Below kNoId, where the bulk has none.
inline SegmentId segment_of(Overlay overlay) { return -2 - static_cast<SegmentId>(overlay); }

inline FactSource overlay_facts(const Ledger& ledger, Overlay overlay, PredicateId predicate) {
  FactSource source{&ledger.store()};
  const auto extents = ledger.state.overlays.find(segment_of(overlay));
  if (extents == ledger.state.overlays.end()) return source;
  const auto found = extents->second.find(ledger.layout().primary(predicate).id);
  if (found == extents->second.end()) return source;
  source.slices.push_back({segment_of(overlay), {kMinTime, found->second.last}, &found->second});
  return source;
}

}  // namespace varve
