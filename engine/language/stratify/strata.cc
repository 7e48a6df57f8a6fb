#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>
#include <tuple>

#include "engine/language/checked/components.h"
#include "engine/language/stratify/stratify.h"

namespace varve {
namespace {

class Stratifier {
 public:
  explicit Stratifier(CheckedProgram& program)
      : program_(program), graph_(program.predicates.size()) {}

  std::vector<Circle> run() {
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
    std::vector<Circle> circles;
    std::set<std::tuple<std::size_t, std::uint32_t, std::uint32_t>>
        seen;  // `a and b` shares its literals.
    for (const Edge& edge : edges_) {
      if (!edge.through) continue;
      const Span span = edge.literal->span;
      if (component[edge.head] != component[edge.literal->atom.predicate]) continue;
      const std::size_t stratum = program_.predicates[edge.head].stratum;
      const bool is_own = !is_in_library(program_.sources, span);
      // The library's rules close one circle in many ways, and the user's rule is the same for all.
      if (!seen.emplace(stratum, span.file, is_own ? span.begin : 0).second) continue;
      circles.push_back({stratum, circles.size() < kDescribed ? describe(edge) : Diagnostic{span}});
    }
    return circles;
  }

 private:
  static constexpr std::size_t kDescribed = 1000;

  struct Edge {
    const Rule* rule;
    PredicateId head;
    const Literal* literal;
    std::optional<Literal::Form> through;  ///< If it has one, it must lead to a lower stratum.
  };

  void add_rule(const Rule& rule) {
    if (rule.form == Rule::Form::Revise || rule.needs_no_stratum) return;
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
        edges_.push_back({&rule, head, &literal, through});
      }
      add_body(rule, head, literal.body, through);
    }
  }

  /// A predicate that the checker has made up is called as what it stands for.
  std::string name_of(std::size_t id) const {
    const std::string& name = program_.predicates[id].schema.name;
    return name.substr(name.starts_with('$') ? name.find(' ') + 1 : 0);
  }

  std::string cycle_through(const Edge& edge) const {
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

  /// The edge itself, or for one of the library's the first in its cycle that is the user's.
  const Edge& blamed_for(const Edge& edge) const {
    if (!is_in_library(program_.sources, edge.literal->span)) return edge;
    const auto path = shortest_path(graph_, edge.literal->atom.predicate, edge.head);
    for (std::size_t i = 1; i < path.size(); ++i) {
      const auto own = std::ranges::find_if(edges_, [&](const Edge& other) {
        return other.head == path[i - 1] && other.literal->atom.predicate == path[i] &&
               !is_in_library(program_.sources, other.literal->span);
      });
      if (own != edges_.end()) return *own;
    }
    return edge;
  }

  std::string remedy(const Edge& edge) const {
    if (edge.rule->waits) return "look only at times before that of the head, with `<`";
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
    if (!edge.through) {
      const std::string name = name_of(edge.literal->atom.predicate);
      return fmt::format(
          "look at the latest fact before, as in `{}({} < {}, ...)`, or put the head after `{}`",
          name.substr(0, name.find('(')), other, now, now);
    }
    const std::string_view time = variable_name(*edge.literal, other);
    const bool comprehension = edge.literal->form == Literal::Form::Comprehension;
    return fmt::format("look only at earlier times, with `{} < {}`{}, or put the head after `{}`",
                       time == now ? other : time, now,
                       comprehension ? " as the comprehension's own bound" : "", now);
  }

  Diagnostic describe(const Edge& edge) const {
    const std::string_view through = edge.through == Literal::Form::Not         ? "`not`"
                                     : edge.through == Literal::Form::Aggregate ? "an aggregate"
                                                                                : "a comprehension";
    const bool is_timed = edge.rule->driver || edge.rule->waits;
    const Edge& blamed = blamed_for(edge);
    return {blamed.literal->span,
            fmt::format("`{}` depends on itself through {}{}, in the cycle {}", name_of(edge.head),
                        through, is_timed ? " at the same time" : "", cycle_through(edge)),
            remedy(blamed)};
  }

  CheckedProgram& program_;
  Digraph graph_;
  std::vector<Edge> edges_;
};

}  // namespace

std::vector<Circle> assign_strata(CheckedProgram& program) { return Stratifier(program).run(); }

}  // namespace varve
