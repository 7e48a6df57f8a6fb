#include <fmt/format.h>

#include <algorithm>

#include "engine/language/checked/limits.h"
#include "engine/language/syntax/parser.h"

namespace varve {
namespace {

using syntax::Node;

enum Precedence : int { kNoOperator, kOr, kAnd, kComparison, kRange, kSum, kProduct };

int precedence_of(std::string_view token) {
  static constexpr std::pair<std::string_view, int> kOperators[] = {
      {"||", kOr},         {"&&", kAnd},        {"==", kComparison}, {"!=", kComparison},
      {"<", kComparison},  {"<=", kComparison}, {">", kComparison},  {">=", kComparison},
      {"in", kComparison}, {"..", kRange},      {"+", kSum},         {"-", kSum},
      {"*", kProduct},     {"/", kProduct},     {"%", kProduct}};
  for (const auto& [symbol, precedence] : kOperators) {
    if (token == symbol) return precedence;
  }
  return kNoOperator;
}

class ExpressionParser {
 public:
  explicit ExpressionParser(TokenCursor& in) : in_(in) {}

  /// An expression whose operators bind at least as tightly as `loosest`.
  Node expression(int loosest = kOr) {
    const Span start = in_.span();
    Node left = unary();
    std::size_t chains = 0;
    for (int last = kNoOperator;;) {
      const int precedence = precedence_of(in_.text());
      if (precedence < loosest) return left;
      if (precedence == last && (last == kComparison || last == kRange)) {
        left = chained(std::move(left), start, chains != chains_);
        chains = chains_;
        continue;
      }
      last = precedence;
      chains = chains_;
      left = binary(std::move(left), start);
    }
  }

  Node named() {
    const syntax::Name name = in_.take();
    Node node{.form = Node::Form::Name, .span = name.span, .text = name.text};
    if (name.text == "true" || name.text == "false") node.form = Node::Form::Bool;
    if (name.text == "null") node.form = Node::Form::Null;
    if (node.form != Node::Form::Name || !in_.accept("(")) return node;
    node.form = Node::Form::Apply;
    node.items = items(")", kMaxArguments);
    return finish(std::move(node), name.span);
  }

 private:
  [[noreturn]] void too_deep() const {
    in_.fail(in_.span(), fmt::format("this expression nests deeper than {}", kMaxExpressionDepth),
             "each operator of a chain is one level: split it with `let`, or test `X in {...}`");
  }

  Node binary(Node left, Span start) {
    Node node{.form = Node::Form::Operator, .text = in_.take().text};
    node.items.reserve(2);
    node.items.push_back(std::move(left));
    node.items.push_back(expression(precedence_of(node.text) + 1));
    return finish(std::move(node), start);
  }

  /// Goes on from `A < B` to `A < B && B <= C`. B is copied, so a chain within it would double.
  Node chained(Node left, Span start, bool middle_has_chain) {
    const Node& link = left.is_operator("&&") ? left.items[1] : left;
    const auto orders = [](std::string_view symbol) {
      return symbol[0] == '<' || symbol[0] == '>';
    };
    if (!orders(link.text) || !orders(in_.text()) || middle_has_chain) {
      in_.fail(in_.span(), fmt::format("`{}` cannot be chained here", in_.text()),
               "a chain is like `A < B <= C`; separate other tests with `,`, or add parentheses");
    }
    const std::size_t chains = chains_;
    Node next = binary(link.items[1], link.items[1].span);
    if (chains != chains_) {
      in_.fail(next.span, "a chain cannot hold another", "separate the tests with `,`");
    }
    ++chains_;
    Node both{.form = Node::Form::Operator, .text = "&&"};
    both.items.push_back(std::move(left));
    both.items.push_back(std::move(next));
    return finish(std::move(both), start);
  }

  Node finish(Node node, Span start) const {
    node.span = in_.since(start);
    for (const Node& item : node.items) {
      node.height = std::max<std::uint16_t>(node.height, item.height + 1);
    }
    if (node.height > kMaxExpressionDepth) too_deep();
    return node;
  }

