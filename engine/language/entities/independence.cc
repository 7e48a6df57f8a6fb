#include "engine/language/entities/independence.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/language/checked/variables.h"

namespace varve {
namespace {

/// An uncertain atom of a rule.
struct Occurrence {
  Span span;
  PredicateId predicate;
  Literal* literal = nullptr;  ///< In a body.
  const Head* head = nullptr;
  /// The top-level literal that it stands in, or for a head the end of the body.
  std::size_t position = 0;
  bool is_plain = false;  ///< A top-level atom, which can bind the key.
};

class EntityFinder {
 public:
  EntityFinder(Rule& rule, const CheckedProgram& program, const Keying& keying,
               const Diagnostics& texts)
      : rule_(rule), program_(program), keying_(keying), texts_(texts) {}

  std::optional<Diagnostic> run() {
    for (std::size_t i = 0; i < rule_.body.size(); ++i) gather(rule_.body[i], i, true);
    const std::size_t end = rule_.body.size() - (rule_.atoms == Rule::Atoms::Listed ? 0 : 1);
    for (const Head& head : rule_.heads) {
      if (!program_.predicates[head.predicate].uncertain) continue;
      atoms_.push_back({head.span, head.predicate, nullptr, &head, end});
    }
    if (atoms_.empty() && rule_.form == Rule::Form::Fail) take_first_keyed_atom();
    for (const Occurrence& atom : atoms_) {
      if (atom.predicate < kFirstDeclared) return reads_time_points(atom);
    }
    for (std::size_t part = 0; part < keying_.columns.size() && !atoms_.empty(); ++part) {
      if (std::optional<Diagnostic> fault = find_variable(part)) return fault;
    }
    return std::nullopt;
  }

 private:
  void gather(Literal& literal, std::size_t position, bool top_level) {
    const bool is_atom = literal.form == Literal::Form::Atom;
    if ((is_atom || literal.form == Literal::Form::Comprehension) &&
        program_.predicates[literal.atom.predicate].uncertain) {
      atoms_.push_back({literal.span, literal.atom.predicate, &literal, nullptr, position,
                        top_level && is_atom});
    }
    for (Literal& inner : literal.body) gather(inner, position, false);
  }

  std::size_t column_of(PredicateId p, std::size_t part) const {
    return keying_.slots[p][part] - program_.predicates[p].schema.slot(0);
  }

  VariableId add_variable(std::size_t part) {
    rule_.variables.push_back({keying_.columns[part].name, keying_.columns[part].type});
    return static_cast<VariableId>(rule_.variables.size() - 1);
  }

  /// For a `fail` rule that reads only settled predicates.
  void take_first_keyed_atom() {
    const auto keyed = std::ranges::find_if(rule_.body, [&](const Literal& literal) {
      return literal.form == Literal::Form::Atom && !keying_.slots[literal.atom.predicate].empty();
    });
    if (keyed == rule_.body.end()) return;
    const std::size_t position = keyed - rule_.body.begin();
    for (std::size_t part = 0; part < keying_.columns.size(); ++part) {
      Literal& atom = rule_.body[position];
      Pattern& pattern = atom.atom.arguments[column_of(atom.atom.predicate, part)];
      if (pattern.form == Pattern::Form::Variable) {
        rule_.entity.push_back(pattern.variable);
        continue;
      }
      rule_.entity.push_back(add_variable(part));
      bind_argument(rule_, position, pattern, rule_.entity.back());
    }
  }

  std::optional<VariableId> variable_in(const Occurrence& atom, std::size_t part) {
    const std::size_t column = column_of(atom.predicate, part);
    if (atom.head != nullptr) {
      const Expr& argument = atom.head->arguments[column];
      if (argument.form != Expr::Form::Variable) return std::nullopt;
      return argument.variable;
    }
    Pattern& pattern = atom.literal->atom.arguments[column];
    if (pattern.form == Pattern::Form::Any && atom.is_plain && atoms_.size() == 1) {
      pattern = {Pattern::Form::Variable, pattern.type, add_variable(part)};
    }
    if (pattern.form != Pattern::Form::Variable) return std::nullopt;
    return pattern.variable;
  }

  std::optional<Diagnostic> find_variable(std::size_t part) {
    const std::optional<VariableId> first = variable_in(atoms_[0], part);
    for (const Occurrence& atom : atoms_) {
      const std::optional<VariableId> variable = variable_in(atom, part);
      if (!variable || variable != first) {
        return atoms_.size() == 1 ? names_no_entity(atom, part) : crosses(atom, part);
      }
    }
    for (const Occurrence& atom : atoms_) {
      if (!atom.is_plain && !is_bound_before(first.value(), atom.position)) {
        return bound_too_late(atom, part, *first);
      }
    }
    rule_.entity.push_back(first.value());
    return std::nullopt;
  }

  bool is_bound_before(VariableId variable, std::size_t position) const {
    return std::ranges::any_of(std::span(rule_.body).first(position), [&](const Literal& literal) {
      return std::ranges::count(variables_set_by(literal), variable) > 0;
    });
  }

  Diagnostic crosses(const Occurrence& atom, std::size_t part) const {
    const Occurrence& other = &atom == atoms_.data() ? atoms_[1] : atoms_[0];
    const std::string& column = keying_.columns[part].name;
    return {atom.span,
            fmt::format("this rule may cross entities: `{}` and `{}` are both uncertain, but do "
                        "not have the same variable for `{}`",
                        texts_.text(other.span), texts_.text(atom.span), column),
            fmt::format("give both one variable of type {} there. To compare or count across "
                        "entities, query `certain` and `possible` in SQL, or remove `partition by`",
                        keying_.columns[part].type->name)};
  }

  Diagnostic names_no_entity(const Occurrence& atom, std::size_t part) const {
    return {atom.span,
            fmt::format("`{}` is uncertain, so it needs a variable for `{}`",
                        texts_.text(atom.span), keying_.columns[part].name),
            fmt::format("bind a variable of type {} earlier in the body, with an atom or `let`, "
                        "and write it here",
                        keying_.columns[part].type->name)};
  }

  Diagnostic bound_too_late(const Occurrence& atom, std::size_t part, VariableId variable) const {
    const std::string& name = rule_.variables[variable].name;
    return {atom.span,
            fmt::format("`{}` is uncertain, and looks at every `{}` here, since nothing has bound "
                        "`{}` yet",
                        texts_.text(atom.span), keying_.columns[part].name, name),
            fmt::format("bind `{}` first, with a plain atom at the top level of the body, or "
                        "remove `partition by`",
                        name)};
  }

  Diagnostic reads_time_points(const Occurrence& atom) const {
    return {atom.span,
            fmt::format("`{}` crosses entities: a revision, or an uncertain fact for a later time, "
                        "can make a time point that all of them would see",
                        texts_.text(atom.span)),
            "take the time from a fact instead, or remove `partition by`"};
  }

  Rule& rule_;
  const CheckedProgram& program_;
  const Keying& keying_;
  const Diagnostics& texts_;
  std::vector<Occurrence> atoms_;
};

}  // namespace

std::optional<Diagnostic> find_entity(Rule& rule, const CheckedProgram& program,
                                      const Keying& keying, const Diagnostics& texts) {
  return EntityFinder(rule, program, keying, texts).run();
}

}  // namespace varve
