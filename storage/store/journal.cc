#include "storage/store/journal.h"

#include <rocksdb/file_system.h>
#include <zlib.h>

#include <cstring>
#include <ranges>

#include "storage/store/keys.h"
#include "storage/store/rocks_status.h"

namespace varve {
namespace {

constexpr std::string_view kSeal{"\xff\xff\xff\xffseal", 8};

struct Header {
  std::uint32_t length;
  std::uint32_t checksum;
};

std::uint32_t checksum_of(std::string_view bytes) {
  return crc32_z(1, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

std::string seal_at(std::uint64_t offset) {
  return std::string(kSeal).append(reinterpret_cast<const char*>(&offset), sizeof offset);
}

/// `offset` is that of `bytes` in the file.
bool has_seal(std::string_view bytes, std::uint64_t offset) {
  for (std::size_t at = 0; (at = bytes.find(kSeal, at)) != std::string_view::npos; ++at) {
    if (bytes.substr(at).starts_with(seal_at(offset + at))) return true;
  }
  return false;
}

/// Nothing unless the bytes begin with a whole commit.
std::optional<std::string_view> entries_at(std::string_view bytes) {
  Header header{};
  if (bytes.size() < sizeof header) return std::nullopt;
  std::memcpy(&header, bytes.data(), sizeof header);
  const std::string_view entries = bytes.substr(sizeof header, header.length);
  if (entries.size() < header.length || checksum_of(entries) != header.checksum)
    return std::nullopt;
  return entries;
}

Changes decode_entries(std::string_view in) {
  Changes commit;
  while (!in.empty()) {
    std::string key(take_sized(in));
    commit.set(std::move(key),
               decode_int(in) == 0 ? std::nullopt : std::optional<std::string>(take_sized(in)));
  }
  return commit;
}

void lay_under(Changes& newer, const Changes& older) {
  for (const auto& [key, value] : older.entries) {
    if (!newer.entries.contains(key)) newer.set(key, value);
  }
}

}  // namespace

void CommitLayers::add(Changes commit, const CommitRecord& its_record) {
  commit.inserted.clear();
  auto kept = layers_.begin();
  for (; kept != layers_.end() && (*kept)->memory < 4 * commit.memory; ++kept)
    lay_under(commit, **kept);
  layers_.insert(layers_.erase(layers_.begin(), kept),
                 std::make_shared<Changes>(std::move(commit)));
  record_ = its_record;
}

Changes CommitLayers::joined() const {
  Changes whole;
  for (const std::shared_ptr<const Changes>& layer : layers_) lay_under(whole, *layer);
  return whole;
}

JournalWriter::JournalWriter(const std::shared_ptr<rocksdb::FileSystem>& files,
                             const std::filesystem::path& path) {
  rocksdb::FileOptions options;
  options.use_mmap_writes = false;
  check(files->NewWritableFile(path, options, &file_, nullptr));
  std::unique_ptr<rocksdb::FSDirectory> folder;
  check(files->NewDirectory(path.parent_path(), {}, &folder, nullptr));
  check(folder->Fsync({}, nullptr));
}

JournalWriter::~JournalWriter() { file_->Close({}, nullptr).PermitUncheckedError(); }

void JournalWriter::write(std::string_view bytes) {
  check(file_->Append(bytes, {}, nullptr));
  check(file_->Flush({}, nullptr));
  size_ += bytes.size();
}

void JournalWriter::append(const Changes& commit) {
  std::string bytes(sizeof(Header), '\0');
  bytes.reserve(commit.memory);
  for (const auto& [key, value] : commit.entries) {
    put_sized(key, bytes);
    encode_int(value ? 1 : 0, bytes);
    if (value) put_sized(*value, bytes);
  }
  const std::string_view entries = std::string_view(bytes).substr(sizeof(Header));
  const Header header{static_cast<std::uint32_t>(entries.size()), checksum_of(entries)};
  std::memcpy(bytes.data(), &header, sizeof header);
  write(bytes);
  is_synced_ = false;
}

void JournalWriter::sync() {
  if (is_synced_) return;
  check(file_->Sync({}, nullptr));
  write(seal_at(size_));
  is_synced_ = true;
}

bool JournalReader::is_replaced() const {
  std::error_code unreadable;
  return file_ ? !file_->has_its_name() : std::filesystem::exists(path_, unreadable);
}

bool JournalReader::read_on(std::uint64_t stored) {
  const std::uint64_t size = file_ ? file_->size() : 0;
  if (size <= seen_) return true;
  std::string buffer(size - offset_, '\0');
  buffer.resize(file_.value().read_up_to(offset_, buffer.data(), buffer.size()));
  for (std::string_view rest = buffer; !rest.empty();) {
    std::size_t taken = 0;
    if (const std::string seal = seal_at(offset_); rest.starts_with(seal)) {
      sealed_ = contents_;
      taken = seal.size();
    } else if (const std::optional<std::string_view> entries = entries_at(rest)) {
      Changes commit = decode_entries(*entries);
      const CommitRecord record =
          CommitRecord::decode(commit.entries[std::string(keys::kCommit)].value_or(""));
      if (record.number > std::max(stored, contents_.all.record().number) + 1) return false;
      if (record.number > stored) contents_.add(std::move(commit), record);
      taken = sizeof(Header) + entries->size();
    } else if (has_seal(rest, offset_)) {
      throw_damaged(path_.string() + " has a commit that cannot be read");
    } else {
      break;
    }
    rest.remove_prefix(taken);
    offset_ += taken;
  }
  seen_ = size;
  return true;
}

}  // namespace varve
