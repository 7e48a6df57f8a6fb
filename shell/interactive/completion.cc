#include "interactive/completion.h"

#include <algorithm>
#include <cctype>
#include <filesystem>

#include "arguments/values.h"
#include "commands/commands.h"
#include "interactive/dot_commands.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

using Names = std::vector<std::string>;

Completions beginning_with(std::string_view prefix, Names names) {
  std::erase_if(names, [&](const std::string& name) {
    return !name.starts_with(prefix) || printable(name) != name;
  });
  std::ranges::sort(names);
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return {prefix.size(), std::move(names)};
}

/// The end of `text` after the last of `separators`.
std::string_view after_last(std::string_view text, std::string_view separators) {
  return text.substr(text.find_last_of(separators) + 1);
}

std::string_view last_identifier(std::string_view text) {
  return text.substr(
      text.find_last_not_of("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_") + 1);
}

Completions complete_file(std::string_view path) {
  const std::string_view name = after_last(path, "/");
  const std::string folder = expand_home(std::string(path.substr(0, path.size() - name.size())));
  Names names;
  for (const auto& entry : std::filesystem::directory_iterator(folder.empty() ? "." : folder)) {
    std::string spelled;
    for (const char letter : entry.path().filename().string()) {
      if (std::string_view(" '\"\\").find(letter) != std::string_view::npos) spelled += '\\';
      spelled += letter;
    }
    if (spelled.starts_with('.') && name.empty()) continue;
    std::error_code ignored;
    names.push_back(spelled + (entry.is_directory(ignored) ? "/" : ""));
  }
  return beginning_with(name, names);
}

/// With `columns`, those of the predicates that `line` mentions, or of all if it mentions none.
Names declared_names(const Session& session, std::string_view line, bool columns) {
  const std::vector<Declaration> all = session.snapshot().program().declarations();
  const auto mentioned = [&](const Declaration& predicate) {
    return line.find(" " + predicate.name + " ") != std::string_view::npos ||
           line.find("." + predicate.name + " ") != std::string_view::npos;
  };
  const bool any_mentioned = std::ranges::any_of(all, mentioned);
  Names names;
  for (const Declaration& predicate : all) {
    names.push_back(predicate.name);
    if (!columns || (any_mentioned && !mentioned(predicate))) continue;
    for (const Declaration::Column& column : predicate.columns) names.push_back(column.name);
  }
  return names;
}

Names option_names(const DotCommand& command) {
  Names names;
  if (command.counterpart.empty()) return names;
  for (const OptionGroup& group : find_command(plain_commands(), command.counterpart).groups) {
    for (const Parameter& option : group.options) names.emplace_back(option.name);
  }
  return names;
}

Completions complete_input(const Session& session, std::string_view word) {
  if (word.find('=') != std::string_view::npos) return complete_file(after_last(word, "="));
  Names names;
  for (const Declaration& predicate : session.snapshot().program().declarations()) {
    if (predicate.input) names.push_back(predicate.name + "=");
  }
  return beginning_with(word, names);
}

Completions complete_command(const Session& session, std::string_view line) {
  const std::string_view word = after_last(line, " ");
  if (word == line) return beginning_with(word, dot_command_names());
  const auto command =
      std::ranges::find(dot_commands(), line.substr(0, line.find(' ')), &DotCommand::name);
  if (command == dot_commands().end()) return {};
  if (word.starts_with('-')) return beginning_with(word, option_names(*command));
  switch (command->completes) {
    case DotCommand::Completes::Nothing: return {};
    case DotCommand::Completes::Inputs: return complete_input(session, word);
    case DotCommand::Completes::Files: return complete_file(word);
    case DotCommand::Completes::Formats: return beginning_with(word, format_names());
    case DotCommand::Completes::Commands: return beginning_with(word, dot_command_names());
    case DotCommand::Completes::Predicates: break;
  }
  const bool columns = command->name() == ".timeline" && std::ranges::count(line, ' ') > 1;
  return beginning_with(last_identifier(line), declared_names(session, line, columns));
}

Completions complete_keyword(std::string_view word) {
  Names keywords = {"BETWEEN", "CASE",      "CREATE", "DESC",  "DISTINCT",  "DROP",   "EXCEPT",
                    "EXISTS",  "EXPLAIN",   "FROM",   "GROUP", "HAVING",    "INDEX",  "INTERSECT",
                    "JOIN",    "LEFT",      "LIKE",   "LIMIT", "NULL",      "OFFSET", "ORDER",
                    "OVER",    "PARTITION", "PLAN",   "QUERY", "RECURSIVE", "SELECT", "UNION",
                    "USING",   "WHERE",     "WITH"};
  if (!word.empty() && std::islower(static_cast<unsigned char>(word.front())) != 0) {
    for (std::string& keyword : keywords) keyword = fold_case(keyword);
  }
  return beginning_with(word, keywords);
}

Completions complete_statement(const Session& session, std::string_view line) {
  const std::string_view word = last_identifier(line);
  const std::string before = fold_case(trimmed(line.substr(0, line.size() - word.size())));
  if (before.starts_with("?-") || before.ends_with("certain.") || before.ends_with("possible.") ||
      before.ends_with("probable.") || before.ends_with("per_model.")) {
    return beginning_with(word, declared_names(session, line, false));
  }
  const bool table = last_identifier(before) == "from" || last_identifier(before) == "join";
  Names names = declared_names(session, line, !table);
  if (table) {
    names.insert(names.end(), {"certain.", "possible.", "probable.", "per_model.", "varve_models",
                               "varve_predicates", "varve_status"});
  }
  const Completions declared = beginning_with(word, names);
  return declared.choices.empty() ? complete_keyword(word) : declared;
}

}  // namespace

Completions complete(const Session& session, std::string_view line) {
  line.remove_prefix(std::min(line.find_first_not_of(' '), line.size()));
  try {
    return line.starts_with('.') ? complete_command(session, line)
                                 : complete_statement(session, line);
  } catch (const std::runtime_error&) {
    // A folder or database that cannot be read has nothing to offer. The statement will say why.
    return {};
  }
}

}  // namespace varve::shell
