#include <fmt/format.h>

#include <algorithm>

#include "query/sql/shards/locality.h"

namespace varve::sql {
namespace {

/// The members of a row value, or else the expression itself.
std::span<const Expr> members_of(const Expr& expr) {
  const Expr& bare = expr.bare();
  return bare.form == Expr::Form::Row ? std::span(bare.operands) : std::span(&bare, 1);
}

bool declares(const Names& names, const TypedColumn* column) {
  return std::ranges::any_of(names.columns,
                             [&](const Visible& v) { return &v.column == column; }) ||
         std::ranges::any_of(names.aliases, [&](const TypedColumn& c) { return &c == column; });
}

}  // namespace

void Locality::visit(const Expr& expr, const Names& names) {
  if (expr.form == Expr::Form::Call) return visit_call(expr, names);
  if (expr.form == Expr::Form::Column) {
    const TypedColumn* column = names.find_column(expr.table, expr.name);
    for (Scope* scope : scopes_) scope->references += declares(scope->names, column) ? 1 : 0;
  }
  for (const Expr& operand : expr.operands) visit(operand, names);
  for (const Expr& condition : expr.conditions) visit(condition, names);
  if (expr.select) visit_subquery(expr, names);
}

void Locality::visit(const Window& window, const Names& names) {
  for (const std::vector<Expr>* list : {&window.partition, &window.order, &window.offsets}) {
    for (const Expr& expr : *list) visit(expr, names);
  }
}

void Locality::visit_joins(const std::vector<Source>& sources, const Names& names) {
  for (const Source& source : sources) {
    for (const Expr& argument : source.arguments) visit(argument, names);
    if (source.on) visit(*source.on, names);
  }
}

void Locality::visit_call(const Expr& call, const Names& names) {
  std::vector<std::size_t> references_before;
  references_before.reserve(scopes_.size());
  for (const Scope* scope : scopes_) references_before.push_back(scope->references);
  for (const Expr& operand : call.operands) visit(operand, names);
  for (const Expr& condition : call.conditions) visit(condition, names);

  const bool reads_entity = !scopes_.empty() && !scopes_.back()->sources.empty();
  if ((call.name == "random" || call.name == "randomblob") && !reads_entity) whole_random_ = &call;
  if (scopes_.empty()) return;
  if (call.window) {
    visit(*call.window, names);
    scopes_.back()->windows.push_back(&call);
  } else if (aggregates_.contains({call.name, static_cast<int>(call.operands.size())}) ||
             aggregates_.contains({call.name, -1})) {
    // It sums up the innermost query whose columns it reads, which may lie around its own.
    Scope* owner = scopes_.back();
    for (std::size_t i = 0; i < scopes_.size(); ++i) {
      if (scopes_[i]->references > references_before[i]) owner = scopes_[i];
    }
    if (owner->aggregate == nullptr) owner->aggregate = &call;
  }
}

/// Divided rows may stand only after `key IN`, where those of other shards could not match anyway.
/// A NULL on either side would make the answer depend on those too.
void Locality::visit_subquery(const Expr& expr, const Names& names) {
  const Relation rows = check_select(*expr.select, names);
  if (!rows.divided) return;
  if (expr.form != Expr::Form::Compare) {
    refuse("the subquery " + quoted(expr.span) + " would see only one shard's rows",
           "in its WHERE, equate its {} with that of the row outside");
  }
  const std::span<const Expr> members = members_of(expr.operands[0]);
  Keys matched;
  for (std::size_t i = 0; i < std::min(members.size(), rows.columns.size()); ++i) {
    const std::optional<KeyPart> ours = key_of(members[i], names);
    const std::optional<KeyPart>& theirs = rows.columns[i].key;
    if (ours && theirs && ours->part == theirs->part && !theirs->padded &&
        !key_[ours->part].type->optional()) {
      matched.push_back(ours);
    }
  }
  const auto is_matched = [&](const Scope* scope) { return has_key(matched, &scope->sources); };
  if (std::ranges::none_of(scopes_, is_matched)) {
    refuse(quoted(expr.span) + " would look among only one shard's rows",
           "compare the {} of an entity's row with that of the subquery");
  }
}

void Locality::learn(const Expr& condition, const Names& names, bool with_constants,
                     KeyEqualities& equal) const {
  const Expr& test = condition.bare();
  if (test.form == Expr::Form::Test && test.name == "and") {
    for (const Expr& operand : test.operands) learn(operand, names, with_constants, equal);
  }
  if (test.form != Expr::Form::Compare || (test.name != "=" && test.name != "==")) return;
  const std::span<const Expr> left = members_of(test.operands[0]);
  const std::span<const Expr> right = members_of(test.operands[1]);
  for (std::size_t i = 0; left.size() == right.size() && i < left.size(); ++i) {
    const std::optional<KeyPart> a = key_of(left[i], names);
    const std::optional<KeyPart> b = key_of(right[i], names);
    if (a && b && a->part == b->part) equal.equate(a->part, a->source, b->source);
    const std::optional<KeyPart>& key = a ? a : b;
    const std::optional<std::string> constant = constant_of(a ? right[i] : left[i]);
    if (key && constant && with_constants) equal.equate(key->part, key->source, *constant);
  }
}

/// A spelling that only equal constants share.
std::optional<std::string> Locality::constant_of(const Expr& expr) const {
  const Expr& bare = expr.bare();
  if (bare.form == Expr::Form::Operator && bare.operands.size() == 1) {
    const std::optional<std::string> operand = constant_of(bare.operands[0]);
    return operand ? std::optional(bare.name + *operand) : std::nullopt;
  }
  const Token& token = tokens_[bare.span.first];
  if (bare.form != Expr::Form::Literal || token.kind == Token::Kind::Word) return std::nullopt;
  const std::string_view spelling = text_.substr(token.start, token.end - token.start);
  return spelling == "?" ? fmt::format("? at {}", token.start) : std::string(spelling);
}

std::optional<KeyPart> Locality::key_of(const Expr& expr, const Names& names) {
  const Expr& bare = expr.bare();
  const TypedColumn* column =
      bare.form == Expr::Form::Column ? names.find_column(bare.table, bare.name) : nullptr;
  return column != nullptr ? column->key : std::nullopt;
}

}  // namespace varve::sql
