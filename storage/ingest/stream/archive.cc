#include "storage/ingest/stream/archive.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "storage/ingest/stream/archive_reader.h"
#include "storage/ingest/stream/buffer.h"
#include "storage/ingest/stream/codecs.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::size_t kMostMembers = 100'000;
constexpr int kDeepestArchive = 3;
constexpr std::uint64_t kHarmlessBytes = std::uint64_t{32} << 20;

using ReadBytes = std::function<std::size_t(char*, std::size_t)>;

/// Ends when `read` gives nothing.
class Drawn : public ByteSource {
 public:
  explicit Drawn(ReadBytes read) : read_(std::move(read)) {}

  std::size_t read(char* out, std::size_t size) override {
    const std::size_t count = ended_ ? 0 : read_(out, size);
    ended_ = count == 0;
    return count;
  }

 private:
  ReadBytes read_;
};

std::unique_ptr<ByteSource> rest_of(TextBuffer& buffer) {
  return std::make_unique<Drawn>(
      [&buffer](char* out, std::size_t size) { return buffer.read(out, size); });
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
  Unpacking(ByteSource& source, const std::string& label, const std::string& members,
            const FileVisitor& visit)
      : source_(source), label_(label), members_(members), visit_(visit) {}

  void run() {
    open(
        [&](char* out, std::size_t size) {
          const std::size_t count = source_.read(out, size);
          packed_ += count;
          return count;
        },
        label_, 0);
    if (visited_ > 0) return;
    throw DecodeFault(label_, members_.empty()
                                  ? "this archive holds no file"
                                  : "no file in this archive fits --member " + excerpt(members_));
  }

 private:
  void open(ReadBytes read, const std::string& label, int depth) {
    TextBuffer raw(std::make_unique<Drawn>(std::move(read)), kSignatureBytes);
    raw.fill();
    const Codec* const codec = codec_of(raw.data());
    if (codec != nullptr) most_expansion_ = std::max(most_expansion_, codec->most_expansion);
    const std::unique_ptr<ByteSource> plain = decompress(rest_of(raw), label);
    TextBuffer start(std::make_unique<Drawn>([&](char* out, std::size_t size) {
                       return expanded(plain->read(out, size));
                     }),
                     kTarBlock);
    start.fill();
    const std::optional<ArchiveFormat> format = archive_format(start.data());
    if (!format) {
      ++visited_;
      return visit_(rest_of(start), label);
    }
    if (depth == kDeepestArchive)
      throw DecodeFault(label, "archives nest deeper than the limit of 3");
    // A zip is read from its directory, at its end, so it must be a file of its own.
    if (format == ArchiveFormat::Tar) {
      open_members(*rest_of(start), *format, label, depth);
    } else if (depth == 0 && codec == nullptr && source_.size() > 0) {
      open_members(source_, *format, label, depth);
    } else {
      const auto progress = [this](std::uint64_t, std::uint64_t) { source_.report_progress(); };
      open_members(*temporary_copy(*rest_of(start), progress), *format, label, depth);
    }
  }

  void open_members(ByteSource& bytes, ArchiveFormat format, const std::string& label, int depth) {
    ArchiveReader archive(bytes, format, label);
    const auto is_wanted = [&](const std::string& path) {
      return !is_litter(path) && (depth > 0 || members_.empty() || fits_member(members_, path));
    };
    while (const std::optional<ArchiveReader::Member> member = archive.next()) {
      if (++entries_ > kMostMembers) throw DecodeFault(label_, "it holds more than 100,000 files");
      if (format == ArchiveFormat::Zip && is_part_of_workbook(member->path)) {
        throw DecodeFault(label,
                          "this is a workbook or a document. The `varve` command of the Python "
                          "package, with its extra `excel`, reads an Excel workbook that is a file "
                          "of its own; or save the sheet as CSV");
      }
      if (!is_wanted(member->path)) continue;
      const std::string name = fmt::format("{}: {}", label, printable_line(member->path));
      if (!member->original.empty() && !is_wanted(member->original)) {
        throw DecodeFault(name, fmt::format("it is a link to {}, which --member leaves out",
                                            excerpt(member->original)));
      }
      if (member->is_file)
        open([&](char* out, std::size_t size) { return archive.read(out, size); }, name, depth + 1);
    }
  }

  std::size_t expanded(std::size_t count) {
    expanded_ += count;
    // A file is judged by its whole size, since a log may be at its most repetitive at the start.
    const std::uint64_t packed = std::max(packed_, source_.size());
    if (expanded_ > std::max(kHarmlessBytes, most_expansion_ * packed)) {
      throw DecodeFault(label_,
                        fmt::format("it expands more than the limit of {} times, as a "
                                    "decompression bomb does; if it is genuine, unpack it first",
                                    most_expansion_));
    }
    return count;
  }

  ByteSource& source_;
  const std::string& label_;
  const std::string& members_;
  const FileVisitor& visit_;
  std::uint64_t most_expansion_ = kMostExpansion;  // The highest of the codecs that have been met.
  std::uint64_t packed_ = 0;
  std::uint64_t expanded_ = 0;  // Summed over the levels of nesting.
  std::size_t entries_ = 0;
  std::size_t visited_ = 0;
};

}  // namespace

void for_each_file(std::unique_ptr<ByteSource> source, const std::string& label,
                   const std::string& members, const FileVisitor& visit) {
  Unpacking(*source, label, members, visit).run();
}

}  // namespace varve
