#include "storage/ingest/suggest/suggest.h"

#include <absl/time/time.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include <absl/time/clock.h>

#include "storage/ingest/formats/dialect.h"
#include "storage/ingest/formats/options.h"
#include "storage/ingest/formats/readers.h"
#include "storage/ingest/stream/archive.h"
#include "storage/ingest/suggest/raw_text.h"
#include "storage/ingest/suggest/survey.h"
#include "storage/value/text.h"

namespace varve {
namespace {

using Columns = std::vector<SuggestedColumn>;

/// Reads the file again and again, each time with an option more, until it reads well.
class Suggestion {
 public:
  Suggestion(Input input, const ReadProgress& progress)
      : input_(std::move(input)), path_(input_.file), progress_(progress) {
    struct stat status {};
    const bool is_file =
        path_ != "-" && ::stat(path_.c_str(), &status) == 0 && S_ISREG(status.st_mode);
    written_ = is_file ? absl::FromTimeT(status.st_mtime) : absl::Now();
    if (!is_file) copy_pipe();
  }

  std::string text() {
    std::optional<Columns> columns;
    while (!(columns = attempt())) {
    }
    if (has_guessed_year_)
      notes_.emplace_back(
          "The times have no year. That of --year is a guess, from when the file was written.");
    if (!zone_.empty() && options().timezone.empty()) {
      notes_.push_back(fmt::format(
          "The times are followed by {}, and read as UTC. Name their zone with --timezone.",
          zone_));
    }
    return declaration_text(input_, *columns, notes_);
  }

 private:
  /// Ends an attempt early.
  struct Done {};

  InputOptions& options() { return input_.options; }

  void copy_pipe() {
    const std::unique_ptr<ByteSource> pipe = open_file(path_, progress_);
    std::FILE* const copy = copy_.emplace().file.get();
    std::vector<char> piece(1 << 16);
    while (const std::size_t count = pipe->read(piece.data(), piece.size())) {
      if (std::fwrite(piece.data(), count, 1, copy) != 1 || std::fflush(copy) != 0)
        throw_file_error("write a temporary file in", copy_->folder);
    }
    path_ = fmt::format("/proc/self/fd/{}", fileno(copy));
  }

  /// Nothing if it has changed the options instead.
  std::optional<Columns> attempt() {
    const InputOptions tried = options();
    Survey survey(tried);
    notes_.clear();
    records_ = faults_ = 0;
    try {
      if (is_sqlite(input_)) {
        read(*read_sqlite(input_, progress_), file_label(input_.file), "sqlite", survey);
      } else {
        for_each_file(open_file(path_, progress_), file_label(input_.file), tried.member,
                      [&](auto bytes, const std::string& label) {
                        TextStream text(std::move(bytes), label, tried);
                        read_text(text, tried, survey);
                      });
      }
    } catch (const Done&) {
      if (options() != tried) return {};
    }
    if (first_label_.empty()) throw CellFault("the file is empty");
    if (faults_ > 0) {
      if (!skips_bad_rows(tried) && 2 * faults_ > records_)
        throw Error(Error::Kind::Data, first_fault_);
      notes_.push_back(fmt::format("{} of {} records are skipped. The first is {}", faults_,
                                   records_, first_fault_));
      if (!skips_bad_rows(tried)) options().on_error = InputOptions::OnError::Skip;
    }
    return columns_of(survey);
  }

  std::optional<Columns> columns_of(Survey& survey) {
    const auto year_of = [](absl::Time time) {
      return static_cast<int>(absl::ToCivilYear(time, absl::UTCTimeZone()).year());
    };
    try {
      Columns columns = survey.columns(format_, notes_);
      const bool is_in_future =
          columns[0].type == "time" &&
          absl::FromUnixMicros(columns[0].times.last) > written_ + absl::Hours(48);
      if (!has_guessed_year_ || !is_in_future || options().year < year_of(written_) - 10)
        return columns;
      options().year = options().year.value() - 1;
    } catch (const CellFault& fault) {
      if (options().year || !mentions(fault.what(), "--year")) throw;
      options().year = year_of(written_);
      has_guessed_year_ = true;
    }
    return {};
  }

  static bool mentions(std::string_view text, std::string_view flag) {
    return text.find(flag) != std::string_view::npos;
  }

