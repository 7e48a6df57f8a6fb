#pragma once

#include <cstring>
#include <memory>
#include <string_view>
#include <vector>

#include "storage/ingest/stream/record.h"
#include "storage/value/schema.h"

namespace varve {

/// Collects rows in a batch. They wait in small groups, so that the long texts of a group can be
/// interned together, which overlaps their cache misses.
class BatchBuilder {
 public:
  explicit BatchBuilder(std::size_t width);

  /// Where to write the next row. Its slots are 0 unless an earlier row set them.
  Word* row() { return group_.data() + group_words_; }
  Pool& pool() { return batch_.pool; }
  /// Sets a slot of row(), now or later, to a text that need not outlast the call. It must not be
  /// empty, and be padded as Record describes.
  void set_text(std::size_t slot, std::string_view text) {
    if (text.size() <= kInlineBlobSize) {
      row()[slot] = inline_blob(text);
    } else if (text.size() <= kTextBytes - text_bytes_) {
      defer_text(slot, text);
    } else {
      row()[slot] = batch_.pool.intern(text);
    }
  }

  void keep_row() {
    group_words_ += width_;
    if (group_words_ >= group_limit_ || text_bytes_ > kTextBytes / 2) close_group();
  }
  void drop_row();
  /// The row that was kept last, with all its texts in place.
  Word* last_row() {
    close_group();
    return batch_.rows[batch_.rows.size() - 1];
  }
  /// Straight after last_row().
  void drop_last_row() { batch_.rows.resize(batch_.rows.size() - 1); }

  /// Of the rows and the pool, without the open group.
  std::size_t bytes() const { return bytes_; }
  void reserve(std::size_t rows) { batch_.rows.reserve(rows); }
  /// Leaves the builder empty.
  Batch take();

 private:
  static constexpr std::size_t kGroupWords = 1024;
  static constexpr std::size_t kTextBytes = 32 << 10;

  /// As Pool::intern makes it, but with no loop over the bytes.
  static Word inline_blob(std::string_view text) {
    std::uint64_t bytes = 0;
    std::memcpy(&bytes, text.data(), sizeof bytes);
    bytes &= (std::uint64_t{1} << 8 * text.size()) - 1;
    return static_cast<Word>(bytes << 8 | text.size() << 1 | 1);
  }

  void defer_text(std::size_t slot, std::string_view text) {
    char* copy = text_memory_.get() + text_bytes_;
    for (std::size_t i = 0; i < text.size(); i += kCellPadding) {
      std::memcpy(copy + i, text.data() + i, kCellPadding);
    }
    text_bytes_ += text.size();
    texts_.emplace_back(copy, text.size());
    places_.push_back(group_words_ + slot);
  }

  void close_group();

  std::size_t width_;
  Batch batch_;
  std::size_t bytes_ = 0;

  std::vector<Word> group_;
  std::size_t group_words_ = 0;  // Those of its finished rows.
  std::size_t group_limit_ = 0;
  std::unique_ptr<char[]> text_memory_;
  std::size_t text_bytes_ = 0;
  std::vector<std::string_view> texts_;  // In text_memory_.
  std::vector<std::size_t> places_;      // Of each of texts_, in group_.
  std::vector<Word> interned_;
};

}  // namespace varve
