#pragma once

#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/ingest/stream/source.h"

struct archive;

namespace varve {

enum class ArchiveFormat { Tar, Zip };

/// This many bytes are enough to tell an archive's format.
inline constexpr std::size_t kTarBlock = 512;
std::optional<ArchiveFormat> archive_format(std::string_view start);

/// Whether the wildcard fits a member's path, or the name at its end.
bool fits_member(const std::string& wildcard, const std::string& path);

/// The members of one archive, through libarchive. It throws DecodeFault unless they account for
/// all of the archive's bytes.
class ArchiveReader {
 public:
  struct Member {
    std::string path;
    bool is_file = false;
    std::string original;  ///< Of a hard link: the earlier member that has its bytes.
  };

  /// `in` must outlive it. That of a zip must have a size().
  ArchiveReader(ByteSource& in, ArchiveFormat format, std::string label);

  /// Nothing at the end.
  std::optional<Member> next();
  /// From the latest member. 0 at its end.
  std::size_t read(char* out, std::size_t size);

 private:
  std::size_t read_piece();
  void check_end_of_tar();
  [[noreturn]] void fail(std::string_view cause = {}) const;

  ByteSource& in_;
  ArchiveFormat format_;
  std::string label_;
  std::vector<char> piece_ = std::vector<char>(1 << 16);
  std::uint64_t position_ = 0;     // In `in_`.
  std::uint64_t content_end_ = 0;  // Of a tar: only zeros have been read after this.
  std::exception_ptr failure_;     // What `in_` has thrown, which must not pass through C.
  std::unique_ptr<archive, int (*)(archive*)> handle_;
};

}  // namespace varve
