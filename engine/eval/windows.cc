#include "engine/eval/windows.h"

namespace varve {
namespace {

constexpr std::int64_t kRowsWorthSaving = 1024;

void put_bytes(std::string_view bytes, std::string& out) {
  encode_int(std::ssize(bytes), out);
  out.append(bytes);
}

std::string_view take_bytes(std::string_view& in) {
  const auto size = static_cast<std::size_t>(decode_int(in));
  if (size > in.size()) throw_damaged("a running aggregate is cut short");
  const std::string_view bytes = in.substr(0, size);
  in.remove_prefix(size);
  return bytes;
}

Accumulator fresh_accumulator(const Step& step) {
  return {step, !step.inner[step.window->scan].access.lower.empty()};
}

}  // namespace

const std::string& Windows::key_of(const Step& step, const Word* registers) {
  key_.clear();
  for (const auto& [reg, type] : step.window->key) encode(type, registers[reg], key_);
  return key_;
}

Windows::State* Windows::find(const Step& step, const Word* registers) {
  auto& states = states_[step.window->id];
  if (const auto found = states.find(key_of(step, registers)); found != states.end()) {
    return &found->second;
  }
  const auto saved = saved_[step.window->id].extract(key_);
  if (!saved) return nullptr;
  State* state = create(step, registers);
  state->times = saved.mapped().times;
  std::string_view bytes = saved.mapped().accumulator;
  state->accumulator.restore(bytes);
  return state;
}

Windows::State* Windows::create(const Step& step, const Word* registers) {
  const auto [entry, is_new] = states_[step.window->id].insert_or_assign(
      key_of(step, registers), State{kNoTime, fresh_accumulator(step)});
  if (is_new)
    memory_ += 2 * sizeof(State) + (step.type->kind == Kind::Float ? sizeof(ExactSum) : 0);
  return &entry->second;
}

void Windows::forget_from(Moment moment) {
  const auto stale = [&](const auto& entry) { return entry.second.times.last >= moment; };
  for (auto& states : states_) absl::erase_if(states, stale);
  for (auto& saved : saved_) absl::erase_if(saved, stale);
  trim(SIZE_MAX);
}

void Windows::trim(std::size_t budget) {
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

std::string Windows::save(std::string_view owner) const {
  std::string out;
  const auto put = [&](std::size_t id, std::string_view key, TimeRange times,
                       std::string_view accumulator) {
    if (out.empty()) put_bytes(owner, out);
    for (const Word number : {static_cast<Word>(id), times.first, times.last})
      encode_int(number, out);
    put_bytes(key, out);
    put_bytes(accumulator, out);
  };
  for (std::size_t id = 0; id < states_.size(); ++id) {
    for (const auto& [key, saved] : saved_[id]) put(id, key, saved.times, saved.accumulator);
    for (const auto& [key, state] : states_[id]) {
      if (state.times.empty() || state.accumulator.count() < kRowsWorthSaving) continue;
      std::string bytes;
      state.accumulator.save(bytes);
      put(id, key, state.times, bytes);
    }
  }
  return out;
}

void Windows::restore(std::string_view owner, std::string_view bytes, Moment valid_before) {
  if (bytes.empty() || take_bytes(bytes) != owner) return;
  while (!bytes.empty()) {
    const auto id = static_cast<std::size_t>(decode_int(bytes));
    const TimeRange times{decode_int(bytes), decode_int(bytes)};
    const std::string key(take_bytes(bytes));
    const std::string accumulator(take_bytes(bytes));
    if (id < saved_.size() && times.last < valid_before) saved_[id][key] = {times, accumulator};
  }
}

}  // namespace varve
