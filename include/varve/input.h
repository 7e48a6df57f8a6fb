#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "varve/options.h"

struct ArrowArrayStream;

namespace varve {

/// How to read a file. The defaults recognise what they can and refuse what is ambiguous. Each
/// field is one flag of the command line, spelled the same way; an empty one is not given. A value
/// that makes no sense throws Error::Kind::Usage when the file is read.
struct InputOptions {
  enum class OnError {
    Stop,
    Skip,
    Keep,   ///< Skip, and add the row to the table varve_rejects.
    Usual,  ///< Keep for a follower or a server, and else Stop.
  };

  /// `--input-format`: `csv`, `tsv`, `json`, `jsonl`, `sqlite`, `facts`, `syslog`, `access`,
  /// `logfmt`, `zeek`, `w3c`, `xes`, `cef`, `leef` or `cri`.
  std::string format;
  /// `--pattern`: an RE2 expression whose named groups are the columns of each line of raw text,
  /// or one of the presets `syslog` and `access`.
  std::string pattern;
  /// `--table`: the table or view of a SQLite file.
  std::string table;
  /// `--encoding`: any name that iconv knows, such as `windows-1252` or `utf-16le`.
  std::string encoding;
  /// `--delimiter`: the one character between cells, or `tab`.
  std::string delimiter;
  /// `--skip-lines`: how many lines at the top of the file to pass over.
  int skip_lines = 0;

  /// `--columns a,b,_,c`: names the cells of a file with no header. `_` leaves one out.
  std::vector<std::string> columns;
  /// `--map`, repeatable: `column=Field`, or `column=Date+Time` to join fields with a space.
  /// Written as `predicate.column=Field`, it applies to that predicate's files only.
  std::vector<std::string> map;
  /// `--row-number`: the int column (or `predicate.column`) that gets each row's number, from 1.
  std::string row_number;

  /// `--null`, repeatable: cells such as `NA` that count as empty.
  std::vector<std::string> nulls;
  /// `--decimal`: the decimal mark, `.` or `,`. The other one may then group thousands.
  std::string decimal;

  /// `--time-format`: a format in the style of strptime, or the unit of a count since 1970:
  /// `epoch`, `epoch-ms`, `epoch-us` or `epoch-ns`; or of another count: `excel`,
  /// `filetime`, `dotnet`, `webkit`, `cocoa` or `ntp`.
  std::string time_format;
  /// `--timezone`: of times with no offset; an IANA name or an offset such as `+02:00`. Else UTC.
  std::string timezone;
  /// `--ambiguous-time`: which instant a local time means that daylight saving repeats or skips:
  /// `earlier`, `later`, or `ordered` to go by the row before.
  std::string ambiguous_time;
  /// `--date-order`: `dmy`, `mdy` or `ymd`, for dates such as 01/02/2024.
  std::string date_order;
  /// `--year`: of the first row of the oldest file, when times have none.
  std::optional<int> year;

  /// `--on-error stop|skip|keep`: whether a bad row ends the load or is counted and left out.
  OnError on_error = OnError::Usual;
  /// `--rejects`: a CSV file for the rows left out, with line and reason. No bad row then stops.
  std::string rejects;

  /// `--quote`: the one character that may enclose a cell, or `none`.
  std::string quote;
  /// `--escape`: `backslash` if cells have escapes such as `\t` and `\"`.
  std::string escape;
  /// `--multiline`: a line that does not match the pattern continues the entry before it.
  bool multiline = false;
  /// `--invalid-text`: `replace` to read bytes that are not UTF-8 as U+FFFD, or `refuse`.
  std::string invalid_text;
  /// `--strip-colours`: drop a terminal's escape sequences.
  bool strip_colours = false;
  /// `--records`: the dotted path of the array, or the object, whose items are the records of a
  /// JSON document. It may pass through other arrays.
  std::string records;
  /// `--member`: a wildcard for the files of a zip or tar archive that are to be read.
  std::string member;
  /// `--reread`: in following, forget how far the files have been read.
  bool reread = false;
  /// `--max-ahead`: in following, a row whose time lies further than this past the present is bad.
  /// The default is a day.
  std::optional<std::chrono::milliseconds> max_ahead;
  /// `--repeats`: `merge` makes one fact of a file's equal rows even where a rule counts them.
  /// The default is `refuse`. A `copy` column keeps them apart either way.
  std::string repeats;

  bool operator==(const InputOptions&) const = default;
};

/// Given the names of a table's fields, returns those that will be read.
using ChooseFields = std::function<std::vector<std::string>(const std::vector<std::string>&)>;
/// Writes a stream of a table's record batches, and returns its number of rows, or 0 if that is
/// unknown. It may leave out the fields that are not chosen. See arrow.h.
using OpenTable = std::function<std::uint64_t(const ChooseFields& choose, ArrowArrayStream* out)>;

/// A file or table of facts for one input predicate.
struct Input {
  std::string predicate;
  std::string file;  ///< `-` is standard input. One that is followed may be a wildcard.
  InputOptions options;
  OpenTable table{};  ///< If set, it gives the rows, and `file` only names them in messages.
  /// If set, these are the file's bytes, and `file` only names them. They must outlive the call.
  std::optional<std::string_view> content{};
};

/// The text of a program that declares an input for the file, which is read whole. With no
/// predicate it is named after the file. A comment at its end gives the command that loads it.
std::string suggest(const Input& input, const Options& options = {});

}  // namespace varve
