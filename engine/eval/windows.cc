#include "engine/eval/windows.h"
#include <utility>
#include "storage/base/sizes.h"

namespace varve {
namespace {

/// The planner numbers the windows, so stored ones suit only the planner that made them.
constexpr std::string_view kPlanner = "planner 3";

}  // namespace

const std::string& Windows::key_of(const Step& step, const Word* registers) {
  key_.clear();
  for (const auto& [reg, type] : step.window->key) encode(type, registers[reg], key_);
  return key_;
}

Windows::State* Windows::find(const Step& step, const Word* registers) {
  Last& last = last_[step.window->id];
  const auto& parts = step.window->key;
  last.key.resize(parts.size());
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const Word value = registers[parts[i].first];
    if (std::exchange(last.key[i], value) != value) last.state = nullptr;
  }
  if (last.state == nullptr) last.state = look_up(step, registers);
  return last.state;
}

Windows::State* Windows::look_up(const Step& step, const Word* registers) {
  auto& states = states_[step.window->id];
  if (const auto found = states.find(key_of(step, registers)); found != states.end()) {
    return &found->second;
  }
  const SavedWindows::State* saved = saved_.find(step.window->id, key_);
  if (saved == nullptr) return nullptr;
  State* state = create(step, registers);
  state->times = saved->times;
  std::string_view bytes = saved->accumulator;
  state->accumulator.restore(bytes);
  return state;
}

Windows::State* Windows::create(const Step& step, const Word* registers) {
  const auto [entry, is_new] = states_[step.window->id].insert_or_assign(
      key_of(step, registers), State{kNoTime, Accumulator::running(step, step.window->slides)});
  if (is_new)
    memory_ += 2 * sizeof(State) +
               (step.type != nullptr && step.type->kind == Kind::Float ? sizeof(ExactSum) : 0);
  return &entry->second;
}

void Windows::forget_from(Moment moment) {
  const auto stale = [&](const auto& entry) { return entry.second.times.last >= moment; };
  for (auto& states : states_) absl::erase_if(states, stale);
  trim(SIZE_MAX);
}

void Windows::trim(std::size_t budget) {
  for (Last& last : last_) last.state = nullptr;
  for (std::int64_t least = 2 * kRowsWorthKeeping;; least *= 4) {
    memory_ = 0;
    for (const auto& states : states_) {
      for (const auto& [key, state] : states) memory_ += sizeof state + state.accumulator.memory();
    }
    if (memory_ <= budget) return;
    for (auto& states : states_) {
      absl::erase_if(states, [&](const auto& e) { return e.second.accumulator.count() < least; });
    }
  }
}

void Windows::save(SavedWindows& saved) const {
  for (std::uint32_t window = 0; window < states_.size(); ++window) {
    for (const auto& [key, state] : states_[window]) {
      if (state.times.empty() || !state.accumulator.is_small() ||
          state.accumulator.count() < static_cast<std::int64_t>(sizes.saved_window))
        continue;
      std::string bytes;
      state.accumulator.save(bytes);
      saved.offer(window, key, {state.times, std::move(bytes)});
    }
  }
}

const SavedWindows::State* SavedWindows::find(std::uint32_t window, const std::string& key) const {
  const auto found = states_[window].find(key);
  return found == states_[window].end() ? nullptr : &found->second;
}

void SavedWindows::offer(std::uint32_t window, const std::string& key, State state) {
  const auto [entry, is_new] = states_[window].try_emplace(key);
  if (is_new || entry->second.times.last <= state.times.last) entry->second = std::move(state);
}

void SavedWindows::forget_from(Moment moment) {
  for (auto& states : states_) {
    absl::erase_if(states, [&](const auto& entry) { return entry.second.times.last >= moment; });
  }
}

void SavedWindows::forget(std::uint32_t window, const std::optional<std::string>& key,
                          TimeRange times) {
  auto& states = states_[window];
  const auto is_stale = [&](const auto& entry) { return !(entry.second.times & times).empty(); };
  if (!key) return void(absl::erase_if(states, is_stale));
  if (const auto found = states.find(*key); found != states.end() && is_stale(*found))
    states.erase(found);
}

std::string SavedWindows::serialize() const {
  std::string out;
  for (std::size_t window = 0; window < states_.size(); ++window) {
    for (const auto& [key, state] : states_[window]) {
      if (out.empty()) put_sized(kPlanner, out);
      for (const Word number : {static_cast<Word>(window), state.times.first, state.times.last}) {
        encode_int(number, out);
      }
      put_sized(key, out);
      put_sized(state.accumulator, out);
    }
  }
  return out;
}

void SavedWindows::restore(std::string_view bytes, Moment valid_before) {
  if (bytes.empty() || take_sized(bytes) != kPlanner) return;
  while (!bytes.empty()) {
    const auto window = static_cast<std::size_t>(decode_int(bytes));
    const TimeRange times{decode_int(bytes), decode_int(bytes)};
    const std::string key(take_sized(bytes));
    const std::string accumulator(take_sized(bytes));
    if (window < states_.size() && times.last < valid_before) {
      states_[window][key] = {times, accumulator};
    }
  }
}

}  // namespace varve
