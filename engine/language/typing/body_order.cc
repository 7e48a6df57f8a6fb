#include "engine/language/typing/body_order.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

namespace varve {
namespace {

class BodyOrderer {
 public:
  BodyOrderer(const Surroundings& around, CheckContext& context)
      : around_(around), context_(context) {}

  bool run(std::vector<ScopedLiteral>& body) {
    turn_equations(body);
    for (const ScopedLiteral& literal : body) upcoming_.merge(binders_of(literal));
    for (ScopedLiteral& literal : body) {
      std::vector<ScopedLiteral> tests = take_late_arguments(literal);
      consider(std::move(literal));
      for (ScopedLiteral& test : tests) consider(std::move(test));
    }
    // These wait for each other.
    for (Waiting& entry : waiting_) ordered_.push_back(std::move(entry.literal));
    body = std::move(ordered_);
    return sound_;
  }

 private:
  using Node = syntax::Node;
  using Form = Literal::Form;
  using Variables = std::set<std::string_view>;

  struct Waiting {
    ScopedLiteral literal;
    Variables missing;
    Variables binds;  // Had it run where it is written.
  };

  bool is_bound(std::string_view name) const {
    return bound_.contains(name) || around_.is_bound(name);
  }

  void add_binders(const Node& pattern, Variables& out) const {
    for_each_binder(pattern, context_.names, [&](const Node& node) {
      if (node.form == Node::Form::Variable && !is_bound(node.text)) out.insert(node.text);
    });
  }

  Variables binders_of(const ScopedLiteral& literal) const {
    Variables binders;
    for (const Node& pattern : literal.patterns) add_binders(pattern, binders);
    return binders;
  }

  template <typename Part>
  void add_upcoming(const Part& part, Variables& out) const {
    for_each_variable(part, [&](const Node& variable) {
      if (upcoming_.contains(variable.text)) out.insert(variable.text);
    });
  }

  static bool has_wildcard(const Node& node) {
    return node.form == Node::Form::Wildcard || std::ranges::any_of(node.items, has_wildcard);
  }

  void turn_equations(std::vector<ScopedLiteral>& body) const {
    Variables obtainable;
    std::vector<ScopedLiteral*> open;
    for (ScopedLiteral& literal : body) {
      if (literal.form == Form::Match && !literal.fresh && literal.expr) {
        open.push_back(&literal);
      } else {
        obtainable.merge(binders_of(literal));
      }
    }
    const auto is_value = [&](const Node& node) {
      bool known = !has_wildcard(node);
      for_each_variable(node, [&](const Node& variable) {
        known &= obtainable.contains(variable.text) || around_.will_be_bound(variable.text);
      });
      return known;
    };
    while (!open.empty()) {
      auto next = std::ranges::find_if(open, [&](auto* match) { return is_value(*match->expr); });
      if (next == open.end()) {
        next = std::ranges::find_if(open, [&](auto* match) {
          Variables binders;
          add_binders(*match->expr, binders);
          return is_value(match->patterns[0]) && (!binders.empty() || has_wildcard(*match->expr));
        });
        if (next == open.end()) return;
        std::swap((*next)->patterns[0], *(*next)->expr);
      }
      obtainable.merge(binders_of(**next));
      open.erase(next);
    }
  }

  /// An atom never waits: `p(X + 1)` is `p(V)` here, and `X + 1 = V` once X is bound.
  std::vector<ScopedLiteral> take_late_arguments(ScopedLiteral& literal) {
    std::vector<ScopedLiteral> tests;
    if (literal.form != Form::Atom) return tests;
    Variables own;
    const auto visit = [&](const auto& self, Node& argument) -> void {
      if (is_compound_pattern(argument, context_.names)) {
        for (Node& item : argument.items) self(self, item);
        return;
      }
      if (argument.form == Node::Form::Variable) own.insert(argument.text);
      Variables needed;
      add_upcoming(argument, needed);
      if (std::ranges::includes(own, needed)) return;
      const Node stand_in{
          .form = Node::Form::Variable, .span = argument.span, .text = context_.make_up_name()};
      ScopedLiteral& test = tests.emplace_back(
          ScopedLiteral{.form = Form::Match, .span = literal.span, .expr = stand_in});
      test.patterns.push_back(std::exchange(argument, stand_in));
    };
    for (Node& argument : literal.patterns) visit(visit, argument);
    return tests;
  }

