#include <fmt/format.h>

#include <sstream>

#include "arguments/values.h"
#include "commands/context.h"
#include "explorer/marks.h"
#include "explorer/routes.h"
#include "explorer/values.h"
#include "terminal/wording.h"
#include "varve/sql.h"

namespace varve::explorer {
namespace {

constexpr std::uint64_t kMostRows = 1'000'000;  // A sheet of Excel has a few more.
constexpr std::streamoff kMostDownloadBytes = 256 << 20;
constexpr std::size_t kMostPageBytes = 4 << 20;

/// The last answer of a script, whose earlier statements may create views.
Result run_script(const Call& call) {
  const std::string script = call.parameters.required("query");
  Sql sql(call.snapshot, call.parameters.number("model", 1));
  Result last;
  for (std::string_view rest = script; !rest.empty();) {
    const std::string_view statement = rest.substr(0, statement_length(rest).value_or(rest.size()));
    rest.remove_prefix(statement.size());
    if (parse_index_statement(statement)) {
      throw Error(Error::Kind::Query, "the explorer only reads; `varve sql` changes indexes");
    }
    if (Result result = sql.query(statement); !result.columns.empty()) last = std::move(result);
  }
  return last;
}

/// As SQL reads it, so that it can be typed into a condition.
Json sql_cell_json(const Value& value) {
  if (const auto* truth = std::get_if<bool>(&value)) return *truth ? "1" : "0";
  if (const auto* length = std::get_if<Duration>(&value)) {
    return fmt::format("{}", std::chrono::duration<double>(*length).count());
  }
  return cell_json(value);
}

bool reads_as_number(const Value& value) {
  return std::holds_alternative<std::int64_t>(value) || std::holds_alternative<double>(value) ||
         std::holds_alternative<Duration>(value);
}

}  // namespace

Json sql_route(const Call& call) {
  const std::size_t limit = call.parameters.number("limit", 1, 1000).value_or(100);
  const std::uint64_t offset = call.parameters.number("offset", 0, kMostRows).value_or(0);
  Result result = run_script(call);
  std::optional<Declaration> predicate;
  if (!result.predicate.empty()) {
    predicate = shell::find_predicate(call.snapshot.program(), result.predicate);
  }

  Json rows = Json::array();
  std::vector<bool> numeric(result.columns.size());
  std::vector<Value> row;
  bool more = result.next && result.next(row);
  for (std::uint64_t skipped = 0; more && skipped < offset; ++skipped) more = result.next(row);
  for (std::size_t bytes = 0; more && rows.size() < limit && bytes < kMostPageBytes;
       more = result.next(row)) {
    Json entry = {{"cells", Json::array()}, {"fact", nullptr}};
    for (std::size_t i = 0; i < row.size(); ++i) {
      entry["cells"].push_back(sql_cell_json(row[i]));
      if (reads_as_number(row[i])) numeric[i] = true;
    }
    if (predicate) {
      std::vector<Value> values;
      values.reserve(result.fact_columns.size());
      for (const std::size_t position : result.fact_columns) values.push_back(row[position]);
      entry["fact"] = to_string(fact_of_row(*predicate, std::move(values)));
    }
    bytes += entry.dump().size();
    rows.push_back(std::move(entry));
  }
  return {{"columns", result.columns},
          {"numeric", numeric},
          {"model_column", result.model_column ? Json(*result.model_column) : Json()},
          {"marks", marks_json(call)},
          {"rows", rows},
          {"more", more},
          {"warnings", result.warnings}};
}

std::string csv_route(const Call& call) {
  const bool is_exact =
      shell::parse_choice(call.parameters.find("format").value_or("excel"), {"excel", "csv"}) == 1;
  Result result = run_script(call);
  if (result.columns.empty()) shell::fail_usage("the query has no result to download");
  std::ostringstream out;
  // A download that was cut short would pass for the whole answer.
  result.next = [&out, next = std::move(result.next), rows = std::uint64_t{0}](auto& row) mutable {
    if (!next(row)) return false;
    if (++rows <= kMostRows && out.tellp() <= kMostDownloadBytes) return true;
    throw Error(Error::Kind::Limit,
                fmt::format("a download has at most {} rows and {} MiB; `varve sql` has no limit",
                            with_commas(kMostRows), kMostDownloadBytes >> 20));
  };
  write_result(result, is_exact ? Format::Csv : Format::Excel, out);
  return std::move(out).str();
}

}  // namespace varve::explorer
