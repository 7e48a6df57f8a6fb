#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "query/sql/functions/functions.h"
#include "query/sql/typing/checker.h"

namespace varve::sql {
namespace {

/// Whether SQLite compares the two as they are, with no conversion and by their bytes.
bool are_alike(const Typing& a, const Typing& b) {
  Typing both = a;
  both.add(b);
  return !both.may_collate && (both.only(kNumber) || both.only(kTime) || both.only(kText));
}

}  // namespace

/// Compares the first of `parts` with the others, and with the rows of the subquery of an IN. Each
/// may be a row value, so this makes a grid of them and compares column by column.
void Checker::check_comparison(const Expr& whole, std::span<const Expr> parts, Names& names) {
  std::vector<Operands> rows;
  for (const Expr& part : parts) rows.push_back(check_row(part, names));
  if (whole.select) {
    Operands& row = rows.emplace_back();
    for (const TypedColumn& column : check_select(*whole.select, names))
      row.push_back({column.typing});
  }
  const std::size_t width = rows[0].size();
  if (std::ranges::any_of(rows, [&](const Operands& row) { return row.size() != width; })) return;

  bool alike = true;
  bool may_collate = false;
  for (std::size_t column = 0; column < width; ++column) {
    std::vector<Operand*> group;
    for (Operands& row : rows) {
      group.push_back(&row[column]);
      alike &= are_alike(rows[0][column].typing, row[column].typing);
      may_collate |= row[column].typing.may_collate;
      findings_.needs_edits |= row[column].typing.may_be(kOfTime);
    }
    compare(whole, group);
  }
  for (std::size_t i = 0; i < rows.size(); ++i) {
    enforce(rows[i], i < parts.size() ? parts[i].bare().select.get() : whole.select.get());
  }
  if (may_collate) ++findings_.collations_met;

  // For an IN, SQLite tells a virtual table only the collation of the left side, and with a row
  // value it applies the wrong affinities. A plus has it test each row itself.
  if (whole.name == "in" && (width > 1 ? !alike : whole.select && rows[1][0].typing.may_collate)) {
    edits_.wrap(whole.span, "+(", ")");
    findings_.needs_edits = true;
  }
}

Checker::Operands Checker::check_row(const Expr& expr, Names& names) {
  const Expr& bare = expr.bare();
  Operands row;
  if (bare.form == Expr::Form::Row) {
    for (const Expr& member : bare.operands) row.push_back({check(member, names), &member});
  } else if (bare.form == Expr::Form::Subquery) {
    for (const TypedColumn& column : check_select(*bare.select, names)) {
      row.push_back({column.typing});
      row.back().typing.collated = false;  // It does not pass out of the subquery.
    }
    if (row.size() == 1) row[0].expr = &expr;
  } else {
    row.push_back({check(expr, names), &expr});
  }
  return row;
}

/// `select` is what gave the row, if its operands are no expressions.
void Checker::enforce(Operands& row, const Select* select) {
  if (std::ranges::count(row, 0U, &Operand::demands) == std::ssize(row)) return;
  if (row[0].expr != nullptr) {
    for (const Operand& operand : row) enforce(*operand.expr, operand.demands);
    return;
  }
  // The subquery's own items stay, since its ORDER BY and DISTINCT depend on them.
  std::vector<std::string> columns;
  std::vector<std::string> items;
  for (const Operand& operand : row) {
    const std::string& column = columns.emplace_back(fmt::format("c{}", columns.size()));
    items.push_back(operand.demands == 0
                        ? column
                        : fmt::format("{}({}, {})", kOperand, column, operand.demands));
  }
  if (select->implied) edits_.wrap(select->span, "SELECT * FROM ", "");
  edits_.wrap(select->span, fmt::format("WITH \"in rows\"({}) AS (", fmt::join(columns, ", ")),
              fmt::format(") SELECT {} FROM \"in rows\"", fmt::join(items, ", ")));
  if (select->implied) edits_.wrap(select->span, "(", ")");
}

void Checker::enforce(const Expr& expr, unsigned demands) {
  if (demands == 0) return;
  edits_.wrap(expr.span, fmt::format("{}(", kOperand), fmt::format(", {})", demands));
}

}  // namespace varve::sql
