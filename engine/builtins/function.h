#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "storage/value/pool.h"

namespace varve {

/// What the planner and evaluator know about a function beyond how to call it. Equal and NotEqual
/// take any two values of one type, and the Float ones floats. All other operands are words that
/// compare as signed integers (int, time, duration, bool).
enum class Intrinsic : std::uint8_t {
  None,
  Equal,
  NotEqual,
  Less,
  LessEqual,
  Greater,
  GreaterEqual,
  Add,       ///< With an int or duration as the result.
  Subtract,  ///< Likewise.
  AddTime,   ///< With a timestamp as the result, which must stay in range.
  SubtractTime,
  Multiply,
  Abs,
  Not,
  FloatLess,
  FloatLessEqual,
  FloatGreater,
  FloatGreaterEqual,
  FloatAdd,
  FloatSubtract,
  FloatMultiply,
  FloatDivide,
};

/// An operator, function, constructor or conversion, resolved for the types of one call.
struct Function {
  std::string name;
  /// Throws Error::Kind::Evaluation with the bare cause; the evaluator adds rule and bindings.
  std::function<Word(const Word* arguments, Pool& pool)> call;
  Intrinsic intrinsic = Intrinsic::None;
  /// The errors that it can raise, which decide how far the planner may move a call.
  enum class Errors : std::uint8_t { None, Overflow, Domain } errors = Errors::Domain;
  bool quick = false;  ///< It takes about as long as reading a row.
  /// It may be called only on the thread that began the run, and never beside other work.
  bool solitary = false;
  bool wraps = false;  ///< It turns a T into the same value as a T?.
  bool packs = false;  ///< It makes a compound value of its arguments.
  bool host = false;  ///< It stands for a host function of this name, and throws if that is absent.
};

}  // namespace varve
