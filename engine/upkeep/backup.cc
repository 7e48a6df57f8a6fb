#include "engine/state/progress.h"
#include "engine/upkeep/upkeep.h"

namespace varve {

void back_up(const Reader& reader, const std::filesystem::path& path) {
  Folder::create(path, reader.status().format, [&](const Folder& folder) {
    ThreadPool threads(reader.options().threads);
    Store copy(folder, Rocks::Mode::Create,
               {.memory = reader.options().memory, .threads = &threads});
    Progress progress{Progress::Stage::Copying, path.string()};
    std::uint64_t entries = 0;
    // Every key begins with a capital (keys.h).
    for (char kind = 'A'; kind <= 'Z'; ++kind) {
      reader.ledger().store().for_each({&kind, 1}, [&](const Entry& entry) {
        copy.put(std::string(entry.key), std::string(entry.value));
        progress.done += entry.key.size() + entry.value.size();
        copy.spill();
        if (++entries % 256 == 0) report_progress(reader.options(), progress);
      });
    }
    copy.commit();
    copy.maintain();
  });
}

}  // namespace varve
