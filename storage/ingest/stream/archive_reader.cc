#include "storage/ingest/stream/archive_reader.h"

#include <archive.h>
#include <archive_entry.h>
#include <fnmatch.h>
#include <utf8proc.h>

#include <clocale>
#include <cstdlib>

#include "storage/ingest/stream/zip_layout.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// libarchive and fnmatch take names in the thread's locale, and the C locale can spell no accent.
class Utf8Locale {
 public:
  Utf8Locale() {
    static const locale_t kUtf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
    before_ = uselocale(kUtf8);
  }
  ~Utf8Locale() { uselocale(before_); }
  Utf8Locale(const Utf8Locale&) = delete;
  Utf8Locale& operator=(const Utf8Locale&) = delete;

 private:
  locale_t before_;
};

/// macOS writes a letter and its accent as two characters, where a keyboard gives one.
std::string composed(const std::string& name) {
  const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> bytes(
      utf8proc_NFC(reinterpret_cast<const utf8proc_uint8_t*>(name.c_str())), std::free);
  return bytes ? reinterpret_cast<const char*>(bytes.get()) : name;
}

}  // namespace

std::optional<ArchiveFormat> archive_format(std::string_view start) {
  using namespace std::string_view_literals;
  if (start.starts_with("PK\3\4") || start.starts_with("PK\5\6")) return ArchiveFormat::Zip;
  const std::string_view magic = start.size() < kTarBlock ? "" : start.substr(257);
  if (magic.starts_with("ustar\0"sv) || magic.starts_with("ustar  \0"sv)) return ArchiveFormat::Tar;
  return std::nullopt;
}

bool fits_member(const std::string& wildcard, const std::string& path) {
  const Utf8Locale locale;
  const std::string pattern = composed(wildcard);
  const std::string whole = composed(path);
  return fnmatch(pattern.c_str(), whole.c_str(), 0) == 0 ||
         fnmatch(pattern.c_str(), whole.c_str() + (whole.rfind('/') + 1), 0) == 0;
}

ArchiveReader::ArchiveReader(ByteSource& in, ArchiveFormat format, std::string label)
    : in_(in),
      format_(format),
      label_(std::move(label)),
      handle_(archive_read_new(), archive_read_free) {
  if (!handle_) throw std::bad_alloc();
  const auto supply = [](archive*, void* self, const void** bytes) -> la_ssize_t {
    ArchiveReader& that = *static_cast<ArchiveReader*>(self);
    try {
      *bytes = that.piece_.data();
      return static_cast<la_ssize_t>(that.read_piece());
    } catch (...) {
      that.failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  };
  const auto seek = [](archive*, void* self, la_int64_t offset, int whence) -> la_int64_t {
    ArchiveReader& that = *static_cast<ArchiveReader*>(self);
    const std::uint64_t from = whence == SEEK_END ? that.in_.size() : that.position_;
    that.position_ = (whence == SEEK_SET ? 0 : from) + offset;
    return that.in_.seek(that.position_) ? static_cast<la_int64_t>(that.position_) : ARCHIVE_FATAL;
  };
  if (format == ArchiveFormat::Zip) {
    check_zip_layout(in, label_);
    in.seek(0);
    archive_read_support_format_zip_seekable(handle_.get());
    archive_read_set_seek_callback(handle_.get(), seek);
  } else {
    archive_read_support_format_tar(handle_.get());
  }
  if (archive_read_open(handle_.get(), this, nullptr, supply, nullptr) != ARCHIVE_OK) fail();
}

std::optional<ArchiveReader::Member> ArchiveReader::next() {
  const Utf8Locale locale;
  archive_entry* entry = nullptr;
  const int status = archive_read_next_header(handle_.get(), &entry);
  if (status == ARCHIVE_EOF && !failure_) {
    if (format_ == ArchiveFormat::Tar) check_end_of_tar();
    return std::nullopt;
  }
  // In a tar, a warning is about a name that is not UTF-8, which is then given as it is. In a zip
  // it may be that a member disagrees with the directory.
  if (status != ARCHIVE_OK && (status != ARCHIVE_WARN || format_ == ArchiveFormat::Zip)) fail();
  const char* const path = archive_entry_pathname(entry);
  if (path == nullptr) fail("the name of a file in it cannot be read");
  const char* const original = archive_entry_hardlink(entry);
  if (original != nullptr) return Member{path, false, original};
  const auto type = archive_entry_filetype(entry);
  // No checksum covers the mode of a zip's member, and libarchive reads only those of files.
  if (format_ == ArchiveFormat::Zip && type != AE_IFREG && type != AE_IFLNK &&
      archive_entry_size(entry) > 0) {
    fail(excerpt(path) + " has data, but is not marked as a file");
  }
  return Member{path, type == AE_IFREG};
}

std::size_t ArchiveReader::read(char* out, std::size_t size) {
  const la_ssize_t count = archive_read_data(handle_.get(), out, size);
  if (count < 0 || failure_) fail();
  return count;
}

std::size_t ArchiveReader::read_piece() {
  const std::size_t count = in_.read(piece_.data(), piece_.size());
  const std::size_t last = std::string_view(piece_.data(), count).find_last_not_of('\0');
  if (last != std::string_view::npos) content_end_ = position_ + last + 1;
  position_ += count;
  return count;
}

/// libarchive ends at any block of zeros, and where the input stops between two members.
void ArchiveReader::check_end_of_tar() {
  const std::uint64_t end = archive_read_header_position(handle_.get());
  while (content_end_ <= end && read_piece() > 0) {
  }
  if (content_end_ > end)
    fail("it goes on after its end, as when it is damaged or tars were joined");
  if (position_ < end + kTarBlock) fail("it is cut short");
}

void ArchiveReader::fail(std::string_view cause) const {
  if (failure_) std::rethrow_exception(failure_);
  const char* const told = archive_error_string(handle_.get());
  if (cause.empty()) cause = told != nullptr ? told : "it is damaged or cut short";
  throw DecodeFault(label_, std::string("cannot unpack this ") +
                                (format_ == ArchiveFormat::Zip ? "zip" : "tar") +
                                " file: " + printable_line(cause.substr(0, cause.find('\n'))));
}

}  // namespace varve
