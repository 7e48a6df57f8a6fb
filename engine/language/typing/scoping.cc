#include "engine/language/typing/scoping.h"
#include "engine/language/typing/body_order.h"

#include <fmt/format.h>

#include <algorithm>

namespace varve {
namespace {

class VariableBinder {
 public:
  VariableBinder(ScopedRule& rule, CheckContext& context) : rule_(rule), context_(context) {}

  void run() {
    enter(rule_.body);
    enter(rule_.instances);
    if (!rule_.instances.empty() && rule_.instances[0].form == Form::Branch) {
      rule_.heads[0].syntax.atom = rule_.instances[0].expr.value();
    } else {
      for (ScopedHead& head : rule_.heads) use(head.syntax.atom, Place::Head);
    }
    leave();
    for (const auto& [name, id] : scopes_.back().bound) {
      if (!rule_.variables[id].name.empty()) rule_.top_level.push_back(id);
    }
    std::ranges::sort(rule_.top_level, {},
                      [&](VariableId id) { return first_seen_[rule_.variables[id].name]; });
  }

 private:
  using Node = syntax::Node;
  using Form = Literal::Form;
  using Places = std::map<std::string_view, Span>;

  enum class Place { Head, Test, Equation, Elsewhere };

  struct Scope {
    std::map<std::string_view, VariableId> bound;
    Places upcoming;  ///< What the rest of this body will bind.
  };

  void error(Span span, std::string message, std::string hint) {
    rule_.sound = false;
    context_.diagnostics.error(span, std::move(message), std::move(hint));
  }

  const VariableId* find(std::string_view name) const {
    for (const Scope& scope : scopes_) {
      if (const auto found = scope.bound.find(name); found != scope.bound.end())
        return &found->second;
    }
    return nullptr;
  }

  /// Opens the scope of a body, and puts the body in the order in which it runs.
  void enter(std::vector<ScopedLiteral>& body) {
    if (body.empty()) return void(scopes_.emplace_back());
    const Surroundings around{[&](std::string_view name) { return find(name) != nullptr; },
                              [&](std::string_view name) {
                                return find(name) != nullptr || later_binding(name) != nullptr;
                              }};
    const bool is_ordered = order_body(body, around, context_);
    Scope scope;
    for (const ScopedLiteral& literal : body) {
      for (const Node& pattern : literal.patterns) {
        for_each_binder(pattern, context_.names, [&](const Node& node) {
          if (node.form == Node::Form::Variable && find(node.text) == nullptr)
            scope.upcoming.emplace(node.text, node.span);
        });
      }
    }
    if (!is_ordered) {
      rule_.sound = false;
      for (const auto& [name, span] : scope.upcoming) reported_.insert(name);
    }
    scopes_.push_back(std::move(scope));
    for (ScopedLiteral& literal : body) literal = resolve(std::move(literal));
  }

  void leave() {
    for (const auto& [name, id] : scopes_.back().bound) locals_.insert(name);
    scopes_.pop_back();
  }

  ScopedLiteral resolve(ScopedLiteral literal) {
    if (literal.form == Form::Aggregate || literal.form == Form::Branch) {
      enter(literal.body);
      if (literal.percent) use(*literal.percent, Place::Elsewhere);
      if (!literal.body.empty() && literal.body[0].form == Form::Branch) literal.expr.reset();
      if (literal.expr) use(*literal.expr, Place::Elsewhere);
      leave();
      bind_patterns(literal);
      return literal;
    }
    if (literal.form == Form::Comprehension) check_sides(literal);
    if (literal.expr) use(*literal.expr, place_of(literal));
    bind_patterns(literal);
    if (!literal.body.empty()) {
      enter(literal.body);
      leave();
    }
    return literal;
  }

  /// Reports `p(T > S)` for `p(S < T)`, and goes on with what was meant.
  void check_sides(ScopedLiteral& literal) {
    Node& left = literal.patterns[0];
    Node& right = *literal.expr;
    if (left.form != Node::Form::Variable || find(left.text) == nullptr) return;
    if (right.form != Node::Form::Variable || find(right.text) != nullptr) return;
    error(left.span, fmt::format("`{}` is bound already, but must be fresh here", left.text),
          fmt::format("the time to find goes on the left: `{} {}{} {}`", right.text,
                      literal.latest ? ">" : "<", literal.strict ? "" : "=", left.text));
    std::swap(left, right);
  }

  static Place place_of(const ScopedLiteral& literal) {
    if (literal.form == Form::Test) return Place::Test;
    return literal.form == Form::Match && !literal.fresh ? Place::Equation : Place::Elsewhere;
  }

  void bind_patterns(ScopedLiteral& literal) {
    if (literal.patterns.empty()) return;
    Node& first = literal.patterns[0];
    if (literal.fresh) check_fresh(first, literal);
    const bool timed = literal.predicate && context_.schema(*literal.predicate).timed;
    if (first.form == Node::Form::Wildcard && (timed || literal.fresh)) {
      first = {.form = Node::Form::Variable, .span = first.span};
    }
    for (Node& pattern : literal.patterns) bind(pattern);
  }

