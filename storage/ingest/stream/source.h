#pragma once

#include <cstdint>
#include <cstdio>
#include <functional>
#include <memory>
#include <string>
#include "varve/error.h"

namespace varve {

/// The bytes of a file cannot be turned into text, so none of its further rows can be read.
struct DecodeFault : Error {
  DecodeFault(const std::string& label, const std::string& cause)
      : Error(Kind::Data, label + ": " + cause) {}
  explicit DecodeFault(const Error& error) : Error(error) {}
};

/// A stream of bytes that may still be growing.
class ByteSource {
 public:
  virtual ~ByteSource() = default;

  /// Returns 0 if there is nothing to read for now, or, once ended(), for ever.
  virtual std::size_t read(char* out, std::size_t size) = 0;
  /// Goes on from that byte, if it can get there without reading.
  virtual bool seek(std::uint64_t /*offset*/) { return false; }
  /// Of a finished file in which seek() reaches every byte, and otherwise 0.
  virtual std::uint64_t size() const { return 0; }
  /// Does as read() does between its pieces, so that long work on earlier bytes can be cancelled.
  virtual void report_progress() {}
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

/// The bytes must outlive the source.
std::unique_ptr<ByteSource> open_bytes(std::string_view bytes, ReadProgress progress);

/// A file in $TMPDIR that has no name, open for writing and reading.
struct TemporaryFile {
  TemporaryFile();

  std::string folder;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file{nullptr, std::fclose};
};

/// Copies the rest of `source` to a temporary file, and reads that.
std::unique_ptr<ByteSource> temporary_copy(ByteSource& source, ReadProgress progress);

/// Undoes gzip, zstd, bzip2, xz or lz4, and passes anything else through.
std::unique_ptr<ByteSource> decompress(std::unique_ptr<ByteSource> source, std::string label);

/// Converts to UTF-8 and drops a byte-order mark. What cannot be converted becomes invalid UTF-8,
/// so that it is reported with its line. With `sniffs`, the first bytes may show a binary format,
/// which is refused, or an encoding, which is then stored in `encoding`. That must outlive it.
std::unique_ptr<ByteSource> transcode(std::unique_ptr<ByteSource> source, std::string& encoding,
                                      bool sniffs, std::string label);

}  // namespace varve
