#include "query/explain/probe.h"

#include <fmt/format.h>

#include <algorithm>

#include "storage/base/assert.h"
#include "storage/value/dynamic.h"
#include "storage/value/print.h"

namespace varve {

Probe::Probe(const Reader& reader, std::size_t model)
    : reader_(&reader),
      model_(model),
      rules_(reader.program().rules),
      amendment_(reader.amendment(model)),
      matcher_(reader, model) {
  VARVE_ASSERT(!reader.combines());
  for (Rule& rule : rules_) {
    if (rule.atoms == Rule::Atoms::Listed) continue;
    Body instances = std::move(rule.body.back().body);
    rule.body.pop_back();
    std::ranges::move(instances, std::back_inserter(rule.body));
  }
}

void Probe::solve(Question& question, const std::function<bool(std::span<const Word>)>& found) {
  constexpr std::size_t kFewQuestions = 256;  // Past these, scans cost more than indexes would.
  question.repeated = ++questions_ > kFewQuestions;
  matcher_.match(question, found);
}

Ground Probe::ground(const Fact& fact) {
  const PredicateId predicate = program().require(fact.predicate, Error::Kind::Query);
  Ground result{predicate, std::vector<Word>(schema(predicate).width())};
  from_fact(schema(predicate), fact, pool(), result.row.data());
  return result;
}

StoredFact Probe::stored(const Ground& fact) const {
  return {reader_->layout().primary(fact.predicate).id,
          encode_row(schema(fact.predicate), fact.row.data())};
}

std::string Probe::print(const Ground& fact) const {
  return print_fact(schema(fact.predicate), fact.row.data());
}

std::string Probe::cite(const Rule& rule) const {
  return fmt::format("{}: {}", locate(program().sources, rule.span),
                     excerpt(program().sources, rule.span));
}

bool Probe::holds(const Ground& fact) const {
  return contains_fact(reader_->evidence(model_, fact.predicate),
                       reader_->layout().primary(fact.predicate), stored(fact).second);
}

Moment Probe::moment_of(const Ground& fact) const {
  return schema(fact.predicate).timed ? fact.row[0]
                                      : reader_->layout().static_moment(fact.predicate);
}

bool Probe::computed(const Ground& fact) const {
  if (beyond_clock(fact)) return false;
  const Moment until = reader_->computed_until(model_);
  return until == kAfterAll || moment_of(fact) < until;
}

bool Probe::beyond_clock(const Ground& fact) const {
  return schema(fact.predicate).timed && fact.row[0] > reader_->ledger().horizon();
}

bool Probe::written(const Ground& fact) const {
  return std::ranges::binary_search(program().predicates[fact.predicate].facts,
                                    stored(fact).second);
}

}  // namespace varve
