#include "query/sql/tables/unfinished.h"

#include <fmt/format.h>

#include "query/sql/bridge/sqlite.h"
#include "query/sql/bridge/values.h"
#include "storage/store/keys.h"
#include "storage/value/encoding.h"

namespace varve::sql {
namespace {

/// False only where SQL is sure to find so, which is when both sides are ints or both are texts.
bool may_satisfy(const Type* type, const Word& value, int op, sqlite3_value* bound) {
  std::strong_ordering order = std::strong_ordering::equal;
  if (type->kind == Kind::Int && sqlite3_value_type(bound) == SQLITE_INTEGER) {
    order = value <=> sqlite3_value_int64(bound);
  } else if (type->kind == Kind::Text && sqlite3_value_type(bound) == SQLITE_TEXT) {
    std::string buffer;
    order = sql_text(type, value, buffer) <=> text_of(bound);
  } else {
    return true;
  }
  switch (op) {
    case SQLITE_INDEX_CONSTRAINT_LT: return std::is_lt(order);
    case SQLITE_INDEX_CONSTRAINT_LE: return std::is_lteq(order);
    case SQLITE_INDEX_CONSTRAINT_GT: return std::is_gt(order);
    case SQLITE_INDEX_CONSTRAINT_GE: return std::is_gteq(order);
    default: return std::is_neq(order);
  }
}

}  // namespace

UnfinishedEntities::UnfinishedEntities(const SqlTable& source)
    : source_(source), key_(source.entity_key()), rows_(source.schema().width()) {
  source.reader().store().for_each(keys::kUnfinished, [&](const Entry& entry) {
    const std::size_t entity = names_.size();
    std::string_view name = names_.emplace_back(entry.key.substr(keys::kUnfinished.size()));
    rows_.resize(entity + 1);
    for (const std::uint32_t slot : key_) {
      const Type* type = source.schema().slot_type(slot);
      rows_[entity][slot] = decode(type, name, pool_);
      by_value_[{slot, hash_value(type, rows_[entity][slot], false)}].push_back(entity);
    }
  });
}

bool UnfinishedEntities::could_match(std::size_t entity, const ReadPlan& plan, const Lookup& lookup,
                                     std::span<sqlite3_value*> bounds) const {
  const Schema& schema = source_.schema();
  const Word* row = rows_[entity];
  for (const Match& match : lookup.matches) {
    if (std::ranges::count(key_, match.slot) > 0 && !match.admits(schema, row)) return false;
  }
  for (std::size_t i = 0; i < bounds.size(); ++i) {
    const auto [slot, op] = plan.key_bounds[i];
    if (!may_satisfy(schema.slot_type(slot), row[slot], op, bounds[i])) return false;
  }
  return std::ranges::count(key_, 0) == 0 || lookup.times.contains(row[0]);
}

void UnfinishedEntities::refuse_matches(const ReadPlan& plan, const Lookup& lookup,
                                        std::span<sqlite3_value*> bounds) {
  if (lookup.times.empty()) return;
  const auto check = [&](std::size_t entity) {
    if (!could_match(entity, plan, lookup, bounds)) return;
    const bool is_quorum = source_.needs_all_models();
    source_.reader().refuse_unfinished(
        is_quorum ? fmt::format("{}.{}", schema_name(source_.scope()), source_.schema().name)
                  : "--best",
        names_[entity]);
  };
  for (const std::uint32_t slot : key_) {
    const Match* match = lookup.exact(slot);
    if (match == nullptr) continue;
    for (const std::uint64_t hash : match->hashes) {
      if (const auto found = by_value_.find({slot, hash}); found != by_value_.end())
        std::ranges::for_each(found->second, check);
    }
    return;
  }
  for (std::size_t entity = 0; entity < names_.size(); ++entity) check(entity);
}

}  // namespace varve::sql
