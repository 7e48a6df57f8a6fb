#include "storage/column/dictionary.h"

#include <zstd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <memory>
#include <numeric>
#include <utility>

#include "storage/column/hex.h"
#include "storage/column/ints.h"
#include "storage/value/encoding.h"
#include "storage/value/limits.h"

namespace varve {
namespace {

using Blobs = std::span<const std::string_view>;
using Form = Dictionary::Form;

constexpr std::size_t kMostDigits = 18;       // Any such number fits a Word.
constexpr std::size_t kLongestPattern = 128;  // Longer texts are no ids, and zstd suits them.
constexpr std::size_t kBytesWorthCompressing = 1024;
/// A chunk is cut once it has far fewer bytes than one more value could bring.
constexpr std::size_t kMostDictionaryBytes = 2 * kMaxValueBytes;

void put_size(std::size_t size, std::string& out) { encode_int(static_cast<Word>(size), out); }
std::size_t take_size(std::string_view& in) { return static_cast<std::size_t>(decode_int(in)); }
void put_form(Form form, std::string& out) { encode_int(static_cast<Word>(form), out); }

bool encode_numbered(Blobs blobs, std::string& out) {
  const std::string_view prefix = blobs[0].substr(0, blobs[0].find_last_not_of("0123456789") + 1);
  if (prefix.size() > kLongestPattern) return false;
  std::vector<Word> numbers;
  for (const std::string_view blob : blobs) {
    if (blob.size() <= prefix.size() || blob.size() > prefix.size() + kMostDigits) return false;
    const std::string_view digits = blob.substr(prefix.size());
    if (!blob.starts_with(prefix) || (digits[0] == '0' && digits.size() > 1)) return false;
    Word number = 0;
    for (const char digit : digits) {
      if (digit < '0' || digit > '9') return false;
      number = 10 * number + (digit - '0');
    }
    if (numbers.empty()) numbers.reserve(blobs.size());
    numbers.push_back(number);
  }
  put_form(Form::Numbered, out);
  put_sized(prefix, out);
  encode_ints(numbers, out);
  return true;
}

/// Of blobs of one length, at least eight bytes.
std::vector<Dictionary::Stretch> differing_stretches(Blobs blobs) {
  const std::size_t length = blobs[0].size();
  std::vector<char> differs(length);
  const auto load = [](const char* bytes) {
    std::uint64_t word = 0;
    std::memcpy(&word, bytes, 8);
    return word;
  };
  for (std::size_t next = 0; next < length; next += 8) {
    const std::size_t at = std::min(next, length - 8);
    const std::uint64_t first = load(blobs[0].data() + at);
    std::uint64_t bits = 0;
    for (const std::string_view blob : blobs) bits |= load(blob.data() + at) ^ first;
    std::memcpy(&differs[at], &bits, 8);
  }
  std::vector<Dictionary::Stretch> stretches;
  for (std::size_t i = 0; i < length; ++i) {
    if (differs[i] == 0) continue;
    if (i == 0 || differs[i - 1] == 0) stretches.push_back({i, 0});
    ++stretches.back().length;
  }
  return stretches;
}

bool encode_hexadecimal(Blobs blobs, std::string& out) {
  const std::size_t length = blobs[0].size();
  const auto has_length = [&](std::string_view blob) { return blob.size() == length; };
  if (length < 8 || length > kLongestPattern || blobs.size() < 2 ||
      !std::ranges::all_of(blobs, has_length)) {
    return false;
  }
  const std::vector<Dictionary::Stretch> stretches = differing_stretches(blobs);
  std::size_t count = 0;
  for (const auto& stretch : stretches) count += stretch.length;
  count += count % 2;

  std::vector<char> digits(blobs.size() * count + 8, '0');
  for (std::size_t i = 0; i < blobs.size(); ++i) {
    char* place = &digits[i * count];
    for (const auto& [start, size] : stretches) place = std::copy_n(&blobs[i][start], size, place);
  }
  const auto letter = std::ranges::find_if(digits, [](char c) { return c > '9'; });
  const char letter_a = letter != digits.end() && *letter < 'a' ? 'A' : 'a';
  std::string packed(digits.size() / 2, '\0');
  for (std::size_t i = 0; i < blobs.size() * count; i += 8) {
    if (!hex::pack(&digits[i], letter_a, &packed[i / 2])) return false;
  }

  put_form(Form::Hexadecimal, out);
  out.push_back(letter_a);
  put_sized(blobs[0], out);
  put_size(stretches.size(), out);
  for (const auto& [start, size] : stretches) {
    put_size(start, out);
    put_size(size, out);
  }
  out.append(packed, 0, blobs.size() * count / 2);
  return true;
}

/// Empty unless that saves enough to be worth the time of every reader.
std::string compressed(std::string_view bytes) {
  if (bytes.size() < kBytesWorthCompressing) return {};
  thread_local const std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context(ZSTD_createCCtx(),
                                                                                  ZSTD_freeCCtx);
  if (!context) throw std::bad_alloc();
  std::string frame(bytes.size() / 8 * 7, '\0');
  const std::size_t size =
      ZSTD_compressCCtx(context.get(), frame.data(), frame.size(), bytes.data(), bytes.size(), 1);
  frame.resize(ZSTD_isError(size) != 0 ? 0 : size);
  return frame;
}

void inflate_frame(std::string_view frame, std::span<char> out) {
  thread_local const std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context(ZSTD_createDCtx(),
                                                                                  ZSTD_freeDCtx);
  if (!context) throw std::bad_alloc();
  if (ZSTD_decompressDCtx(context.get(), out.data(), out.size(), frame.data(), frame.size()) !=
      out.size()) {
    throw_damaged("a dictionary cannot be decompressed");
  }
}

void encode_bytes(Blobs blobs, std::string& out) {
  std::vector<Word> lengths(blobs.size());
  std::ranges::transform(blobs, lengths.begin(), [](auto blob) { return std::ssize(blob); });
  std::string bytes;
  bytes.reserve(std::reduce(lengths.begin(), lengths.end()));
  for (const std::string_view blob : blobs) bytes.append(blob);
  const std::string frame = compressed(bytes);
  put_form(frame.empty() ? Form::Plain : Form::Compressed, out);
  encode_ints(lengths, out);
  frame.empty() ? void(out.append(bytes)) : put_sized(frame, out);
}

}  // namespace

void encode_dictionary(Blobs blobs, std::string& out) {
  put_size(blobs.size(), out);
  if (!blobs.empty() && (encode_numbered(blobs, out) || encode_hexadecimal(blobs, out))) return;
  encode_bytes(blobs, out);
}

Dictionary::Dictionary(std::string_view& in, std::size_t most) : size_(take_size(in)) {
  if (size_ > most) throw_damaged("a dictionary is larger than its column");
  const std::size_t form = take_size(in);
  if (form > static_cast<std::size_t>(Form::Plain)) throw_damaged("a dictionary has no known form");
  form_ = static_cast<Form>(form);
  if (form_ == Form::Numbered) {
    pattern_ = take_sized(in);
    numbers_.resize(size_);
    decode_ints(in, numbers_);
  } else if (form_ == Form::Hexadecimal) {
    open_hexadecimal(in);
  } else {
    open_bytes(in);
  }
}

void Dictionary::open_hexadecimal(std::string_view& in) {
  letter_a_ = take_bytes(in, 1)[0];
  pattern_ = take_sized(in);
  std::size_t count = 0;
  for (std::size_t left = take_size(in); left > 0; --left) {
    const auto [start, length] = stretches_.emplace_back(Stretch{take_size(in), take_size(in)});
    if (start > pattern_.size() || length > pattern_.size() - start) {
      throw_damaged("an id is shorter than its digits");
    }
    count += length;
  }
  packed_size_ = (count + 1) / 2;
  bytes_ = take_bytes(in, size_ * packed_size_);
  digits_.resize(count + 8);
}

void Dictionary::open_bytes(std::string_view& in) {
  numbers_.resize(size_ + 1);
  decode_ints(in, std::span(numbers_).subspan(1));
  std::size_t total = 0;
  for (Word& start : numbers_) {
    if (static_cast<std::size_t>(start) > kMostDictionaryBytes - total) {
      throw_damaged("a dictionary is too large");
    }
    total += start;
    start = static_cast<Word>(total);
  }
  if (form_ == Form::Plain) {
    bytes_ = take_bytes(in, total);
    return;
  }
  inflated_.resize(total);
  inflate_frame(take_sized(in), inflated_);
  bytes_ = {inflated_.data(), total};
}

std::size_t Dictionary::longest_spelling() const {
  return pattern_.size() + (form_ == Form::Numbered ? kMostDigits + 2 : 0);
}

char* Dictionary::spell(std::size_t entry, char* out) {
  char* end = std::ranges::copy(pattern_, out).out;
  if (form_ == Form::Numbered)
    return std::to_chars(end, end + kMostDigits + 2, numbers_[entry]).ptr;

  const std::string_view packed = bytes_.substr(entry * packed_size_);
  for (std::size_t i = 0; i < packed_size_; i += 4) {
    if (i + 4 <= packed.size()) [[likely]] {
      hex::unpack(&packed[i], letter_a_, &digits_[2 * i]);
      continue;
    }
    std::array<char, 4> last{};
    std::ranges::copy(packed.substr(i), last.begin());
    hex::unpack(last.data(), letter_a_, &digits_[2 * i]);
  }
  const char* digits = digits_.data();
  for (const auto& [start, length] : stretches_) {
    std::copy_n(digits, length, out + start);
    digits += length;
  }
  return end;
}

std::string_view Dictionary::operator[](std::size_t entry) {
  if (form_ >= Form::Compressed) {
    return {bytes_.data() + numbers_[entry], bytes_.data() + numbers_[entry + 1]};
  }
  spelt_.resize(longest_spelling());
  return {spelt_.data(), spell(entry, spelt_.data())};
}

std::size_t Dictionary::find(std::string_view blob) {
  std::size_t entry = 0;
  if (form_ != Form::Numbered) {
    while (entry < size_ && (*this)[entry] != blob) ++entry;
    return entry;
  }
  Word number = 0;
  if (!blob.starts_with(pattern_)) return size_;
  std::from_chars(blob.data() + pattern_.size(), blob.data() + blob.size(), number);
  entry = std::ranges::find(numbers_, number) - numbers_.begin();
  return entry < size_ && (*this)[entry] == blob ? entry : size_;
}

std::vector<std::string_view> Dictionary::all() {
  std::vector<std::string_view> entries(size_);
  if (form_ >= Form::Compressed) {
    for (std::size_t i = 0; i < size_; ++i) entries[i] = (*this)[i];
    return entries;
  }
  spelt_.resize(size_ * longest_spelling());
  char* place = spelt_.data();
  for (std::size_t i = 0; i < size_; ++i) {
    char* end = spell(i, place);
    entries[i] = {std::exchange(place, end), end};
  }
  return entries;
}

}  // namespace varve