  void read_text(TextStream& text, const InputOptions& tried, Survey& survey) {
    if (!reach_first_line(text, tried.skip_lines)) return;
    if (!first_label_.empty() && text.label() != first_label_) {
      notes_.push_back(fmt::format(
          "This is for {}. If the archive's other files differ, pick some with --member.",
          first_label_));
      throw Done();
    }
    first_label_ = text.label();
    options().strip_colours = tried.strip_colours || mentions(text.data(), "\x1b[");
    const std::string format = evident_format(text, tried, anything_);
    if (options() == tried && (format.empty() || format == "csv") && tried.columns.empty())
      zone_ = propose_reading(text, format == "csv", options());
    if (options() != tried) throw Done();
    const std::uint64_t first_line = text.line();
    if (const std::optional<Dialect> dialect = recognise(text, tried, anything_)) {
      if (dialect->format == "json") options().records = json_records_path(dialect->state);
      if (options() != tried) throw Done();
      if (text.line() > first_line + 1) {
        notes_.push_back(fmt::format(
            "The header is taken to end on line {}. What is above it is passed over as a title.",
            text.line() - 1));
      }
      read(*make_reader(text, tried, anything_, *dialect), text.label(), dialect->format, survey);
    }
  }

  void read(RecordReader& reader, const std::string& label, const std::string& format,
            Survey& survey) {
    constexpr std::size_t kMostFields = 2000;
    first_label_ = label;
    format_ = format;
    if (reader.fields.size() > kMostFields) throw CellFault("there are over 2000 fields");
    for (Record record; reader.next(record);) {
      if (record.blank && record.fault.empty()) continue;
      ++records_;
      if (!record.fault.empty()) {
        meet_fault(record, format, reader.delimiter,
                   fmt::format("{}, {} {}: {}", label, reader.unit, record.line, record.fault));
        continue;
      }
      if (records_ == faults_ + 1 && format != "facts") join_time(reader, record);
      survey.see(reader, record);
    }
    reader.finish();
    survey.end(reader);
    if (input_.predicate.empty()) input_.predicate = reader.name;
    for (const Remark& remark : reader.remarks)
      notes_.push_back(fmt::format("Line {}: {}.", remark.line, remark.text));
  }

  void meet_fault(const Record& record, const std::string& format, char delimiter,
                  const std::string& message) {
    if (faults_++ == 0) first_fault_ = message;
    if (skips_bad_rows(options())) return;
    if (mentions(record.fault, "--escape") && options().escape.empty() &&
        mentions(record.raw, "\\\"")) {
      options().escape = "backslash";
    } else if (mentions(record.fault, "--quote none") && options().quote.empty() &&
               (delimiter == '\t' || !mentions(record.fault, "joins"))) {
      // Between tabs a quote is mostly a character, but elsewhere both readings are common.
      options().quote = "none";
    } else if (mentions(record.fault, "--multiline") && records_ > faults_ && format != "access") {
      options().multiline = true;
    } else if (format == "csv" || record.fatal || mentions(record.fault, "--invalid-text")) {
      throw Error(Error::Kind::Data, message);
    } else {
      return;
    }
    throw Done();
  }

  void join_time(const RecordReader& reader, const Record& record) {
    const auto is_taken = [&](const char* name) {
      return !find_field(field_names(reader.fields), FieldName(name)).empty();
    };
    if (!options().map.empty() || is_taken("at")) return;
    const std::string fields = split_time(reader, record);
    if (fields.empty()) return;
    options().map.push_back("at=" + fields);
    throw Done();
  }

  Input input_;
  std::string path_;  // Of the file, or of a copy of the pipe.
  const ReadProgress& progress_;
  const Mapping anything_;
  std::optional<TemporaryFile> copy_;
  absl::Time written_;
  std::string first_label_;
  std::string format_;
  std::string zone_;
  bool has_guessed_year_ = false;
  std::uint64_t records_ = 0;
  std::uint64_t faults_ = 0;
  std::string first_fault_;
  std::vector<std::string> notes_;
};

}  // namespace

std::string suggest_declaration(const Input& input, const ReadProgress& progress) {
  check_options(input.options);
  try {
    return Suggestion(input, progress).text();
  } catch (const CellFault& fault) {
    throw Error(Error::Kind::Data, fmt::format("{}: {}", file_label(input.file), fault.what()));
  }
}

}  // namespace varve
