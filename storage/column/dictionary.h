#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "storage/value/word.h"

namespace varve {

/// The distinct blobs of a column: their number, and then the first of these forms that suits them.
/// Each begins with its number. Columns of integers are as in ints.h; *sized* bytes follow their
/// size.
///
///   0  numbered     `user17`: a prefix and a decimal number with no leading zero.
///                   The prefix, sized; the numbers
///   1  hexadecimal  ids of one length that differ only in hexadecimal digits of one case.
///                   The letter a or A; the first id, sized; the number of stretches in which they
///                   differ, and each one's start and length; those digits of each id, two to a
///                   byte and filled up to a whole one
///   2  compressed   the sizes; all bytes as one zstd frame, sized
///   3  plain        the sizes; all bytes
void encode_dictionary(std::span<const std::string_view> blobs, std::string& out);

/// Reads single entries without decoding the others, except in the compressed form.
class Dictionary {
 public:
  Dictionary() = default;
  /// Takes a dictionary of up to `most` entries off the front of `in`, which must outlive it.
  Dictionary(std::string_view& in, std::size_t most);

  std::size_t size() const { return size_; }
  /// Valid until the next call.
  std::string_view operator[](std::size_t entry);
  /// Likewise.
  std::vector<std::string_view> all();
  /// The entry that has these bytes, or size().
  std::size_t find(std::string_view blob);

  enum class Form : std::uint8_t { Numbered, Hexadecimal, Compressed, Plain };
  /// A part of a hexadecimal id.
  struct Stretch {
    std::size_t start;
    std::size_t length;
  };

 private:
  void open_hexadecimal(std::string_view& in);
  void open_bytes(std::string_view& in);
  /// Writes the entry of a numbered or hexadecimal form, and returns its end.
  char* spell(std::size_t entry, char* out);
  std::size_t longest_spelling() const;

  std::size_t size_ = 0;
  Form form_ = Form::Plain;
  std::string_view pattern_;   // The prefix, or the first id.
  std::vector<Word> numbers_;  // Of the numbered form; else where each entry's bytes begin.
  std::vector<Stretch> stretches_;
  char letter_a_ = 'a';
  std::size_t packed_size_ = 0;  // Of one id.
  std::string_view bytes_;
  std::vector<char> inflated_;
  std::vector<char> spelt_;
  std::vector<char> digits_;
};

}  // namespace varve
