#include "storage/value/compound.h"

#include <algorithm>

#include "storage/value/encoding.h"
#include "storage/value/limits.h"

namespace varve {
namespace {

bool is_collection(const Type* type) { return type->kind == Kind::List || type->kind == Kind::Set; }

bool has_host_order(const Type* type, std::vector<const Type*>& seen) {
  if (type->kind == Kind::Host) return static_cast<bool>(type->host.less);
  if (type->kind == Kind::Term) {
    if (std::ranges::find(seen, type) != seen.end()) return false;
    seen.push_back(type);
  }
  const auto any_of = [&](const std::vector<const Type*>& types) {
    return std::ranges::any_of(types, [&](const Type* t) { return has_host_order(t, seen); });
  };
  return any_of(type->arguments) ||
         std::ranges::any_of(type->constructors, [&](auto& c) { return any_of(c.arguments); });
}

int compare_items(const Type* type, Word a, Word b) {
  const std::size_t constructor = constructor_of(type, a);
  if (constructor != constructor_of(type, b)) return compare_encoded(type, a, b);
  Pool pool;
  const auto items_of = [&](Word value) {
    std::vector<Word> items;
    unpack(type, value, pool, items);
    if (type->kind == Kind::Set) {
      std::ranges::sort(items, [&](Word x, Word y) { return compare(type->element(), x, y) < 0; });
    }
    return items;
  };
  const std::vector<Word> left = items_of(a);
  const std::vector<Word> right = items_of(b);
  for (std::size_t i = 0; i < std::min(left.size(), right.size()); ++i) {
    if (const int order = compare(item_type(type, constructor, i), left[i], right[i])) return order;
  }
  return static_cast<int>(left.size() > right.size()) -
         static_cast<int>(left.size() < right.size());
}

}  // namespace

const Type* item_type(const Type* type, std::size_t constructor, std::size_t index) {
  if (type->kind == Kind::Term) return type->constructors[constructor].arguments[index];
  return type->kind == Kind::Tuple ? type->arguments[index] : type->element();
}

Word make_compound(const Type* type, std::span<const Word> items, Pool& pool,
                   std::size_t constructor) {
  std::vector<Word> sorted;
  if (type->kind == Kind::Set) {
    sorted.assign(items.begin(), items.end());
    const auto order = [&](Word a, Word b) { return compare_encoded(type->element(), a, b); };
    std::ranges::sort(sorted, [&](Word a, Word b) { return order(a, b) < 0; });
    const auto repeats = std::ranges::unique(sorted, [&](Word a, Word b) { return !order(a, b); });
    sorted.erase(repeats.begin(), repeats.end());
    items = sorted;
  }
  std::string bytes;
  bytes.reserve(items.size() > 1 ? 128 : 0);
  if (type->kind == Kind::Term) encode_int(static_cast<std::int64_t>(constructor), bytes);
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (is_collection(type)) bytes.push_back('\1');
    encode(item_type(type, constructor, i), items[i], bytes);
    check_value_size(bytes.size());
  }
  if (is_collection(type)) bytes.push_back('\0');
  // Decoding checks the depth, so what is built here must pass that check too.
  std::string_view whole = bytes;
  return pool.intern(skip(type, whole));
}

void unpack(const Type* type, Word value, Pool& pool, std::vector<Word>& items) {
  std::string_view in = blob_bytes(value);
  if (is_collection(type)) {
    while (in.front() != '\0') {
      in.remove_prefix(1);
      items.push_back(decode(type->element(), in, pool));
    }
    return;
  }
  const std::vector<const Type*>& types =
      type->kind == Kind::Term ? type->constructors[decode_int(in)].arguments : type->arguments;
  for (const Type* item : types) items.push_back(decode(item, in, pool));
}

std::size_t constructor_of(const Type* type, Word value) {
  if (type->kind != Kind::Term) return 0;
  std::string_view in = blob_bytes(value);
  return static_cast<std::size_t>(decode_int(in));
}

int compare(const Type* type, Word a, Word b) {
  std::vector<const Type*> seen;
  if (a == b || a == kNull || b == kNull || !has_host_order(type, seen)) {
    return compare_encoded(type, a, b);
  }
  type = type->required();
  if (type->kind != Kind::Host) return compare_items(type, a, b);
  if (type->host.less(blob_bytes(a), blob_bytes(b))) return -1;
  return type->host.less(blob_bytes(b), blob_bytes(a)) ? 1 : compare_encoded(type, a, b);
}

}  // namespace varve
