#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "engine/language/checked/variables.h"
#include "engine/language/lower/lower.h"
#include "engine/language/lower/made_up.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

/// The constructor of all the values that an expression or a pattern can have, if it shows one.
std::optional<std::size_t> constructor_in(const Expr& expr) {
  if (expr.type == nullptr || expr.type->kind != Kind::Term) return std::nullopt;
  if (std::string_view bytes = expr.constant; expr.form == Expr::Form::Constant)
    return decode_int(bytes);
  if (expr.form != Expr::Form::Call || expr.function->host) return std::nullopt;
  const std::vector<Constructor>& all = expr.type->constructors;
  const auto found = std::ranges::find(all, expr.function->name, &Constructor::name);
  return found == all.end() ? std::nullopt : std::optional<std::size_t>(found - all.begin());
}

std::optional<std::size_t> constructor_in(const Pattern& pattern) {
  if (pattern.form == Pattern::Form::Value) return constructor_in(pattern.value);
  return pattern.form == Pattern::Form::Compound ? std::optional(pattern.constructor)
                                                 : std::nullopt;
}

/// The type to split a stratum by, and the column in which its predicates have it.
struct Split {
  const Type* type = nullptr;
  std::map<PredicateId, std::size_t> columns;
};

Split choose_split(const CheckedProgram& program, std::size_t stratum) {
  std::vector<Split> splits;
  for (PredicateId p = kFirstDeclared; p < program.end_of_declared(); ++p) {
    const Predicate& predicate = program.predicates[p];
    if (predicate.stratum != stratum) continue;
    for (std::size_t i = 0; i < predicate.schema.columns.size(); ++i) {
      const Type* type = predicate.schema.columns[i].type;
      const bool is_best = predicate.best && predicate.best->slot == predicate.schema.slot(i);
      if (type->constructors.size() < 2 || is_best) continue;
      auto split = std::ranges::find(splits, type, &Split::type);
      if (split == splits.end()) split = splits.insert(split, {type});
      split->columns.emplace(p, i);
    }
  }
  if (splits.empty()) return {};
  return std::ranges::max(splits, {}, [](const Split& split) { return split.columns.size(); });
}

bool is_set_by(const Literal& literal, VariableId variable) {
  return std::ranges::count(variables_set_by(literal), variable) > 0;
}

/// Makes a copy of each rule for each constructor that its variables in those columns can have.
class Splitter {
 public:
  Splitter(CheckedProgram& program, Split split) : program_(program), split_(std::move(split)) {}

  void run() {
    for (const auto& [p, column] : split_.columns) add_parts(p, column);
    for (Rule& rule : std::exchange(program_.rules, {})) {
      const auto is_split = [&](const Head& head) { return parts_.contains(head.predicate); };
      if (std::ranges::any_of(rule.heads, is_split)) {
        multiply(rule, known_in(rule), open_in(rule));
      } else {
        program_.rules.push_back(std::move(rule));
      }
    }
    for (const auto& [p, first] : parts_) {
      for (PredicateId part = first; part < first + constructors(); ++part)
        add_copying_rule(program_, part, p);
    }
  }

 private:
  using Cases = std::map<VariableId, std::size_t>;

  std::size_t constructors() const { return split_.type->constructors.size(); }

  void add_parts(PredicateId p, std::size_t column) {
    const PredicateId first = parts_[p] = static_cast<PredicateId>(program_.predicates.size());
    const Schema schema = program_.predicates[p].schema;
    for (const Constructor& constructor : split_.type->constructors) {
      const PredicateId part = add_predicate_like(
          program_, p, fmt::format("$part {}({})", schema.name, constructor.name));
      program_.predicates[part].best = program_.predicates[p].best;
    }
    const std::array slots = {static_cast<std::uint32_t>(schema.slot(column))};
    for (std::string& row : std::exchange(program_.predicates[p].facts, {})) {
      const std::string value = encoded_slots(schema, row, slots);
      std::string_view bytes = value;
      program_.predicates[first + decode_int(bytes)].facts.push_back(std::move(row));
    }
  }

  /// What the rule's own equations say, as `F == door` does.
  Cases known_in(const Rule& rule) const {
    Cases known;
    const auto note = [&](const auto& side, const auto& other) {
      const std::optional<std::size_t> constructor = constructor_in(other);
      if (side.form == decltype(side.form)::Variable && side.type == split_.type && constructor)
        known.emplace(side.variable, *constructor);
    };
    for (const Literal& literal : rule.body) {
      const Expr& expr = literal.expr;
      if (literal.form == Literal::Form::Match) {
        note(literal.pattern, expr);
        note(expr, literal.pattern);
      } else if (literal.form == Literal::Form::Test && expr.form == Expr::Form::Call &&
                 expr.function->intrinsic == Intrinsic::Equal) {
        note(expr.operands[0], expr.operands[1]);
        note(expr.operands[1], expr.operands[0]);
      }
    }
    return known;
  }

