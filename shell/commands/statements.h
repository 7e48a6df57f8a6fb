#pragma once

#include <optional>
#include <string_view>

/// Cutting a script into statements.
namespace varve::shell {

/// From the first character that is no space, stray semicolon, or whole comment of SQL or rules.
std::string_view skip_comments(std::string_view script);

enum class StatementKind {
  Command,    ///< `.tables`, to the end of the line.
  RuleQuery,  ///< `?- body.`
  Fact,       ///< `p(1, "a").`
  Rule,       ///< Or a declaration.
  Sql,
};

/// `script` must begin at a statement, for both of these.
StatementKind statement_kind(std::string_view script);
/// The length of the first statement with its terminator, if it is all there.
std::optional<std::size_t> whole_statement(std::string_view script);

}  // namespace varve::shell
