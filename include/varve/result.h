#pragma once

#include <functional>
#include <iosfwd>
#include <optional>
#include <string>
#include <vector>

#include "varve/value.h"

namespace varve {

/// The rows of an answer, computed as they are asked for.
struct Result {
  std::vector<std::string> columns;
  /// Why the answer may mislead: one model of several, or input not yet run.
  std::vector<std::string> warnings;
  /// Fills in the next row, or returns false at the end.
  std::function<bool(std::vector<Value>& row)> next;
  /// If exactly one predicate has all its columns in the rows of a query: its name, and
  /// for each of its columns the position in a row.
  std::string predicate;
  std::vector<std::size_t> fact_columns;
  /// Only of a SQL query, as in Batches (arrow.h).
  std::vector<std::string> types;
  std::vector<std::string> predicates;
  /// The position of the number of a model: of the one that has that fact, if it comes from
  /// `per_model`, or with no fact the one of `varve_models` or `varve_revisions`.
  std::optional<std::size_t> model_column;
};

enum class Format { Table, Csv, Json, JsonLines, Markdown, Excel };

struct Display {
  bool terminal = false;     ///< Control characters are shown as escapes in every format.
  bool color = false;        ///< Of a Table, as are the next two.
  std::size_t width = 0;     ///< In terminal cells. 0 is no limit.
  std::size_t max_rows = 0;  ///< The rest are counted. 0 is no limit.
};

/// Returns the number of rows.
std::size_t write_result(Result& result, Format format, std::ostream& out,
                         const Display& display = {});

/// `text` with its control characters, line breaks aside, and any invalid UTF-8 as visible escapes.
std::string printable(std::string_view text);

}  // namespace varve
