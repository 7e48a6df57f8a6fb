#include "commands/statements.h"

#include <algorithm>
#include <cctype>

#include "terminal/wording.h"
#include "varve/sql.h"

namespace varve::shell {
namespace {

constexpr std::size_t kNowhere = std::string_view::npos;

/// 0 if `text` begins with no comment of the rule language, and kNowhere if it is not closed.
std::size_t rule_comment_length(std::string_view text) {
  if (text.starts_with("//")) return std::min(text.find('\n'), text.size());
  if (!text.starts_with("/*")) return 0;
  const std::size_t end = text.find("*/", 2);
  return end == kNowhere ? end : end + 2;
}

/// A text cannot span lines, so one that is not closed ends the statement, for the parser to
/// refuse.
std::optional<std::size_t> clause_length(std::string_view script) {
  bool quoted = false;
  for (std::size_t i = 0; i < script.size(); ++i) {
    const char letter = script[i];
    const char next = i + 1 < script.size() ? script[i + 1] : '\n';
    if (letter == '"') {
      quoted = !quoted;
    } else if (quoted) {
      if (letter == '\n') return i;
      if (letter == '\\' && next != '\n') ++i;
    } else if (const std::size_t comment = rule_comment_length(script.substr(i)); comment > 0) {
      if (comment == kNowhere) return {};
      i += comment - 1;
    } else if (letter == '.' && next == '.') {
      ++i;
    } else if (letter == ';' || (letter == '.' && (next < '0' || next > '9'))) {
      return i + 1;
    }
  }
  return {};
}

bool has_neck(std::string_view clause) {
  bool quoted = false;
  for (std::size_t i = 0; i < clause.size(); ++i) {
    if (clause[i] == '"') quoted = !quoted;
    if (quoted && clause[i] == '\\') ++i;
    if (!quoted && clause.substr(i).starts_with(":-")) return true;
  }
  return false;
}

}  // namespace

std::string_view skip_comments(std::string_view script) {
  while (true) {
    script.remove_prefix(std::min(script.find_first_not_of(" \t\r\n;"), script.size()));
    const std::size_t length = script.starts_with("--") ? std::min(script.find('\n'), script.size())
                                                        : rule_comment_length(script);
    if (length == 0 || length == kNowhere) return script;
    script.remove_prefix(length);
  }
}

StatementKind statement_kind(std::string_view script) {
  if (script.starts_with('.')) return StatementKind::Command;
  if (script.starts_with("?-")) return StatementKind::RuleQuery;
  const auto* end = std::ranges::find_if(
      script, [](unsigned char letter) { return std::isalnum(letter) == 0 && letter != '_'; });
  const std::string name = fold_case({script.begin(), end});
  const std::string_view rest = trimmed({end, script.end()});
  if (name.empty() || name == "select" || name == "values") return StatementKind::Sql;
  if (rest.starts_with('(')) {
    return has_neck(script.substr(0, clause_length(script).value_or(script.size())))
               ? StatementKind::Rule
               : StatementKind::Fact;
  }
  const bool declares = name == "input" || name == "derived" || name == "const" || name == "type";
  return declares || rest.starts_with(":-") ? StatementKind::Rule : StatementKind::Sql;
}

std::optional<std::size_t> whole_statement(std::string_view script) {
  if (script.starts_with("/*")) return {};
  switch (statement_kind(script)) {
    case StatementKind::Command: return std::min(script.find('\n'), script.size());
    case StatementKind::Sql: return statement_length(script);
    default: return clause_length(script);
  }
}

}  // namespace varve::shell
