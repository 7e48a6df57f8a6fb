#include "query/sql/summaries/summarise.h"

#include <fmt/format.h>

#include "query/sql/summaries/arm_planner.h"
#include "query/sql/syntax/parser.h"
#include "query/sql/typing/inquiries.h"

namespace varve::sql {
namespace {

bool is_worth_summarising(const SqlTable& table) {
  static const double kLeastRows = [] {
    const char* given = std::getenv("VARVE_SUMMARIES");
    const std::string_view wish = given != nullptr ? given : "";
    return wish == "always" ? 0 : wish == "never" ? INFINITY : 4096;
  }();
  return table.scope() != Scope::PerModel && table.scope() != Scope::Probable &&
         table.estimated_rows() >= kLeastRows;
}

class Walker {
 public:
  Walker(const BoundQuery& query, const Catalog& catalog, Execution& execution)
      : query_(query), catalog_(catalog), execution_(execution), edits_(query.text, query.tokens) {}

  std::optional<std::string> edited(const Select& select) {
    walk(select);
    return edits_.count() > 0 ? std::optional(edits_.edited({0, select.span.last})) : std::nullopt;
  }

 private:
  /// The inner selects come first, since an edit goes around those before it.
  void walk(const Select& select) {
    for (const NamedSelect& named : select.with) hidden_.insert(named.name);
    for (const NamedSelect& named : select.with) walk(*named.select);
    for (const Expr& key : select.order) walk(key);
    bool is_closed = select.with.empty();
    for (const Arm& arm : select.arms) {
      walk(arm);
      is_closed &= summarise(select, arm);
    }
    if (is_closed && select.arms.size() == 1) closed_.insert(&select);
  }

  void walk(const Arm& arm) {
    for (const Source& source : arm.from) walk(source);
    for (const Item& item : arm.items) {
      if (item.expr) walk(*item.expr);
    }
    if (arm.where) walk(*arm.where);
    if (arm.having) walk(*arm.having);
  }

  void walk(const Source& source) {
    if (source.select) walk(*source.select);
    for (const Source& joined : source.joined) walk(joined);
  }

  void walk(const Expr& expr) {
    if (expr.select) walk(*expr.select);
    for_each_part(expr, [&](const Expr& part) { walk(part); });
  }

  const SqlTable* table_of(const Arm& arm) const {
    if (arm.from.size() != 1) return nullptr;
    const Source& source = arm.from[0];
    if (source.table.empty() || !source.arguments.empty()) return nullptr;
    if (source.schema.empty() && (hidden_.contains(source.table) ||
                                  (query_.has_views && view_definition(query_.db, source.table))))
      return nullptr;
    return catalog_.declared(source.schema.empty() ? "main" : source.schema, source.table);
  }

  /// Returns whether the arm is known to read nothing from a query around it.
  bool summarise(const Select& select, const Arm& arm) {
    const SqlTable* table = table_of(arm);
    if (table == nullptr) return false;
    const Source& source = arm.from[0];
    const TableInScope scope{*table, source.alias.value_or(source.table)};
    const auto is_closed = [&](const Select& inner) { return closed_.contains(&inner); };
    ArmPlanner planner(select, arm, scope, query_, is_closed);
    if (std::optional<SummaryPlan> plan =
            is_worth_summarising(*table) ? planner.plan(edits_) : std::nullopt) {
      edits_.wrap(source.table_span, "", fmt::format("({})", execution_.summaries.size()));
      execution_.summaries.push_back(*std::move(plan));
    }
    return planner.is_closed();
  }

  const BoundQuery& query_;
  const Catalog& catalog_;
  Execution& execution_;
  Edits edits_;
  std::set<std::string> hidden_;  // By a WITH, perhaps.
  std::set<const Select*> closed_;
};

}  // namespace

bool may_gain_by_summaries(std::span<const Token> tokens, const Execution& execution) {
  const auto is_sign = [](const Token& token) {
    return token.is("(") || token.is("group") || token.is("distinct") || token.is("limit");
  };
  // A lookup of the latest rows of one key is to stay as cheap as it is.
  return std::ranges::any_of(tokens, is_sign) &&
         std::ranges::any_of(execution.fetchers, [](const Fetcher& fetcher) {
           const ReadPlan& plan = fetcher.plan();
           return !(plan.by_time && plan.has_limit) && is_worth_summarising(*plan.source);
         });
}

std::optional<std::string> summarise_query(const BoundQuery& query, const Catalog& catalog,
                                           Execution& execution) {
  const std::unique_ptr<Select> select = Parser(query.tokens).statement();
  return select ? Walker(query, catalog, execution).edited(*select) : std::nullopt;
}

}  // namespace varve::sql
