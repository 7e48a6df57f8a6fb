#include "api/culprit.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <list>

#include "api/inputs.h"
#include "engine/state/status.h"
#include "storage/table/scan.h"
#include "storage/value/dynamic.h"
#include "storage/value/limits.h"

namespace varve {
namespace {

/// The loaded facts of some predicates up to a time, the latest first, and then the static ones.
class LatestFirst {
 public:
  LatestFirst(const Reader& reader, const std::set<std::string>& predicates,
              std::optional<Word> time, Moment from) {
    for (const std::string& name : predicates) {
      const PredicateId predicate = reader.program().require(name, Error::Kind::Data);
      const Table& primary = reader.layout().primary(predicate);
      if (primary.schema->timed && !time) continue;
      FactSource facts = reader.loaded_facts(predicate);
      facts.patch.reset();  // Those of the program cannot be retracted.
      const TimeRange times =
          primary.schema->timed ? times_between(from, Moment{*time} + 1) : TimeRange{};
      sources_.push_back(
          {primary.schema, {facts, primary, nullptr, {.times = times, .backward = true}}});
    }
  }

  std::optional<Fact> next() {
    sources_.remove_if([](Source& source) {
      if (source.left > 0) return false;
      source.pool.clear();
      const bool has_more = source.scan.next(source.pool, source.rows);
      source.left = source.rows.size();
      return !has_more;
    });
    const auto latest = std::ranges::max_element(sources_, {}, [](const Source& source) {
      return std::pair(source.schema->timed, source.rows[source.left - 1][0]);
    });
    if (latest == sources_.end()) return {};
    return to_fact(*latest->schema, latest->rows[--latest->left]);
  }

 private:
  struct Source {
    const Schema* schema;
    Scan scan;
    Pool pool;
    Rows rows;
    std::size_t left = 0;
  };

  std::list<Source> sources_;
};

bool has_huge_number(const Fact& fact) {
  return std::ranges::any_of(fact.values, [](const Value& value) {
    const auto* whole = std::get_if<std::int64_t>(&value);
    const auto* real = std::get_if<double>(&value);
    return std::abs(whole != nullptr  ? static_cast<double>(*whole)
                    : real != nullptr ? *real
                                      : 0) >= 0x1p56;
  });
}

bool is_loaded(const Fact& fact, const Reader& reader) {
  const PredicateId predicate = reader.program().require(fact.predicate, Error::Kind::Data);
  const Table& primary = reader.layout().primary(predicate);
  Pool pool;
  std::vector<Word> row(primary.schema->width());
  from_fact(*primary.schema, fact, pool, row.data());
  return contains_fact(reader.loaded_facts(predicate), primary,
                       encode_row(*primary.schema, row.data()));
}

/// `before` may be null.
std::optional<Fact> find_among(Writer& writer, const Error& error,
                               const std::set<std::string>& predicates, const Reader* before,
                               Moment from, RunOptions options) {
  const auto is_suspect = [&](const Fact& fact) {
    return predicates.contains(fact.predicate) && (before == nullptr || !is_loaded(fact, *before));
  };
  const Error::Origin& origin = *error.origin();
  const std::shared_ptr<Reader> reader = writer.snapshot()->of_latest_commit();
  Pool unused;
  LatestFirst others(
      *reader, predicates,
      origin.time ? std::optional(from_value(reader->program().time_type, *origin.time, unused))
                  : std::nullopt,
      from);
  std::vector<Fact> suspects;
  std::ranges::copy_if(origin.facts, std::back_inserter(suspects), is_suspect);
  const auto gather = [&](std::size_t count) {
    for (std::optional<Fact> fact; suspects.size() < count && (fact = others.next());) {
      if (is_suspect(*fact)) suspects.push_back(std::move(*fact));
    }
    return std::min(count, suspects.size());
  };
  // A sum overflows at the row after the huge one, and at every further row.
  if (std::string_view(error.what()).find("overflow in sum") != std::string_view::npos) {
    gather(1 << 16);
    std::ranges::stable_partition(suspects, has_huge_number);
  }
  options.until = origin.time
                      ? origin.time
                      : std::optional<Value>(to_value(reader->program().time_type, kMinTimestamp));
  options.wall_clock.reset();
  const auto fails_without = [&](std::size_t count) {
    return writer.would_fail_without(
        [&](InputChange& rows) {
          add_listed(std::span(suspects).first(count), writer.options(), rows);
        },
        options, origin.time, before != nullptr && !has_no_model(before->ledger()));
  };
  const std::size_t most = std::max<std::size_t>(writer.options().memory / 4096, 1 << 16);
  std::size_t too_few = 0;
  std::size_t enough = gather(1);
  for (; enough > too_few && fails_without(enough); enough = gather(std::min(2 * enough, most)))
    too_few = enough;
  if (enough == too_few) return {};
  while (too_few + 1 < enough) {
    const std::size_t middle = (too_few + enough) / 2;
    (fails_without(middle) ? too_few : enough) = middle;
  }
  return suspects[enough - 1];
}

}  // namespace

std::optional<Fact> find_culprit(Writer& writer, const Error& error,
                                 const std::set<std::string>& predicates,
                                 const RunOptions& options) {
  return find_among(writer, error, predicates, nullptr, kBeforeAll, options);
}

std::optional<Fact> find_new_culprit(Writer& writer, const Error& error,
                                     const std::string& predicate, const RunOptions& options) {
  const std::shared_ptr<Reader> before = writer.before_tentative();
  return find_among(writer, error, {predicate}, before.get(), writer.ledger().state.tentative_from,
                    options);
}

std::string reason_of(const Error& error) {
  const std::vector<std::string> lines = absl::StrSplit(error.what(), '\n');
  if (lines.size() == 1 || !lines[0].ends_with(" by")) return lines[0];
  return lines[0] + ' ' + std::string(absl::StripLeadingAsciiWhitespace(lines[1]));
}

std::set<std::string> names_of_inputs(const CheckedProgram& program) {
  std::set<std::string> names;
  for (const Predicate& predicate : program.declared_predicates()) {
    if (predicate.input) names.insert(predicate.schema.name);
  }
  return names;
}

}  // namespace varve
