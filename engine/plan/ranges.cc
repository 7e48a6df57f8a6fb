#include "engine/plan/ranges.h"

namespace varve {

std::optional<Range> range_of(const Step& scan) {
  const Access& access = scan.access;
  const auto is_own = [&](Reg reg) { return reg - access.row < access.width; };
  std::vector<Range::Limit> limits;
  // These raise no error, so a row that fails a later one need not be shown to an earlier one.
  for (auto op = scan.code.begin(); op != scan.code.end(); ++op) {
    if (op->code == OpCode::CheckEqual || op->code == OpCode::CheckNotEqual) continue;
    const bool is_float = (op->code == OpCode::FloatLess || op->code == OpCode::FloatLessEqual) &&
                          op + 1 != scan.code.end() && op[1].code == OpCode::Check &&
                          op[1].a == op->out;
    if (!is_float && op->code != OpCode::CheckLess && op->code != OpCode::CheckLessEqual) break;
    if (const bool is_lower = is_own(op->b); is_lower != is_own(op->a))
      limits.push_back(
          {(is_lower ? op->b : op->a) - access.row, is_lower ? op->a : op->b, is_lower, is_float});
    if (is_float) ++op;
  }
  for (std::size_t other = 1; other < limits.size(); ++other) {
    if (limits[other].is_lower == limits[0].is_lower) continue;
    Range range{{limits[0], limits[other]}};
    if (!access.goes_back()) range.key = {Frame::kNow};
    for (const auto* known : {&access.key, &access.checks}) {
      for (const Access::Slot& part : *known) range.key.push_back(part.reg);
    }
    return range;
  }
  return std::nullopt;
}

}  // namespace varve
