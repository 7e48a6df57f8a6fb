#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include "engine/language/checked/limits.h"
#include "engine/language/syntax/parser.h"

namespace varve {
namespace {

class BodyParser {
 public:
  explicit BodyParser(TokenCursor& in) : in_(in) {}

  void literals(std::vector<syntax::Literal>& body) {
    do {
      literal_or_group(body);
    } while (in_.accept(","));
    if (in_.at("and")) {
      in_.fail(in_.span(), "`and` only joins heads", "separate the literals of a body with `,`");
    }
    if (in_.at("or") && depth_ == 0) {
      in_.fail(in_.span(), "an `or` in a body needs parentheses",
               "show how far it reaches, as in `a(X), (b(X) or c(X))`");
    }
  }

  bool instances(syntax::Rule& rule) {
    static constexpr std::string_view kHint =
        "write `one(p(T, X) sth B)`, with several literals in parentheses";
    const bool named = in_.at("some") || in_.at("one");
    if (!named || !in_.at("(", 1) || !look_through(1).have_sth) return false;
    rule.form = Rule::Form::Or;
    rule.atoms = in_.take().text == "one" ? Rule::Atoms::One : Rule::Atoms::Some;
    in_.take();
    rule.heads.push_back({parse_atom(in_)});
    in_.expect("sth", kHint);
    literal_or_group(rule.instances);
    in_.expect(")", kHint);
    return true;
  }

 private:
  using Form = syntax::Literal::Form;

  struct Parentheses {
    std::size_t after = 0;  ///< How far ahead the token after the closing one is.
    bool have_sth = false;  ///< Directly inside.
  };

  Parentheses look_through(std::size_t open) const {
    Parentheses found{open + 1};
    for (std::size_t depth = 1; depth > 0; ++found.after) {
      const std::string_view token = in_.text(found.after);
      if (token.empty() || token == ".") break;
      if (token == "(") ++depth;
      if (token == ")") --depth;
      if (token == "sth" && depth == 1) found.have_sth = true;
    }
    return found;
  }

  /// Tells `(p(X), q(X))` from `(X + 1) * 2 > Y` and `(A, B) = E`.
  bool at_group() const {
    if (!in_.at("(")) return false;
    const std::string_view next = in_.text(look_through(0).after);
    return next != "=" && !is_binary_operator(next);
  }

  bool at_aggregate() const {
    return aggregate_named(in_.text()) && in_.at("(", 1) && look_through(1).have_sth;
  }

  void literal_or_group(std::vector<syntax::Literal>& body) {
    if (++depth_ > kMaxBodyDepth) {
      in_.fail(in_.span(), fmt::format("this body nests deeper than {}", kMaxBodyDepth),
               "move the inner part to a predicate of its own");
    }
    if (at_group()) {
      group(body);
    } else {
      body.push_back(literal());
    }
    --depth_;
  }

  void group(std::vector<syntax::Literal>& body) {
    const Span start = in_.take().span;
    syntax::Literal either{Form::Or};
    do {
      const Span first = in_.span();
      syntax::Literal& branch = either.body.emplace_back(syntax::Literal{Form::Branch});
      literals(branch.body);
      branch.span = in_.since(first);
    } while (in_.accept("or"));
    if (!in_.accept(")")) in_.expected("`,` or `)`", "separate the literals with commas");
    either.span = in_.since(start);
    if (either.body.size() > 1) return body.push_back(std::move(either));
    std::ranges::move(either.body[0].body, std::back_inserter(body));
  }

  syntax::Literal literal() {
    if (++count_ > kMaxLiterals) {
      in_.fail(in_.span(), fmt::format("this body has more than {} literals", kMaxLiterals),
               "move some of them to a predicate of their own");
    }
    const Span start = in_.span();
    syntax::Literal result = in_.at("not") ? negation() : at_aggregate() ? aggregate() : plain();
    result.span = in_.since(start);
    return result;
  }

  syntax::Literal negation() {
    in_.take();
    syntax::Literal result{Form::Not};
    literal_or_group(result.body);
    return result;
  }

  syntax::Literal aggregate() {
    static constexpr std::string_view kHint =
        "write `count(N sth B)` or `sum(X, E sth B)`, with several literals in parentheses";
    const syntax::Name name = in_.take();
    in_.take();
    syntax::Node call{.form = syntax::Node::Form::Apply, .span = name.span, .text = name.text};
    do {
      call.items.push_back(parse_expression(in_));
    } while (in_.accept(","));
    in_.expect("sth", kHint);
    syntax::Literal result{Form::Aggregate};
    result.nodes.push_back(std::move(call));
    literal_or_group(result.body);
    in_.expect(")", kHint);
    return result;
  }

  syntax::Literal plain() {
    syntax::Literal result{Form::Plain};
    result.nodes.push_back(parse_expression(in_));
    if (!in_.at("<", 1) && in_.accept("=")) {
      result.form = Form::Equation;
      result.nodes.push_back(parse_expression(in_));
    } else if (in_.accept("sth")) {
      literal_or_group(result.body);
    }
    return result;
  }

  TokenCursor& in_;
  std::size_t depth_ = 0;
  std::size_t count_ = 0;
};

}  // namespace

std::optional<Aggregate> aggregate_named(std::string_view name) {
  if (name == "median") return Aggregate::Percentile;
  const auto* const found = std::ranges::find(kAggregateNames, name);
  if (found == kAggregateNames.end()) return std::nullopt;
  return static_cast<Aggregate>(found - kAggregateNames.begin());
}

bool parse_instances(TokenCursor& in, syntax::Rule& rule) { return BodyParser(in).instances(rule); }

std::vector<syntax::Literal> parse_body(TokenCursor& in) {
  std::vector<syntax::Literal> body;
  BodyParser(in).literals(body);
  return body;
}

}  // namespace varve
