#include "query/explain/probe.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/language/checked/walk_atoms.h"
#include "storage/base/assert.h"
#include "storage/value/dynamic.h"
#include "storage/value/encoding.h"
#include "storage/value/print.h"

namespace varve {

Probe::Probe(const Reader& reader, std::size_t model)
    : Probe(reader, {[&reader, model](PredicateId p) { return reader.evidence(model, p); },
                     reader.computed_until(model), reader.amendment(model)}) {}

Probe::Probe(const Reader& reader, FactView view)
    : reader_(&reader),
      view_(std::move(view)),
      matcher_(reader, view_.facts, view_.until, BodyMatcher::Sees::Kept) {
  VARVE_ASSERT(!reader.combines());
  for (const Rule& rule : program().written_rules()) {
    if (rule.atoms == Rule::Atoms::Listed) {
      rules_.push_back(rule);
      instance_starts_.push_back(rule.body.size());
    } else if (rule.body.back().has_branches()) {
      for (const Literal& branch : rule.body.back().body) add_with_instances(rule, branch);
    } else {
      add_with_instances(rule, rule.body.back());
    }
  }
}

void Probe::add_with_instances(Rule rule, const Literal& instances) {
  rule.body.pop_back();
  instance_starts_.push_back(rule.body.size());
  rule.body.insert(rule.body.end(), instances.body.begin(), instances.body.end());
  // The tuple of the head's arguments has become one constant if they all are.
  std::string_view bytes = instances.expr.constant;
  for (std::size_t i = 0; i < rule.heads[0].arguments.size(); ++i) {
    Expr& argument = rule.heads[0].arguments[i];
    argument = instances.expr.form == Expr::Form::Call
                   ? instances.expr.operands[i]
                   : Expr{.type = argument.type,
                          .span = argument.span,
                          .constant = std::string(skip(argument.type, bytes))};
  }
  rules_.push_back(std::move(rule));
}

void Probe::solve(Question& question, const std::function<bool(std::span<const Word>)>& found) {
  constexpr std::size_t kFewQuestions = 256;  // Past these, scans cost more than indexes would.
  question.repeated = ++questions_ > kFewQuestions;
  matcher_.match(question, found);
}

StoredFact Probe::stored(const Ground& fact) const {
  return {reader_->layout().primary(fact.predicate).id,
          encode_row(schema(fact.predicate), fact.row.data())};
}

std::string Probe::print(const Ground& fact) const {
  return print_fact(schema(fact.predicate), fact.row.data());
}

std::optional<Fact> Probe::as_fact(const Ground& fact) const {
  if (fact.predicate < kFirstDeclared || fact.predicate >= program().end_of_declared()) return {};
  return to_fact(schema(fact.predicate), fact.row.data());
}

std::string Probe::cite(const Rule& rule) const {
  return fmt::format("{}: {}", locate(program().sources, rule.span),
                     excerpt(program().sources, rule.span));
}

bool Probe::holds(const Ground& fact) const {
  return contains_fact(view_.facts(fact.predicate), reader_->layout().primary(fact.predicate),
                       stored(fact).second);
}

Moment Probe::moment_of(const Ground& fact) const {
  return schema(fact.predicate).timed ? fact.row[0]
                                      : reader_->layout().static_moment(fact.predicate);
}

bool Probe::computed(const Ground& fact) const {
  if (beyond_clock(fact)) return false;
  return view_.until == kAfterAll || moment_of(fact) < view_.until;
}

bool Probe::beyond_clock(const Ground& fact) const {
  return schema(fact.predicate).timed && fact.row[0] > reader_->ledger().horizon();
}

bool Probe::is_forgotten(const Ground& fact) const {
  return schema(fact.predicate).timed && fact.row[0] < reader_->history_begins();
}

bool Probe::lacks_past_of(const Literal& literal) const {
  if (!reader_->summary() || reader_->ledger().history.searches_begin == kMinTime) return false;
  bool lacks = false;
  for_each_atom({&literal, 1}, [&](const Atom& atom, bool) {
    const Predicate& predicate = program().predicates[atom.predicate];
    lacks |= predicate.uncertain && !predicate.input && predicate.schema.timed &&
             atom.timing != Timing::At;
  });
  return lacks;
}

std::string Probe::describe_history() const {
  if (reader_->history_begins() == kMinTime) return "";
  return "history begins at " + print_value(program().time_type, reader_->history_begins());
}

bool Probe::written(const Ground& fact) const {
  return std::ranges::binary_search(program().written_facts(fact.predicate), stored(fact).second);
}

}  // namespace varve
