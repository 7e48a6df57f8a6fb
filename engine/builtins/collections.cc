#include <absl/container/flat_hash_set.h>
#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "engine/builtins/conversion.h"
#include "engine/builtins/function_table.h"
#include "storage/value/compound.h"
#include "storage/value/encoding.h"
#include "storage/value/limits.h"

// These work on the encodings of the elements where they can, which needs no pool.
namespace varve {
namespace {

using Encodings = std::vector<std::string_view>;

constexpr Word kMaxRangeSize = 10'000'000;

/// Visits the encoding of each element until `visit` returns false.
void for_each_element(const Type* type, std::string_view collection, auto visit) {
  while (collection.front() != '\0') {
    collection.remove_prefix(1);
    if (!visit(skip(type->element(), collection))) return;
  }
}

Encodings elements_of(const Type* type, std::string_view collection) {
  Encodings elements;
  for_each_element(type, collection, [&](std::string_view element) {
    elements.push_back(element);
    return true;
  });
  return elements;
}

Word collection_of(const Encodings& elements, Pool& pool) {
  std::string bytes;
  for (const std::string_view element : elements) (bytes += '\1') += element;
  return pool.intern(bytes += '\0');
}

const Type* with_element(TypeTable& types, const Type* collection, const Type* element) {
  return collection->kind == Kind::Set ? types.set(element) : types.list(element);
}

/// The type of a call whose first operand of `count` is a list or set, else null.
const Type* first_collection(const CallSite& site, std::size_t count) {
  return site.operands.size() == count && is_list_or_set(site.operands[0]) ? site.operands[0]
                                                                           : nullptr;
}

Word make_range(const Word* a, Pool& pool) {
  if (__int128_t{a[1]} - a[0] >= kMaxRangeSize) {
    throw Error(Error::Kind::Limit, fmt::format("the range {}..{} has more than {} elements", a[0],
                                                a[1], kMaxRangeSize));
  }
  std::string bytes;
  for (__int128_t number = a[0]; number <= a[1]; ++number) {
    encode_int(static_cast<Word>(number), bytes += '\1');
  }
  return pool.intern(bytes += '\0');
}

/// `in` and `contains` differ in which operand is the element.
Resolver membership(std::size_t needle) {
  return [needle, haystack = 1 - needle](const CallSite& site, Overload& out) {
    if (site.operands.size() != 2 || !is_list_or_set(site.operands[haystack])) return false;
    const Type* given = site.operands[haystack];
    const Type* element = common_type(site.types, site.operands[needle], given->element());
    if (element == nullptr) return false;
    const Type* type = with_element(site.types, given, element);
    out.parameters = {type, type};
    // Null is in no collection, even in one of optionals.
    out.parameters[needle] = element->required();
    out.result = site.types.simple(Kind::Bool);
    const auto key_of = [element, needle](const Word* a) {
      std::string key = element->optional() ? "\1" : "";
      encode(element->required(), a[needle], key);
      return key;
    };
    if (site.constants[haystack] == nullptr) {
      out.function = word_function(Errors::None, [=](const Word* a, Pool&) -> Word {
        const std::string key = key_of(a);
        bool found = false;
        for_each_element(type, blob_bytes(a[haystack]),
                         [&](std::string_view item) { return !(found = item == key); });
        return found;
      });
      return true;
    }
    Pool pool;
    std::string_view bytes = *site.constants[haystack];
    const Word constant = decode(given, bytes, pool);
    const Word converted = conversion(given, type).call(&constant, pool);
    auto keys = std::make_shared<absl::flat_hash_set<std::string>>();
    for (const auto item : elements_of(type, blob_bytes(converted))) keys->emplace(item);
    out.function = word_function(Errors::None, [keys, key_of](const Word* a, Pool&) -> Word {
      return keys->contains(key_of(a));
    });
    return true;
  };
}

bool resolve_size(const CallSite& site, Overload& out) {
  const Type* type = first_collection(site, 1);
  if (type == nullptr) return false;
  out = {{type}, site.types.simple(Kind::Int)};
  out.function = word_function(Errors::None, [type](const Word* a, Pool&) {
    Word size = 0;
    for_each_element(type, blob_bytes(a[0]), [&](std::string_view) { return ++size > 0; });
    return size;
  });
  return true;
}

/// In the language's order for a set, which for host types is not that of the encodings.
std::vector<Word> items_in_order(const Type* type, Word value, Pool& pool) {
  std::vector<Word> items;
  unpack(type, value, pool, items);
  if (type->kind == Kind::Set && type->element()->kind > Kind::Text) {
    std::ranges::stable_sort(items,
                             [&](Word a, Word b) { return compare(type->element(), a, b) < 0; });
  }
  return items;
}

bool resolve_nth(const CallSite& site, Overload& out) {
  const Type* type = first_collection(site, 2);
  const Type* index = site.types.simple(Kind::Int);
  if (type == nullptr || !widens(site.operands[1], index)) return false;
  out = {{type, index}, type->element()};
  out.function = pool_function(Errors::Domain, [type](const Word* a, Pool& pool) {
    Pool scratch;
    const std::vector<Word> items = items_in_order(type, a[0], scratch);
    if (a[1] < 1 || a[1] > std::ssize(items)) {
      throw_evaluation(fmt::format("nth: there is no element {} among {}; the first is number 1",
                                   a[1], items.size()));
    }
    return copy_to(pool, type->element(), items[a[1] - 1]);
  });
  return true;
}

Resolver collection_cast(Kind kind) {
  return [kind](const CallSite& site, Overload& out) {
    const Type* from = first_collection(site, 1);
    if (from == nullptr) return false;
    const Type* element = from->element();
    const Type* to = kind == Kind::Set ? site.types.set(element) : site.types.list(element);
    out = {{from}, to, pool_function(Errors::None, [from, to](const Word* a, Pool& pool) {
             return make_compound(to, items_in_order(from, a[0], pool), pool);
           })};
    return true;
  };
}

/// Gives the operands their common type, and returns it if it is of that kind.
const Type* unify_collections(const CallSite& site, Kind kind, Overload& out) {
  const Type* type = out.result = common_type(site.types, site.operands);
  out.parameters.assign(site.operands.size(), type);
  return type != nullptr && type->kind == kind ? type : nullptr;
}

Resolver set_operation(auto merge) {
  return [merge](const CallSite& site, Overload& out) {
    const Type* type = unify_collections(site, Kind::Set, out);
    if (type == nullptr || site.operands.size() != 2) return false;
    out.function = pool_function(Errors::None, [type, merge](const Word* a, Pool& pool) {
      Encodings merged;
      merge(elements_of(type, blob_bytes(a[0])), elements_of(type, blob_bytes(a[1])),
            std::back_inserter(merged));
      return collection_of(merged, pool);
    });
    return true;
  };
}

bool resolve_subset(const CallSite& site, Overload& out) {
  const Type* type = unify_collections(site, Kind::Set, out);
  if (type == nullptr || site.operands.size() != 2) return false;
  out.result = site.types.simple(Kind::Bool);
  out.function = word_function(Errors::None, [type](const Word* a, Pool&) -> Word {
    return std::ranges::includes(elements_of(type, blob_bytes(a[1])),
                                 elements_of(type, blob_bytes(a[0])));
  });
  return true;
}

bool resolve_list_concat(const CallSite& site, Overload& out) {
  if (unify_collections(site, Kind::List, out) == nullptr) return false;
  const std::size_t count = site.operands.size();
  out.function = pool_function(Errors::None, [count](const Word* a, Pool& pool) {
    std::string bytes;
    for (std::size_t i = 0; i < count; ++i) {
      (bytes += blob_bytes(a[i])).pop_back();
      check_value_size(bytes.size());
    }
    return pool.intern(bytes += '\0');
  });
  return true;
}

}  // namespace

void add_collections(FunctionTable& table) {
  const char* const any = "list<T> or set<T>";
  table.add("..", {"int", "int"}, "list<int>", pool_function(Errors::Domain, make_range));
  table.add_generic("in", {"T", any}, "bool", membership(0));
  // The checker turns `X in A..B` into this, so that no list is built.
  table.add("in", {"int", "int", "int"}, "bool",
            word_function(Errors::None, [](const Word* a, Pool&) -> Word {
              return a[1] <= a[0] && a[0] <= a[2];
            }));
  table.add_generic("contains", {any, "T"}, "bool", membership(1));
  table.add_generic("size", {any}, "int", resolve_size);
  table.add_generic("nth", {any, "int"}, "T", resolve_nth);
  table.add_generic("to_set", {any}, "set<T>", collection_cast(Kind::Set));
  table.add_generic("to_list", {any}, "list<T>", collection_cast(Kind::List));
  table.add_generic("concat", {"list<T>", "..."}, "list<T>", resolve_list_concat);
  const FunctionTable::Spellings sets = {"set<T>", "set<T>"};
  table.add_generic("union", sets, "set<T>", set_operation(std::ranges::set_union));
  table.add_generic("intersect", sets, "set<T>", set_operation(std::ranges::set_intersection));
  table.add_generic("difference", sets, "set<T>", set_operation(std::ranges::set_difference));
  table.add_generic("subset", sets, "bool", resolve_subset);
}

}  // namespace varve
