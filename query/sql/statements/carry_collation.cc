#include "query/sql/statements/carry_collation.h"

#include "query/format/cell.h"
#include "query/sql/bridge/instant.h"

namespace varve::sql {
namespace {

bool is_respelled(std::string_view text) {
  return !needs_no_respelling(text) && parse_instant(text);
}

bool has_respelled_text(std::span<const Token> tokens, const std::vector<Value>& parameters) {
  const auto in_token = [](const Token& token) {
    return token.kind == Token::Kind::String && is_respelled(token.text);
  };
  const auto in_parameter = [](const Value& value) {
    const auto* text = std::get_if<std::string>(&value);
    return text != nullptr && is_respelled(*text);
  };
  return std::ranges::any_of(tokens, in_token) || std::ranges::any_of(parameters, in_parameter);
}

/// Whether every column of that name, in the tables that are read, is a timestamp.
bool names_timestamps(const Token& token, const Execution& execution) {
  const std::string name = fold_case(token.text);
  bool found = false;
  for (const Fetcher& fetcher : execution.fetchers) {
    for (const SqlTable::Field& field : fetcher.plan().source->fields()) {
      if (fold_case(field.name) != name) continue;
      if (field.type->required()->kind != Kind::Time) return false;
      found = true;
    }
  }
  return found;
}

/// If `tokens` begin with a call that returns a time of its first argument's kind, and that
/// argument is a column, the column's name.
const Token* passed_column(std::span<const Token> tokens) {
  constexpr std::array kFunctions = {"min",        "max",       "coalesce", "ifnull",
                                     "nullif",     "lag",       "lead",     "first_value",
                                     "last_value", "nth_value", "datetime"};
  if (tokens.size() < 4 || !tokens[1].is("(") ||
      std::ranges::none_of(kFunctions, [&](const char* name) { return tokens[0].is(name); })) {
    return nullptr;
  }
  std::size_t i = 2;
  while (i + 3 < tokens.size() && tokens[i].is_name() && tokens[i + 1].is(".")) i += 2;
  const bool alone = tokens[i + 1].is(")") || tokens[i + 1].is(",");
  return tokens[i].is_name() && alone ? &tokens[i] : nullptr;
}

}  // namespace

std::optional<std::string> carry_collation(std::string_view text, std::span<const Token> tokens,
                                           const std::vector<Value>& parameters,
                                           const Execution& execution) {
  // A collation that the user names must keep the last word.
  if (std::ranges::any_of(tokens, [](const Token& token) { return token.is("collate"); }) ||
      !has_respelled_text(tokens, parameters)) {
    return std::nullopt;
  }
  std::string carried;
  std::size_t copied = 0;
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const Token* column = passed_column(tokens.subspan(i));
    if (column == nullptr || !names_timestamps(*column, execution)) continue;
    carried.append(text, copied, column->end - copied)
        .append(" COLLATE ")
        .append(kInstantCollation);
    copied = column->end;
  }
  if (copied == 0) return std::nullopt;
  return carried.append(text, copied);
}

}  // namespace varve::sql
