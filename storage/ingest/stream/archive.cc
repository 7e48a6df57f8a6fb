#include "storage/ingest/stream/archive.h"

#include <archive.h>
#include <archive_entry.h>
#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <exception>
#include <optional>
#include <vector>

#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

constexpr std::size_t kTarHeader = 512;
constexpr std::size_t kMostMembers = 100'000;
constexpr int kDeepestArchive = 3;
/// A zip bomb expands 1,000 times, and the most repetitive of real logs a few hundred times.
constexpr std::uint64_t kMostExpansion = 500;
constexpr std::uint64_t kHarmlessBytes = std::uint64_t{32} << 20;

[[noreturn]] void refuse_archive(const std::string& label, std::string_view cause) {
  throw DecodeFault(label, std::string(cause));
}

/// libarchive, reading as a stream.
class Archive {
 public:
  enum class Holds { OneStream, Files };

  Archive(TextBuffer& in, Holds holds, std::string label) : in_(in), label_(std::move(label)) {
    if (!handle_) throw std::bad_alloc();
    if (holds == Holds::Files) {
      archive_read_support_format_tar(handle_.get());
      archive_read_support_format_zip_streamable(handle_.get());
    } else {
      archive_read_support_filter_bzip2(handle_.get());
      archive_read_support_filter_xz(handle_.get());
      archive_read_support_filter_lz4(handle_.get());
      archive_read_support_format_raw(handle_.get());
      archive_read_support_format_empty(handle_.get());
    }
    if (archive_read_open(handle_.get(), this, nullptr, supply, nullptr) != ARCHIVE_OK) fail();
  }

  /// Null at the end.
  archive_entry* next() {
    archive_entry* entry = nullptr;
    const int status = archive_read_next_header(handle_.get(), &entry);
    // A warning is about a name that the locale cannot spell, or the like.
    if (status != ARCHIVE_OK && status != ARCHIVE_WARN && status != ARCHIVE_EOF) fail();
    return status == ARCHIVE_EOF ? nullptr : entry;
  }

  std::size_t read(char* out, std::size_t size) {
    const la_ssize_t count = archive_read_data(handle_.get(), out, size);
    if (count < 0 || failure_) fail();
    return count;
  }

 private:
  /// No exception may pass through C.
  static la_ssize_t supply(archive* /*handle*/, void* self, const void** bytes) {
    Archive& that = *static_cast<Archive*>(self);
    try {
      *bytes = that.piece_.data();
      return static_cast<la_ssize_t>(that.in_.read(that.piece_.data(), that.piece_.size()));
    } catch (...) {
      that.failure_ = std::current_exception();
      return ARCHIVE_FATAL;
    }
  }

  [[noreturn]] void fail() const {
    if (failure_) std::rethrow_exception(failure_);
    const char* cause = archive_error_string(handle_.get());
    refuse_archive(label_,
                   "cannot unpack this file: " +
                       printable_line(cause != nullptr ? cause : "it is damaged or cut short"));
  }

  TextBuffer& in_;
  std::string label_;
  std::vector<char> piece_ = std::vector<char>(1 << 16);
  std::exception_ptr failure_;
  std::unique_ptr<archive, int (*)(archive*)> handle_{archive_read_new(), archive_read_free};
};

/// Ends when `read` gives nothing.
class Drawn : public ByteSource {
 public:
  explicit Drawn(std::function<std::size_t(char*, std::size_t)> read) : read_(std::move(read)) {}

  std::size_t read(char* out, std::size_t size) override {
    const std::size_t count = ended_ ? 0 : read_(out, size);
    ended_ = count == 0;
    return count;
  }

 private:
  std::function<std::size_t(char*, std::size_t)> read_;
};

bool is_archive(std::string_view start) {
  using namespace std::string_view_literals;
  if (start.starts_with("PK\3\4") || start.starts_with("PK\5\6")) return true;
  const std::string_view magic = start.size() < kTarHeader ? "" : start.substr(257);
  return magic.starts_with("ustar\0"sv) || magic.starts_with("ustar  \0"sv);
}

/// What macOS adds to the archives that it makes.
bool is_litter(std::string_view path) {
  const std::string_view name = path.substr(path.rfind('/') + 1);
  return path.starts_with("__MACOSX/") || name.starts_with("._") || name == ".DS_Store";
}

bool is_part_of_workbook(std::string_view path) {
  return path == "[Content_Types].xml" || path == "mimetype" || path == "_rels/.rels" ||
         path.starts_with("docProps/") || path.starts_with("xl/");
}

class Unpacking {
 public:
  Unpacking(const std::string& label, const std::string& members, const FileVisitor& visit)
      : label_(label), members_(members), visit_(visit) {}

