#include "storage/store/held_manifest.h"

#include "storage/value/encoding.h"

namespace varve {
namespace {

constexpr std::string_view kName = "HELD";

}  // namespace

std::string manifest_named_in(std::string_view current) {
  return std::string(current.substr(0, current.find('\n')));
}

std::optional<HeldManifest> HeldManifest::open(const std::filesystem::path& folder) {
  std::optional<File> file = File::try_to_read(folder / kName);
  if (!file) return std::nullopt;
  HeldManifest held{std::make_shared<File>(*std::move(file))};
  held.size = std::max(held.file->size(), sizeof held.last_table) - sizeof held.last_table;
  held.file->read_at(held.size, reinterpret_cast<char*>(&held.last_table), sizeof held.last_table);
  return held;
}

void HeldManifest::write(const std::filesystem::path& folder, std::uint64_t last_table) {
  std::optional<std::string> bytes =
      read_small_file(folder / manifest_named_in(read_small_file(folder / "CURRENT").value_or("")));
  if (!bytes) throw_damaged("its manifest is missing");
  replace_file(folder / kName,
               bytes->append(reinterpret_cast<const char*>(&last_table), sizeof last_table));
}

void HeldManifest::remove(const std::filesystem::path& folder) {
  std::filesystem::remove(folder / kName);
}

}  // namespace varve
