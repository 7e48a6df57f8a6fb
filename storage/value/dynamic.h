#pragma once

#include "storage/value/schema.h"
#include "varve/value.h"

/// Between words and the public API's self-describing values.
namespace varve {

Value to_value(const Type* type, Word word);
Fact to_fact(const Schema& schema, const Word* row);
Fact fact_of(const Schema& schema, std::string_view encoded);

/// An int widens to a float, and a list may stand for a set. Anything else that is not a value of
/// `type` (NaN, bad UTF-8, a time out of range) throws Error::Kind::Data.
Word from_value(const Type* type, const Value& value, Pool& pool);
void from_fact(const Schema& schema, const Fact& fact, Pool& pool, Word* row);

}  // namespace varve
