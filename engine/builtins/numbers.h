#pragma once

#include "engine/builtins/function_table.h"

/// Checked arithmetic that ints, durations and times share. All throw evaluation errors.
namespace varve {

Word checked_add(Word a, Word b);
Word checked_subtract(Word a, Word b);
Word checked_multiply(Word a, Word b);

/// `value` is whole already.
Word checked_to_int(double value);
Word checked_float(double value);
Word checked_timestamp(__int128_t micros);

/// The greatest multiple of `width` that does not exceed `value`.
Word round_down(Word value, Word width);
double float_bucket(double x, double width);

/// `+`, `-`, `%`, `abs` and `bucket` on a type that is "int" or "duration", and `/` to an int.
void add_integer_arithmetic(FunctionTable& table, const char* type);

/// Functions of two integers that a constant second operand can make safe.
Resolver quotient_resolver();
Resolver bucket_resolver(FunctionTable::Call call);

}  // namespace varve
