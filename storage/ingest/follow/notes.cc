#include "storage/ingest/follow/notes.h"

#include <ctime>

#include "storage/value/encoding.h"

namespace varve {
namespace {

std::string file_prefix(const std::string& log) { return 'f' + log + '\0'; }

}  // namespace

Notes::Notes(const StoreView& store, std::string_view predicate, bool afresh)
    : prefix_(keys::positions_prefix(predicate)) {
  if (afresh) return;
  for (const char kind : {'f', 'l', 'o', 'p'}) {
    store.for_each(prefix_ + kind, [&](const Entry& entry) {
      stored_.emplace(entry.key.substr(prefix_.size()), entry.value);
    });
  }
}

void Notes::save(Store& store) {
  for (auto& [key, value] : std::exchange(changes_, {}))
    value.empty() ? store.erase(prefix_ + key, 0) : store.put(prefix_ + key, std::move(value));
}

Word Notes::since(const std::string& operand) {
  const std::string key = 'o' + operand;
  if (!stored_.contains(key)) {
    timespec now{};
    clock_gettime(CLOCK_REALTIME_COARSE, &now);  // The clock that files are stamped with.
    put(key, pack_note(now.tv_sec * Word{1'000'000'000} + now.tv_nsec));
  }
  return unpack_note<Word>(stored_.at(key));
}

std::optional<LogMemory> Notes::memory(const std::string& log) const {
  const auto note = stored_.find('l' + log);
  return note == stored_.end() ? std::nullopt : std::optional(unpack_note<LogMemory>(note->second));
}

void Notes::set_memory(const std::string& log, const LogMemory& memory) {
  put('l' + log, pack_note(memory));
}

std::map<std::string, Bookmark> Notes::bookmarks(const std::string& log) const {
  const std::string prefix = log.empty() ? "f" : file_prefix(log);
  std::map<std::string, Bookmark> found;
  for (auto note = stored_.lower_bound(prefix);
       note != stored_.end() && note->first.starts_with(prefix); ++note) {
    Bookmark& mark = found[note->first] = unpack_note<Bookmark>(note->second);
    if (const auto more = stored_.find('p' + note->first); more != stored_.end())
      mark.provenance = unpack_note<Provenance>(more->second);
  }
  return found;
}

void Notes::set_bookmark(std::string& key, const Bookmark& bookmark) {
  const std::string prefix = file_prefix(bookmark.log);
  if (!key.starts_with(prefix)) {
    erase_bookmark(key);
    const auto after = stored_.lower_bound(successor(prefix));
    const bool is_first = after == stored_.begin() || !std::prev(after)->first.starts_with(prefix);
    std::string_view last =
        is_first ? "" : std::string_view(std::prev(after)->first).substr(prefix.size());
    encode_int(is_first ? 0 : decode_int(last) + 1, key = prefix);
  }
  put(key, pack_note(bookmark));
  put('p' + key, pack_note(bookmark.provenance));
}

void Notes::erase_bookmark(std::string& key) {
  put('p' + key, "");
  put(std::exchange(key, {}), "");
}

void Notes::put(const std::string& key, std::string value) {
  const auto note = stored_.find(key);
  if (value == (note == stored_.end() ? "" : note->second)) return;
  changes_[key] = value;
  if (value.empty()) {
    stored_.erase(note);
  } else {
    stored_[key] = std::move(value);
  }
}

}  // namespace varve
