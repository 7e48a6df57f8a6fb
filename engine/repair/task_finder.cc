#include "engine/repair/task_finder.h"

#include <algorithm>
#include <set>

#include "engine/language/checked/variables.h"
#include "engine/repair/cost_limit.h"
#include "storage/base/sizes.h"
#include "storage/value/compound.h"

namespace varve {
namespace {

constexpr std::size_t kDeepestTrace = 4;

TimeRange shifted(TimeRange times, __int128_t by) {
  return times_between(times.first + by, times.last + by + 1);
}

}  // namespace

bool TaskFinder::match(const Pattern& pattern, Word value, Fixed& values) {
  if (pattern.form == Pattern::Form::Variable) return fix(values, pattern.variable, value);
  if (pattern.form == Pattern::Form::Value && pattern.value.form == Expr::Form::Constant) {
    std::string_view bytes = pattern.value.constant;
    return decode(pattern.type, bytes, pool_) == value;
  }
  if (pattern.form != Pattern::Form::Compound) return true;
  const Type* type = pattern.type->required();
  if (value == kNull || constructor_of(type, value) != pattern.constructor) return false;
  std::vector<Word> items;
  unpack(type, value, pool_, items);
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (!match(pattern.items[i], items[i], values)) return false;
  }
  return true;
}

std::optional<Fixed> TaskFinder::match(const Atom& atom, const Word* row) {
  const Schema& schema = *layout_.primary(atom.predicate).schema;
  Fixed values;
  for (std::size_t column = 0; column < atom.arguments.size(); ++column) {
    if (!match(atom.arguments[column], row[schema.slot(column)], values)) return std::nullopt;
  }
  return values;
}

/// The time aside.
Known TaskFinder::known_of(const Atom& atom, const Fixed& fixed) {
  const Schema& schema = *layout_.primary(atom.predicate).schema;
  Known known;
  for (std::uint32_t slot = 1; slot < schema.width(); ++slot) {
    const Pattern& argument = atom.arguments[slot - schema.slot(0)];
    std::optional<Word> value;
    if (argument.form == Pattern::Form::Variable) value = value_in(fixed, argument.variable);
    if (argument.form == Pattern::Form::Value && argument.value.form == Expr::Form::Constant) {
      std::string_view bytes = argument.value.constant;
      value = decode(argument.type, bytes, pool_);
    }
    if (value) known.emplace_back(slot, *value);
  }
  return known;
}

Slots TaskFinder::best_key(PredicateId predicate, const Known& known) const {
  Slots slots;
  for (const auto& [slot, value] : known) slots.push_back(slot);
  return layout_.best_key(predicate, slots);
}

void TaskFinder::scan(const FactSource& facts, PredicateId predicate, const Known& known,
                      TimeRange times, SlotMask wanted,
                      absl::FunctionRef<bool(const Word*)> visit) {
  const Table table = layout_.table_by(predicate, best_key(predicate, known));
  std::vector<Word> key;
  for (const std::uint32_t slot : table.key)
    key.push_back(std::ranges::find(known, slot, &Known::value_type::first)->second);
  Known others = known;
  std::erase_if(others,
                [&](const auto& part) { return std::ranges::count(table.key, part.first) > 0; });
  ScanOptions options{.times = times, .slots = wanted};
  for (const auto& [slot, value] : others) options.slots |= slot_bit(slot);
  // Sifting a whole history is worth all threads.
  const bool is_long = table.key.empty() && times.first == kMinTime;
  if (is_long)
    options = {times, false,     options.slots,
               false, &threads_, 8 * sizes.stride * threads_.threads()};

  Scan scan(facts, table, key.data(), options);
  Pool pool = is_long ? Pool::concurrent() : Pool();
  bool wants_more = true;
  for (Rows rows; wants_more && scan.next(pool, rows); pool.clear()) {
    const std::size_t count = rows.size();
    cost_ += (count + scan.take_rows_passed_over()) * cost::kRowRead;
    Known here = others;
    for (auto& [slot, value] : here) value = copy_to(pool, table.schema->slot_type(slot), value);
    for (std::size_t i = 0; wants_more && i < count; ++i) {
      const Word* row = rows[i];
      const auto agrees = [&](const auto& part) { return row[part.first] == part.second; };
      if (std::ranges::all_of(here, agrees)) wants_more = visit(row);
    }
    before_.poll();
  }
  cost_ += scan.seeks() * cost::kSeek;
}

TimeRange TaskFinder::reach(const Influence& influence, const Word* row, const Fixed& values,
                            TimeRange open) {
  if (influence.atom->timing == Timing::Static) return open;
  const Moment time = row[0];
  TimeRange times =
      open & times_between(time + influence.least_delay,
                           influence.most_delay ? time + *influence.most_delay + 1 : kAfterAll);
  for (const Influence::Shield& shield : influence.shields) {
    if (times.first >= times.last) break;
    const PredicateId predicate = shield.atom != nullptr ? shield.atom->predicate : kNow;
    Fixed known;
    for (const VariableId variable : shield.known)
      fix(known, variable, value_in(values, variable).value());
    scan(before_.source(predicate), predicate,
         shield.atom != nullptr ? known_of(*shield.atom, known) : Known(),
         times_between(time + shield.after + 1, times.last - shield.reach), 0,
         [&](const Word* first) {
           times = times & times_between(kMinTime, first[0] + shield.reach + 1);
           return false;
         });
  }
  return times;
}

