#include "varve/program.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "api/errors.h"
#include "engine/language/compile.h"
#include "engine/language/lower/sign_checks.h"
#include "engine/plan/long_scans.h"
#include "engine/plan/plans.h"
#include "engine/reasoner/functions.h"
#include "engine/state/catalog.h"
#include "storage/value/dynamic.h"
#include "storage/value/iso_time.h"
#include "storage/value/parse.h"

namespace varve {

Program Program::from_file(const std::filesystem::path& file, const Extensions& extensions) {
  return guarded(
      [&] { return Program(check_program(read_sources(file), all_functions(), extensions)); });
}

Program Program::from_text(std::string text, const Extensions& extensions) {
  return guarded([&] {
    return Program(check_program(read_sources("<program>", std::move(text), "."), all_functions(),
                                 extensions));
  });
}

Program Program::extended(std::string_view text, const Extensions& extensions) const {
  return guarded([&] {
    Sources sources = checked_->sources;
    std::string& main = sources[0].text;
    main.append(main.empty() || main.ends_with('\n') ? "" : "\n").append(text);
    if (!main.ends_with('\n')) main += '\n';
    Extensions all = extensions;
    add_extensions(*checked_, all);
    return Program(check_program(std::move(sources), all_functions(), all, checked_->host_results));
  });
}

Program Program::cheapest_only() const {
  if (checked_->cost.empty() || checked_->within || !has_no_negative_cost(*checked_)) return *this;
  return guarded([&] {
    Sources sources = checked_->sources;
    const Span statement = checked_->minimize;
    sources[statement.file].text.insert(statement.end - 1, " within 0");
    return Program(check_program(std::move(sources), all_functions(), checked_->extensions,
                                 checked_->host_results));
  });
}

std::vector<Program::Source> Program::sources() const {
  std::vector<Source> sources;
  for (const SourceFile& file : checked_->sources) sources.push_back({file.name, file.text});
  return sources;
}

std::vector<Declaration> Program::declarations() const {
  std::vector<Declaration> declarations;
  for (const Predicate& predicate : checked_->declared_predicates()) {
    const Schema& schema = predicate.schema;
    Declaration& added =
        declarations.emplace_back(Declaration{schema.name, predicate.input, schema.timed});
    for (const Column& column : std::span(schema.columns).first(schema.arity()))
      added.columns.push_back({column.name, column.type->name});
    if (const std::optional<BestColumn>& best = predicate.best)
      added.columns[best->slot - schema.slot(0)].keeps = best->better < 0 ? "min" : "max";
    if (schema.copy) added.columns[*schema.copy].is_copy = true;
    if (schema.timed) added.columns[0].type = "time";
    added.uncertain = predicate.uncertain;
    added.keyed = !predicate.entity.empty();
  }
  return declarations;
}

bool Program::has_timestamps() const { return checked_->time_type->kind == Kind::Time; }

std::vector<Declaration::Column> Program::partition() const {
  std::vector<Declaration::Column> columns;
  columns.reserve(checked_->partition.size());
  for (const Column& column : checked_->partition)
    columns.push_back({column.name, column.type->name});
  return columns;
}

std::vector<std::string> Program::rules(std::string_view predicate) const {
  const PredicateId wanted =
      predicate.empty() ? kNow : checked_->require(predicate, Error::Kind::Query);
  std::vector<std::string> texts;
  const Span* last = nullptr;  // The rules made from one `a and b` share their text.
  for (const Rule& rule : checked_->written_rules()) {
    if (!rule.heads.empty() && rule.heads[0].predicate >= checked_->end_of_declared()) continue;
    if (!predicate.empty() && std::ranges::count(rule.heads, wanted, &Head::predicate) == 0)
      continue;
    const Span& span = rule.span;
    if (last != nullptr && last->file == span.file && last->begin == span.begin) continue;
    texts.push_back(checked_->sources[span.file].text.substr(span.begin, span.end - span.begin));
    last = &span;
  }
  return texts;
}

std::vector<std::string> Program::warnings() const { return checked_->warnings; }

std::vector<std::string> Program::long_scans() const {
  return describe_long_scans(ProgramPlan(*checked_));
}

std::string Program::explain() const { return describe(checked_); }

Fact Program::parse_fact(std::string_view text) const {
  const CheckedFact fact = check_fact(*checked_, text);
  return fact_of(checked_->predicates[fact.predicate].schema, fact.row);
}

Value Program::parse_duration(std::string_view text) const {
  if (checked_->time_type->kind != Kind::Time) {
    Value length = parse_time(text);
    if (std::get<std::int64_t>(length) >= 0) return length;
  } else if (const std::optional<Word> length = varve::parse_duration(text); length >= 0) {
    return Duration(*length);
  }
  throw Error(Error::Kind::Usage,
              fmt::format("`{}` is no length of time, such as {}", text,
                          checked_->time_type->kind == Kind::Time ? "30d or 12h" : "100"));
}

Value Program::parse_time(std::string_view text) const {
  const bool is_timestamp = checked_->time_type->kind == Kind::Time;
  std::optional<Word> time;
  if (is_timestamp) {
    // A bare number such as 5000 is likelier meant for a program with int times than as a year.
    if (text.find_first_not_of("0123456789") != std::string_view::npos || text.size() == 8)
      time = parse_iso_timestamp(text.substr(text.starts_with('@') ? 1 : 0));
  } else {
    const auto [end, error] = std::from_chars(text.begin(), text.end(), time.emplace());
    if (error != std::errc() || end != text.end()) time.reset();
  }
  if (time) return to_value(checked_->time_type, *time);
  throw Error(Error::Kind::Usage,
              fmt::format("`{}` is not a time; this program's are {}", text,
                          is_timestamp ? "like 2001-03-01 or 2001-03-01T05:00:00" : "integers"));
}

}  // namespace varve
