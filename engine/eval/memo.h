#pragma once

#include <optional>
#include <vector>

#include "engine/eval/row_log.h"
#include "engine/plan/plan.h"

namespace varve {

/// The costly answers of one step at one time, by the values of its Step::inputs.
class Memo {
 public:
  /// A result, or whether there is one.
  using Answer = std::optional<Word>;

  explicit Memo(const Step& step) : inputs_(step.inputs.value()), keys_(inputs_.size() + 1) {}

  const Answer* find(const Word* registers) {
    if (registers[Frame::kNow] != time_) return nullptr;
    const std::size_t place = keys_.find(key_in(registers));
    return place == RowLog::kAbsent ? nullptr : &answers_[place];
  }

  void add(const Word* registers, Answer answer) {
    constexpr std::size_t kMostAnswers = 1 << 18;
    if (registers[Frame::kNow] != time_ || answers_.size() == kMostAnswers) {
      time_ = registers[Frame::kNow];
      keys_.truncate(0);
      answers_.clear();
    }
    keys_.append(key_in(registers), 1);
    answers_.push_back(answer);
  }

 private:
  const Word* key_in(const Word* registers) {
    key_.assign(1, 0);
    for (const Reg reg : inputs_) key_.push_back(registers[reg]);
    return key_.data();
  }

  std::vector<Reg> inputs_;
  Word time_ = 0;
  RowLog keys_;
  std::vector<Answer> answers_;
  std::vector<Word> key_;
};

}  // namespace varve
