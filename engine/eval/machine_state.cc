// How the Machine reads the past of a predicate that a search derives.

#include <absl/container/inlined_vector.h>

#include "engine/eval/machine_scans.h"
#include "engine/eval/row_set.h"

namespace varve {

bool Machine::lists_witnesses(const Access& access, TimeRange times) {
  constexpr std::size_t kFew = 32;
  if (access.shape == nullptr || !access.key.empty() || !access.prefix.empty() ||
      access.seeming_age > 0 || times.contains(registers_[Frame::kNow]))
    return false;
  if (lane_.listed_shape == nullptr && facts_.witnesses->size() <= kFew) {
    lane_.listed_shape = access.shape;
    lane_.listed_witnesses.clear();
    facts_.witnesses->visit(*access.shape, {}, {}, true, [&](const Word* witness) {
      lane_.listed_witnesses.push_back(witness);
      return false;
    });
  }
  lane_.has_read_state = true;
  return lane_.listed_shape == access.shape;
}

bool Machine::scan_state(const Step& step, TimeRange times, bool backward,
                         absl::FunctionRef<bool(const Word*)> visit) {
  const Access& access = step.access;
  const Word now = registers_[Frame::kNow];
  const auto show = [&](const Word* row, Word carried, Word real_time) {
    spend(0);
    if (!has_values(row, access.key, registers_.data())) return false;
    registers_[access.carried()] = carried;
    registers_[access.real_time()] = real_time;
    return visit(row);
  };

  const auto present = [&] {
    const LogRange rows = present_rows(access);
    if (rows.begin == rows.end || !times.contains(now)) return false;
    if (access.key.empty() || rows.end - rows.begin <= sizes.scanned_present) {
      for (std::size_t i = rows.begin; i < rows.end; ++i) {
        if (show((*rows.log)[i], 0, now)) return true;
      }
      return false;
    }
    const KeyIndex& index = present_index(access, rows);
    const Timeline* found =
        index.find([&](std::size_t i) { return registers_[access.key[i].reg]; });
    for (std::size_t i = 0; found != nullptr && i < found->size; ++i) {
      if (show(index.rows_of(*found) + i * access.width, 0, now)) return true;
    }
    return false;
  };

  const auto past = [&] {
    if (access.shape == nullptr) return false;
    lane_.has_read_state = true;
    absl::InlinedVector<Word, 8> words;
    for (const Reg reg : access.prefix) words.push_back(registers_[reg]);
    const std::size_t known = words.size();
    words.resize(known + access.width);
    Word* row = words.data() + known;
    return facts_.witnesses->visit(
        *access.shape, {words.data(), known}, times, backward, [&](const Word* witness) {
          std::copy_n(witness, access.width, row);
          if (access.seeming_age > 0)
            row[0] =
                static_cast<Word>(std::max<Moment>(Moment{now} - access.seeming_age, kMinTime));
          return times.contains(row[0]) && show(row, witness[access.width], witness[0]);
        });
  };

  return backward ? present() || past() : past() || present();
}

}  // namespace varve