  /// The variables to go through the constructors. An atom whose variable does not reads the union.
  std::vector<VariableId> open_in(const Rule& rule) const {
    constexpr double kMostCopies = 4096;
    std::set<VariableId> open;
    for (const Head& head : rule.heads) {
      if (!parts_.contains(head.predicate)) continue;
      const Expr& argument = head.arguments[split_.columns.at(head.predicate)];
      if (argument.form == Expr::Form::Variable) open.insert(argument.variable);
    }
    for (const Literal& literal : rule.body) {
      const Atom& atom = literal.atom;
      if (literal.form != Literal::Form::Atom || !reads_part(atom)) continue;
      const Pattern& argument = atom.arguments[split_.columns.at(atom.predicate)];
      if (argument.form == Pattern::Form::Variable &&
          std::pow(constructors(), open.size() + 1) <= kMostCopies)
        open.insert(argument.variable);
    }
    return {open.begin(), open.end()};
  }

  /// The union of earlier times is complete, and has the indexes that other rules need anyway.
  bool reads_part(const Atom& atom) const {
    return parts_.contains(atom.predicate) && atom.timing != Timing::Before;
  }

  void multiply(const Rule& rule, Cases cases, std::span<const VariableId> open) {
    if (open.empty()) return add_copy(rule, cases);
    if (cases.contains(open[0])) return multiply(rule, cases, open.subspan(1));
    for (std::size_t constructor = 0; constructor < constructors(); ++constructor) {
      cases[open[0]] = constructor;
      multiply(rule, cases, open.subspan(1));
    }
  }

  void add_copy(Rule rule, const Cases& cases) {
    const auto redirect = [&](PredicateId& predicate, const auto& arguments, const Cases& usable) {
      const auto& argument = arguments[split_.columns.at(predicate)];
      std::optional<std::size_t> constructor = constructor_in(argument);
      if (argument.form == decltype(argument.form)::Variable && usable.contains(argument.variable))
        constructor = usable.at(argument.variable);
      if (constructor) predicate = parts_.at(predicate) + static_cast<PredicateId>(*constructor);
    };
    // What is not bound before a comprehension only filters its winners.
    Cases bound;
    for (Literal& outer : rule.body) {
      const auto visit = [&](Literal& literal) {
        const bool is_plain = &literal == &outer && literal.form == Literal::Form::Atom;
        if (reads_part(literal.atom))
          redirect(literal.atom.predicate, literal.atom.arguments, is_plain ? cases : bound);
      };
      if (matches_fact(outer)) visit(outer);
      for_each_match(outer.body, visit);
      for (const auto& entry : cases) {
        if (is_set_by(outer, entry.first)) bound.insert(entry);
      }
    }
    for (Head& head : rule.heads) {
      if (parts_.contains(head.predicate)) redirect(head.predicate, head.arguments, cases);
    }
    for (const auto& [variable, constructor] : cases) {
      Pattern shape{
          .form = Pattern::Form::Compound, .type = split_.type, .constructor = constructor};
      for (const Type* item : split_.type->constructors[constructor].arguments)
        shape.items.push_back({.type = item});
      rule.body.insert(rule.body.end() - (rule.atoms == Rule::Atoms::Listed ? 0 : 1),
                       {.form = Literal::Form::Match,
                        .span = rule.span,
                        .expr = expr_of(rule, variable),
                        .pattern = std::move(shape)});
    }
    program_.rules.push_back(std::move(rule));
  }

  CheckedProgram& program_;
  Split split_;
  std::map<PredicateId, PredicateId> parts_;  // The first of each, one for each constructor.
};

}  // namespace

bool can_split(const CheckedProgram& program, std::size_t stratum) {
  const Split split = choose_split(program, stratum);
  for (const Rule& rule : program.rules) {
    for (const Head& head : rule.heads) {
      const auto column = split.columns.find(head.predicate);
      if (column == split.columns.end()) continue;
      const Expr& argument = head.arguments[column->second];
      const auto binds_it = [&](const Literal& literal) {
        return is_set_by(literal, argument.variable);
      };
      const bool is_named =
          argument.form == Expr::Form::Variable && std::ranges::any_of(rule.body, binds_it);
      if (!is_named && !constructor_in(argument)) return false;
    }
  }
  return split.type != nullptr;
}

void split_by_constructor(CheckedProgram& program, std::size_t stratum) {
  Splitter(program, choose_split(program, stratum)).run();
}

}  // namespace varve
