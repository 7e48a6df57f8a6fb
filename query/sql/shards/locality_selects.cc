#include <absl/strings/ascii.h>

#include <algorithm>
#include <charconv>
#include <utility>

#include "query/sql/shards/locality.h"

namespace varve::sql {

/// `own` is the common table that this defines. Its later arms may read what the earlier ones give.
Locality::Relation Locality::check_select(const Select& select, const Names& outer,
                                          CommonTable* own) {
  WithClause with(select, outer.with);
  const Names around{&outer, &with};
  // The sort keys of a compound only repeat its items.
  const auto order =
      std::span(select.order).first(select.arms.size() == 1 ? select.order.size() : 0);
  Relation all = check_arm(select.arms[0], order, around);
  for (const Arm& arm : std::span(select.arms).subspan(1)) {
    if (own != nullptr && !open_tables_.at(own)) open_tables_[own] = all;
    combine(all, check_arm(arm, {}, around), arm.compound);
  }
  for (const Expr& limit : select.limits) visit(limit, around);
  if (all.divided && !all.one_entity && !select.limits.empty()) {
    refuse("LIMIT would count each shard's rows by themselves", "take the first rows afterwards");
  }
  return all;
}

Locality::Relation Locality::check_arm(const Arm& arm, std::span<const Expr> order,
                                       const Names& outer) {
  Scope scope{{&outer, outer.with}, KeyEqualities(key_.size())};
  Names& names = scope.names;
  Joined from = join_all(arm.from, outer, scope.equalities);
  names.columns = std::move(from.columns);
  scope.sources = std::move(from.sources);
  Relation result{items_of(arm, scope)};
  if (arm.where) learn(*arm.where, names, true, scope.equalities);
  place(scope);

  scopes_.push_back(&scope);
  // The other clauses see the aliases, though the items themselves do not.
  TypedColumns aliases = std::exchange(names.aliases, {});
  for (const Item& item : arm.items) {
    if (item.expr) visit(*item.expr, names);
  }
  for (const Window& window : arm.windows) visit(window, names);
  names.aliases = std::move(aliases);
  visit_joins(arm.from, names);
  if (arm.where) visit(*arm.where, names);
  if (arm.having) visit(*arm.having, names);
  for (const Expr& key : arm.groups) visit(key, names);
  for (const Expr& key : order) visit(key, names);
  scopes_.pop_back();

  result.divided = !scope.sources.empty() && !scope.confined;
  result.one_entity = scope.one_entity;
  for (TypedColumn& column : result.columns) {
    const bool is_own = column.key && std::ranges::count(scope.sources, column.key->source) > 0;
    if (!is_own || !result.divided) column.key.reset();
    if (column.key) column.key->source = 0;  // Whatever reads the rows gives them a number.
  }
  if (!result.divided) return result;
  // With no GROUP BY an aggregate gives a row on every shard, even where it has read none.
  if (scope.aggregate != nullptr && arm.groups.empty()) {
    refuse(quoted(scope.aggregate->span) + " would sum up each shard's rows by themselves",
           "add GROUP BY {}");
  }
  if (scope.one_entity) return result;
  check_groups(arm, scope, result.columns);
  check_windows(arm, scope);
  if (arm.distinct && !has_key(keys_of(result.columns))) {
    refuse("DISTINCT would keep a row once for each shard", "select {} too");
  }
  return result;
}

/// Also gives the scope its aliases.
TypedColumns Locality::items_of(const Arm& arm, Scope& scope) const {
  TypedColumns columns;
  TypedColumns aliases;
  for (const Item& item : arm.items) {
    if (!item.expr) {
      std::ranges::move(scope.names.expand(item.table), std::back_inserter(columns));
      continue;
    }
    const Expr* shown = item.expr->shown_column();
    columns.push_back({.name = item.alias.value_or(shown != nullptr ? shown->name : ""),
                       .key = key_of(*item.expr, scope.names)});
    if (item.alias) aliases.push_back(columns.back());
  }
  scope.names.aliases = std::move(aliases);
  return columns;
}

/// Finds whose rows the scope reads. A row of any query around it is on this shard already, and so
/// are all the rows of its entity.
void Locality::place(Scope& scope) const {
  if (scope.sources.empty()) return;
  require_one_entity(scope.sources, scope.equalities);
  const std::size_t own = scope.sources[0];
  for (const Scope* around : scopes_) {
    for (const std::size_t source : around->sources) {
      scope.confined |= scope.equalities.same_entity(own, source);
    }
  }
  scope.one_entity = scope.equalities.is_constant(own);
}

void Locality::check_groups(const Arm& arm, const Scope& scope, const TypedColumns& items) const {
  Keys keys;
  for (const Expr& group : arm.groups) {
    std::optional<KeyPart> key = key_of(group, scope.names);
    const Token& token = tokens_[group.bare().span.first];
    if (group.bare().form == Expr::Form::Literal && token.kind == Token::Kind::Number) {
      std::size_t position = 0;
      const char* end = token.text.data() + token.text.size();
      const bool whole = std::from_chars(token.text.data(), end, position).ptr == end;
      if (whole && position >= 1 && position <= items.size()) key = items[position - 1].key;
      if (key) key->source = scope.sources[0];
    }
    keys.push_back(key);
  }
  if (!keys.empty() && !has_key(keys, &scope.sources)) {
    const Span span{arm.groups.front().span.first - 2, arm.groups.back().span.last};
    refuse(quoted(span) + " would give a group once for each shard", "group by {} too");
  }
}

void Locality::check_windows(const Arm& arm, const Scope& scope) const {
  // A window sees no aliases.
  const Names names{.outer = scope.names.outer, .columns = scope.names.columns};
  for (const Expr* call : scope.windows) {
    // A window builds on one that is defined before it.
    const Window* window = call->window.get();
    for (auto base = arm.windows.rbegin(); base != arm.windows.rend(); ++base) {
      if (base->name == window->base) window = &*base;
    }
    Keys keys;
    for (const Expr& key : window->partition) keys.push_back(key_of(key, names));
    if (!has_key(keys, &scope.sources)) {
      refuse("the window of " + quoted(call->span) + " would see only one shard's rows",
             "add PARTITION BY {}");
    }
  }
}

void Locality::combine(Relation& all, const Relation& arm, const std::string& compound) const {
  const std::string name = absl::AsciiStrToUpper(compound);
  if (all.divided != arm.divided) {
    refuse(name + " combines the rows of entities with rows that every shard has",
           "ask for the two apart");
  }
  all.one_entity = false;
  for (std::size_t i = 0; i < std::min(all.columns.size(), arm.columns.size()); ++i) {
    std::optional<KeyPart>& ours = all.columns[i].key;
    const std::optional<KeyPart>& theirs = arm.columns[i].key;
    if (ours && theirs && ours->part == theirs->part) {
      ours->padded |= theirs->padded;
    } else {
      ours.reset();
    }
  }
  if (all.divided && compound != "union all" && !has_key(keys_of(all.columns))) {
    refuse(name + " would compare only the rows of one shard", "select {} on both sides");
  }
}

}  // namespace varve::sql
