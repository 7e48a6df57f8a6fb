#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

namespace varve {

/// A stream of bytes that may still be growing.
class ByteSource {
 public:
  virtual ~ByteSource() = default;

  /// Returns 0 if there is nothing to read for now, or, once ended(), for ever.
  virtual std::size_t read(char* out, std::size_t size) = 0;
  bool ended() const { return ended_; }

 protected:
  bool ended_ = false;
};

/// An open file, or standard input if the path is `-`. A pipe or a device may be non-blocking, so
/// poll it first.
class InputFile {
 public:
  /// `flags` are those of open(2). Never waits. Refuses a SQLite database, unopened: see
  /// file_kind.h.
  InputFile(const std::string& path, int flags);
  ~InputFile();
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;

  int descriptor() const { return descriptor_; }

 private:
  bool owned_;  // Standard input is borrowed: closing even a copy of it would drop its locks.
  int descriptor_ = 0;
};

using ReadProgress = std::function<void(std::uint64_t done, std::uint64_t total)>;

/// What messages call the file at `path`.
std::string file_label(const std::string& path);

/// Throws Error::Kind::Data: "cannot `action` `path`", with the cause in errno.
[[noreturn]] void throw_file_error(std::string_view action, const std::string& path);

/// Reads a file to its end, waiting for a pipe.
std::unique_ptr<ByteSource> open_file(const std::string& path, ReadProgress progress);

/// Undoes gzip or zstd, and passes anything else through.
std::unique_ptr<ByteSource> decompress(std::unique_ptr<ByteSource> source, std::string label);

/// Converts to UTF-8 and drops a byte-order mark, which overrides `encoding`. What cannot be
/// converted becomes invalid UTF-8, so that it is reported with its line.
std::unique_ptr<ByteSource> transcode(std::unique_ptr<ByteSource> source, std::string encoding,
                                      std::string label);

}  // namespace varve
