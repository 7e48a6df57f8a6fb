#include <fmt/format.h>
#include <iconv.h>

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
};

constexpr Signature kByteOrderMarks[] = {{"\xef\xbb\xbf", ""},
                                         {"\xff\xfe\0\0"sv, "UTF-32LE"},
                                         {"\0\0\xfe\xff"sv, "UTF-32BE"},
                                         {"\xff\xfe", "UTF-16LE"},
                                         {"\xfe\xff", "UTF-16BE"}};

constexpr Signature kBinaryFormats[] = {
    {"PK\3\4", "a ZIP archive or a workbook; unpack it, or save the sheet as CSV"},
    {"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"},
    {"PAR1\x15", "a Parquet file; export it as CSV"},
    {"\xfd\x37zXZ", "compressed with xz; pipe it through `xz -dc`"},
    {"BZh91AY", "compressed with bzip2; pipe it through `bzip2 -dc`"},
    {"SQLite format 3\0"sv, "a SQLite database, which is read only from a plain, finished file"}};

class Transcoder : public ByteSource {
 public:
  Transcoder(std::unique_ptr<ByteSource> source, std::string encoding, std::string label)
      : in_(std::move(source), 1 << 16), encoding_(std::move(encoding)), label_(std::move(label)) {}
  ~Transcoder() override {
    if (converter_ != nullptr) iconv_close(converter_);
  }

  std::size_t read(char* out, std::size_t size) override {
    if (!started_ && !start()) return 0;
    const std::size_t count = converter_ == nullptr ? in_.read(out, size) : convert(out, size);
    ended_ = count == 0 && in_.ended();
    return count;
  }

 private:
  bool start() {
    if (!in_.fill_signature()) return false;
    started_ = true;
    for (const auto& [bytes, meaning] : kBinaryFormats) {
      if (!in_.data().starts_with(bytes)) continue;
      throw Error(Error::Kind::Data, fmt::format("{}: this is {}", label_, meaning));
    }
    detect_encoding();
    if (encoding_.empty()) return true;
    iconv_t converter = iconv_open("UTF-8", encoding_.c_str());
    if (reinterpret_cast<std::intptr_t>(converter) == -1) {
      throw Error(Error::Kind::Usage,
                  fmt::format("--encoding {} is unknown; try windows-1252, latin1 or utf-16le",
                              excerpt(encoding_)));
    }
    converter_ = converter;
    return true;
  }

  void detect_encoding() {
    const std::string_view start = in_.data();
    for (const auto& [bytes, encoding] : kByteOrderMarks) {
      if (!start.starts_with(bytes)) continue;
      in_.consume(bytes.size());
      encoding_ = encoding;
      return;
    }
    if (!encoding_.empty() || start.size() < 4) return;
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
    throw Error(Error::Kind::Data, fmt::format("{}: its last character is cut short", label_));
  }

  TextBuffer in_;
  std::string encoding_;
  std::string label_;
  bool started_ = false;
  iconv_t converter_ = nullptr;
  std::string converted_;
};

}  // namespace

std::unique_ptr<ByteSource> transcode(std::unique_ptr<ByteSource> source, std::string encoding,
                                      std::string label) {
  return std::make_unique<Transcoder>(std::move(source), std::move(encoding), std::move(label));
}

}  // namespace varve
