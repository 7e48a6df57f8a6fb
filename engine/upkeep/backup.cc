#include "engine/state/progress.h"
#include "engine/upkeep/upkeep.h"

namespace varve {
namespace {

/// Every key begins with a capital (keys.h).
void for_each_entry(const StoreView& store, const std::function<void(const Entry&)>& visit) {
  for (char kind = 'A'; kind <= 'Z'; ++kind) store.for_each({&kind, 1}, visit);
}

}  // namespace

void back_up(const Reader& reader, const std::filesystem::path& path) {
  Folder::create(path, reader.status().format, [&](const Folder& folder) {
    ThreadPool threads(reader.options().threads);
    Store copy(folder, Rocks::Mode::Create,
               {.memory = reader.options().memory, .threads = &threads});
    Progress progress{Progress::Stage::Copying, path.string()};
    std::uint64_t entries = 0;
    const auto count = [&](const Entry& entry) {
      progress.done += entry.key.size() + entry.value.size();
      copy.spill();
      if (++entries % 256 == 0) report_progress(reader.options(), progress);
    };
    const std::shared_ptr<Reader> finished = reader.of_earlier_commit();
    for_each_entry(finished->store(), [&](const Entry& entry) {
      copy.put(std::string(entry.key), std::string(entry.value));
      count(entry);
    });
    copy.commit();
    copy.maintain();

    // What is not yet run follows as an interim commit, so the copy shows what the original does.
    const std::shared_ptr<Reader> latest = reader.of_latest_commit();
    if (&latest->store() == &finished->store()) return;
    copy.set_interim(true);
    for_each_entry(finished->store(), [&](const Entry& entry) {
      if (!latest->store().get(entry.key)) copy.erase(std::string(entry.key), entry.value.size());
      count(entry);
    });
    for_each_entry(latest->store(), [&](const Entry& entry) {
      if (finished->store().get(entry.key) != entry.value)
        copy.put(std::string(entry.key), std::string(entry.value));
      count(entry);
    });
    copy.commit();
  });
}

}  // namespace varve
