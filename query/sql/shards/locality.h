#pragma once

#include <set>

#include "query/sql/shards/equalities.h"
#include "query/sql/tables/catalog.h"
#include "query/sql/typing/names.h"

namespace varve::sql {

/// What Locality throws at the first part of a query that it cannot prove.
struct Crossing {
  std::string cause;
};

/// Proves that a query stays within entities. The rows of each table and subquery are of two sorts:
///
/// - *Whole*: a shard that needs them has them all. So are a predicate with no key, and a subquery
///   that is tied to the entity of a row outside it. Anything may be done with these.
/// - *Divided*: each belongs to one entity, and is on that entity's shard alone. Rows may meet, in
///   a join, a group, a window or a comparison of sets, only where their keys are equal.
///
/// In this query over the key `k`, `a` and `b` are divided, and the subquery is whole, since `b.k =
/// a.k` ties it to the row of `a`. The groups have the key, so the answer is divided as `a` is:
///
///     SELECT k, count(*) FROM a WHERE at > (SELECT min(at) FROM b WHERE b.k = a.k) GROUP BY k
///
/// A key is followed only through plain columns, as any expression could make two keys equal.
class Locality {
 public:
  Locality(sqlite3* db, const Catalog& catalog, std::string_view text,
           std::span<const Token> tokens);

  void check_statement(const Select& select);

 private:
  using Keys = std::vector<std::optional<KeyPart>>;

  struct Relation {
    TypedColumns columns;
    bool divided = false;
    bool one_entity = false;  ///< Constants give its key, so one shard has all its rows.

    bool operator==(const Relation&) const = default;
  };

  /// The entries of a FROM, joined.
  struct Joined {
    std::vector<Visible> columns;
    std::vector<std::size_t> sources;  ///< The divided ones.
  };

  /// One SELECT that is being checked.
  struct Scope {
    Names names;
    KeyEqualities equalities;
    std::vector<std::size_t> sources;
    bool confined = false;  ///< Its divided sources are tied to a row of a query around it.
    bool one_entity = false;
    const Expr* aggregate = nullptr;  ///< One of those that sum up its rows.
    std::vector<const Expr*> windows;
    std::size_t references = 0;  ///< To its columns, so far.
  };

  // locality_selects.cc
  Relation check_select(const Select& select, const Names& outer, CommonTable* own = nullptr);
  Relation check_arm(const Arm& arm, std::span<const Expr> order, const Names& outer);
  TypedColumns items_of(const Arm& arm, Scope& scope) const;
  void place(Scope& scope) const;
  void check_groups(const Arm& arm, const Scope& scope, const TypedColumns& items) const;
  void check_windows(const Arm& arm, const Scope& scope) const;
  void combine(Relation& all, const Relation& arm, const std::string& compound) const;

  // locality_sources.cc
  Joined join_all(const std::vector<Source>& sources, const Names& outer, KeyEqualities& equal);
  Joined check_source(const Source& source, const Names& outer, KeyEqualities& equal);
  void join(const Source& source, Joined& left, Joined right, KeyEqualities& equal) const;
  Relation check_table(const Source& source, const Names& outer);
  Relation check_common_table(CommonTable& table, const Names& outer);
  void require_one_entity(std::span<const std::size_t> sources, const KeyEqualities& equal) const;

  // locality_expressions.cc
  void visit(const Expr& expr, const Names& names);
  void visit(const Window& window, const Names& names);
  void visit_joins(const std::vector<Source>& sources, const Names& names);
  void visit_call(const Expr& call, const Names& names);
  void visit_subquery(const Expr& expr, const Names& names);
  /// Adds what holds where `condition` does. Constants count only `with_constants`.
  void learn(const Expr& condition, const Names& names, bool with_constants,
             KeyEqualities& equal) const;
  std::optional<std::string> constant_of(const Expr& expr) const;
  static std::optional<KeyPart> key_of(const Expr& expr, const Names& names);

  // crossing.cc
  /// Whether these hold all of the key, of one of `sources` if those are given.
  bool has_key(const Keys& keys, const std::vector<std::size_t>* sources = nullptr) const;
  static Keys keys_of(const TypedColumns& columns);
  std::string quoted(Span span) const;
  /// `remedy` has a `{}` for the columns of the key.
  [[noreturn]] void refuse(std::string_view what, std::string_view remedy) const;

  sqlite3* db_;
  const Catalog& catalog_;
  const std::vector<Column>& key_;
  std::string_view text_;
  std::span<const Token> tokens_;
  std::set<std::pair<std::string, int>> aggregates_;  // By name and arity, which is -1 for any.
  std::vector<std::string> source_names_;             // By number.
  std::vector<Scope*> scopes_;                        // The innermost last.
  std::map<const CommonTable*, std::optional<Relation>> open_tables_;
  const Expr* whole_random_ = nullptr;  // A random value among rows that every shard has.
};

}  // namespace varve::sql
