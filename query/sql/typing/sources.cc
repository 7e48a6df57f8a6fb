#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "query/sql/syntax/parser.h"
#include "query/sql/typing/checker.h"
#include "query/sql/typing/inquiries.h"
#include "storage/value/text.h"

namespace varve::sql {

std::vector<Visible> Checker::check_sources(const std::vector<Source>& sources,
                                            const Names& outer) {
  std::vector<Visible> all;
  for (const Source& source : sources) {
    std::vector<Visible> added = check_sources(source.joined, outer);
    if (source.joined.empty()) {
      for (TypedColumn& column :
           source.select ? check_select(*source.select, outer) : check_table(source, outer)) {
        added.push_back({std::move(column)});
      }
    }
    for (Visible& visible : added) visible.tables.push_back(source.alias.value_or(source.table));
    merge_shared(source, all, added);
    std::ranges::move(added, std::back_inserter(all));
  }
  return all;
}

/// USING and NATURAL compare columns of one name, and put one column in the place of the two.
void Checker::merge_shared(const Source& source, std::vector<Visible>& left,
                           std::vector<Visible>& right) {
  for (Visible& theirs : right) {
    const std::string& name = theirs.column.name;
    const auto ours = find_shared(source, left, theirs);
    if (ours == left.end()) continue;

    Visible both{ours->column};
    Typing& typing = both.column.typing;
    // The left column's collation decides, and there is no expression here to edit.
    const bool by_instants = ours->column.stored && typing.only(kTime);
    typing.add(theirs.column.typing);
    if (typing.may_be(kInstants) && typing.may_be(kNumber)) {
      refuse(fmt::format("the join on {} compares a time with a number", printable_line(name)));
    } else if (typing.may_be(kTime) && !typing.only(kTime) && !by_instants && !typing.collated) {
      refuse(
          fmt::format("the join on {0} compares the spellings of times; write ON a.{0} = b.{0} to "
                      "compare the instants",
                      printable_line(name)));
    }
    ours->merged = theirs.merged = true;
    left.insert(ours, std::move(both));
  }
}

TypedColumns Checker::check_table(const Source& source, const Names& outer) {
  const bool qualified = !source.schema.empty();
  if (CommonTable* table = qualified ? nullptr : outer.find_common_table(source.table)) {
    return check_common_table(*table, outer);
  }
  const Findings::View* view =
      !qualified || source.schema == "temp" ? check_view(source.table) : nullptr;
  const Span span = source.table_span;
  if (view != nullptr && !view->stand_in.empty()) {
    for (std::size_t i = span.first; i < span.last; ++i) edits_.replace(i, "");
    // The table in `x IN table` can have no alias, and needs none.
    const bool keeps_name = !source.alias && !tokens_[span.first - 1].is("in");
    edits_.replace(span.last,
                   view->stand_in + (keeps_name ? " AS " + quote_name(source.table) : ""));
  } else if (in_view_ && !qualified && findings_.outermost_names.contains(source.table)) {
    // The view's copy will stand in the statement's WITH, where this name means something else.
    edits_.wrap(span, view != nullptr ? "temp." : "main.", "");
  }
  if (view != nullptr) return view->columns;
  TypedColumns unknown;
  TypedColumns& columns = findings_.known_tables != nullptr
                              ? (*findings_.known_tables)[{source.schema, source.table}]
                              : unknown;
  if (columns.empty()) columns = table_columns(findings_.db, source.schema, source.table);
  return columns;
}

TypedColumns Checker::check_common_table(CommonTable& table, const Names& outer) {
  table.recursive |= table.open;
  if (table.open) return table.columns;
  const Names around{&outer, &table.clause};
  table.open = true;
  if (!std::exchange(table.entered, true)) {
    // A recursive table's columns may widen with each round, so nothing is edited until they stay.
    const bool muted = std::exchange(edits_.muted, true);
    TypedColumns before;
    do {
      before = table.columns;
      check_select(*table.definition.select, around, &table);
    } while (table.recursive && table.columns != before);
    edits_.muted = muted;
  }
  if (!edits_.muted && !std::exchange(table.edited, true)) {
    check_select(*table.definition.select, around);
  }
  table.open = false;
  return table.columns;
}

/// A view stays as the user wrote it, since what it reads may be defined anew at any time. If it
/// needs edits, the statement reads an edited copy instead.
const Findings::View* Checker::check_view(const std::string& name) {
  if (findings_.known_tables != nullptr) return nullptr;
  if (const auto known = findings_.views.find(name); known != findings_.views.end()) {
    return &known->second;
  }
  const std::optional<std::string> text = view_definition(findings_.db, name);
  if (!text) return nullptr;
  // It is listed before it is read, so that a circle of views, if SQLite let it pass, ends here.
  Findings::View& view = findings_.views[name];
  const std::vector<Token> tokens = tokenize(*text);
  const NamedSelect definition = Parser(tokens).view();
  Checker checker(*text, tokens, findings_);
  checker.in_view_ = true;
  view.columns = renamed(checker.check_select(*definition.select, {}), definition.columns);
  if (checker.edits_.count() == 0) return &view;

  view.stand_in = quote_name("view " + name);
  const Span head{3, definition.select->span.first - 1};  // Any list of columns, and AS.
  findings_.stand_ins.push_back(fmt::format("{} {} NOT MATERIALIZED ({})", view.stand_in,
                                            checker.edits_.original(head),
                                            checker.edits_.edited(definition.select->span)));
  return &view;
}

}  // namespace varve::sql