/// What a rule's driver has, if its head has those values. Nothing if it cannot have them.
std::optional<Known> TaskFinder::known_of_driver(std::size_t number, const Known& head) {
  const Rule& rule = layout_.program().rules[number];
  const std::optional<Fixed> fixed = fixed_by_head(layout_.program(), number, head);
  if (!fixed) return std::nullopt;
  return known_of(rule.body[rule.driver.value()].atom, *fixed);
}

/// Whether indexes can tell the times of such facts: the predicate's own, or those of the drivers
/// of its rules.
bool TaskFinder::can_trace(PredicateId predicate, const Known& known, std::size_t depth) {
  if (!best_key(predicate, known).empty()) return true;
  const CheckedProgram& program = layout_.program();
  const Predicate& declared = program.predicates[predicate];
  if (predicate < kFirstDeclared || declared.input || !declared.facts.empty() ||
      depth == kDeepestTrace)
    return false;
  for (std::size_t number = 0; number < program.rules.size(); ++number) {
    const Rule& rule = program.rules[number];
    if (rule.heads.empty() || rule.heads[0].predicate != predicate) continue;
    if (!influences_.exact_lead(number)) return false;
    const std::optional<Known> driver = known_of_driver(number, known);
    if (driver && !can_trace(rule.body[rule.driver.value()].atom.predicate, *driver, depth + 1))
      return false;
  }
  return true;
}

void TaskFinder::times_of(PredicateId predicate, Known known, TimeRange times, bool is_window,
                          absl::FunctionRef<void(Word)> found) {
  const Slots key = best_key(predicate, known);
  if (!key.empty() || is_window || !can_trace(predicate, known, 0)) {
    // Too many times are cheaper than going to the primary table for what an index omits.
    const SlotMask omitted = layout_.table_by(predicate, key).omitted;
    std::erase_if(known, [&](const auto& part) { return (slot_bit(part.first) & omitted) != 0; });
    return scan(before_.source(predicate), predicate, known, times, 0, [&](const Word* row) {
      found(row[0]);
      return true;
    });
  }
  const std::vector<Rule>& rules = layout_.program().rules;
  for (std::size_t number = 0; number < rules.size(); ++number) {
    const Rule& rule = rules[number];
    if (rule.heads.empty() || rule.heads[0].predicate != predicate) continue;
    const __int128_t lead = influences_.exact_lead(number).value();
    const std::optional<Known> driver = known_of_driver(number, known);
    if (!driver) continue;
    times_of(rule.body[rule.driver.value()].atom.predicate, *driver, shifted(times, -lead), false,
             [&](Word time) { found(static_cast<Word>(time + lead)); });
  }
}

/// Where nothing fixed is in the driver, another atom may lead from one to the other.
bool TaskFinder::find_through_join(std::size_t number, const Fixed& fixed, TimeRange times,
                                   Found found) {
  const Rule& rule = layout_.program().rules[number];
  const std::vector<VariableId> in_driver = variables_set_by(rule.body[rule.driver.value()]);
  const auto is_fixed = [&](VariableId variable) { return value_in(fixed, variable).has_value(); };
  if (std::ranges::any_of(in_driver, is_fixed)) return false;
  for (const Literal& literal : rule.body) {
    if (!matches_fact(literal)) continue;
    const Schema& schema = *layout_.primary(literal.atom.predicate).schema;
    std::vector<std::pair<std::uint32_t, VariableId>> links;
    SlotMask slots = 0;
    bool is_narrowed = false;
    for (std::uint32_t slot = 1; slot < schema.width(); ++slot) {
      const Pattern& argument = literal.atom.arguments[slot - schema.slot(0)];
      if (argument.form != Pattern::Form::Variable) continue;
      is_narrowed |= is_fixed(argument.variable);
      if (std::ranges::count(in_driver, argument.variable) == 0) continue;
      links.emplace_back(slot, argument.variable);
      slots |= slot_bit(slot);
    }
    if (!is_narrowed || links.empty()) continue;
    std::set<Fixed> joined;
    scan(before_.source(literal.atom.predicate), literal.atom.predicate,
         known_of(literal.atom, fixed),
         schema.timed ? TimeRange{kMinTime, times.last} : TimeRange{}, slots, [&](const Word* row) {
           Fixed more = fixed;
           const auto takes = [&](const auto& link) {
             return fix(more, link.second,
                        copy_to(pool_, schema.slot_type(link.first), row[link.first]));
           };
           if (std::ranges::all_of(links, takes) && joined.insert(std::move(more)).second)
             cost_ += cost::kTask;
           return true;
         });
    for (const Fixed& more : joined) find_times(number, more, times, false, found);
    return true;
  }
  return false;
}

void TaskFinder::find_times(std::size_t number, const Fixed& fixed, TimeRange times, bool is_window,
                            Found found) {
  if (times.first == times.last) return found(times.first, fixed);
  if (times.empty() || (!is_window && find_through_join(number, fixed, times, found))) return;
  const Rule& rule = layout_.program().rules[number];
  const Atom& driver = rule.body[rule.driver.value()].atom;
  times_of(driver.predicate, known_of(driver, fixed), times, is_window,
           [&](Word time) { found(time, fixed); });
}

}  // namespace varve
