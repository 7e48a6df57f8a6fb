#include "query/sql/shards/crossing.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "query/sql/shards/locality.h"
#include "query/sql/syntax/parser.h"

namespace varve::sql {

std::optional<std::string> find_crossing(sqlite3* db, const Catalog& catalog, std::string_view text,
                                         std::span<const Token> tokens) {
  if (catalog.reader().program().partition.empty()) return std::nullopt;
  if (!tokens.empty() && tokens[0].is("explain")) return "EXPLAIN describes each shard by itself";
  const std::unique_ptr<Select> select = Parser(tokens).statement();
  try {
    if (select) Locality(db, catalog, text, tokens).check_statement(*select);
    return std::nullopt;
  } catch (const Crossing& crossing) {
    return crossing.cause;
  }
}

Locality::Locality(sqlite3* db, const Catalog& catalog, std::string_view text,
                   std::span<const Token> tokens)
    : db_(db),
      catalog_(catalog),
      key_(catalog.reader().program().partition),
      text_(text),
      tokens_(tokens) {
  const Prepared functions =
      prepare(db, "SELECT name, narg FROM pragma_function_list() WHERE type <> 's'");
  while (step(functions.get())) {
    aggregates_.emplace(text_of(sqlite3_column_value(functions.get(), 0)),
                        sqlite3_column_int(functions.get(), 1));
  }
}

void Locality::check_statement(const Select& select) {
  const Relation answer = check_select(select, {});
  if (!answer.divided) return;
  if (!select.order.empty() && !answer.one_entity) {
    refuse("ORDER BY would sort each shard's rows by themselves", "sort the rows afterwards");
  }
  if (whole_random_ != nullptr) {
    refuse(quoted(whole_random_->span) + " would differ between the shards",
           "draw the values first, and give them as parameters");
  }
}

bool Locality::has_key(const Keys& keys, const std::vector<std::size_t>* sources) const {
  std::set<std::size_t> parts;
  for (const std::optional<KeyPart>& key : keys) {
    if (key && !key->padded && (!sources || std::ranges::count(*sources, key->source) > 0)) {
      parts.insert(key->part);
    }
  }
  return parts.size() == key_.size();
}

Locality::Keys Locality::keys_of(const TypedColumns& columns) {
  Keys keys;
  for (const TypedColumn& column : columns) keys.push_back(column.key);
  return keys;
}

std::string Locality::quoted(Span span) const {
  return quote_tokens(text_, tokens_, span.first, span.last);
}

void Locality::refuse(std::string_view what, std::string_view remedy) const {
  std::vector<std::string> names;
  names.reserve(key_.size());
  for (const Column& column : key_) names.push_back(column.name);
  const std::string key = fmt::format("{}", fmt::join(names, ", "));
  throw Crossing{fmt::format("{}; {}", what, fmt::format(fmt::runtime(remedy), key))};
}

}  // namespace varve::sql