  /// What it means depends on which of its variables are bound before it.
  static bool is_sealed(const ScopedLiteral& literal) {
    return literal.form == Form::Comprehension || literal.form == Form::Aggregate;
  }

  /// The variables that it binds for itself, at any depth.
  void add_locals(const ScopedLiteral& literal, Variables& out) const {
    out.merge(binders_of(literal));
    for (const ScopedLiteral& inner : literal.body) add_locals(inner, out);
  }

  void consider(ScopedLiteral literal) {
    Waiting entry;
    if (is_sealed(literal)) {
      check_crossing(literal);
      add_locals(literal, entry.binds);
    } else {
      entry.binds = binders_of(literal);
    }
    if (literal.form != Form::Atom) add_upcoming(literal, entry.missing);
    for (const std::string_view name : entry.binds) entry.missing.erase(name);
    if (entry.missing.empty()) {
      place(std::move(literal));
      return release();
    }
    entry.literal = std::move(literal);
    waiting_.push_back(std::move(entry));
  }

  void check_crossing(const ScopedLiteral& sealed) {
    Variables mentioned;
    add_upcoming(sealed, mentioned);
    for (const Waiting& entry : waiting_) {
      for (const std::string_view name : binders_of(entry.literal)) {
        if (mentioned.contains(name)) return refuse(entry, sealed, name);
      }
    }
  }

  void refuse(const Waiting& entry, const ScopedLiteral& other, std::string_view shared) {
    Diagnostics& diagnostics = context_.diagnostics;
    if (!std::exchange(sound_, false)) return;
    diagnostics.error(
        entry.literal.span,
        fmt::format("this needs `{}`, which is bound later, and cannot wait past `{}`",
                    *entry.missing.begin(), diagnostics.text(other.span)),
        fmt::format("it matters which of the two binds `{}`: move what binds `{}` before both",
                    shared, *entry.missing.begin()));
  }

  void place(ScopedLiteral literal) {
    for (const std::string_view name : binders_of(literal)) {
      for (const Waiting& entry : waiting_) {
        if (is_sealed(entry.literal) && entry.binds.contains(name)) refuse(entry, literal, name);
      }
      upcoming_.erase(name);
      bound_.insert(name);
    }
    ordered_.push_back(std::move(literal));
  }

  void release() {
    const auto is_ready = [&](const Waiting& entry) {
      return std::ranges::all_of(entry.missing, [&](auto name) { return bound_.contains(name); });
    };
    for (auto next = waiting_.begin();
         (next = std::ranges::find_if(waiting_, is_ready)) != waiting_.end();) {
      Waiting entry = std::move(*next);
      waiting_.erase(next);
      const bool is_overtaken = !entry.binds.empty() && binders_of(entry.literal).empty();
      if (is_overtaken && !is_sealed(entry.literal)) become_test(entry.literal);
      place(std::move(entry.literal));
    }
  }

  /// For a `let` or `choose` whose variable an atom has bound meanwhile.
  static void become_test(ScopedLiteral& binder) {
    binder.fresh = false;
    if (binder.form != Form::Choose) return;
    binder.form = Form::Test;
    binder.expr =
        operator_node("in", std::move(binder.patterns[0]), std::move(binder.expr.value()));
    binder.patterns.clear();
  }

  const Surroundings& around_;
  CheckContext& context_;
  Variables bound_;     // By the literals placed so far.
  Variables upcoming_;  // By the others.
  std::vector<Waiting> waiting_;
  std::vector<ScopedLiteral> ordered_;
  bool sound_ = true;
};

}  // namespace

bool order_body(std::vector<ScopedLiteral>& body, const Surroundings& around,
                CheckContext& context) {
  return BodyOrderer(around, context).run(body);
}

}  // namespace varve
