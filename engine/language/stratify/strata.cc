#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "engine/language/checked/components.h"
#include "engine/language/stratify/stratify.h"

namespace varve {
namespace {

class Stratifier {
 public:
  Stratifier(CheckedProgram& program, Diagnostics& diagnostics)
      : program_(program), diagnostics_(diagnostics), graph_(program.predicates.size()) {}

  void run() {
    for (const Rule& rule : program_.rules) add_rule(rule);
    // now and step first, then the static predicates, which so lie below all timed ones.
    std::vector<std::size_t> roots(graph_.size());
    std::iota(roots.begin(), roots.end(), 0);
    std::stable_partition(roots.begin() + kFirstDeclared, roots.end(),
                          [&](std::size_t id) { return !program_.predicates[id].schema.timed; });
    const std::vector<std::size_t> component = strong_components(graph_, roots);
    for (std::size_t id = kFirstDeclared; id < graph_.size(); ++id) {
      program_.predicates[id].stratum = component[id] - kStep;
    }
    std::set<std::pair<std::uint32_t, std::uint32_t>> reported;  // `a and b` shares its literals.
    for (const StrictEdge& edge : strict_) {
      const Span span = edge.literal->span;
      if (component[edge.head] != component[edge.literal->atom.predicate]) continue;
      if (reported.emplace(span.file, span.begin).second) report(edge);
    }
  }

 private:
  /// A dependency that must lead to a lower stratum.
  struct StrictEdge {
    const Rule* rule;
    PredicateId head;
    const Literal* literal;
    Literal::Form through;
  };

  void add_rule(const Rule& rule) {
    if (rule.form == Rule::Form::Revise) return;
    for (const Head& head : rule.heads) {
      if (head.future) continue;
      add_body(rule, head.predicate, rule.body, std::nullopt);
      for (const Head& other : rule.heads) {
        if (!other.future && other.predicate != head.predicate) {
          graph_[head.predicate].push_back(other.predicate);
        }
      }
    }
  }

  void add_body(const Rule& rule, PredicateId head, const Body& body,
                std::optional<Literal::Form> outer) {
    for (const Literal& literal : body) {
      const auto through = outer || literal.form == Literal::Form::Atom ? outer : literal.form;
      const Atom& atom = literal.atom;
      if (!atom.arguments.empty() && atom.predicate >= kFirstDeclared &&
          atom.timing != Timing::Before) {
        graph_[head].push_back(atom.predicate);
        if (through) strict_.push_back({&rule, head, &literal, *through});
      }
      add_body(rule, head, literal.body, through);
    }
  }

  const std::string& name_of(std::size_t id) const { return program_.predicates[id].schema.name; }

  std::string cycle_through(const StrictEdge& edge) const {
    static constexpr std::size_t kShown = 20;
    const auto path = shortest_path(graph_, edge.literal->atom.predicate, edge.head);
    std::string cycle =
        fmt::format("{} -> {}{}", name_of(edge.head),
                    edge.through == Literal::Form::Not ? "not " : "", name_of(path[0]));
    for (std::size_t i = 1; i < path.size(); ++i) {
      if (i < kShown || i + 1 == path.size())
        cycle += " -> " + name_of(path[i]);
      else if (i == kShown)
        cycle += " -> ...";
    }
    return cycle;
  }

  std::string remedy(const StrictEdge& edge) const {
    if (!edge.rule->driver)
      return "break the cycle, or give its predicates a time to recurse through";
    const auto variable_name = [&](const Literal& literal, std::string_view otherwise) {
      const Pattern& time = literal.atom.arguments[0];
      const std::string_view name = time.form == Pattern::Form::Variable
                                        ? std::string_view(edge.rule->variables[time.variable].name)
                                        : "";
      return name.empty() ? otherwise : name;
    };
    const std::string_view now = variable_name(edge.rule->body[*edge.rule->driver], "T");
    const std::string_view other = now == "S" ? "P" : "S";
    const std::string_view time = variable_name(*edge.literal, other);
    const bool comprehension = edge.literal->form == Literal::Form::Comprehension;
    return fmt::format("look only at earlier times, with `{} < {}`{}, or put the head after `{}`",
                       time == now ? other : time, now,
                       comprehension ? " as the comprehension's own bound" : "", now);
  }

  void report(const StrictEdge& edge) {
    if (diagnostics_.full()) return diagnostics_.error(edge.literal->span, {}, {});
    const std::string_view through = edge.through == Literal::Form::Not         ? "`not`"
                                     : edge.through == Literal::Form::Aggregate ? "an aggregate"
                                                                                : "a comprehension";
    diagnostics_.error(
        edge.literal->span,
        fmt::format("`{}` depends on itself through {}{}, in the cycle {}", name_of(edge.head),
                    through, edge.rule->driver ? " at the same time" : "", cycle_through(edge)),
        remedy(edge));
  }

  CheckedProgram& program_;
  Diagnostics& diagnostics_;
  Digraph graph_;
  std::vector<StrictEdge> strict_;
};

}  // namespace

void assign_strata(CheckedProgram& program, Diagnostics& diagnostics) {
  Stratifier(program, diagnostics).run();
}

}  // namespace varve