  Node unary() {
    if (++depth_ > kMaxExpressionDepth) too_deep();
    Node node = in_.at("-") || in_.at("!") ? prefixed() : primary();
    --depth_;
    return node;
  }

  Node prefixed() {
    const syntax::Name symbol = in_.take();
    // The sign belongs to the number, or the least int could not be written.
    if (symbol.text == "-" && (in_.kind() == TokenKind::Int || in_.kind() == TokenKind::Duration)) {
      Node number = primary();
      number.negative = true;
      return finish(std::move(number), symbol.span);
    }
    Node node{.form = Node::Form::Operator, .text = symbol.text};
    node.items.push_back(unary());
    return finish(std::move(node), symbol.span);
  }

  Node leaf(Node::Form form) {
    const syntax::Name token = in_.take();
    return {.form = form, .span = token.span, .text = token.text};
  }

  Node primary() {
    switch (in_.kind()) {
      case TokenKind::Int: return leaf(Node::Form::Int);
      case TokenKind::Float: return leaf(Node::Form::Float);
      case TokenKind::Duration: return leaf(Node::Form::Duration);
      case TokenKind::Timestamp: return leaf(Node::Form::Timestamp);
      case TokenKind::Text: return leaf(Node::Form::Text);
      case TokenKind::Variable:
        return leaf(in_.at("_") ? Node::Form::Wildcard : Node::Form::Variable);
      default: break;
    }
    if (in_.kind() == TokenKind::Name && !in_.at("sth")) return named();
    if (in_.at("[")) return enclosed(Node::Form::List, "]");
    if (in_.at("{")) return enclosed(Node::Form::Set, "}");
    if (in_.at("(")) return enclosed(Node::Form::Tuple, ")");
    in_.expected("an expression", "a value, a variable or a call must stand here");
  }

  Node enclosed(Node::Form form, std::string_view close) {
    const Span start = in_.take().span;
    const bool tuple = form == Node::Form::Tuple;
    if (tuple && in_.at(close)) in_.expected("an expression", "a tuple has two fields or more");
    Node node{.form = form, .items = items(close, tuple ? kMaxArguments : SIZE_MAX)};
    if (tuple && node.items.size() == 1) return std::move(node.items.front());
    return finish(std::move(node), start);
  }

  std::vector<Node> items(std::string_view close, std::size_t most) {
    std::vector<Node> nodes;
    if (in_.accept(close)) return nodes;
    do {
      if (nodes.size() == most) {
        in_.fail(in_.span(), fmt::format("there are more than {} arguments", most),
                 "put the values in a list");
      }
      nodes.push_back(expression());
    } while (in_.accept(","));
    if (in_.accept(close)) return nodes;
    in_.expected(fmt::format("`,` or `{}`", close),
                 in_.at("sth") ? "`sth` goes after a comprehension's atom, or inside an aggregate"
                               : "separate the items with commas, and close each bracket");
  }

  TokenCursor& in_;
  std::size_t depth_ = 0;
  std::size_t chains_ = 0;
};

}  // namespace

bool is_binary_operator(std::string_view token) { return precedence_of(token) != kNoOperator; }

syntax::Node parse_expression(TokenCursor& in) { return ExpressionParser(in).expression(); }

syntax::Node parse_atom(TokenCursor& in) {
  if (in.kind() != TokenKind::Name) {
    in.expected("a predicate's name", "it begins with a lower-case letter, as in `p(1, \"a\")`");
  }
  Node atom = ExpressionParser(in).named();
  if (atom.form == Node::Form::Name) atom.form = Node::Form::Apply;
  if (atom.form != Node::Form::Apply) {
    in.fail(atom.span, fmt::format("`{}` is no predicate", atom.text), "it is a keyword");
  }
  return atom;
}

}  // namespace varve
