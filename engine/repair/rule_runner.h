#pragma once

#include <map>
#include <optional>
#include <tuple>
#include <vector>

#include "engine/plan/rule_planner.h"
#include "engine/repair/view.h"

namespace varve {

/// Values for some of a rule's variables, in the order of the variables.
using Fixed = std::vector<std::pair<VariableId, Word>>;

/// Adds a value. Returns false if the variable has another already.
bool fix(Fixed& fixed, VariableId variable, Word value);
std::optional<Word> value_in(const Fixed& fixed, VariableId variable);

/// Runs a rule on either view, at one moment and for given values of some variables. It makes a
/// plan for each set of variables when that is first needed.
class RuleRunner {
 public:
  RuleRunner(const Layout& layout, View& before, View& after);

  /// Appends the rule's heads to `heads`. Returns whether it is a `fail` rule that fires.
  bool run(View& view, std::size_t rule, const Fixed& fixed, Moment moment, Rows& heads);
  /// For the solutions that use one of these rows for the top-level atom at `position`.
  void run_on(View& view, std::size_t rule, std::size_t position, const LogRange& rows,
              Moment moment, Rows& heads);

 private:
  struct AdornedPlan {
    Plan plan;
    std::vector<Given> given;
  };
  /// A rule, its fixed variables, and the position of its delta.
  using Adornment = std::tuple<std::size_t, std::vector<VariableId>, std::optional<std::size_t>>;

  const AdornedPlan& plan_for(const Adornment& adornment);

  const Layout& layout_;
  View& before_;
  View& after_;
  Frame frame_;
  std::vector<IndexSpec> indexes_;
  std::map<Adornment, AdornedPlan> plans_;
};

}  // namespace varve
