// How BodyPlanner tells that a nested body can go on from where it stood at an earlier rule time.

#include <algorithm>

#include "engine/plan/body_planner.h"

namespace varve {
namespace {

bool is_at_most(const std::optional<Linear>& time, VariableId limit, const Differences& known) {
  if (time && time->has_base_of(Linear{limit})) return time->offset <= 0;
  const std::optional<__int128_t> excess = time ? known.bound(*time, Linear{limit}) : std::nullopt;
  return excess && *excess <= 0;
}

/// Whether it reads no fact of a later time than `limit`.
bool stays_behind(const Literal& literal, VariableId limit, Differences known) {
  if (matches_fact(literal) && literal.atom.timing != Timing::Static) {
    const std::optional<Linear> time = as_linear(literal.atom.arguments[0]);
    if (literal.form == Literal::Form::Atom) return is_at_most(time, limit, known);
    if (!time || !literal.latest || !is_at_most(as_linear(literal.expr), limit, known))
      return false;
    known.assume(*time, Linear{limit});
  }
  for (const Literal& inner : literal.body) known.assume(inner);
  return std::ranges::all_of(
      literal.body, [&](const Literal& inner) { return stays_behind(inner, limit, known); });
}

}  // namespace

bool BodyPlanner::leads(std::size_t atom) const {
  const Goal& leader = goals_[atom];
  if (leader.kind != Goal::Kind::Atom || leader.literal->atom.timing == Timing::Static ||
      access_.is_present(leader) || !leader.parts[0] || scope_.bound(*leader.parts[0]))
    return false;
  for (std::size_t i = 0; i < goals_.size(); ++i) {
    const Goal& other = goals_[i];
    if (i == atom || placed_[i] || !other.branches()) continue;
    const bool is_behind =
        other.kind == Goal::Kind::Literal
            ? stays_behind(*other.literal, *leader.parts[0], access_.differences())
            : other.literal->atom.timing == Timing::Static ||
                  is_at_most(Linear{other.parts[0]}, *leader.parts[0], access_.differences());
    if (!is_behind) return false;
  }
  return true;
}

std::optional<Window> BodyPlanner::window_over(const Goal& atom, const std::vector<bool>& rest,
                                               std::vector<VariableId> key) const {
  if (context_.stored != nullptr && !context_.follows_time) return std::nullopt;
  if (!atom.parts[0] || scope_.bound(*atom.parts[0]) || atom.literal->atom.timing == Timing::Static)
    return std::nullopt;
  bool may_fail = false;
  Window window{.present_is_final = atom.literal->atom.timing != Timing::Before};
  key.insert(key.end(), atom.binds.begin(), atom.binds.end());
  for (std::size_t i = 0; i < goals_.size(); ++i) {
    if (!rest[i]) continue;
    key.insert(key.end(), goals_[i].needs.begin(), goals_[i].needs.end());
    key.insert(key.end(), goals_[i].binds.begin(), goals_[i].binds.end());
    may_fail |= goals_[i].fallible;
    if (!goals_[i].branches()) continue;
    for_each_atom({goals_[i].literal, 1},
                  [&](const Atom& other, bool) { window.also_reads.insert(other.predicate); });
  }
  for (const PredicateId other : window.also_reads) {
    // A window is the same for all candidates, so it can cover no fact in which they differ.
    if (context_.retentions != nullptr && !context_.program.predicates[other].input)
      return std::nullopt;
  }
  std::ranges::sort(key);
  key.erase(std::ranges::unique(key).begin(), key.end());
  for (const VariableId variable : key) {
    if (!scope_.bound(variable)) continue;
    if (scope_[variable] == Frame::kNow) return std::nullopt;
    window.key.emplace_back(scope_[variable], maker_.type_of(variable));
  }
  // An error that is tolerated must be met again for each entity.
  for (const Reg part : may_fail ? scope_.site({}).entity : std::vector<Reg>()) {
    if (std::ranges::count(window.key, part, &std::pair<Reg, const Type*>::first) == 0)
      return std::nullopt;
  }
  return window;
}

void BodyPlanner::note_window(std::size_t atom) {
  const auto is_filter = [](const Step& step) { return step.kind == Step::Kind::Filter; };
  if (!std::ranges::all_of(steps_, is_filter) || !leads(atom)) return;
  std::vector<bool> rest = placed_;
  rest.flip();
  window_ = window_over(goals_[atom], rest, use_.outputs);
}

void BodyPlanner::let_skip(Step& scan, std::optional<Window> window) const {
  if (!window) return;
  scan.window = std::move(window);
  scan.window->id = context_.frame.windows++;
}

std::vector<Step> BodyPlanner::finish_search() {
  std::vector<Step> steps = finish({.kind = Step::Kind::Found});
  Step& first = first_scan(steps);
  if (first.kind == Step::Kind::Scan && !first.once) let_skip(first, std::move(window_));
  return steps;
}

}  // namespace varve
