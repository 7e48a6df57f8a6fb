#pragma once

#include <deque>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "engine/plan/retention.h"
#include "engine/state/ledger.h"

namespace varve {

/// What one atom makes the stored tables keep of forgotten history.
struct PastRead {
  Retention retention;
  const CheckedProgram* program = nullptr;
  std::uint64_t id = 0;  ///< Of its retention, but for the window.

  PredicateId predicate() const { return retention.predicate(); }
  Span span() const { return retention.literal->span; }
  /// The slots in which a witness agrees with the facts that it stands for.
  const Slots& key() const {
    return retention.kind == Retention::Kind::Latest ? retention.group : retention.columns;
  }
  /// Whether it keeps all that the other needs.
  bool covers(const PastRead& other) const;
};

/// What the rules of a program can still read of the time before some moment, whichever that is.
///
/// Three things carry the past over that moment:
///
///   witnesses     stay where they are, in the tables of the inputs and of the bulk
///   totals        stand for the other facts of a `count` or `sum` (eval/totals.h)
///   states        stand for an entity's paths (search/entity_past.h)
///
/// This tells the first two. The states are those that a search has anyway.
class PastReads {
 public:
  /// Why all facts of a predicate must stay.
  struct Whole {
    Span span;
    std::string reason;
  };

  explicit PastReads(Division division);
  PastReads(const PastReads&) = delete;

  /// Those of the ledger's program, which are worked out once.
  static std::shared_ptr<const PastReads> of(const Ledger& ledger);

  const Division& division() const { return division_; }
  const std::deque<PastRead>& reads() const { return reads_; }
  const std::map<PredicateId, Whole>& whole() const { return whole_; }
  /// If a search may have to go back to any time, so that no state can stand for its paths.
  const std::optional<Whole>& keeps_paths() const { return keeps_paths_; }
  /// Whether a search depends on the predicate's stored facts.
  bool is_searched(PredicateId predicate) const { return searched_.contains(predicate); }

  /// The atom written there, if totals stand for some of its facts.
  const PastRead* totalled(Span atom, PredicateId predicate) const {
    const auto found = totalled_.find({atom.file, atom.begin, predicate});
    return found == totalled_.end() ? nullptr : found->second;
  }

 private:
  using Place = std::tuple<std::uint32_t, std::uint32_t, PredicateId>;

  void add_reads(const CheckedProgram& program, std::size_t number);
  void study_search(const CheckedProgram& search);
  void settle_totals();

  Division division_;
  std::deque<Rule> rules_;  // The retentions point into these copies.
  std::deque<PastRead> reads_;
  std::map<PredicateId, Whole> whole_;
  std::optional<Whole> keeps_paths_;
  std::set<PredicateId> searched_;
  std::map<Place, const PastRead*> totalled_;
};

}  // namespace varve
