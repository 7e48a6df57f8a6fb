#pragma once

#include "engine/eval/row_set.h"
#include "engine/plan/program_plan.h"

namespace varve {

/// All that the future of a candidate depends on. Candidates with equal states at one moment go on
/// as one.
struct CandidateState {
  RowSet past;  ///< The witnesses (plan/retention.h), and the last time point if a rule reads it.
  RowSet waiting;  ///< Facts and choices for later times.

  std::uint64_t hash() const { return past.hash() + 3 * waiting.hash(); }
  std::size_t size() const { return past.size() + waiting.size(); }
  bool operator==(const CandidateState&) const = default;

  /// Forgets the witnesses that no rule can read at `moment` or later.
  void age_to(Moment moment) {
    if (moment > kMinTime && moment <= kMaxTime) past.drop_expired(static_cast<Word>(moment - 1));
  }
};

/// Each state is written as its difference from the one before it, and the first from `base`.
std::string encode_states(std::span<const CandidateState> states, CandidateState base);
/// Reads no more than `most`.
std::vector<CandidateState> decode_states(std::string_view bytes, CandidateState base,
                                          const StatePlan& plan, Pool& pool,
                                          std::size_t most = SIZE_MAX);

/// Brings the witnesses up to date with the facts of one moment.
class WitnessKeeper {
 public:
  WitnessKeeper(const StatePlan& plan, Pool& pool)
      : plan_(plan), pool_(pool), news_(plan.retentions.size()) {}

  /// A solution of a rule of RulePlan::Section::Keep.
  void note(const RulePlan& rule, const Word* outputs);
  bool has_news() const { return !noted_.empty(); }
  void clear();
  /// Takes in all that has been noted.
  void apply(RowSet& past, Moment moment, bool is_time_point);

 private:
  struct News {
    Rows anchors;  ///< As Retention::Anchor::finder gives them.
    Rows facts;    ///< As RowShape::types.
  };

  void apply(const Retention& retention, const RowShape& shape, const News& news, RowSet& past,
             Moment moment);
  void add(const Retention& retention, const RowShape& shape, const Word* fact, RowSet& past);
  /// Erases the rows that have those values in `slots`. `value_of(i)` is that for slot number i.
  void erase_where(const RowShape& shape, const Slots& slots, const auto& value_of, RowSet& past);

  const StatePlan& plan_;
  Pool& pool_;
  std::vector<News> news_;  // For each retention.
  std::vector<std::size_t> noted_;
  bool has_steps_ = std::ranges::any_of(plan_.retentions, &Retention::is_of_last_step);
  std::vector<Word> prefix_;
  std::vector<Word> words_;
};

}  // namespace varve
