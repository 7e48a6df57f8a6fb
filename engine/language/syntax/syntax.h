#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "engine/language/checked/rule.h"

/// A program as it is written. The views point into its sources.
namespace varve::syntax {

struct Name {
  std::string_view text;
  Span span;
};

/// An expression, pattern or atom: which one depends on the declarations.
struct Node {
  enum class Form : std::uint8_t {
    Int,
    Float,
    Duration,
    Timestamp,
    Text,
    Bool,
    Null,
    Wildcard,
    Variable,
    Name,      ///< A constant, or a constructor with no arguments.
    Apply,     ///< `text(items)`.
    Operator,  ///< `text` of one or two items.
    Tuple,
    List,
    Set,
    Invalid,  ///< In the place of something that has been reported.
  };

  Form form = Form::Invalid;
  bool negative = false;  ///< A number or duration that follows a unary minus.
  std::uint16_t height = 1;
  Span span;
  std::string_view text;
  std::vector<Node> items;

  /// Scoping fills these in for a Variable.
  VariableId variable = 0;
  bool binds = false;

  bool is_operator(std::string_view symbol) const {
    return form == Form::Operator && text == symbol;
  }
  /// Of an Apply's name alone.
  Span name_span() const {
    return {span.file, span.begin, span.begin + static_cast<std::uint32_t>(text.size())};
  }
};

struct Literal {
  enum class Form : std::uint8_t {
    Plain,      ///< nodes[0], and `sth body` if that is not empty.
    Equation,   ///< `nodes[0] = nodes[1]`.
    Not,        ///< `not body`.
    Aggregate,  ///< The Apply nodes[0], with `sth body` before its closing parenthesis.
    Or,         ///< `(B1 or B2)`: `body` has a Branch for each.
    Branch,     ///< `body`.
  };

  Form form = Form::Plain;
  Span span;
  std::vector<Node> nodes;
  std::vector<Literal> body;
};

struct Head {
  Node atom;
  bool removes = false;
};

/// Also a fact, which is a Derive with no body. The heads of a Derive are joined by `and`.
struct Rule {
  varve::Rule::Form form = varve::Rule::Form::Derive;
  Span span;
  std::vector<Head> heads;
  std::vector<Literal> body;
  varve::Rule::Atoms atoms = varve::Rule::Atoms::Listed;
  std::vector<Literal> instances;  ///< The `B` of `some(A sth B)` and `one(A sth B)`.
};

struct TypeName {
  Name name;  ///< Its text is empty for a tuple.
  std::vector<TypeName> arguments;
  bool optional = false;
};

struct Column {
  Name name;
  TypeName type;
  int better = 0;  ///< As BestColumn::better, or 0.
  bool is_copy = false;
};

struct Predicate {
  Name name;
  bool input = false;
  Span span;
  std::vector<Column> columns;
};

struct Constructor {
  Name name;
  std::vector<TypeName> arguments;
};

struct TermType {
  Name name;
  std::vector<Constructor> constructors;
};

struct Constant {
  Name name;
  Node value;
};

/// The value after `within` is among the constants, under this name.
inline constexpr std::string_view kWithinConstant = "within N";

/// `partition by`, `minimize` or `weigh`.
struct Listing {
  struct Item {
    Name name;
    std::optional<Name> column;
  };
  Span span;
  std::vector<Item> items;
};

/// An item of `publish`.
struct Published {
  std::optional<Name> schema;  ///< Before the dot.
  Name predicate;
};

/// The statements of all files.
struct Program {
  std::vector<Name> times;  ///< The word after each `time`.
  bool horizon_latest = false;
  std::optional<Listing> partition;
  std::optional<Listing> minimize;
  std::optional<Listing> weigh;
  std::vector<Published> published;
  std::vector<TermType> types;
  std::vector<Predicate> predicates;
  std::vector<Constant> constants;
  std::vector<Rule> rules;
  /// The names in declarations that did not parse, whose uses are no further errors.
  std::vector<std::string_view> unreadable;
};

}  // namespace varve::syntax
