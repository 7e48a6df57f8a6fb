#include "query/sql/statements/advice.h"

#include <fmt/format.h>

#include "engine/state/entity_models.h"
#include "query/format/cell.h"
#include "query/sql/tables/system_tables.h"
#include "storage/value/text.h"

namespace varve::sql {
namespace {

bool is_revised(const Reader& reader, PredicateId predicate) {
  const TableId table = reader.layout().primary(predicate).id;
  const auto touches = [&](const std::set<StoredFact>& facts) {
    const auto first = facts.lower_bound({table, ""});
    return first != facts.end() && first->first == table;
  };
  return reader.models() != nullptr &&
         std::ranges::any_of(reader.models()->graph().record.variants, [&](const auto& entry) {
           return touches(entry.second.step.added) || touches(entry.second.step.removed);
         });
}

bool spells(std::span<const Token> tokens, const std::string& name) {
  return std::ranges::any_of(tokens, [&](const Token& t) { return t.is_name() && t.text == name; });
}

/// A statement that spells a name as the program does gets something else if that was renamed.
void warn_of_renaming(const Catalog& catalog, const std::set<const SqlTable*>& sources,
                      std::span<const Token> tokens, std::vector<std::string>& warnings) {
  const std::vector<Predicate>& predicates = catalog.reader().program().predicates;
  for (PredicateId p = kFirstDeclared; p < catalog.reader().program().end_of_declared(); ++p) {
    const std::string& name = predicates[p].schema.name;
    if (catalog.table_name(p) == name || !spells(tokens, name)) continue;
    warnings.push_back(fmt::format("in SQL {0} names another table; the predicate {0} is {1}", name,
                                   catalog.table_name(p)));
  }
  std::set<std::string> of_columns;
  for (const SqlTable* source : sources) {
    for (const SqlTable::Field& field : source->fields()) {
      if (field.name == field.declared || !spells(tokens, field.declared)) continue;
      of_columns.insert(fmt::format("in SQL {0} names another column; the {0} of {1} is {2}",
                                    field.declared, source->schema().name, field.name));
    }
  }
  warnings.insert(warnings.end(), of_columns.begin(), of_columns.end());
}

std::string did_you_mean(std::string_view name, const std::vector<std::string>& candidates) {
  const std::string closest = closest_name(name, candidates);
  return closest.empty() || fold_case(closest) == fold_case(name)
             ? ""
             : fmt::format("; did you mean {}?", closest);
}

std::string suggest_table(std::string_view name, const Catalog& catalog) {
  if (const std::size_t dot = name.find('.'); dot != std::string_view::npos) {
    const std::string schema = fold_case(name.substr(0, dot));
    name.remove_prefix(dot + 1);
    const std::vector<std::string> schemas(kSchemaNames.begin(), kSchemaNames.end());
    if (std::ranges::count(schemas, schema) == 0) {
      const std::string hint = did_you_mean(schema, schemas);
      return hint.empty() ? "; the schemas are certain, possible, probable, per_model and loaded"
                          : hint;
    }
    if (schema == "loaded" && catalog.find(name)) return "; loaded has only the input predicates";
  }
  const std::string hint = did_you_mean(name, catalog.table_names());
  return hint.empty() ? "; varve_predicates lists the tables" : hint;
}

std::string suggest_column(std::string_view name, const Catalog& catalog,
                           std::span<const Token> tokens) {
  name.remove_prefix(name.rfind('.') + 1);
  std::vector<std::string> columns;
  std::set<std::string> tables;
  bool quoted = false;
  for (const Token& token : tokens) {
    quoted |= token.kind == Token::Kind::QuotedName && token.text == name;
    if (!token.is_name() || !tables.insert(fold_case(token.text)).second) continue;
    if (token.is("probable")) columns.emplace_back("probability");
    if (token.is("per_model")) columns.emplace_back("model");
    if (const std::optional<PredicateId> predicate = catalog.find(token.text)) {
      const SqlTable source(catalog.reader(), Scope::Current, *predicate, catalog.model());
      for (const SqlTable::Field& field : source.fields()) columns.push_back(field.name);
    } else if (const SystemTable* table =
                   find_system_table(catalog.reader().program(), token.text)) {
      for (const Column& column : table->columns(catalog.reader().program()))
        columns.push_back(column.name);
    }
  }
  if (std::string hint = did_you_mean(name, columns); !hint.empty()) return hint;
  if (quoted) return fmt::format("; text goes in single quotes: '{}'", name);
  constexpr std::size_t kMostListed = 20;
  std::string list;
  for (const std::string& column : columns) list += (list.empty() ? "" : ", ") + column;
  return list.empty() || columns.size() > kMostListed ? "" : "; the columns are " + list;
}

bool is_syntax_error(std::string_view message) {
  return message.ends_with(": syntax error") || message == "incomplete input";
}

/// How far SQLite's parser gets: the offset of a syntax error, or else more than the text's size.
std::size_t parsed_length(sqlite3* db, const std::string& text) {
  sqlite3_stmt* made = nullptr;
  sqlite3_prepare_v2(db, text.c_str(), -1, &made, nullptr);
  const Prepared statement(made);
  if (!is_syntax_error(sqlite3_errmsg(db))) return text.size() + 1;
  const int offset = sqlite3_error_offset(db);
  return offset >= 0 ? static_cast<std::size_t>(offset) : text.size();
}

bool is_declared(const CheckedProgram& program, const std::string& name) {
  const auto is_named = [&](const Column& column) { return fold_case(column.name) == name; };
  return std::ranges::any_of(program.declared_predicates(), [&](const Predicate& predicate) {
    return fold_case(predicate.schema.name) == name ||
           std::ranges::any_of(predicate.schema.columns, is_named);
  });
}

/// SQLite may stumble only some way after a keyword that was meant as a name: in `SELECT case FROM
/// t`, at FROM. So each keyword that could be one is tried in quotes, to see if that gets further.
std::string suggest_quotes(const Catalog& catalog, std::string_view text,
                           std::span<const Token> tokens) {
  constexpr int kMostTries = 20;
  const Handle blank = open_sqlite(":memory:");
  // A PRAGMA would take effect while it is parsed.
  const auto ignore = [](void*, int, const char*, const char*, const char*, const char*) {
    return SQLITE_IGNORE;
  };
  check(blank.get(), sqlite3_set_authorizer(blank.get(), ignore, nullptr));
  const std::size_t reached = parsed_length(blank.get(), std::string(text));
  int tries = 0;
  for (std::size_t i = tokens.size(); i-- > 1 && tries < kMostTries;) {
    const Token& word = tokens[i];
    if (word.kind != Token::Kind::Word || word.start > reached ||
        sqlite3_keyword_check(word.text.data(), static_cast<int>(word.text.size())) == 0) {
      continue;
    }
    const bool is_alias = word.start == reached && tokens[i - 1].is("as");
    if (!is_alias && !is_declared(catalog.reader().program(), fold_case(word.text))) continue;
    ++tries;
    const std::string quoted =
        fmt::format("{}\"{}\"{}", text.substr(0, word.start), word.text, text.substr(word.end));
    // An alias must also let the next token pass, or the FROM of `x AS FROM t` would count.
    const std::size_t to_pass = is_alias && i + 1 < tokens.size() ? tokens[i + 1].start : reached;
    if (parsed_length(blank.get(), quoted) > to_pass + 2) {
      return fmt::format("; {0} is a keyword of SQL, so as a name it needs quotes: \"{0}\"",
                         word.text);
    }
  }
  return "";
}

}  // namespace

std::vector<std::string> find_warnings(const Catalog& catalog, const Execution& execution,
                                       std::span<const Token> tokens, bool model_chosen) {
  const Reader& reader = catalog.reader();
  std::set<const SqlTable*> sources;
  for (const Fetcher& fetcher : execution.fetchers) sources.insert(fetcher.plan().source);
  bool shows_one_model = execution.reads.contains({"varve_predicates", "facts"});
  bool shows_search = std::ranges::any_of(execution.reads, [](const auto& read) {
    return read.first == "varve_models" || read.first == "varve_revisions";
  });
  bool shows_first_models = shows_one_model;
  bool leaves_out = shows_one_model || shows_search;
  bool shows_probabilities = execution.reads.contains({"varve_models", "probability"});
  for (const SqlTable* source : sources) {
    const bool is_current = source->scope() == Scope::Current;
    const bool is_uncertain = reader.program().predicates[source->predicate()].uncertain;
    shows_search |= source->scope() == Scope::PerModel;
    shows_one_model |= is_current && (!source->input() || is_revised(reader, source->predicate()));
    shows_probabilities |= source->scope() == Scope::Probable;
    shows_first_models |= is_current && is_uncertain;
    // A table that lacks entities refuses any read that would miss them.
    leaves_out |= is_uncertain && source->scope() != Scope::Loaded &&
                  (!source->lacks_entities() || reader.ledger().state.census.impossible > 0);
  }
  std::vector<std::string> warnings;
  const Status& status = reader.status();
  const EntityCounts entities = status.entities.value_or(EntityCounts{});
  if (shows_first_models && !model_chosen && entities.doubtful > 0) {
    warnings.push_back(
        fmt::format("this is the first model of each entity, and {} several; ask certain, possible "
                    "or per_model",
                    entities.doubtful == 1 ? "1 has" : fmt::format("{} have", entities.doubtful)));
  }
  if (shows_one_model && !model_chosen && reader.own_count() > 1) {
    warnings.push_back(fmt::format(
        "this is model 1 of {}; choose one with --model, or ask certain, possible or per_model",
        describe_model_count(reader.model_count(), reader.count().log10)));
  }
  if (shows_probabilities && reader.knows_all_models() && reader.is_weightless()) {
    warnings.emplace_back(
        reader.combines() ? "the probabilities are null for each entity whose models all weigh 0"
                          : "all models weigh 0, so the probabilities are null");
  }
  if (leaves_out && entities.impossible + entities.unfinished > 0)
    warnings.push_back(describe_left_out(entities));
  const bool shows_conclusions = shows_one_model || shows_search || leaves_out;
  if (reader.has_later_input()
          ? shows_conclusions || std::ranges::any_of(sources, &SqlTable::needs_all_models)
          : shows_conclusions && !reader.knows_all_models()) {
    warnings.push_back(describe_unfinished(status));
  }
  warn_of_renaming(catalog, sources, tokens, warnings);
  return warnings;
}

Error with_suggestion(const Error& error, const Catalog& catalog, std::string_view text,
                      std::span<const Token> tokens) {
  constexpr std::string_view kNoTable = "no such table: ";
  constexpr std::string_view kNoColumn = "no such column: ";
  const std::string_view message = error.what();
  std::string hint;
  if (message.starts_with(kNoTable)) {
    hint = suggest_table(message.substr(kNoTable.size()), catalog);
  } else if (message.starts_with(kNoColumn)) {
    hint = suggest_column(message.substr(kNoColumn.size()), catalog, tokens);
  } else if (is_syntax_error(message)) {
    hint = suggest_quotes(catalog, text, tokens);
  }
  return {error.kind(), std::string(message) + hint};
}

}  // namespace varve::sql
