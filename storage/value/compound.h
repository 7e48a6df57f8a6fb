#pragma once

#include <span>
#include <vector>

#include "storage/value/pool.h"
#include "storage/value/type.h"

/// Building and taking apart lists, sets, tuples and terms. `type` is never an optional.
namespace varve {

/// `items` are the elements, fields or arguments; a set's may repeat and come in any order.
/// Throws Error::Kind::Limit if the value is too large or too deep.
Word make_compound(const Type* type, std::span<const Word> items, Pool& pool,
                   std::size_t constructor = 0);

/// Appends the items of a compound value to `items`, a set's in the order of their encodings.
void unpack(const Type* type, Word value, Pool& pool, std::vector<Word>& items);

/// The number of a term's constructor, and 0 for any other compound value.
std::size_t constructor_of(const Type* type, Word value);

/// The type of item `index` in a compound value with that constructor.
const Type* item_type(const Type* type, std::size_t constructor, std::size_t index);

/// Negative, zero or positive in the language's order, for any type; null comes first. Unlike
/// compare_encoded it asks a host type for its own order, wherever that is nested.
int compare(const Type* type, Word a, Word b);

}  // namespace varve
