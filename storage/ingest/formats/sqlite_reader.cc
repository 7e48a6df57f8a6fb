#include <fmt/format.h>
#include <sqlite3.h>

#include <exception>

#include "storage/ingest/formats/readers.h"
#include "storage/ingest/formats/sqlite_file.h"
#include "storage/ingest/stream/file_kind.h"
#include "storage/value/print.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

class SqliteReader : public RecordReader {
 public:
  SqliteReader(const Input& input, ReadProgress progress)
      : label_(file_label(input.file)), progress_(std::move(progress)), database_(input.file) {
    unit = "row";
    sqlite3_limit(database_.get(), SQLITE_LIMIT_LENGTH, kMaxRecordBytes);
    sqlite3_busy_handler(database_.get(), await_writer, this);
    sqlite3_progress_handler(database_.get(), 100'000, report_progress, this);
    std::string query = "SELECT * FROM \"";
    for (const char c : choose_table(input)) query.append(c == '"' ? 2 : 1, c);
    prepare(query + '"');
    for (int i = 0; i < sqlite3_column_count(statement_.get()); ++i) {
      fields.emplace_back(sqlite3_column_name(statement_.get(), i));
    }
    numbers_.resize(fields.size());
  }

  bool next(Record& record) override {
    if (done_ || !step()) {
      done_ = true;
      refuse_if_changed();
      return false;
    }
    record.line = ++row_;
    record.fault.clear();
    record.cells.clear();
    raw_.clear();
    for (std::size_t i = 0; i < fields.size(); ++i) {
      const Cell& cell = record.cells.emplace_back(read_cell(static_cast<int>(i)));
      raw_.append(i == 0 ? "" : "|").append(cell.text);
      if (cell.form == Cell::Form::Quoted && !is_utf8(cell.text)) {
        record.fault = excerpt(cell.text) + " is not valid UTF-8";
      }
    }
    record.raw = raw_;
    return true;
  }

 private:
  /// Gives a writer five seconds to finish, in spells between which the load can be cancelled.
  static int await_writer(void* reader, int spells) {
    if (spells >= 250 || report_progress(reader) != 0) return 0;
    sqlite3_sleep(20);
    return 1;
  }

  static int report_progress(void* reader) {
    auto& self = *static_cast<SqliteReader*>(reader);
    try {
      if (self.progress_) self.progress_(0, 0);
    } catch (...) {
      self.cancellation_ = std::current_exception();
    }
    return self.cancellation_ ? 1 : 0;
  }

  std::string choose_table(const Input& input) {
    prepare(
        "SELECT name FROM sqlite_master WHERE type IN ('table', 'view') "
        "AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\' ORDER BY name");
    std::vector<std::string> tables;
    while (step()) tables.emplace_back(column_text(0));
    if (tables.empty()) fail("this SQLite file has no tables");
    const std::string& asked = input.options.table;
    if (asked.empty() && tables.size() == 1) return tables[0];
    const std::string& wanted = asked.empty() ? input.predicate : asked;
    const std::vector<std::size_t> found = find_field(field_names(tables), FieldName(wanted));
    if (found.size() == 1) return tables[found[0]];
    fail(fmt::format("there is no table {}; choose one of {} with --table", excerpt(wanted),
                     list_names(tables)));
  }

  void prepare(const std::string& query) {
    sqlite3_stmt* statement = nullptr;
    const int status = sqlite3_prepare_v2(database_.get(), query.c_str(), -1, &statement, nullptr);
    if (status != SQLITE_OK) fail(printable(sqlite3_errmsg(database_.get())));
    statement_.reset(statement);
  }

  bool step() {
    const int status = sqlite3_step(statement_.get());
    if (status == SQLITE_ROW || status == SQLITE_DONE) return status == SQLITE_ROW;
    fail(printable(sqlite3_errmsg(database_.get())));
  }

  std::string_view column_text(int column) const {
    const auto* text = reinterpret_cast<const char*>(sqlite3_column_text(statement_.get(), column));
    return {text, static_cast<std::size_t>(sqlite3_column_bytes(statement_.get(), column))};
  }

  Cell read_cell(int column) {
    switch (sqlite3_column_type(statement_.get(), column)) {
      case SQLITE_NULL: return {{}, Cell::Form::Null};
      case SQLITE_INTEGER: return {column_text(column), Cell::Form::Exact};
      case SQLITE_TEXT: return {column_text(column), Cell::Form::Quoted};
      case SQLITE_FLOAT:  // SQLite's own text has only 15 digits.
        numbers_[column].clear();
        print_float(sqlite3_column_double(statement_.get(), column), numbers_[column]);
        return {numbers_[column], Cell::Form::Exact};
      default: {
        const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_.get(), column));
        const std::size_t size = sqlite3_column_bytes(statement_.get(), column);
        return {{bytes, size}, Cell::Form::Blob};
      }
    }
  }

  void refuse_if_changed() const {
    if (!database_.changed()) return;
    throw Error(Error::Kind::Data,
                fmt::format("{}: it was written to while it was being read; try again", label_));
  }

  [[noreturn]] void fail(std::string_view cause) const {
    if (cancellation_) std::rethrow_exception(cancellation_);
    refuse_if_changed();  // Or a torn page would be reported as damage.
    throw Error(Error::Kind::Data, fmt::format("{}: {}", label_, cause));
  }

  std::string label_;
  ReadProgress progress_;
  std::exception_ptr cancellation_;
  SqliteFile database_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_{nullptr, sqlite3_finalize};
  std::vector<std::string> numbers_;
  std::string raw_;
  std::uint64_t row_ = 0;
  bool done_ = false;
};

}  // namespace

bool is_sqlite(const Input& input) {
  if (input.content) return false;
  if (input.options.format.empty()) return is_database(file_kind(input.file));
  std::error_code ignored;
  return input.options.format == "sqlite" && input.file != "-" &&
         std::filesystem::is_regular_file(input.file, ignored);
}

std::unique_ptr<RecordReader> read_sqlite(const Input& input, ReadProgress progress) {
  return std::make_unique<SqliteReader>(input, std::move(progress));
}

}  // namespace varve
