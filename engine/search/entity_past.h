#pragma once

#include <map>
#include <set>

#include "engine/search/stored_states.h"

/// The future of a candidate depends only on its state. So an entity's paths before some time can
/// be forgotten, if the states that they end in are kept, each with the price of the paths to it.
/// Its search then takes one edge to each of those states, and goes on from there.
///
/// A graph is computed again whenever the compiler changes, and these states cannot be. So their
/// rows name their shapes by what those hold, and not by number:
///
///   for each row that is put or erased   1 or 0; the shape's name; and the row's words, sized
///   the words of a choice that waits     its time; whether an atom of it has held; and for each
///                                        further atom the number of its head, and its row
namespace varve {

/// With no record, an entity begins in the empty state where the searches do.
EntityPastRecord load_entity_past(const Ledger& ledger, const StoreView& store,
                                  const std::string& entity);
/// Whether the record says no more than having none would.
bool is_blank(const EntityPastRecord& past, const HistoryRecord& history);

/// The names of one plan's shapes, and of the rules whose choices may wait.
class ShapeNames {
 public:
  ShapeNames(const ProgramPlan& plan, const Layout& layout);

  std::uint64_t of(const RowShape& shape) const { return names_[shape.id]; }
  std::set<std::uint64_t> all() const;

  std::string encode(const CandidateState& state, const CandidateState& before) const;
  /// Throws Error::Kind::Database for a name that it does not know.
  CandidateState decode(std::string_view bytes, CandidateState before, Pool& pool) const;

 private:
  std::pair<std::uint64_t, std::string> encode_choice(const Word* row) const;
  Word decode_choice(std::size_t rule, std::string_view bytes, Pool& pool) const;

  const ProgramPlan& plan_;
  const Layout& layout_;
  std::vector<std::uint64_t> names_;
  std::multimap<std::uint64_t, const RowShape*> shapes_;
  std::map<std::uint64_t, std::size_t> choices_;
  std::map<std::size_t, std::uint64_t> choice_names_;
};

/// Leaves only the rows of those shapes in its states.
void keep_shapes(const std::set<std::uint64_t>& names, EntityPastRecord& past);

/// A block with the states at its exits.
struct PastBlock {
  Block block;
  std::vector<CandidateState> states;
};
/// The block that leads from the states after the static moments through the forgotten times.
PastBlock make_past_block(const EntityPastRecord& past, std::span<const CandidateState> entries,
                          const ShapeNames& names, Pool& pool);

/// Sums up the paths of the loaded input through a sound block. None has computed `until`.
EntityPastRecord sum_up_paths(const Graph& graph, BlockPlace last, Word until,
                              std::vector<CandidateState> exits, const ProgramPlan& plan,
                              const ShapeNames& names);

}  // namespace varve
