#include <fmt/format.h>
#include <iconv.h>
#include <re2/re2.h>

#include <cerrno>

#include "storage/ingest/stream/buffer.h"
#include "storage/ingest/stream/source.h"
#include "storage/value/text.h"
#include "varve/error.h"

namespace varve {
namespace {

using namespace std::string_view_literals;

struct Signature {
  std::string_view bytes;
  std::string_view meaning;
  std::size_t later_at = 0;  // Where further bytes must lie.
  std::string_view later;

  bool begins(std::string_view file) const {
    return file.starts_with(bytes) && file.size() >= later_at &&
           file.substr(later_at).starts_with(later);
  }
};

constexpr Signature kByteOrderMarks[] = {{"\xef\xbb\xbf", ""},
                                         {"\xff\xfe\0\0"sv, "UTF-32LE"},
                                         {"\0\0\xfe\xff"sv, "UTF-32BE"},
                                         {"\xff\xfe", "UTF-16LE"},
                                         {"\xfe\xff", "UTF-16BE"}};

constexpr Signature kBinaryFormats[] = {
    {"PK\3\4", "a zip archive, which cannot be followed"},
    {"\xd0\xcf\x11\xe0",
     "an Excel workbook, which the `varve` command of the Python package reads, with its extra "
     "`excel`; or save the sheet as CSV"},
    {"PAR1\x15",
     "a Parquet file, which the `varve` command of the Python package reads, though not from a "
     "pipe or compressed; install that with `pip install .` in the source folder, or export the "
     "file as CSV"},
    {"ARROW1\0"sv,
     "an Arrow or Feather file, which the `varve` command of the Python package reads"},
    {"Obj\1", "an Avro file; export it as JSON lines"},
    {"ORC\n\x03", "an ORC file; export it as CSV"},
    {"ORC\x11\0"sv, "an ORC file; export it as CSV"},
    {"\x89HDF", "an HDF5 file; export it as CSV"},
    {"ElfFile\0"sv, "a Windows event log (EVTX); export it as CSV or JSON lines"},
    {"LPKSHHRH", "a journal of systemd; pipe `journalctl --file FILE -o json` instead"},
    {"\xd4\xc3\xb2\xa1",
     "a packet capture (pcap); export its fields with tshark, or run Zeek on it"},
    {"\xa1\xb2\xc3\xd4",
     "a packet capture (pcap); export its fields with tshark, or run Zeek on it"},
    {"\x4d\x3c\xb2\xa1",
     "a packet capture (pcap); export its fields with tshark, or run Zeek on it"},
    {"\n\r\r\n", "a packet capture (pcapng); export its fields with tshark, or run Zeek on it", 8,
     "\x4d\x3c\x2b\x1a"},
    {"", "a DuckDB database; export the table as CSV", 8, "DUCK\x40\0"sv},
    {"7z\xbc\xaf\x27\x1c", "a 7-Zip archive; unpack it"},
    {"Rar!\x1a\x07", "a RAR archive; unpack it"},
    {"\x1f\x9d", "compressed with `compress`; pipe it through `zcat`"},
    {"\x02\x21\x4c\x18", "compressed in the legacy format of lz4; pipe it through `lz4 -dc`"},
    {"LZIP\1", "compressed with lzip; pipe it through `lzip -dc`"},
    {"%PDF-", "a PDF document, not a file of data"},
    {"\x89PNG", "an image, not a file of data"},
    {"\xff\xd8\xff", "an image, not a file of data"},
    {"\177ELF", "an executable, not a file of data"},
    {"SQLite format 3\0"sv, "a SQLite database, which is read only from a plain, finished file"}};

/// What the prolog of XML names, or "" for UTF-8. One that can be read byte by byte is not in
/// UTF-16, whatever it says.
std::string declared_encoding(std::string_view start) {
  static const RE2 kProlog(R"(^<\?xml\s[^>]*\bencoding\s*=\s*["']([\w.:-]+))", RE2::Latin1);
  static const RE2 kUnicode("(?i)utf-?(?:8|16|32).*|(?:us-)?ascii");
  std::string name;
  RE2::PartialMatch(re2::StringPiece(start.data(), start.size()), kProlog, &name);
  return RE2::FullMatch(name, kUnicode) ? "" : name;
}

class Transcoder : public ByteSource {
 public:
  Transcoder(std::unique_ptr<ByteSource> source, std::string& encoding, bool sniffs,
             std::string label)
      : in_(std::move(source), 1 << 16),
        encoding_(encoding),
        sniffs_(sniffs),
        label_(std::move(label)) {}
  ~Transcoder() override {
    if (converter_ != nullptr) iconv_close(converter_);
  }

  std::size_t read(char* out, std::size_t size) override {
    if (!started_ && !start()) return 0;
    const std::size_t count = converter_ == nullptr ? in_.read(out, size) : convert(out, size);
    ended_ = count == 0 && in_.ended();
    return count;
  }

  bool seek(std::uint64_t offset) override {
    return started_ && converter_ == nullptr && in_.seek(offset + mark_size_);
  }

 private:
  bool start() {
    if (!in_.fill_signature()) return false;
    started_ = true;
    for (const Signature& format : kBinaryFormats) {
      if (!sniffs_ || !format.begins(in_.data())) continue;
      throw DecodeFault(label_, fmt::format("this is {}", format.meaning));
    }
    detect_encoding();
    const bool is_declared = sniffs_ && mark_size_ == 0 && encoding_.empty();
    if (is_declared) encoding_ = declared_encoding(in_.data());
    if (encoding_.empty()) return true;
    iconv_t converter = iconv_open("UTF-8", encoding_.c_str());
    if (reinterpret_cast<std::intptr_t>(converter) == -1) {
      if (is_declared) {
        throw DecodeFault(label_, fmt::format("its encoding {} is unknown; name it with --encoding",
                                              excerpt(encoding_)));
      }
      throw Error(Error::Kind::Usage,
                  fmt::format("--encoding {} is unknown; try windows-1252, latin1 or utf-16le",
                              excerpt(encoding_)));
    }
    converter_ = converter;
    return true;
  }

  void detect_encoding() {
    const std::string_view start = in_.data();
    for (const Signature& mark : kByteOrderMarks) {
      if (!mark.begins(start) || (!sniffs_ && mark.meaning != encoding_)) continue;
      in_.consume(mark_size_ = mark.bytes.size());
      encoding_ = mark.meaning;
      return;
    }
    if (!sniffs_ || !encoding_.empty() || start.size() < 4 || start.starts_with("\0\0"sv)) return;
    const auto zeros = [&](int i) { return start[i] == 0 && start[i + 2] == 0; };
    if (zeros(0) != zeros(1)) encoding_ = zeros(0) ? "UTF-16BE" : "UTF-16LE";
  }

  std::size_t convert(char* out, std::size_t size) {
    while (converted_.empty()) {
      convert_some();
      if (in_.ended() && in_.data().empty()) flush();
      if (converted_.empty() && !in_.fill()) return 0;
    }
    const std::size_t count = converted_.copy(out, size);
    converted_.erase(0, count);
    return count;
  }

  void convert_some() {
    char piece[4096];
    char* to = piece;
    std::size_t room = sizeof piece;
    char* from = const_cast<char*>(in_.data().data());
    std::size_t left = in_.data().size();
    const bool failed = iconv(converter_, &from, &left, &to, &room) == std::size_t(-1);
    const bool malformed = failed && (errno == EILSEQ || (errno == EINVAL && in_.ended()));
    in_.consume(in_.data().size() - left);
    converted_.assign(piece, to);
    if (!malformed) return;
    converted_.push_back('\xff');
    const auto has = [&](const char* bits) { return encoding_.find(bits) != std::string::npos; };
    const std::size_t unit = has("-16") ? 2 : has("-32") ? 4 : 1;
    in_.consume(std::min(unit, left));
  }

  /// Some converters hold a letter back until they know that no accent follows.
  void flush() {
    char piece[64];
    char* to = piece;
    std::size_t room = sizeof piece;
    const bool failed = iconv(converter_, nullptr, nullptr, &to, &room) == std::size_t(-1);
    converted_.append(piece, to);
    if (!failed) return;
    throw DecodeFault(label_, "its last character is cut short");
  }

  TextBuffer in_;
  std::string& encoding_;
  bool sniffs_;
  std::string label_;
  bool started_ = false;
  std::size_t mark_size_ = 0;
  iconv_t converter_ = nullptr;
  std::string converted_;
};

}  // namespace

std::unique_ptr<ByteSource> transcode(std::unique_ptr<ByteSource> source, std::string& encoding,
                                      bool sniffs, std::string label) {
  return std::make_unique<Transcoder>(std::move(source), encoding, sniffs, std::move(label));
}

}  // namespace varve
