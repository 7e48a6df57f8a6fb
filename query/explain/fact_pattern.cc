#include "query/explain/fact_pattern.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/language/compile.h"
#include "engine/language/lower/made_up.h"
#include "engine/language/syntax/lexer.h"
#include "engine/language/typed_fact.h"
#include "storage/table/scan.h"
#include "storage/value/compound.h"
#include "storage/value/dynamic.h"
#include "storage/value/print.h"

namespace varve {
namespace {

/// A named variable would match anything, and is most likely a text that has lost its quotes.
/// Returns whether there is a `_`.
bool refuse_named_variables(const CheckedProgram& program, std::string_view typed) {
  const Sources sources = {{"fact", with_rule_timestamps(program, typed)}};
  const std::string_view text = sources[0].text;
  Diagnostics lexical(sources);
  const std::vector<Token> tokens = tokenize(text, 0, lexical);
  Diagnostics diagnostics(sources);
  bool has_wildcard = false;
  // The checker says better what is wrong with the predicate's name, or with a token.
  for (std::size_t i = 1; i < tokens.size(); ++i) {
    const std::string_view word = text.substr(tokens[i].begin, tokens[i].end - tokens[i].begin);
    has_wildcard |= word == "_";
    if (word == "_" || tokens[i].kind != TokenKind::Variable || !lexical.empty()) continue;
    diagnostics.error({0, tokens[i].begin, tokens[i].end},
                      fmt::format("`{}` is a variable, and a fact has only values", word),
                      fmt::format("write \"{}\" for that text, or `_` for any value", word));
  }
  diagnostics.throw_if_any();
  return has_wildcard;
}

bool is_constant_or_open(const Pattern& pattern) {
  return pattern.form == Pattern::Form::Value
             ? pattern.value.form == Expr::Form::Constant
             : std::ranges::all_of(pattern.items, is_constant_or_open);
}

Word constant_of(const Pattern& pattern, Pool& pool) {
  std::string_view bytes = pattern.value.constant;
  return decode(pattern.type, bytes, pool);
}

bool fits_value(const Pattern& pattern, Word value, Pool& pool) {
  if (pattern.form == Pattern::Form::Value) return constant_of(pattern, pool) == value;
  if (pattern.form != Pattern::Form::Compound) return true;
  const Type* type = pattern.type->required();
  if (type != pattern.type) {
    if (value == kNull) return false;
    value = unwrap(pattern.type, value);
  }
  if (constructor_of(type, value) != pattern.constructor) return false;
  std::vector<Word> items;
  unpack(type, value, pool, items);
  return std::ranges::equal(pattern.items, items, [&](const Pattern& item, Word own) {
    return fits_value(item, own, pool);
  });
}

std::string print_pattern(const Pattern& pattern);

std::string print_patterns(const std::vector<Pattern>& patterns) {
  std::string text;
  for (const Pattern& pattern : patterns)
    text += (text.empty() ? "" : ", ") + print_pattern(pattern);
  return "(" + text + ")";
}

std::string print_pattern(const Pattern& pattern) {
  Pool pool;
  if (pattern.form == Pattern::Form::Value)
    return print_value(pattern.type, constant_of(pattern, pool));
  if (pattern.form != Pattern::Form::Compound) return "_";
  const Type* type = pattern.type->required();
  const std::string name =
      type->kind == Kind::Term ? type->constructors[pattern.constructor].name : "";
  return pattern.items.empty() ? name : name + print_patterns(pattern.items);
}

std::string encode_fact(const CheckedProgram& program, const Fact& fact) {
  const Schema& schema =
      program.predicates[program.require(fact.predicate, Error::Kind::Query)].schema;
  Pool pool;
  std::vector<Word> row(schema.width());
  from_fact(schema, fact, pool, row.data());
  return encode_row(schema, row.data());
}

}  // namespace

FactPattern::FactPattern(const CheckedProgram& program, PredicateId predicate, std::string_view row)
    : program_(&program), id_(predicate), arguments_(schema().columns.size()) {
  if (!schema().timed) decode_int(row);
  for (std::size_t slot = schema().slot(0); slot < schema().width(); ++slot)
    set(slot, skip(schema().slot_type(slot), row));
}

FactPattern::FactPattern(const CheckedProgram& program, const Fact& fact)
    : FactPattern(program, program.require(fact.predicate, Error::Kind::Query),
                  encode_fact(program, fact)) {}

FactPattern::FactPattern(const CheckedProgram& program, const Atom& atom)
    : program_(&program), id_(atom.predicate), arguments_(atom.arguments) {
  for (std::size_t i = 0; i < arguments_.size(); ++i) {
    if (arguments_[i].form != Pattern::Form::Value) open_.insert(schema().slot(i));
  }
}

FactPattern FactPattern::parse(const CheckedProgram& program, std::string_view text) {
  if (!refuse_named_variables(program, text)) {
    const CheckedFact fact = check_fact(program, text);
    program.require(program.predicates[fact.predicate].schema.name, Error::Kind::Query);
    return {program, fact.predicate, fact.row};
  }
  const CheckedQuery query = check_fact_pattern(program, text);
  const Body& body = query.ways[0].rule.body;
  if (body.size() != 1 || body[0].form != Literal::Form::Atom ||
      !std::ranges::all_of(body[0].atom.arguments, is_constant_or_open))
    throw Error(Error::Kind::Query, "give one fact, with `_` for any value");
  program.require(program.predicates[body[0].atom.predicate].schema.name, Error::Kind::Query);
  return {program, body[0].atom};
}

void FactPattern::set(std::size_t slot, std::string_view bytes) {
  const Type* type = schema().slot_type(slot);
  arguments_[slot - schema().slot(0)] = {.form = Pattern::Form::Value,
                                         .type = type,
                                         .value = {.type = type, .constant = std::string(bytes)}};
  open_.erase(slot);
}

Ground FactPattern::known_values(Pool& pool) const {
  Ground fact{id_, std::vector<Word>(schema().width())};
  for (std::size_t slot = schema().slot(0); slot < schema().width(); ++slot) {
    if (!open_.contains(slot)) fact.row[slot] = constant_of(at(slot), pool);
  }
  return fact;
}

std::string FactPattern::print() const {
  Pool pool;
  return is_one_fact() ? print_fact(schema(), known_values(pool).row.data())
                       : schema().name + print_patterns(arguments_);
}

std::optional<std::string> FactPattern::entity() const {
  std::string key;
  for (const std::uint32_t slot : predicate().entity) {
    if (open_.contains(slot)) return std::nullopt;
    key += at(slot).value.constant;
  }
  return key;
}

FactPattern FactPattern::about(std::string_view entity) const {
  FactPattern narrowed = *this;
  for (const std::uint32_t slot : predicate().entity) {
    const Type* type = schema().slot_type(slot);
    const std::string_view bytes = skip(type, entity);
    Pool pool;
    std::string_view unread = bytes;
    if (open_.contains(slot) && fits_value(at(slot), decode(type, unread, pool), pool))
      narrowed.set(slot, bytes);
  }
  return narrowed;
}

void FactPattern::refuse_if_forgotten(const Reader& reader) const {
  Pool pool;
  if (!schema().timed || open_.contains(0) || constant_of(at(0), pool) >= reader.history_begins())
    return;
  throw Error(Error::Kind::Query,
              fmt::format("whether {} held is forgotten: history begins at {}", print(),
                          print_value(program_->time_type, reader.history_begins())));
}

bool FactPattern::matches(const Word* row, Pool& pool) const {
  for (std::size_t slot = schema().slot(0); slot < schema().width(); ++slot) {
    if (!fits_value(at(slot), row[slot], pool)) return false;
  }
  return true;
}

Condition FactPattern::condition(const Reader& reader) const {
  Moments during{reader.history_begins(), kAfterAll};
  if (!open_.contains(0)) {
    Pool pool;
    during.from = schema().timed ? constant_of(at(0), pool) : reader.layout().static_moment(id_);
    during.end = during.from + 1;
  }
  const auto fits = [pattern = *this](std::string_view slots) {
    Pool pool;
    for (std::size_t slot = 1; slot < pattern.schema().width(); ++slot) {
      const Word value = decode(pattern.schema().slot_type(slot), slots, pool);
      if (!fits_value(pattern.at(slot), value, pool)) return false;
    }
    return true;
  };
  return {id_, during, fits};
}

void FactPattern::for_each_match(const Reader& reader, const FactSource& facts,
                                 const std::function<bool(std::string)>& visit) const {
  BodyMatcher matcher(
      reader, [&](PredicateId p) { return p == id_ ? facts : FactSource{&reader.store()}; },
      kAfterAll, BodyMatcher::Sees::Shown);
  const Rule rule = rule_reading(reader.program(), id_);
  Question question{.sources = &reader.program().sources, .rule = &rule, .body = rule.body};
  Ground fact = known_values(matcher.pool());
  for (VariableId column = 0; column < arguments_.size(); ++column) {
    question.wanted.push_back(column);
    if (const std::size_t slot = schema().slot(column); !open_.contains(slot))
      question.expected.push_back({column, fact.row[slot]});
  }
  matcher.match(question, [&](std::span<const Word> values) {
    std::ranges::copy_backward(values, fact.row.end());
    return !matches(fact.row.data(), matcher.pool()) ||
           visit(encode_row(schema(), fact.row.data()));
  });
}

bool FactPattern::is_among(const Reader& reader, const FactSource& facts) const {
  if (is_one_fact()) {
    Pool pool;
    return contains_fact(facts, reader.layout().primary(id_),
                         encode_row(schema(), known_values(pool).row.data()));
  }
  bool is_found = false;
  for_each_match(reader, facts, [&](const std::string&) { return !(is_found = true); });
  return is_found;
}

FactPattern::Matches FactPattern::matches_among(const Reader& reader,
                                                const FactSource& facts) const {
  Matches found;
  for_each_match(reader, facts, [&](std::string row) {
    if (found.count++ == 0 || row < found.first) found.first = std::move(row);
    return true;
  });
  return found;
}

}  // namespace varve
