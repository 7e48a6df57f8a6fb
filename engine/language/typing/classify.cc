#include <fmt/format.h>

#include "engine/language/syntax/parser.h"
#include "engine/language/typing/scoping.h"

namespace varve {
namespace {

class Classifier {
 public:
  explicit Classifier(CheckContext& context) : context_(context), names_(context.names) {}

  ScopedRule run(syntax::Rule rule) {
    ScopedRule result{rule.form, rule.span};
    const bool is_fact = rule.body.empty() && rule.form == Rule::Form::Derive;
    for (syntax::Head& head : rule.heads) {
      const std::optional<PredicateId> id = predicate_of(head.atom);
      if (id) check_head(head.atom, *id, rule.form, is_fact);
      result.heads.push_back({id, std::move(head)});
    }
    result.body = body(rule.body);
    result.atoms = rule.atoms;
    result.instances = body(rule.instances);
    result.sound = sound_;
    return result;
  }

 private:
  using Node = syntax::Node;
  using Form = Literal::Form;

  void error(Span span, std::string message, std::string hint) {
    sound_ = false;
    context_.diagnostics.error(span, std::move(message), std::move(hint));
  }

  std::optional<PredicateId> predicate_of(Node& atom, bool in_body = false) {
    const PredicateId* id = lookup(names_.predicates, atom.text);
    if (id == nullptr) {
      sound_ = false;
      if (!names_.broken.contains(atom.text)) unknown_predicate(atom, in_body);
      return std::nullopt;
    }
    const Schema& schema = context_.schema(*id);
    if (schema.arity() == atom.items.size()) {
      if (schema.nullary)
        atom.items.push_back({.form = Node::Form::Bool, .span = atom.span, .text = "true"});
      return *id;
    }
    error(atom.span,
          fmt::format("`{}` has {}, but is given {}", atom.text, counted(schema.arity(), "column"),
                      counted(atom.items.size(), "argument")),
          fmt::format("it is `{}`", declaration_of(schema)));
    return std::nullopt;
  }

  void unknown_predicate(const Node& atom, bool in_body) {
    Speller speller(atom.text);
    if (!context_.diagnostics.full()) speller.consider_keys(names_.predicates);
    if (in_body) {
      for (const char* word : {"let", "choose", "match"}) speller.consider(word);
      names_.suggest_callables(speller);
    }
    error(atom.name_span(), fmt::format("unknown predicate `{}`", atom.text),
          speller.hint(in_body ? "declare it with `input` or `derived`; if it is a host function, "
                                 "its plugin may be missing"
                               : "declare it with `input` or `derived`"));
  }

  void check_head(const Node& atom, PredicateId id, Rule::Form form, bool is_fact) {
    const Predicate& predicate = context_.program.predicates[id];
    if (!context_.program.declared.contains(atom.text)) {
      error(
          atom.name_span(), fmt::format("`{}` is built in, and cannot be a head", atom.text),
          id < kFirstDeclared ? "any fact makes its time a time point" : "derive the fact itself");
    } else if (form == Rule::Form::Or && predicate.best) {
      error(atom.name_span(),
            fmt::format("`{}` keeps only its best values, so it cannot be chosen", atom.text),
            "choose a fact of another predicate, and derive this one from it");
    } else if (form == Rule::Form::Revise && !(predicate.input && predicate.schema.timed)) {
      error(atom.name_span(),
            fmt::format("`{}` is {}, so `fail(...)` cannot revise it", atom.text,
                        predicate.input ? "static" : "derived"),
            "only facts of timed input predicates can be added and removed");
    } else if (form != Rule::Form::Revise && predicate.input && !is_fact) {
      error(atom.name_span(),
            fmt::format("`{}` is an input, so it cannot be a rule's head", atom.text),
            "declare it `derived`, or derive another predicate that includes its facts");
    }
  }

  std::vector<ScopedLiteral> body(std::vector<syntax::Literal>& literals) {
    std::vector<ScopedLiteral> result;
    result.reserve(literals.size());
    for (syntax::Literal& written : literals) {
      ScopedLiteral& literal = result.emplace_back();
      literal.span = written.span;
      if (written.form != syntax::Literal::Form::Or) literal.body = body(written.body);
      switch (written.form) {
        case syntax::Literal::Form::Plain: plain(written.nodes[0], literal); break;
        case syntax::Literal::Form::Equation: pair(Form::Match, written.nodes, literal); break;
        case syntax::Literal::Form::Not: literal.form = Form::Not; break;
        case syntax::Literal::Form::Aggregate: aggregate(written.nodes[0], literal); break;
        case syntax::Literal::Form::Or:
        case syntax::Literal::Form::Branch:
          literal.form = Form::Branch;
          for (syntax::Literal& branch : written.body)
            literal.branches.push_back(body(branch.body));
      }
    }
    return result;
  }

