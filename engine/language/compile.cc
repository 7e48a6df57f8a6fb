#include "engine/language/compile.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <map>
#include <utility>

#include "engine/language/checked/limits.h"
#include "engine/language/checked/variables.h"
#include "engine/language/entities/statements.h"
#include "engine/language/lower/all_facts.h"
#include "engine/language/lower/lower.h"
#include "engine/language/lower/sign_checks.h"
#include "engine/language/stratify/stratify.h"
#include "engine/language/syntax/parser.h"
#include "engine/language/typed_fact.h"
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

/// One for each way through the `or`s of its body.
std::vector<ScopedRule> scope_rule(syntax::Rule written, CheckContext& context) {
  std::vector<ScopedRule> rules = multiply_out(classify(std::move(written), context), context);
  for (ScopedRule& rule : rules) bind_variables(rule, context);
  return rules;
}

void add_facts(Rule& rule, CheckedProgram& program, CheckContext& context) {
  for (Head& head : rule.heads) {
    std::vector<std::string>& facts = program.predicates[head.predicate].facts;
    if (auto row = fact_row(std::move(head), context)) facts.push_back(std::move(*row));
  }
}

void check_rule(syntax::Rule written, CheckedProgram& program, CheckContext& context) {
  for (ScopedRule& scoped : scope_rule(std::move(written), context)) {
    std::optional<Rule> rule = type_rule(std::move(scoped), context);
    if (!rule) continue;
    if (rule->form == Rule::Form::Derive && rule->body.empty())
      return add_facts(*rule, program, context);
    warn_of_slips(*rule, context);
    std::ranges::move(place_in_time(std::move(*rule), context), std::back_inserter(program.rules));
  }
}

/// With no instance to choose from, `some` and `one` fail. That is a `fail` rule like any other.
void add_failures_of_empty_choices(CheckedProgram& program) {
  std::vector<Rule> rules;
  for (Rule& rule : program.rules) {
    rules.push_back(std::move(rule));
    if (rules.back().atoms == Rule::Atoms::Listed) continue;
    Rule failure = rules.back();
    Literal instances = std::move(failure.body.back());
    failure.body.pop_back();
    const Span span = std::exchange(failure.heads, {})[0].span;
    failure.form = Rule::Form::Fail;
    failure.atoms = Rule::Atoms::Listed;
    const auto add_not = [&](Body body) {
      failure.body.push_back({.form = Literal::Form::Not, .span = span, .body = std::move(body)});
    };
    if (instances.has_branches()) {
      for (Literal& branch : instances.body) add_not(std::move(branch.body));
    } else {
      add_not(std::move(instances.body));
    }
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

std::optional<VariableId> top_level_named(std::string_view name, const ScopedRule& rule) {
  const auto found = std::ranges::find_if(
      rule.top_level, [&](VariableId id) { return rule.variables[id].name == name; });
  return found == rule.top_level.end() ? std::nullopt : std::optional(*found);
}

std::vector<std::string> common_variables(const std::vector<ScopedRule>& ways) {
  std::vector<std::string> names;
  for (const VariableId id : ways[0].top_level) {
    const std::string& name = ways[0].variables[id].name;
    const auto has_it = [&](const ScopedRule& way) {
      return top_level_named(name, way).has_value();
    };
    if (std::ranges::all_of(ways, has_it)) names.push_back(name);
  }
  return names;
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

CheckedQuery check_body(const CheckedProgram& program, SourceFile text,
                        void (*parse)(TokenCursor&, syntax::Rule&)) {
  CheckedQuery query{program.sources};
  query.sources.push_back(std::move(text));
  Diagnostics diagnostics(query.sources);
  const std::lock_guard lock(program.names->mutex);
  CheckContext context{program, *program.names, diagnostics, program.host_results};

  std::vector<ScopedRule> ways =
      scope_rule(parse_fragment(query.sources, diagnostics, parse), context);
  if (ways.empty()) diagnostics.throw_if_any();
  const std::vector<std::string> names = common_variables(ways);
  for (ScopedRule& scoped : ways) {
    CheckedQuery::Way& way = query.ways.emplace_back();
    for (const std::string& name : names)
      way.answers.push_back(top_level_named(name, scoped).value());
    std::optional<Rule> rule = type_rule(std::move(scoped), context);
    diagnostics.throw_if_any();
    way.rule = std::move(rule.value());
    way.rule.form = Rule::Form::Fail;
    for (std::size_t i = 0; i < names.size(); ++i) {
      const Type* first = query.ways[0].answer(i).type;
      if (way.answer(i).type == first) continue;
      diagnostics.error(way.rule.span,
                        fmt::format("`{}` has type {} in one branch, and {} in another", names[i],
                                    first->name, way.answer(i).type->name),
                        "give it one type, or two names");
    }
  }
  diagnostics.throw_if_any();
  return query;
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
  const std::optional<PredicateId> fact = declare_all_facts(syntax, *program, *names);
  for (syntax::Rule& rule : syntax.rules) check_rule(std::move(rule), *program, context);
  if (fact) derive_all_facts(*program, *fact, *names);
  const std::vector<Circle> circles = assign_strata(*program);
  std::map<std::size_t, bool> may_break;
  for (const auto& [stratum, error] : circles) {
    if (!may_break.contains(stratum)) may_break[stratum] = can_split(*program, stratum);
    if (!may_break[stratum]) diagnostics.error(error);
  }
  diagnostics.throw_if_any();
  check_model_statements(syntax, *program, diagnostics);
  diagnostics.throw_if_any();
  sort_facts(*program);
  lower(*program, circles, diagnostics);
  diagnostics.throw_if_any();
  program->warnings = diagnostics.take_warnings();
  add_failures_of_empty_choices(*program);
  add_sign_checks(*program);
  program->extensions = used_extensions(extensions, context);
  program->host_results = std::move(context.host_results);
  return program;
}

CheckedQuery check_query(const CheckedProgram& program, std::string_view body) {
  return check_body(program, {"query", std::string(body)},
                    [](TokenCursor& in, syntax::Rule& rule) { rule.body = parse_body(in); });
}

CheckedQuery check_fact_pattern(const CheckedProgram& program, std::string_view text) {
  return check_body(program, {"fact", with_rule_timestamps(program, text)},
                    [](TokenCursor& in, syntax::Rule& rule) {
                      const syntax::Node atom = parse_atom(in);
                      rule.body = {{.span = atom.span, .nodes = {atom}}};
                    });
}

CheckedFact check_fact(const CheckedProgram& program, std::string_view text) {
  const Sources sources = {{"fact", with_rule_timestamps(program, text)}};
  Diagnostics diagnostics(sources);
  const std::lock_guard lock(program.names->mutex);
  CheckContext context{program, *program.names, diagnostics, program.host_results};

  const auto parse = [](TokenCursor& in, syntax::Rule& rule) { rule.heads = {{parse_atom(in)}}; };
  std::optional<Rule> rule = type_rule(
      std::move(scope_rule(parse_fragment(sources, diagnostics, parse), context)[0]), context);
  diagnostics.throw_if_any();
  const PredicateId predicate = rule.value().heads[0].predicate;
  std::optional<std::string> row = fact_row(std::move(rule->heads[0]), context);
  diagnostics.throw_if_any();
  return {predicate, std::move(row.value())};
}

}  // namespace varve
