#include "storage/ingest/load/rejects.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <filesystem>

#include "storage/ingest/formats/options.h"
#include "storage/ingest/load/ingest.h"
#include "storage/ingest/stream/file_kind.h"
#include "storage/ingest/stream/text_stream.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

constexpr std::string_view kRejectsHeader = "file,line,reason,row\n";

/// Returns `rejects`, having checked that it is not the file of `input` by any name.
const std::string& apart_from(const std::string& rejects, const std::string& input) {
  namespace fs = std::filesystem;
  std::error_code error;
  const auto resolved = [&](const std::string& path) {
    return fs::weakly_canonical(fs::absolute(path, error), error);
  };
  const std::string path = input == "-" ? "/dev/stdin" : input;
  if ((fs::is_regular_file(rejects, error) && fs::equivalent(rejects, path, error)) ||
      (!fs::exists(rejects, error) && resolved(rejects) == resolved(path))) {
    throw Error(
        Error::Kind::Usage,
        fmt::format("--rejects {} is also an input; choose another name", excerpt(rejects)));
  }
  return rejects;
}

[[noreturn]] void refuse_foreign(const std::string& rejects) {
  throw Error(Error::Kind::Usage,
              fmt::format("--rejects {} exists and is not a file of rejected rows; remove it or "
                          "choose another name",
                          excerpt(rejects)));
}

InputFile open_rejects(const std::string& path) {
  if (is_database(file_kind(path))) refuse_foreign(path);
  return {path, O_RDWR | O_CREAT | O_APPEND};
}

/// A quoted cell that a spreadsheet will not take for a formula, nor a terminal for a command.
std::string inert_cell(std::string_view text) {
  std::string out = "\"";
  if (trim(text).find_first_of("=+-@") == 0) out.push_back('\'');
  for (const char c : printable(text)) out.append(c == '"' ? 2 : 1, c);
  return out + '"';
}

}  // namespace

Rejects::Rejects(const Input& input)
    : path_(apart_from(input.options.rejects, input.file)), file_(open_rejects(path_)) {
  std::string start(kRejectsHeader.size(), '\0');
  if (pread(file_.descriptor(), start.data(), start.size(), 0) <= 0) {
    append(kRejectsHeader, {});
  } else if (start != kRejectsHeader) {
    refuse_foreign(path_);
  }
}

void Rejects::clear() {
  // A pipe or a device has nothing to clear.
  if (ftruncate(file_.descriptor(), kRejectsHeader.size()) != 0 && errno != EINVAL) {
    throw_file_error("write", path_);
  }
}

bool Rejects::is(const struct stat& file) const {
  struct stat own {};
  return fstat(file_.descriptor(), &own) == 0 && own.st_ino == file.st_ino &&
         own.st_dev == file.st_dev;
}

void Rejects::add(const RejectedRow& row, const ReadProgress& waiting) {
  // A monitor's rejects may be rotated like any log.
  struct stat status {};
  if (fstat(file_.descriptor(), &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0) {
    append(kRejectsHeader, waiting);
  }
  append(fmt::format("{},{},{},{}\n", inert_cell(row.file),
                     row.line == 0 ? "" : std::to_string(row.line), inert_cell(row.reason),
                     inert_cell(row.text)),
         waiting);
}

void keep_rejected(const RejectedRow& row, const InputOptions& options, Rejects* file,
                   const IngestSink& sink) {
  if (file != nullptr) file->add(row, sink.progress);
  if (options.on_error == InputOptions::OnError::Keep && sink.reject) sink.reject(row);
}

void Rejects::append(std::string_view text, const ReadProgress& waiting) {
  while (!text.empty()) {
    const ssize_t count = write(file_.descriptor(), text.data(), text.size());
    if (count >= 0) {
      text.remove_prefix(count);
      continue;
    }
    if (errno != EINTR && errno != EAGAIN) throw_file_error("write", path_);
    if (waiting) waiting(0, 0);
    pollfd request{file_.descriptor(), POLLOUT, 0};
    poll(&request, 1, 100);
  }
}

void check_inputs(std::span<const Input> inputs) {
  std::size_t from_standard_input = 0;
  for (const Input& input : inputs) {
    check_options(input.options);
    if (input.file == "-" && ++from_standard_input > 1) {
      throw Error(Error::Kind::Usage, "standard input can be read only once");
    }
    if (input.options.rejects.empty()) continue;
    for (const Input& other : inputs) apart_from(input.options.rejects, other.file);
  }
}

void prepare_inputs(std::span<const Input> inputs) {
  check_inputs(inputs);
  for (const Input& input : inputs) {
    if (!input.options.rejects.empty()) Rejects(input).clear();
  }
}

}  // namespace varve