  static void pair(Form form, std::vector<Node>& nodes, ScopedLiteral& literal) {
    literal.form = form;
    literal.patterns.push_back(std::move(nodes[0]));
    if (nodes.size() > 1) literal.expr = std::move(nodes[1]);
  }

  /// Stands for a literal in error: its variables are bound, with no types.
  static void unknown_atom(Node& call, ScopedLiteral& literal) {
    literal.form = Form::Atom;
    literal.patterns = std::move(call.items);
  }

  void aggregate(Node& call, ScopedLiteral& literal) {
    literal.aggregate = *aggregate_named(call.text);
    const bool takes_three = call.text == "percentile" || has_winners(literal.aggregate);
    if (call.items.size() != (takes_three ? 3 : literal.aggregate == Aggregate::Count ? 1 : 2)) {
      literal.body.clear();
      call.items.resize(1);
      return misshapen_aggregate(call, literal);
    }
    if (has_winners(literal.aggregate)) {
      Node both{.form = Node::Form::Tuple, .span = call.items[1].span};
      both.items = {std::move(call.items[2]), std::move(call.items[1])};
      call.items[1] = std::move(both);
    } else if (takes_three) {
      literal.percent = std::move(call.items[2]);
    }
    literal.fresh = true;
    pair(Form::Aggregate, call.items, literal);
  }

  void misshapen_aggregate(Node& call, ScopedLiteral& literal) {
    error(call.name_span(), fmt::format("this `{}` is malformed", call.text),
          call.text == "count"
              ? "write `count(N sth B)`: N is the number of solutions of the body B"
          : call.text == "percentile"
              ? "write `percentile(X, E, 95 sth B)`: X gets that percentile of E in the body B"
          : call.text.starts_with("arg_")
              ? fmt::format("write `{}(X, E, By sth B)`: X gets E where By is best in the body B",
                            call.text)
              : fmt::format("write `{}(X, E sth B)`: X gets the result, over the values of E in "
                            "the body B",
                            call.text));
    unknown_atom(call, literal);
  }

  void plain(Node& node, ScopedLiteral& literal) {
    const PredicateId* bare =
        node.form == Node::Form::Name ? lookup(names_.predicates, node.text) : nullptr;
    if (bare != nullptr && !names_.constants.contains(node.text)) node.form = Node::Form::Apply;
    const bool is_call = node.form == Node::Form::Apply;
    const bool declared =
        names_.predicates.contains(node.text) || names_.broken.contains(node.text);
    const bool binder = node.text == "let" || node.text == "choose" || node.text == "match";
    if (!is_call || (!declared && names_.callable(node.text))) {
      literal.expr = std::move(node);
    } else if (!declared && binder) {
      binding(node, literal);
    } else if (!declared && aggregate_named(node.text)) {
      misshapen_aggregate(node, literal);
    } else {
      atom(node, literal);
    }
    if (literal.body.empty() || literal.form == Form::Comprehension) return;
    if (literal.predicate || literal.form != Form::Atom) {
      error(literal.span, "only a comprehension can have `sth`",
            "bound the time of a timed atom, as in `p(S <= T, X) sth B`, or write `, B`");
    }
    literal.body.clear();
  }

  void binding(Node& call, ScopedLiteral& literal) {
    if (call.items.size() != 2) {
      error(call.span, fmt::format("`{}` takes 2 arguments", call.text),
            fmt::format("write `{}({}, E)`", call.text, call.text == "match" ? "Pattern" : "X"));
      return unknown_atom(call, literal);
    }
    literal.fresh = call.text != "match";
    pair(call.text == "choose" ? Form::Choose : Form::Match, call.items, literal);
  }

  void atom(Node& call, ScopedLiteral& literal) {
    literal.predicate = predicate_of(call, true);
    unknown_atom(call, literal);
    if (literal.patterns.empty()) return;
    Node& first = literal.patterns[0];
    if (first.form != Node::Form::Operator || (first.text[0] != '<' && first.text[0] != '>'))
      return;
    if (literal.predicate && !context_.schema(*literal.predicate).timed) {
      if (context_.schema(*literal.predicate).columns[0].type->required()->kind == Kind::Bool)
        return;
      error(first.span, fmt::format("`{}` is static, so it has no comprehension", call.text),
            "give its first column the type `time`, or use `min` or `max`");
      literal.predicate.reset();
    }
    literal.form = Form::Comprehension;
    literal.fresh = true;
    literal.latest = first.text[0] == '<';
    literal.strict = first.text.size() == 1;
    literal.expr = std::move(first.items[1]);
    first = Node(std::move(first.items[0]));
  }

  CheckContext& context_;
  const Names& names_;
  bool sound_ = true;
};

}  // namespace

ScopedRule classify(syntax::Rule rule, CheckContext& context) {
  return Classifier(context).run(std::move(rule));
}

}  // namespace varve
