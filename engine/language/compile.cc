#include "engine/language/compile.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/language/checked/limits.h"
#include "engine/language/checked/variables.h"
#include "engine/language/entities/statements.h"
#include "engine/language/stratify/stratify.h"
#include "engine/language/syntax/parser.h"
#include "engine/language/typing/declarations.h"
#include "engine/language/typing/typing.h"

namespace varve {
namespace {

/// Nothing more can be said about a text that is too large or not UTF-8.
void check_texts(const Sources& sources, std::uint32_t first, Diagnostics& diagnostics) {
  std::size_t bytes = 0;
  for (std::uint32_t file = first; file < sources.size(); ++file) {
    bytes += sources[file].text.size();
    if (bytes > kMaxProgramBytes) {
      diagnostics.error({file},
                        fmt::format("the text is larger than {} MiB", kMaxProgramBytes >> 20),
                        "load data of this size as the facts of an input predicate");
      break;
    }
    check_encoding(sources[file].text, file, diagnostics);
  }
  diagnostics.throw_if_any();
}

ScopedRule scope_rule(syntax::Rule written, CheckContext& context) {
  ScopedRule scoped = classify(std::move(written), context);
  bind_variables(scoped, context);
  return scoped;
}

void add_facts(Rule& rule, CheckedProgram& program, CheckContext& context) {
  for (Head& head : rule.heads) {
    std::vector<std::string>& facts = program.predicates[head.predicate].facts;
    if (auto row = fact_row(std::move(head), context)) facts.push_back(std::move(*row));
  }
}

void add_rules(Rule rule, CheckedProgram& program) {
  if (rule.form != Rule::Form::Derive) return program.rules.push_back(std::move(rule));
  for (Head& head : std::exchange(rule.heads, {})) {
    program.rules.emplace_back(rule).heads.push_back(std::move(head));
  }
}

void check_rule(syntax::Rule written, CheckedProgram& program, CheckContext& context) {
  std::optional<Rule> rule = type_rule(scope_rule(std::move(written), context), context);
  if (!rule) return;
  if (rule->form == Rule::Form::Derive && rule->body.empty())
    return add_facts(*rule, program, context);
  if (place_in_time(*rule, context)) add_rules(std::move(*rule), program);
}

/// With no instance to choose from, `some` and `one` fail. That is a `fail` rule like any other.
void add_failures_of_empty_choices(CheckedProgram& program) {
  std::vector<Rule> rules;
  for (Rule& rule : program.rules) {
    rules.push_back(std::move(rule));
    if (rules.back().atoms == Rule::Atoms::Listed) continue;
    Rule failure = rules.back();
    const Expr instances = expr_of(failure, failure.body.back().variable);
    const Expr none{.type = instances.type, .constant = std::string(1, '\0')};
    failure.form = Rule::Form::Fail;
    failure.atoms = Rule::Atoms::Listed;
    failure.body.push_back({.form = Literal::Form::Match,
                            .span = std::exchange(failure.heads, {})[0].span,
                            .expr = instances,
                            .pattern = {Pattern::Form::Value, none.type, 0, none}});
    rules.push_back(std::move(failure));
  }
  program.rules = std::move(rules);
}

void sort_facts(CheckedProgram& program) {
  for (Predicate& predicate : program.predicates) {
    std::ranges::sort(predicate.facts);
    predicate.facts.erase(std::ranges::unique(predicate.facts).begin(), predicate.facts.end());
  }
}

/// Each name once, as the first of a name is the one that counts.
Extensions used_extensions(const Extensions& all, CheckContext& context) {
  Extensions used;
  for (const HostFunction& function : all.functions) {
    if (context.used_host_functions.erase(function.name) > 0) used.functions.push_back(function);
  }
  for (const HostType& type : all.types) {
    if (context.used_host_types.erase(type.name) > 0) used.types.push_back(type);
  }
  return used;
}

/// Parses all of the last source, but for an optional full stop, as the parts of a rule.
syntax::Rule parse_fragment(const Sources& sources, Diagnostics& diagnostics,
                            void (*parse)(TokenCursor&, syntax::Rule&)) {
  const std::uint32_t file = sources.size() - 1;
  check_texts(sources, file, diagnostics);
  TokenCursor in(sources, file, diagnostics);
  syntax::Rule rule{.span = in.span()};
  try {
    parse(in, rule);
    rule.span = in.since(rule.span);
    in.accept(".");
    if (in.kind() != TokenKind::End) {
      in.expected("the end",
                  rule.heads.empty() ? "separate the literals with commas" : "give one fact");
    }
  } catch (const Unparsable&) {
    diagnostics.throw_if_any();
  }
  return rule;
}

}  // namespace

std::shared_ptr<const CheckedProgram> check_program(Sources sources, const FunctionTable& functions,
                                                    const Extensions& extensions,
                                                    const HostResults& known) {
  const auto names = std::make_shared<Names>();
  names->builtins = &functions;
  auto program =
      std::make_shared<CheckedProgram>(CheckedProgram{.sources = std::move(sources),
                                                      .types = std::make_shared<TypeTable>(),
                                                      .functions = &functions,
                                                      .names = names});
  Diagnostics diagnostics(program->sources);
  CheckContext context{*program, *names, diagnostics, known};

  check_texts(program->sources, 0, diagnostics);
  syntax::Program syntax = parse_program(program->sources, diagnostics);
  declare(syntax, extensions, *program, *names, context);
  for (const auto& [name, id] : names->predicates) {
    if (id >= kFirstDeclared) program->declared.emplace(name, id);
  }
  define_constants(syntax.constants, *names, context);
  for (syntax::Rule& rule : syntax.rules) check_rule(std::move(rule), *program, context);
  assign_strata(*program, diagnostics);
  diagnostics.throw_if_any();
  check_model_statements(syntax, *program, diagnostics);
  diagnostics.throw_if_any();

  add_failures_of_empty_choices(*program);
  sort_facts(*program);
  program->extensions = used_extensions(extensions, context);
  program->host_results = std::move(context.host_results);
  return program;
}

CheckedQuery check_query(const CheckedProgram& program, std::string_view body) {
  CheckedQuery query{program.sources};
  query.sources.push_back({"query", std::string(body)});
  Diagnostics diagnostics(query.sources);
  const std::lock_guard lock(program.names->mutex);
  CheckContext context{program, *program.names, diagnostics, program.host_results};

  const auto parse = [](TokenCursor& in, syntax::Rule& rule) { rule.body = parse_body(in); };
  ScopedRule scoped = scope_rule(parse_fragment(query.sources, diagnostics, parse), context);
  query.answers = scoped.top_level;
  std::optional<Rule> rule = type_rule(std::move(scoped), context);
  diagnostics.throw_if_any();
  query.rule = std::move(rule.value());
  query.rule.form = Rule::Form::Fail;
  return query;
}

CheckedFact check_fact(const CheckedProgram& program, std::string_view text) {
  const Sources sources = {{"fact", std::string(text)}};
  Diagnostics diagnostics(sources);
  const std::lock_guard lock(program.names->mutex);
  CheckContext context{program, *program.names, diagnostics, program.host_results};

  const auto parse = [](TokenCursor& in, syntax::Rule& rule) { rule.heads = {{parse_atom(in)}}; };
  std::optional<Rule> rule =
      type_rule(scope_rule(parse_fragment(sources, diagnostics, parse), context), context);
  diagnostics.throw_if_any();
  const PredicateId predicate = rule.value().heads[0].predicate;
  std::optional<std::string> row = fact_row(std::move(rule->heads[0]), context);
  diagnostics.throw_if_any();
  return {predicate, std::move(row.value())};
}

}  // namespace varve
