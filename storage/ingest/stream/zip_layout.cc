#include "storage/ingest/stream/zip_layout.h"

#include <algorithm>
#include <string_view>
#include <vector>

#include "storage/value/text.h"

// A zip file, with the places of the numbers that are read here. A number that does not fit its
// place is all ones, and is given again in the zip64 form.
//
//   for each file   "PK\3\4"  26: size of name  28: of extras  30: name, extras, data, descriptor
//   for each file   "PK\1\2"  20: size of data  24: unpacked   28: of name  30: of extras
//                             32: of comment    42: offset     46: name, extras, comment
//   only in zip64   "PK\6\6"  40: size of directory  48: its offset
//                   "PK\6\7"   8: offset of the record above
//   the end         "PK\5\6"  12: size of directory  16: its offset  20: size of comment

namespace varve {
namespace {

constexpr std::size_t kEndBytes = 22;
constexpr std::size_t kLocatorBytes = 20;
constexpr std::uint64_t kInZip64 = 0xffff'ffff;
/// A descriptor is optional. The longest is shorter than any file's header, so it hides none.
constexpr std::uint64_t kLongestDescriptor = 24;
constexpr std::uint64_t kLargestDirectory = std::uint64_t{64} << 20;

class ZipLayout {
 public:
  ZipLayout(ByteSource& zip, const std::string& label) : zip_(zip), label_(label) {}

  void check() {
    const auto [offset, size] = find_directory();
    const std::string directory = bytes_at(offset, size);
    std::vector<Listed> files;
    for (std::string_view rest = directory; !rest.empty();) files.push_back(take_listed(rest));
    std::ranges::sort(files, {}, &Listed::offset);
    std::uint64_t end = 0;
    for (const Listed& file : files) {
      require_adjacent(end, file.offset);
      const std::string header = bytes_at(file.offset, 30 + file.name.size());
      if (!header.starts_with("PK\3\4") || number(header, 26, 2) != file.name.size() ||
          !header.ends_with(file.name) || file.size > offset) {
        fail("the file " + excerpt(file.name) + " is damaged, or not where the directory says");
      }
      end = file.offset + header.size() + number(header, 28, 2) + file.size;
    }
    require_adjacent(end, offset);
  }

 private:
  struct Listed {
    std::string_view name;
    std::uint64_t offset;
    std::uint64_t size;
  };

  /// Its offset and size.
  std::pair<std::uint64_t, std::uint64_t> find_directory() {
    const std::uint64_t tail_size =
        std::min<std::uint64_t>(zip_.size(), kLocatorBytes + kEndBytes + UINT16_MAX);
    const std::string tail = bytes_at(zip_.size() - tail_size, tail_size);
    const std::size_t at = tail.rfind("PK\5\6", tail.size() - std::min(kEndBytes, tail.size()));
    if (at == std::string::npos) fail("it has no directory at its end, so it may be cut short");
    if (tail.find_first_not_of('\0', at + kEndBytes + number(tail, at + 20, 2)) != tail.npos)
      fail("it goes on after its directory");
    std::uint64_t end = zip_.size() - tail_size + at;
    std::uint64_t size = number(tail, at + 12, 4);
    std::uint64_t offset = number(tail, at + 16, 4);
    if (at >= kLocatorBytes && tail.compare(at - kLocatorBytes, 4, "PK\6\7") == 0) {
      end = number(tail, at - kLocatorBytes + 8, 8);
      const std::string record = bytes_at(end, 56);
      // The record counts its own bytes from the twelfth, and the locator comes right after it.
      require_adjacent(end + 12 + number(record, 4, 8),
                       zip_.size() - tail_size + at - kLocatorBytes);
      size = number(record, 40, 8);
      offset = number(record, 48, 8);
    }
    if (size > kLargestDirectory) fail("its directory is larger than 64 MiB");
    require_adjacent(offset + size, end);
    return {offset, size};
  }

  Listed take_listed(std::string_view& directory) const {
    if (!directory.starts_with("PK\1\2")) fail("its directory is damaged");
    const std::size_t extras_at = 46 + number(directory, 28, 2);
    const std::size_t comment_at = extras_at + number(directory, 30, 2);
    const std::string_view record = part(directory, 0, comment_at + number(directory, 32, 2));
    directory.remove_prefix(record.size());
    // Each extra is a tag, a size and that many bytes. That of zip64 has the tag 1.
    std::size_t at = extras_at;
    while (at + 4 <= comment_at && number(record, at, 2) != 1) at += 4 + number(record, at + 2, 2);
    at += 4;
    const auto wide = [&](std::size_t place) {
      const std::uint64_t narrow = number(record, place, 4);
      if (narrow != kInZip64 || at > comment_at) return narrow;
      at += 8;
      return number(record, at - 8, 8);
    };
    wide(24);
    const std::uint64_t size = wide(20);
    return {record.substr(46, extras_at - 46), wide(42), size};
  }

  void require_adjacent(std::uint64_t end, std::uint64_t next) const {
    if (next >= end && next - end <= kLongestDescriptor) return;
    fail("its directory does not list what it holds, as when it is damaged or zips were joined");
  }

  std::string bytes_at(std::uint64_t offset, std::size_t size) {
    if (offset > zip_.size() || !zip_.seek(offset)) fail("its directory is damaged");
    std::string bytes(size, '\0');
    for (std::size_t done = 0; done < size;) {
      const std::size_t count = zip_.read(bytes.data() + done, size - done);
      if (count == 0) fail("it is cut short");
      done += count;
    }
    return bytes;
  }

  std::string_view part(std::string_view bytes, std::size_t at, std::size_t size) const {
    if (at + size > bytes.size()) fail("its directory is damaged");
    return bytes.substr(at, size);
  }

  /// Little-endian.
  std::uint64_t number(std::string_view bytes, std::size_t at, std::size_t size) const {
    std::uint64_t value = 0;
    for (int shift = 0; const unsigned char byte : part(bytes, at, size)) {
      value |= std::uint64_t{byte} << shift;
      shift += 8;
    }
    return value;
  }

  [[noreturn]] void fail(const std::string& cause) const {
    throw DecodeFault(label_, "cannot unpack this zip file: " + cause);
  }

  ByteSource& zip_;
  const std::string& label_;
};

}  // namespace

void check_zip_layout(ByteSource& zip, const std::string& label) { ZipLayout(zip, label).check(); }

}  // namespace varve
