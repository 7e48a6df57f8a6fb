#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace varve {

inline constexpr std::size_t kMaxRecordBytes = std::size_t{64} << 20;
inline constexpr std::size_t kMaxRecordCells = 100'000;
inline constexpr std::size_t kMaxJsonDepth = 1000;
inline constexpr std::size_t kCellPadding = 32;

struct Cell {
  enum class Form : std::uint8_t {
    Bare,     ///< Unquoted text: empty means no value.
    Quoted,   ///< A string: empty means the empty text.
    Exact,    ///< A number, bool, array or object of JSON or SQLite, which no locale affects.
    Literal,  ///< In the syntax of the rule language.
    Dash,     ///< The `-` of an access log: no value, or no bytes.
    Blob,     ///< Bytes from SQLite.
    Null,     ///< Of JSON or SQLite.
    Missing,  ///< A key that the record lacks. Any text says which keys it has, for a message.
  };

  std::string_view text;
  Form form = Form::Missing;
};

/// One row of a file, untyped. Its views last until the reader is called again.
struct Record {
  std::vector<Cell> cells;  ///< One for each field, unless there is a fault.
  std::string_view raw;
  std::uint64_t line = 0;  ///< Where it begins.
  std::string fault;       ///< Why it is malformed, if it is.
  bool fatal = false;      ///< The fault shows that the file needs an option. See CellFault::Scope.
  bool blank = false;      ///< Nothing but delimiters.
  /// kCellPadding bytes are readable after each cell that is not empty, so it can be read in words.
  bool padded = false;
};

/// A warning about what was read nonetheless.
struct Remark {
  std::uint64_t line = 0;
  std::string text;
};

class TextStream;

/// Splits one format into records.
class RecordReader {
 public:
  virtual ~RecordReader() = default;

  /// False at the end, and when a growing file holds no further whole record yet.
  virtual bool next(Record& record) = 0;
  /// Called once the input has ended, for faults of the file as a whole.
  virtual void finish() {}

  /// A warning for each field that --map names and that no record has had so far.
  virtual std::vector<std::string> unmatched() const { return {}; }
  /// For a file that has given no record: whether it shows that it has none, as `[]` does.
  virtual bool is_plainly_empty() const { return false; }
  /// What a new reader must be told to go on from here. See Dialect::state.
  virtual std::string state() const { return {}; }

  /// Whether a reader can begin at any record that begins a line. Only then are the next two used.
  virtual bool divisible() const { return false; }
  /// A reader of `text`, a later part of the file, that knows what this one knows now. The two may
  /// run at once.
  virtual std::unique_ptr<RecordReader> fork(TextStream& /*text*/) const { return nullptr; }
  /// A place near the end of `text` where a record probably begins, or 0. A wrong guess costs time.
  virtual std::size_t likely_end(std::string_view text) const { return text.rfind('\n') + 1; }

  std::vector<std::string> fields;
  std::string name;                ///< The predicate, in a file of facts.
  std::string_view unit = "line";  ///< What Record::line counts.
  char delimiter = 0;              ///< Of a CSV file.
  std::uint64_t other_facts = 0;   ///< Passed over, as they are of other predicates.
  std::uint64_t revision = 0;      ///< Grows with each record that changes how later ones are read.
  std::vector<Remark> remarks;     ///< Each raises the revision.
};

/// Why a cell cannot be read. Whoever catches it adds the place.
class CellFault : public std::runtime_error {
 public:
  enum class Scope {
    Row,        ///< This row is bad, and may be skipped.
    Undecided,  ///< It has two readings, and later rows may tell which is right.
    File,       ///< The file needs an option, so skipping rows would only hide the cause.
  };

  explicit CellFault(const std::string& reason, Scope scope = Scope::Row)
      : std::runtime_error(reason), scope(scope) {}

  Scope scope;
};

}  // namespace varve
