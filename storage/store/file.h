#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace varve {

/// An open file descriptor. Every failure throws Error::Kind::Database with the path and cause.
class File {
 public:
  /// `flags` are those of open(2).
  File(std::filesystem::path path, int flags);
  /// Nothing if it does not exist.
  static std::optional<File> try_to_read(std::filesystem::path path);
  /// Has no name, so it vanishes however the process ends.
  static File temporary(const std::filesystem::path& folder);
  File(File&& other) noexcept;
  File& operator=(File&& other) noexcept;
  ~File();

  void write_at(std::uint64_t offset, std::string_view bytes);
  void read_at(std::uint64_t offset, char* bytes, std::size_t size) const;
  /// Returns the count, which is less than `size` only at the end of the file.
  std::size_t read_up_to(std::uint64_t offset, char* bytes, std::size_t size) const;
  std::uint64_t size() const;
  /// Whether the path that it was opened by still leads to it.
  bool has_its_name() const;
  void truncate();
  void sync();
  /// An exclusive flock(2), released when the file is closed or the process dies.
  bool try_lock();
  void unlock() noexcept;
  /// Locks on single bytes, which likewise belong to this open file. Others can see one without
  /// taking it. Only an exclusive one can fail.
  bool lock_byte(std::uint64_t offset, bool is_exclusive);
  void unlock_byte(std::uint64_t offset) noexcept;
  bool is_byte_locked_by_another(std::uint64_t offset) const;

 private:
  File(std::filesystem::path path, int descriptor, std::nullptr_t);
  void check(bool ok, std::string_view action) const;

  std::filesystem::path path_;
  int descriptor_;
};

/// Nothing if the file does not exist.
std::optional<std::string> read_small_file(const std::filesystem::path& path);
/// Atomic and durable.
void replace_file(const std::filesystem::path& path, std::string_view contents);
void sync_folder(const std::filesystem::path& folder);

}  // namespace varve
