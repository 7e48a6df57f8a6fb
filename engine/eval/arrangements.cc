#include "engine/eval/arrangements.h"

namespace varve {

Arrangements::Entry* Arrangements::find(Reg step, const std::vector<Reg>& key,
                                        const Word* registers, bool creates) {
  const auto found = creates ? steps_.try_emplace(step).first : steps_.find(step);
  if (found == steps_.end()) return nullptr;
  OfStep& own = found->second;
  if (!key.empty() && key[0] == Frame::kNow && own.time != registers[Frame::kNow]) {
    memory_ -= own.memory;
    own = {.time = registers[Frame::kNow]};
  }
  if (own.entries.empty() && !creates) return nullptr;
  key_.clear();
  for (const Reg reg : key) key_.push_back(registers[reg]);
  if (const auto entry = own.entries.find(key_); entry != own.entries.end()) return &entry->second;
  if (!creates) return nullptr;
  note_arranged(step, 2 * sizeof(Entry));
  return &own.entries[key_];
}

void Arrangements::clear() {
  if (!steps_.empty()) steps_.clear();
  memory_ = 0;
}

void Arrangements::note_arranged(Reg step, std::size_t bytes) {
  steps_[step].memory += bytes;
  memory_ += bytes;
}

}  // namespace varve
