#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "storage/value/pool.h"
#include "storage/value/type.h"

/// One column of a chunk, laid out as chunk.h shows.
namespace varve {

/// Uses `values` as scratch space.
void encode_column(const Type* type, std::vector<Word>& values, std::string& out);

/// Writes `count` values `stride` words apart.
void decode_column(const Type* type, std::string_view in, std::size_t count, Pool& pool, Word* out,
                   std::size_t stride);

}  // namespace varve