  void run(ByteSource& source) {
    open(
        [&](char* out, std::size_t size) {
          const std::size_t count = source.read(out, size);
          packed_ += count;
          return count;
        },
        label_, 0);
    if (visited_ > 0) return;
    refuse_archive(label_, members_.empty()
                               ? "this archive holds no file"
                               : "no file in this archive fits --member " + excerpt(members_));
  }

 private:
  void open(std::function<std::size_t(char*, std::size_t)> read, const std::string& label,
            int depth) {
    TextBuffer raw(std::make_unique<Drawn>(std::move(read)), 16);
    raw.fill();
    is_limited_ = is_limited_ || needs_libarchive(raw.data());
    const std::unique_ptr<ByteSource> plain = decompress(rest_of(raw), label);
    TextBuffer start(std::make_unique<Drawn>([&](char* out, std::size_t size) {
                       return expanded(plain->read(out, size));
                     }),
                     kTarHeader);
    start.fill();
    if (is_archive(start.data())) return open_members(start, label, depth);
    ++visited_;
    visit_(rest_of(start), label);
  }

  void open_members(TextBuffer& bytes, const std::string& label, int depth) {
    if (depth == kDeepestArchive) refuse_archive(label, "archives nest deeper than the limit of 3");
    is_limited_ = true;
    Archive archive(bytes, Archive::Holds::Files, label);
    while (archive_entry* entry = archive.next()) {
      if (++entries_ > kMostMembers) refuse_archive(label_, "it holds more than 100,000 files");
      const char* written = archive_entry_pathname_utf8(entry);
      if (written == nullptr) written = archive_entry_pathname(entry);
      const std::string path = written != nullptr ? written : fmt::format("file {}", entries_);
      if (is_part_of_workbook(path))
        refuse_archive(label, "this is a workbook or a document; save the sheet as CSV");
      if (archive_entry_filetype(entry) != AE_IFREG || is_litter(path) ||
          (depth == 0 && !is_wanted(path))) {
        pass_over(archive);
      } else {
        open([&](char* out, std::size_t size) { return archive.read(out, size); },
             fmt::format("{}: {}", label, printable_line(path)), depth + 1);
      }
    }
    // The checksum of the compression around a tar comes after its last file.
    for (std::vector<char> rest(1 << 16); bytes.read(rest.data(), rest.size()) > 0;) {
    }
  }

  /// libarchive could skip it, but might expand it without limit to do so.
  void pass_over(Archive& archive) {
    while (expanded(archive.read(waste_.data(), waste_.size())) > 0) {
    }
  }

  bool is_wanted(const std::string& path) const {
    return members_.empty() || fnmatch(members_.c_str(), path.c_str(), 0) == 0 ||
           fnmatch(members_.c_str(), path.c_str() + (path.rfind('/') + 1), 0) == 0;
  }

  static std::unique_ptr<ByteSource> rest_of(TextBuffer& buffer) {
    return std::make_unique<Drawn>(
        [&buffer](char* out, std::size_t size) { return buffer.read(out, size); });
  }

  std::size_t expanded(std::size_t count) {
    expanded_ += count;
    if (is_limited_ && expanded_ > std::max(kHarmlessBytes, kMostExpansion * packed_)) {
      refuse_archive(label_,
                     "it expands more than the limit of 500 times, as a decompression bomb does; "
                     "if it is genuine, unpack it first");
    }
    return count;
  }

  const std::string& label_;
  const std::string& members_;
  const FileVisitor& visit_;
  bool is_limited_ = false;  // A lone gzip or zstd file may be as repetitive as it likes.
  std::uint64_t packed_ = 0;
  std::uint64_t expanded_ = 0;  // Summed over the levels of nesting.
  std::size_t entries_ = 0;
  std::size_t visited_ = 0;
  std::vector<char> waste_ = std::vector<char>(1 << 16);
};

}  // namespace

bool needs_libarchive(std::string_view start) {
  const bool bzip2 = start.starts_with("BZh") && start.size() >= 10 &&
                     (start.substr(4, 6) == "1AY&SY" || start.substr(4, 6) == "\x17rE8P\x90");
  return bzip2 || start.starts_with("\xfd\x37zXZ") || start.starts_with("\x04\x22\x4d\x18");
}

std::unique_ptr<ByteSource> expand(TextBuffer& packed, std::string label) {
  const auto archive =
      std::make_shared<Archive>(packed, Archive::Holds::OneStream, std::move(label));
  return std::make_unique<Drawn>(
      [archive, is_empty = archive->next() == nullptr](char* out, std::size_t size) {
        return is_empty ? 0 : archive->read(out, size);
      });
}

void for_each_file(std::unique_ptr<ByteSource> source, const std::string& label,
                   const std::string& members, const FileVisitor& visit) {
  Unpacking(label, members, visit).run(*source);
}

}  // namespace varve
