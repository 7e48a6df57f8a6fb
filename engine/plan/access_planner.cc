#include "engine/plan/access_planner.h"

#include <algorithm>
#include <numeric>

#include "storage/base/assert.h"

namespace varve {
namespace {

bool has_slot(const std::vector<Access::Slot>& slots, std::uint32_t slot) {
  return std::ranges::count(slots, slot, &Access::Slot::slot) > 0;
}

void bound_by_now(int offset, Access& access) {
  const auto implies = [&](const Access::Bound& b) {
    return b.reg == Frame::kNow && b.offset <= offset;
  };
  if (std::ranges::none_of(access.upper, implies)) access.upper.push_back({Frame::kNow, offset});
}

}  // namespace

AccessPlanner::AccessPlanner(PlanContext& context, const GoalMaker& maker,
                             const std::vector<Goal>& goals)
    : context_(context), maker_(maker) {
  for (const Goal& goal : goals) {
    for (const auto& [low, high] : goal.inequalities) {
      differences_.assume(low, high);
      terms_.insert(terms_.end(), {low.variable, high.variable});
    }
  }
  std::ranges::sort(terms_);
  terms_.erase(std::ranges::unique(terms_).begin(), terms_.end());
}

bool AccessPlanner::is_present(const Goal& atom) const {
  if (context_.stored != nullptr || atom.literal->form != Literal::Form::Atom) return false;
  const Atom& source = atom.literal->atom;
  if (context_.program.predicates[source.predicate].shared) return atom.literal == driver_;
  if (source.timing != Timing::Static) return source.timing == Timing::At;
  if (context_.retentions != nullptr && context_.program.predicates[source.predicate].input)
    return false;
  return (*context_.static_moments)[source.predicate] == context_.moment;
}

bool AccessPlanner::can_bound(const std::optional<VariableId>& variable, const Scope& scope) const {
  return !variable || (scope.bound(*variable) && !maker_.type_of(*variable)->optional());
}

void AccessPlanner::add_bounds(const Goal& atom, const Scope& scope, Access& access) const {
  if (!context_.program.predicates[atom.literal->atom.predicate].schema.timed) {
    access.lower = access.upper = {{Frame::kZero, 0}};
    return;
  }
  if (!atom.parts[0]) return;
  const Linear time{atom.parts[0]};
  if (scope.bound(*time.variable)) {
    access.lower = access.upper = {{scope[*time.variable], 0}};
    return;
  }
  if (!std::ranges::binary_search(terms_, time.variable)) return;
  for (const std::optional<VariableId>& term : terms_) {
    if (!can_bound(term, scope)) continue;
    const Reg reg = term ? scope[*term] : Frame::kZero;
    if (const auto c = differences_.bound(time, Linear{term})) access.upper.push_back({reg, *c});
    if (const auto c = differences_.bound(Linear{term}, time)) access.lower.push_back({reg, -*c});
  }
}

bool AccessPlanner::implies(const Goal& atom, const Goal& test, const Scope& scope) const {
  if (test.kind != Goal::Kind::Test || test.inequalities.empty()) return false;
  if (!atom.parts[0] || scope.bound(*atom.parts[0])) return false;
  const auto& [low, high] = test.inequalities.front();
  return (low.variable == atom.parts[0] && can_bound(high.variable, scope)) ||
         (high.variable == atom.parts[0] && can_bound(low.variable, scope));
}

int AccessPlanner::cost(const Goal& atom, const Scope& scope) const {
  bool keyed = false;
  bool filtered = false;
  bool complete = true;
  for (std::size_t slot = 1; slot < atom.parts.size(); ++slot) {
    const bool known = atom.parts[slot] && scope.bound(*atom.parts[slot]);
    keyed |= known && !scope.fixed(*atom.parts[slot]);
    filtered |= known;
    complete &= known;
  }
  const bool timed = context_.program.predicates[atom.literal->atom.predicate].schema.timed;
  const bool at_one_time = timed && (is_present(atom) || scope.bound(atom.parts[0].value()));
  if (complete && (at_one_time || !timed)) return 0;
  const int base = [&] {
    if (at_one_time) return keyed ? 10 : 40;
    if (!timed) return keyed ? 20 : 80;
    Access access;
    add_bounds(atom, scope, access);
    if (!access.lower.empty()) return keyed ? 50 : 70;
    return keyed ? 60 : 90;
  }();
  return filtered && !keyed ? base - 5 : base;
}

Access AccessPlanner::plan(const Goal& atom, const Scope& scope, bool is_delta, bool repeated) {
  const auto width = static_cast<std::uint32_t>(atom.parts.size());
  Access access{.predicate = atom.literal->atom.predicate,
                .source = is_present(atom) ? Access::Source::Present : Access::Source::History,
                .row = context_.frame.allocate(width),
                .width = width};
  for (std::uint32_t slot = 1; slot < width; ++slot) {
    if (atom.parts[slot] && scope.bound(*atom.parts[slot])) {
      access.checks.push_back({slot, scope[*atom.parts[slot]]});
    } else if (atom.parts[slot]) {
      access.reads.push_back(slot);
    }
  }
  if (access.source == Access::Source::History && !is_delta) {
    add_bounds(atom, scope, access);
    // Memory may hold facts of later times already. The rule would reject them, but only after
    // it had looked at them.
    const Timing timing = atom.literal->atom.timing;
    if ((context_.stored == nullptr || context_.follows_time) && timing != Timing::Static) {
      bound_by_now(timing == Timing::Before ? -1 : 0, access);
    }
    const Predicate& predicate = context_.program.predicates[access.predicate];
    if (context_.retentions != nullptr && !predicate.input) {
      plan_state_access(*atom.literal, access);
      return access;
    }
    access.notes_reach = context_.retentions != nullptr && predicate.schema.timed;
    choose_index(access, repeated);
    return access;
  }
  if (is_delta) {
    access.source = Access::Source::Delta;
  } else if (access.checks.size() + 1 == width) {
    access.source = Access::Source::Member;
    access.key = std::move(access.checks);
    access.key.insert(access.key.begin(), {0, atom.parts[0] ? Frame::kNow : Frame::kZero});
    access.checks.clear();
  } else if (!access.checks.empty() && repeated) {
    choose_index(access, repeated);
  }
  if (atom.parts[0] && scope.bound(*atom.parts[0]) && scope[*atom.parts[0]] != Frame::kNow) {
    access.checks.push_back({0, scope[*atom.parts[0]]});
  }
  return access;
}

void AccessPlanner::plan_state_access(const Literal& literal, Access& access) {
  access.source = Access::Source::State;
  const Reg carried = context_.frame.allocate(2);
  VARVE_ASSERT(carried == access.carried());
  const auto found = std::ranges::find(*context_.retentions, &literal, &Retention::literal);
  if (found != context_.retentions->end()) access.retention = found - context_.retentions->begin();
  if (!access.checks.empty()) return choose_index(access, true);
  access.held.resize(access.width);
  std::iota(access.held.begin(), access.held.end(), 0);
}

void AccessPlanner::choose_index(Access& access, bool repeated) {
  IndexSpec spec{.predicate = access.predicate,
                 .history = access.source == Access::Source::History};
  for (const Access::Slot& known : access.checks) spec.key.push_back(known.slot);
  spec.stored_key =
      context_.stored != nullptr ? context_.stored->best_key(access.predicate, spec.key) : spec.key;
  if (context_.follows_time) {
    // The cache sifts the stored rows once for each key, which pays only within a loop.
    if (!repeated) spec.key = spec.stored_key;
  } else if (context_.stored != nullptr) {
    // Rather than scan a whole predicate again and again, the matcher indexes it in memory.
    const bool timed = context_.program.predicates[access.predicate].schema.timed;
    const bool scans_all = spec.stored_key.empty() && (access.lower.empty() || !timed);
    if (!(scans_all && (repeated || context_.repeated))) spec.key = spec.stored_key;
    spec.stored_key = spec.key;
  }
  for (const std::uint32_t slot : spec.key) {
    const auto known = std::ranges::find(access.checks, slot, &Access::Slot::slot);
    access.key.push_back(*known);
    access.checks.erase(known);
  }
  spec.held.resize(access.width);
  std::iota(spec.held.begin(), spec.held.end(), 0);
  if (context_.follows_time && !spec.key.empty()) {
    std::erase_if(spec.held, [&](std::uint32_t slot) {
      return slot > 0 && !has_slot(access.checks, slot) &&
             std::ranges::count(access.reads, slot) == 0;
    });
  }
  access.held = spec.held;

  std::vector<IndexSpec>& indexes = context_.indexes;
  const auto same = [&](const IndexSpec& other) {
    return other.predicate == spec.predicate && other.key == spec.key &&
           other.history == spec.history && other.held == spec.held;
  };
  access.index = static_cast<std::uint32_t>(std::ranges::find_if(indexes, same) - indexes.begin());
  if (access.index == indexes.size()) indexes.push_back(std::move(spec));
}

}  // namespace varve
