#include <array>
#include <cmath>

#include "engine/eval/machine.h"
#include "storage/value/compound.h"
#include "storage/value/limits.h"

namespace varve {
namespace {

bool is_timestamp(Word time) { return time >= kMinTimestamp && time <= kMaxTimestamp; }

bool set_if_finite(Word& out, double value) {
  out = from_float(value);
  return std::isfinite(value);
}

}  // namespace

bool Machine::execute(const Code& code) {
  Word* r = registers_.data();
  for (const Op *op = code.data(), *end = op + code.size(); op < end; ++op) {
    const Word a = r[op->a];
    // A case that is done continues. One that breaks takes the slow way.
    switch (op->code) {
      case OpCode::Move: r[op->out] = a; continue;
      case OpCode::Equal: r[op->out] = a == r[op->b]; continue;
      case OpCode::NotEqual: r[op->out] = a != r[op->b]; continue;
      case OpCode::Less: r[op->out] = a < r[op->b]; continue;
      case OpCode::LessEqual: r[op->out] = a <= r[op->b]; continue;
      case OpCode::FloatLess: r[op->out] = as_float(a) < as_float(r[op->b]); continue;
      case OpCode::FloatLessEqual: r[op->out] = as_float(a) <= as_float(r[op->b]); continue;
      case OpCode::Not: r[op->out] = a == 0; continue;
      case OpCode::Add:
        if (__builtin_add_overflow(a, r[op->b], &r[op->out])) break;
        continue;
      case OpCode::Subtract:
        if (__builtin_sub_overflow(a, r[op->b], &r[op->out])) break;
        continue;
      case OpCode::AddTime:
        if (__builtin_add_overflow(a, r[op->b], &r[op->out]) || !is_timestamp(r[op->out])) break;
        continue;
      case OpCode::SubtractTime:
        if (__builtin_sub_overflow(a, r[op->b], &r[op->out]) || !is_timestamp(r[op->out])) break;
        continue;
      case OpCode::Multiply:
        if (__builtin_mul_overflow(a, r[op->b], &r[op->out])) break;
        continue;
      case OpCode::Abs:
        if (a == INT64_MIN) break;
        r[op->out] = a < 0 ? -a : a;
        continue;
      case OpCode::FloatAdd:
        if (!set_if_finite(r[op->out], as_float(a) + as_float(r[op->b]))) break;
        continue;
      case OpCode::FloatSubtract:
        if (!set_if_finite(r[op->out], as_float(a) - as_float(r[op->b]))) break;
        continue;
      case OpCode::FloatMultiply:
        if (!set_if_finite(r[op->out], as_float(a) * as_float(r[op->b]))) break;
        continue;
      case OpCode::FloatDivide:
        if (!set_if_finite(r[op->out], as_float(a) / as_float(r[op->b]))) break;
        continue;
      case OpCode::Require:
        if (a == kNull) return false;
        r[op->out] = op->type->boxed() ? unwrap(op->type, a) : a;
        continue;
      case OpCode::Skip: op += op->b; continue;
      case OpCode::SkipIf: op += a != 0 ? op->b : 0; continue;
      case OpCode::SkipUnless: op += a == 0 ? op->b : 0; continue;
      case OpCode::SkipIfNull: op += a == kNull ? op->b : 0; continue;
      case OpCode::Check:
        if (a == 0) return false;
        continue;
      case OpCode::CheckEqual:
        if (a != r[op->b]) return false;
        continue;
      case OpCode::CheckNotEqual:
        if (a == r[op->b]) return false;
        continue;
      case OpCode::CheckLess:
        if (a >= r[op->b]) return false;
        continue;
      case OpCode::CheckLessEqual:
        if (a > r[op->b]) return false;
        continue;
      case OpCode::Call:
      case OpCode::Pack:
      case OpCode::Unpack:
      case OpCode::Assert: break;
    }
    if (!execute_slowly(*op)) return false;
  }
  return true;
}

bool Machine::execute_slowly(const Op& op) try {
  Word* r = registers_.data();
  const Word a = r[op.a];
  if (op.code == OpCode::Call) {
    // A call may take long, so it counts for several rows on the way to the next poll.
    work_until_poll_ -= op.function->quick ? 0 : 64;
    r[op.out] = op.function->call(r + op.a, facts_.pool);
  } else if (op.code == OpCode::Pack) {
    const std::size_t count = op.type->kind == Kind::Term
                                  ? op.type->constructors[op.b].arguments.size()
                                  : op.type->arguments.size();
    r[op.out] = make_compound(op.type, {r + op.a, count}, facts_.pool, op.b);
  } else if (op.code == OpCode::Unpack) {
    if (a == kNull || constructor_of(op.type, a) != op.b) return false;
    items_.clear();
    unpack(op.type, a, facts_.pool, items_);
    std::ranges::copy(items_, r + op.out);
  } else if (op.code == OpCode::Assert) {
    if (a == kNull) throw Error(Error::Kind::Evaluation, "null reaches a column without `?`");
    r[op.out] = unwrap(op.type, a);
  } else {
    const std::array<Word, 2> operands = {a, r[op.b]};
    r[op.out] = op.function->call(operands.data(), facts_.pool);
  }
  return true;
} catch (const Error& error) {
  if (error.kind() == Error::Kind::Interrupted || error.kind() == Error::Kind::Database) throw;
  if (!op.site || tolerates(*op.site)) return false;
  raise(*op.site, error);
}

}  // namespace varve
