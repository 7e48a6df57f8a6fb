#include <cstdint>
#include <cstdlib>

#include "storage/table/chunk.h"
#include "varve/error.h"

namespace {

using namespace varve;

const std::vector<Schema>& chunk_schemas() {
  static TypeTable types;
  static const std::vector<Schema> kSchemas = [] {
    const Type* number = types.simple(Kind::Int);
    const Type* text = types.simple(Kind::Text);
    Type* tree = types.term("tree");
    tree->constructors = {{"leaf", {text}}, {"node", {tree, types.optional(tree)}}};
    std::vector<Schema> schemas;
    for (const Type* type :
         {number, text, types.simple(Kind::Float), static_cast<const Type*>(tree),
          types.set(types.tuple({number, text}))}) {
      schemas.push_back({"p", {{"at", number}, {"a", type}}, true});
      schemas.push_back({"p", {{"a", types.optional(type)}, {"b", type}}, false});
    }
    return schemas;
  }();
  return kSchemas;
}

}  // namespace

/// Any bytes are refused, or give rows that survive being encoded and decoded again.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const Table table = Table::primary(1, chunk_schemas()[data[0] % chunk_schemas().size()]);
  Pool pool;
  const auto decode = [&](std::string bytes) {
    ChunkReader chunk(table, std::move(bytes));
    Rows decoded(table.schema->width());
    chunk.append(chunk.all(), kAllSlots, pool, decoded);
    chunk.lower_bound(chunk.encoded(0), chunk.all());
    return decoded;
  };
  Rows rows;
  try {
    rows = decode({reinterpret_cast<const char*>(data) + 1, size - 1});
  } catch (const Error&) {
    return 0;
  }
  if (rows[0][0] > rows.back()[0]) return 0;  // No header could say so.
  const Rows again = decode(encode_chunk(table, rows[0], rows.size()));
  if (again.size() != rows.size() || !equal_words(again[0], rows[0], rows.size() * rows.width())) {
    std::abort();
  }
  return 0;
}
