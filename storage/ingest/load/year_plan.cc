#include "storage/ingest/load/year_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <utility>

#include "storage/ingest/formats/dialect.h"
#include "storage/ingest/formats/readers.h"
#include "storage/ingest/load/row_reader.h"
#include "storage/ingest/stream/archive.h"
#include "storage/value/calendar.h"

namespace varve {
namespace {

constexpr int kDaysOfYear = 366;
constexpr int kLeapYear = 2000;
constexpr int kNearDays = 100;

int days_forward(int from, int to) {
  return ((to - from) % kDaysOfYear + kDaysOfYear) % kDaysOfYear;
}

/// The same, but negative if `to` lies at most `slack` days back.
int days_between(int from, int to, int slack) { return days_forward(from - slack, to) - slack; }

int whole_years(int position) { return (position - days_forward(0, position)) / kDaysOfYear; }

/// The day of the year, from 0, of the first time with no year near the top of a text.
std::optional<int> first_day(TextStream& text, const InputOptions& options, const Schema& schema) {
  const Mapping mapping(schema, options);
  const std::optional<Dialect> dialect = recognise(text, options, mapping);
  if (!dialect) return {};
  const std::unique_ptr<RecordReader> reader = make_reader(text, options, mapping, *dialect);
  RowReader rows(schema, mapping, options);
  rows.bind(*reader);
  rows.go_on_from({kLeapYear});
  BatchBuilder batch(schema.width());
  Record record;
  for (int count = 0; count < 1000 && rows.years() == nullptr && reader->next(record); ++count) {
    if (!rows.ignores(record)) rows.read(record, batch);
  }
  if (rows.years() == nullptr) return {};
  const Years::Day first = rows.years()->first();
  return (midnight_of(kLeapYear, first.month, first.day).value() -
          midnight_of(kLeapYear, 1, 1).value()) /
         kMicrosPerDay;
}

}  // namespace

void YearPlan::survey(const Input& input, const Schema& schema, const ReadProgress& progress) {
  std::error_code ignored;
  if (!input.options.year || input.table || input.file == "-" || input.content ||
      !std::filesystem::is_regular_file(input.file, ignored) || is_sqlite(input))
    return;
  const auto look_at = [&](std::unique_ptr<ByteSource> bytes, const std::string& label) {
    TextStream text(std::move(bytes), label, input.options);
    const std::optional<int> day = first_day(text, input.options, schema);
    if (!day) return;
    File file{&input, label, Rotation(label), *day};
    const auto log = std::ranges::find_if(logs_, [&](const Log& known) {
      const File& other = known.files[0];
      return other.name.log == file.name.log && other.input->predicate == input.predicate &&
             other.input->options.year == input.options.year;
    });
    (log == logs_.end() ? logs_.emplace_back() : *log).files.push_back(std::move(file));
  };
  // Reading the file in earnest reports its faults, in their order.
  try {
    for_each_file(open_file(input.file, progress), file_label(input.file), input.options.member,
                  look_at);
  } catch (const CellFault&) {
    return;
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::Data) throw;
  }
}

int YearPlan::Log::start() const {
  return std::ranges::min_element(files, {}, &File::position)->position;
}

void YearPlan::Log::shift(int days) {
  for (File& file : files) file.position += days;
}

void YearPlan::Log::arrange() {
  std::ranges::stable_sort(
      files, [](const File& a, const File& b) { return a.name.is_older_than(b.name); });
  const auto span = [&] {
    int days = 0;
    for (std::size_t i = 1; i < files.size(); ++i)
      days += days_forward(files[i - 1].position, files[i].position);
    return days;
  };
  // Some loggers give the oldest file the least number. The right order covers less time.
  const auto is_numbered = [](const File& file) {
    return file.name.number && file.name.date.empty();
  };
  const auto first = std::ranges::find_if(files, is_numbered);
  const auto end = std::find_if_not(first, files.end(), is_numbered);
  const int usual = span();
  std::reverse(first, end);
  if (span() >= usual) std::reverse(first, end);
  for (std::size_t i = 1; i < files.size(); ++i) {
    files[i].position =
        files[i - 1].position + days_between(files[i - 1].position, files[i].position, 7);
  }
  shift(-whole_years(start()) * kDaysOfYear);
}

