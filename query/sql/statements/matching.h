#pragma once

#include <functional>
#include <memory>
#include <set>
#include <string_view>

#include "engine/state/reader.h"

namespace varve {
namespace sql {
class Connection;
}

/// Visits the facts of an input predicate, as loaded or written in the program, for which a SQL
/// condition holds. A row and its words last until `visit` returns. Throws Error::Kind::Query if
/// the predicate is derived, or the condition is not one expression, fails or draws a warning. That
/// may show only after some visits, so the caller must be able to undo them.
void for_each_matching(const std::shared_ptr<Reader>& reader, PredicateId predicate,
                       std::string_view condition,
                       const std::function<void(const Word* row)>& visit);

/// What the text of such a condition names.
struct Mentions {
  Slots slots;                     ///< Of the predicate's columns, ascending.
  std::vector<std::string> texts;  ///< The literals that follow a column of text.
  bool has_bound = false;          ///< It has `<`, `>`, BETWEEN or their like.
};
Mentions mentions_of(const Schema& schema, std::string_view condition);

/// Leaves those for which a condition holds that names only these slots. Each of `values` has their
/// encodings, end to end.
void keep_matching(const std::shared_ptr<Reader>& reader, PredicateId predicate, const Slots& slots,
                   std::string_view condition, std::set<std::string>& values);

/// Whether such a condition has a subquery, or `IN table`. It throws for the same faults as far as
/// they show without rows.
bool has_subquery(const std::shared_ptr<sql::Connection>& connection, PredicateId predicate,
                  std::string_view condition);

}  // namespace varve
