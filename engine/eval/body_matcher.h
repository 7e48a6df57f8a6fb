#pragma once

#include <functional>
#include <span>
#include <vector>

#include "engine/eval/machine.h"
#include "engine/state/reader.h"

namespace varve {

struct Binding {
  VariableId variable = 0;
  Word value = 0;
};

/// A body to match, which may be a rule's, a part of that, or a nested one.
struct Question {
  const Sources* sources = nullptr;  ///< For error messages.
  const Rule* rule = nullptr;        ///< Declares the variables.
  std::span<const Literal> body;
  /// Bound before the body begins, as by an enclosing body.
  std::vector<Binding> outer;
  /// Bound by the body, which must arrive at these values. They narrow the search where that
  /// cannot change the meaning; a comprehension's winners are only filtered by them.
  std::vector<Binding> expected;
  std::vector<VariableId> wanted;
  /// One of many like it, for which an index in memory is worth building.
  bool repeated = false;
};

/// Runs rule bodies against a stored model, with the planner and evaluator of a run and the
/// indexes that happen to exist.
class BodyMatcher final : Sink {
 public:
  /// Whether it also matches what is kept of forgotten history, as the program's own rules do.
  enum class Sees : std::uint8_t { Shown, Kept };

  /// `reader` must outlive the matcher.
  BodyMatcher(const Reader& reader, std::size_t model, Sees sees);
  /// For facts that need not be a model's. They are complete for the moments before `until`.
  BodyMatcher(const Reader& reader, WorkingSet::Stored facts, Moment until, Sees sees);

  /// Of all words that go in and come out. They stay valid as long as the matcher.
  Pool& pool() { return facts_.pool; }

  /// Calls `found` with the wanted values of each solution until it returns false. It may see the
  /// same values more than once, and must not call match(). Throws Error::Kind::Evaluation, or
  /// Interrupted if the reader's Options::cancelled says so.
  void match(const Question& question, const std::function<bool(std::span<const Word>)>& found);

 private:
  bool take(const Plan& plan, Word* solutions, std::size_t count) override;
  void load_unindexed();
  std::vector<Word> time_points() const;

  const Reader& reader_;
  Moment until_;
  WorkingSet facts_;
  Machine machine_;
  std::vector<IndexSpec> indexes_;
  const std::function<bool(std::span<const Word>)>* found_ = nullptr;
};

}  // namespace varve