void YearPlan::arrange() {
  for (Log& log : logs_) log.arrange();
  const auto step_to = [&](std::size_t i) {
    return days_between(logs_[i - 1].start(), logs_[i].start(), kDaysOfYear / 2);
  };
  for (std::size_t i = 1; i < logs_.size(); ++i) {
    if (std::abs(step_to(i)) >= kNearDays ||
        logs_[i].files[0].input->options.year != logs_[0].files[0].input->options.year)
      return;
  }
  int earliest = logs_.empty() ? 0 : logs_[0].start();
  for (std::size_t i = 1; i < logs_.size(); ++i) {
    logs_[i].shift(logs_[i - 1].start() + step_to(i) - logs_[i].start());
    earliest = std::min(earliest, logs_[i].start());
  }
  for (Log& log : logs_) log.shift(-whole_years(earliest) * kDaysOfYear);
}

std::pair<YearPlan::Log*, YearPlan::File*> YearPlan::find(const Input& input,
                                                          const std::string& label) {
  for (Log& log : logs_) {
    for (File& file : log.files) {
      if (file.input == &input && file.label == label) return {&log, &file};
    }
  }
  return {};
}

Years::Day YearPlan::start_of(const Input& input, const std::string& label) {
  if (!input.options.year) return {};
  if (!std::exchange(is_arranged_, true)) arrange();
  const auto [log, file] = find(input, label);
  const bool may_go_on = last_input_ != nullptr && last_input_->predicate == input.predicate &&
                         last_input_->options.year == input.options.year;
  // A pipe cannot be looked at beforehand, so it goes on from the file before it.
  if (file == nullptr) return may_go_on ? last_day_ : Years::Day{*input.options.year};
  const auto year = [&, file = file] { return *input.options.year + whole_years(file->position); };
  if (!std::exchange(log->is_begun, true) && may_go_on && last_log_ != nullptr) {
    // So do the months from January of a log that is named after those from July to December.
    const Years::Day begins{year(), days_forward(0, file->position) / 31 + 1};
    if (log->start() < last_log_->start() - kNearDays && months_between(last_day_, begins) <= -9) {
      log->shift((last_day_.year + 1 - year()) * kDaysOfYear);
    }
  }
  return {year()};
}

void YearPlan::note(const Input& input, const std::string& label, const Years& years) {
  const auto [log, file] = find(input, label);
  last_input_ = &input;
  last_log_ = log;
  last_day_ = years.last();
  if (file == nullptr) return;
  file->began = years.first();
  file->ended = years.last();
}

std::vector<std::string> YearPlan::warnings() const {
  std::vector<std::string> warnings;
  for (const Log& log : logs_) {
    if (const File& first = log.files[0]; whole_years(log.start()) != 0 && first.began.month != 0) {
      warnings.push_back(
          fmt::format("{} has no year, and is taken to begin in {}, to go with the other files. If "
                      "that is wrong, load it alone, with its own --year",
                      first.label, month_text(first.began)));
    }
    for (std::size_t i = 1; i < log.files.size(); ++i) {
      const File& before = log.files[i - 1];
      const File& file = log.files[i];
      if (before.ended.month == 0 || file.began.month == 0 ||
          std::abs(months_between(before.ended, file.began)) < 2)
        continue;
      warnings.push_back(
          fmt::format("{} has no year, and is taken to begin in {}: a jump from {}, where {} ends. "
                      "If that is wrong, load each with its own --year",
                      file.label, month_text(file.began), month_text(before.ended), before.label));
    }
  }
  return warnings;
}

}  // namespace varve
