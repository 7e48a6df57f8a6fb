#pragma once

#include "engine/forget/entity_pasts.h"
#include "engine/forget/witnesses.h"
#include "varve/reports.h"

namespace varve {

/// How many rows lie before history begins, and how many of those an earlier thinning has left.
struct HiddenRows {
  explicit HiddenRows(const Ledger& ledger);

  /// Thinning reads them all. If it waits until a fifth are new, it costs the same for each row
  /// that is ever forgotten, however much the rules remember.
  bool is_worth_thinning() const {
    constexpr std::uint64_t kFew = 100'000;
    return all < kFew || 5 * (all - remembered) >= all;
  }

  std::uint64_t all = 0;
  std::uint64_t remembered = 0;
};

/// Takes the rows that no rule can read any more out of the tables, before history begins.
///
/// Nothing shows those rows, and a rule gives the same with them as without. So it need not be
/// atomic: each table's share is a commit of its own, and the next time makes up for a kill.
class Thinning {
 public:
  /// Works out what stays, and changes nothing.
  Thinning(const PastReads& reads, const Transaction& txn);

  void describe(ForgetReport& report) const;
  void apply();

 private:
  /// An atom, and the rows that it keeps.
  struct Finding {
    const PastRead* read;
    Witnesses witnesses;
    std::size_t kept = 0;
  };

  void find_witnesses();
  void keep_whole_tables();
  void keep_for_entities();
  /// `keeps` gets each row's entity and time, and whether it is kept so far.
  void keep_keyed_rows(PredicateId predicate,
                       absl::FunctionRef<bool(const std::string&, Word, bool)> keeps);
  void keep_written_facts(PredicateId predicate);
  void thin_table(PredicateId predicate);
  void thin(SegmentId segment, std::span<const Table> tables, Word until);
  void commit();

  const PastReads& reads_;
  Transaction txn_;
  Ledger& ledger_ = txn_.ledger;
  const Layout& layout_ = ledger_.bulk_layout();
  const std::vector<Predicate>& predicates_ = layout_.program().predicates;
  RememberedEntities remembered_{ledger_};
  std::vector<RowMarks> kept_;  // For each predicate.
  KnownAnchors anchors_;
  std::vector<Finding> findings_;
  std::uint64_t entities_gone_ = 0;
};

}  // namespace varve
