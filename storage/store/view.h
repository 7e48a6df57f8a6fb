#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "storage/store/rocks.h"

namespace varve {

/// An ordered map of bytes: changes held in memory, laid over what is on disk.
///
/// Lookups keep no position, so a caller may write between any two of them. A key given to a
/// lookup must not be a view from the one before. Not thread-safe.
class StoreView {
 public:
  enum class Seek { AtOrAfter, After, AtOrBefore, Before };

  StoreView() = default;
  /// `layers` come newest first. `rocks` may be null.
  StoreView(std::vector<std::shared_ptr<const Changes>> layers, std::shared_ptr<Rocks> rocks);

  /// A view of the same entries for another thread. It is of use only until the next write.
  StoreView fork() const { return {layers_, rocks_}; }

  std::optional<std::string> get(std::string_view key) const;
  /// The first key at or after `from` that begins with `prefix`.
  std::optional<std::string> first_key(std::string_view prefix, std::string_view from) const;
  /// The first entry that begins with `prefix` and lies after `key`, which may be empty.
  std::optional<Entry> entry_after(std::string_view prefix, std::string_view key) const {
    return key.empty() ? find(prefix, Seek::AtOrAfter, prefix, false)
                       : find(prefix, Seek::After, key, false);
  }
  /// The chunk nearest to the chunk key `key`, within its sequence.
  std::optional<Entry> chunk(Seek seek, std::string_view key) const;
  /// Visits the entries that begin with `prefix`, in order. `visit` may use the store, after which
  /// the value that it was given is no longer valid.
  void for_each(std::string_view prefix, const std::function<void(const Entry&)>& visit) const;

  std::uint64_t disk_bytes() const { return rocks_ ? rocks_->disk_bytes() : 0; }
  void verify_checksums() const;

 protected:
  std::vector<std::shared_ptr<const Changes>> layers_;
  std::shared_ptr<Rocks> rocks_;
  std::unique_ptr<RocksReader> reader_;
  std::string unstored_from_;  // If not empty, RocksDB has no chunk from this key on.

 private:
  std::optional<Entry> find(std::string_view prefix, Seek seek, std::string_view key,
                            bool in_sequence) const;
};

}  // namespace varve