  void check_fresh(Node& node, const ScopedLiteral& literal) {
    const bool comprehension = literal.form == Form::Comprehension;
    if (node.form == Node::Form::Wildcard) return;
    if (node.form != Node::Form::Variable) {
      error(node.span, "a fresh variable must stand here",
            comprehension ? "a comprehension is `p(S <= T, ...)`, where S gets the time found"
                          : "take a value apart with `Pattern = E`");
    } else if (find(node.text) != nullptr) {
      error(
          node.span, fmt::format("`{}` is bound already, but must be fresh here", node.text),
          literal.form == Form::Match
              ? fmt::format("choose another name, or compare with `{} == ...`", node.text)
          : literal.form == Form::Choose
              ? fmt::format("choose another name, or test with `{} in ...`", node.text)
              : fmt::format("choose another name, and compare it with `{}` afterwards", node.text));
    } else {
      return;
    }
    // What it would have bound is still bound, so that later uses are no errors.
    bind(node);
    node = {.form = Node::Form::Invalid, .span = node.span};
  }

  bool has_list_binders(const Node& node) const {
    if (node.form != Node::Form::List && node.form != Node::Form::Set) return false;
    return std::ranges::any_of(node.items, [&](const Node& item) {
      return item.form == Node::Form::Variable && !find(item.text) && !later_binding(item.text);
    });
  }

  void bind(Node& node) {
    if (is_compound_pattern(node, context_.names)) {
      for (Node& item : node.items) bind(item);
    } else if (node.form == Node::Form::Variable && find(node.text) == nullptr) {
      introduce(node);
    } else if (has_list_binders(node)) {
      error(node.span, "a list or set cannot be taken apart by a pattern",
            "bind it to a variable, and use `nth`, `choose` or `size`");
      for (Node& item : node.items) bind(item);
      node.form = Node::Form::Invalid;
    } else if (node.form != Node::Form::Wildcard) {
      use(node, Place::Elsewhere);
    }
  }

  void introduce(Node& node) {
    node.binds = true;
    node.variable = rule_.variables.size();
    rule_.variables.push_back({std::string(node.text.starts_with('\'') ? "" : node.text)});
    if (node.text.empty()) return;
    note_appearance(node);
    scopes_.back().upcoming.erase(node.text);
    scopes_.back().bound.emplace(node.text, node.variable);
    if (const Span* later = later_binding(node.text); later && reported_.insert(node.text).second) {
      error(node.span,
            fmt::format("`{}` is local to this `sth`, but an enclosing body binds it later",
                        node.text),
            fmt::format(
                "bind it before this literal to group by it, or rename one; the other is at {}",
                context_.diagnostics.place(*later)));
    }
  }

  const Span* later_binding(std::string_view name) const {
    for (const Scope& scope : scopes_) {
      if (const auto found = scope.upcoming.find(name); found != scope.upcoming.end()) {
        return &found->second;
      }
    }
    return nullptr;
  }

  void note_appearance(const Node& node) {
    std::uint32_t& first = first_seen_.try_emplace(node.text, node.span.begin).first->second;
    first = std::min(first, node.span.begin);
  }

  void use(Node& node, Place place) {
    for (Node& item : node.items) use(item, place);
    if (node.form != Node::Form::Variable) return;
    if (const VariableId* id = find(node.text)) {
      node.variable = *id;
      if (place != Place::Head) note_appearance(node);
      return;
    }
    node.form = Node::Form::Invalid;
    rule_.sound = false;
    if (reported_.insert(node.text).second) unbound(node, place);
  }

  void unbound(const Node& node, Place place) {
    if (later_binding(node.text) != nullptr) {
      return error(node.span, fmt::format("`{}` is used before it is bound", node.text),
                   "what binds it needs this in turn, or stands after the `sth` around this");
    }
    error(node.span,
          place == Place::Head ? fmt::format("`{}` in the head is not bound by the body", node.text)
                               : fmt::format("`{}` is never bound", node.text),
          context_.diagnostics.full() ? "" : hint_for_unbound(node.text, place));
  }

  std::string hint_for_unbound(std::string_view name, Place place) const {
    if (locals_.contains(name))
      return "it is local to a `not` or `sth`; bind it before, outside that";
    if (rule_.body.empty() && rule_.instances.empty())
      return "a fact has no variables; a text is written in double quotes";
    Speller speller(name);
    for (const Scope& scope : scopes_) speller.consider_keys(scope.bound);
    speller.consider_keys(context_.names.constants);
    if (place == Place::Equation)
      return speller.hint("one side of `=` must have a value, to bind the other");
    return speller.hint(place == Place::Test
                            ? "a test binds nothing: bind it in an atom, or with `let` or `choose`"
                            : "bind it in an atom, or with `let` or `choose`");
  }

  ScopedRule& rule_;
  CheckContext& context_;
  std::vector<Scope> scopes_;
  std::set<std::string_view> locals_;  // Of the scopes that have been left.
  std::set<std::string_view> reported_;
  std::map<std::string_view, std::uint32_t> first_seen_;
};

}  // namespace

bool is_compound_pattern(const syntax::Node& node, const Names& names) {
  // An unknown name counts too, so that a misspelt constructor leaves no variable unbound.
  return node.form == syntax::Node::Form::Tuple ||
         (node.form == syntax::Node::Form::Apply &&
          (names.constructor_call(node.text) != nullptr || !names.callable(node.text)));
}

void bind_variables(ScopedRule& rule, CheckContext& context) {
  VariableBinder(rule, context).run();
}

}  // namespace varve
