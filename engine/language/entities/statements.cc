#include "engine/language/entities/statements.h"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "engine/language/entities/independence.h"
#include "engine/language/entities/uncertainty.h"
#include "engine/language/typing/names.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

const Column* find_column(const Schema& schema, std::string_view name) {
  const auto found = std::ranges::find(schema.columns, name, &Column::name);
  return found == schema.columns.end() ? nullptr : &*found;
}

std::uint32_t slot_of(const Schema& schema, const Column* column) {
  return static_cast<std::uint32_t>(schema.slot(column - schema.columns.data()));
}

/// The key has the types of the first uncertain predicate that has its columns, or else of the
/// first predicate. If none has them, it has no columns.
Keying keying_by(const std::vector<std::string_view>& names, const CheckedProgram& program) {
  const Predicate* model = nullptr;
  for (const Predicate& predicate : program.declared_predicates()) {
    const auto has = [&](std::string_view name) { return find_column(predicate.schema, name); };
    if (!std::ranges::all_of(names, has)) continue;
    if (model == nullptr || (predicate.uncertain && !model->uncertain)) model = &predicate;
  }
  Keying keying;
  keying.slots.resize(program.predicates.size());
  if (model == nullptr) return keying;
  for (const std::string_view name : names)
    keying.columns.push_back(*find_column(model->schema, name));
  for (PredicateId p = kFirstDeclared; p < program.end_of_declared(); ++p) {
    const Schema& schema = program.predicates[p].schema;
    for (const auto& [name, type] : keying.columns) {
      const Column* column = find_column(schema, name);
      if (column != nullptr && column->type == type)
        keying.slots[p].push_back(slot_of(schema, column));
    }
    if (keying.slots[p].size() < names.size()) keying.slots[p].clear();
  }
  return keying;
}

bool has_best_in(const std::vector<std::uint32_t>& key, const Predicate& predicate) {
  return predicate.best && std::ranges::count(key, predicate.best->slot) > 0;
}

class StatementChecker {
 public:
  StatementChecker(CheckedProgram& program, Diagnostics& diagnostics)
      : program_(program), diagnostics_(diagnostics), causes_(mark_uncertain(program)) {}

  void partition(const syntax::Listing& listing) {
    std::vector<std::string_view> names;
    for (const syntax::Listing::Item& item : listing.items) {
      if (std::ranges::count(names, item.name.text) > 0) {
        return diagnostics_.error(item.name.span, "this column is named twice", "remove one");
      }
      names.push_back(item.name.text);
    }
    const Keying keying = keying_by(names, program_);
    if (keying.columns.empty()) return report_unknown_key(listing);
    program_.partition = keying.columns;
    for (PredicateId p = kFirstDeclared; p < program_.predicates.size(); ++p) {
      program_.predicates[p].entity = keying.slots[p];
      if (program_.predicates[p].uncertain && keying.slots[p].empty()) report_unkeyed(p);
      if (program_.predicates[p].uncertain &&
          has_best_in(keying.slots[p], program_.predicates[p])) {
        diagnostics_.error(program_.predicates[p].span,
                           "a `min` or `max` column in the key would compare entities",
                           "partition by another column");
      }
    }
    if (!diagnostics_.empty()) return;
    std::optional<Span> last;  // The rules made from one `a and b` would say the same.
    for (Rule& rule : program_.rules) {
      std::optional<Diagnostic> fault = find_entity(rule, program_, keying, diagnostics_);
      if (!fault || (last && last->file == rule.span.file && last->begin == rule.span.begin))
        continue;
      last = rule.span;
      diagnostics_.error(fault->span, std::move(fault->message), std::move(fault->hint));
    }
  }

  void minimize(const syntax::Listing& listing) {
    for (const auto& [name, column] : listing.items) {
      CostItem item{program_.find(name.text), {}, program_.types->simple(Kind::Int), name.span};
      if (!item.predicate && (name.text != "revisions" || column)) {
        Speller speller(name.text);
        speller.consider_keys(program_.declared);
        speller.consider("revisions");
        diagnostics_.error(name.span, fmt::format("unknown predicate `{}`", name.text),
                           speller.hint("an item is `revisions`, `p` or `p(column)`"));
      } else if (item.predicate && !program_.partition.empty() &&
                 !program_.predicates[*item.predicate].uncertain) {
        diagnostics_.error(
            name.span,
            fmt::format("`{}` is the same in all models, so it is no cost of an entity", name.text),
            "name a predicate that depends on a choice or a revision");
      } else if (column) {
        resolve_column(*column, item);
      }
      program_.cost.push_back(item);
    }
    program_.minimize = listing.span;
  }

  void within(const syntax::Constant& written, const Expr& value) {
    const Type* wanted = program_.cost.back().type;
    Pool pool;
    std::string_view bytes = value.constant;
    const bool is_int = value.type->kind == Kind::Int;
    Word word = value.type == wanted || is_int ? decode(value.type, bytes, pool) : -1;
    if (value.type != wanted && !(is_int && (word == 0 || wanted->kind == Kind::Float))) {
      return diagnostics_.error(
          written.value.span,
          fmt::format("this has type {}, but the last item of `minimize` has type {}",
                      value.type->name, wanted->name),
          "`within` says how much dearer in the last item a model may be than the cheapest");
    }
    if (is_int && wanted->kind == Kind::Float) word = from_float(static_cast<double>(word));
    // The bits of a float have its sign too.
    if (word < 0)
      return diagnostics_.error(written.value.span, "this is negative",
                                "`within 0` keeps only the cheapest models");
    program_.within = word;
  }

  void weigh(const syntax::Listing& listing) {
    for (const auto& [name, column] : listing.items) {
      CostItem item{program_.find(name.text), {}, nullptr, name.span};
      if (!item.predicate) {
        Speller speller(name.text);
        speller.consider_keys(program_.declared);
        diagnostics_.error(name.span, fmt::format("unknown predicate `{}`", name.text),
                           speller.hint("an item is `p(column)`"));
      } else if (!program_.partition.empty() && !program_.predicates[*item.predicate].uncertain) {
        diagnostics_.error(
            name.span,
            fmt::format("`{}` is the same in all models, so it is no weight of an entity",
                        name.text),
            "name a predicate that depends on a choice or a revision");
      } else if (find_slot(column.value(), item) && item.type->kind != Kind::Int &&
                 item.type->kind != Kind::Float) {
        diagnostics_.error(column->span,
                           fmt::format("values of type {} cannot be multiplied", item.type->name),
                           "a weight is an int or a float");
      }
      program_.weights.push_back(item);
    }
  }

  void publish(const syntax::Published& item) {
    const std::string_view schema = item.schema ? item.schema->text : "";
    if (item.schema && schema != "certain" && schema != "possible") {
      return diagnostics_.error(item.schema->span,
                                fmt::format("the tables of `{}` cannot be published", schema),
                                "an item is `p`, `certain.p` or `possible.p`");
    }
    if (!program_.find(item.predicate.text)) {
      Speller speller(item.predicate.text);
      speller.consider_keys(program_.declared);
      return diagnostics_.error(item.predicate.span,
                                fmt::format("unknown predicate `{}`", item.predicate.text),
                                speller.hint("an item is `p`, `certain.p` or `possible.p`"));
    }
    std::string name = fmt::format("{}{}{}", schema, item.schema ? "." : "", item.predicate.text);
    if (std::ranges::count(program_.published, name) == 0)
      program_.published.push_back(std::move(name));
  }

 private:
  bool find_slot(const syntax::Name& name, CostItem& item) {
    const Schema& schema = program_.predicates[item.predicate.value()].schema;
    const Column* column = find_column(schema, name.text);
    if (column == nullptr) {
      Speller speller(name.text);
      for (const Column& other : schema.columns) speller.consider(other.name);
      diagnostics_.error(name.span, fmt::format("`{}` has no column `{}`", schema.name, name.text),
                         speller.hint("name one of its columns, not a variable"));
      return false;
    }
    item.slot = slot_of(schema, column);
    item.type = column->type->required();
    return true;
  }

  void resolve_column(const syntax::Name& name, CostItem& item) {
    if (!find_slot(name, item)) return;
    const Schema& schema = program_.predicates[item.predicate.value()].schema;
    const Kind kind = item.type->kind;
    if (kind == Kind::Int || kind == Kind::Float || kind == Kind::Duration) return;
    diagnostics_.error(
        name.span, fmt::format("values of type {} cannot be added up", item.type->name),
        fmt::format("a cost is an int, a float or a duration; `{}` alone counts facts",
                    schema.name));
  }

  void report_unknown_key(const syntax::Listing& listing) {
    for (const syntax::Listing::Item& item : listing.items) {
      if (!keying_by({item.name.text}, program_).columns.empty()) continue;
      Speller speller(item.name.text);
      for (const Predicate& predicate : program_.declared_predicates()) {
        for (const Column& column : predicate.schema.columns) speller.consider(column.name);
      }
      return diagnostics_.error(item.name.span,
                                fmt::format("no predicate has a column `{}`", item.name.text),
                                speller.hint("name a column as it is declared"));
    }
    diagnostics_.error(listing.span, "no predicate has all these columns",
                       "name the columns that together tell one entity from another");
  }

  void report_unkeyed(PredicateId p) {
    const Predicate& predicate = program_.predicates[p];
    const auto lacks = [&](const Column& part) {
      const Column* column = find_column(predicate.schema, part.name);
      return column == nullptr || column->type != part.type;
    };
    const Column& missing = *std::ranges::find_if(program_.partition, lacks);
    const Span cause = causes_[p]->span;
    diagnostics_.error(
        predicate.span,
        fmt::format("`{}` is uncertain, but has no column `{}: {}` to tell whose facts they are",
                    predicate.schema.name, missing.name, missing.type->name),
        fmt::format("it is uncertain through `{}` at {}. Add the column, ask for this in SQL, or "
                    "remove `partition by`",
                    diagnostics_.text(cause), diagnostics_.place(cause)));
  }

  CheckedProgram& program_;
  Diagnostics& diagnostics_;
  std::vector<const Rule*> causes_;
};

bool is_independent(std::string_view column, const CheckedProgram& program) {
  const Keying keying = keying_by({column}, program);
  for (PredicateId p = kFirstDeclared; p < program.predicates.size(); ++p) {
    const Predicate& predicate = program.predicates[p];
    if (predicate.schema.name.starts_with('$')) continue;
    if (predicate.uncertain && (keying.slots[p].empty() || has_best_in(keying.slots[p], predicate)))
      return false;
  }
  const Diagnostics texts(program.sources);
  return std::ranges::none_of(program.written_rules(), [&](const Rule& rule) {
    Rule copy = rule;
    return find_entity(copy, program, keying, texts).has_value();
  });
}

}  // namespace

void check_model_statements(const syntax::Program& syntax, CheckedProgram& program,
                            Diagnostics& diagnostics) {
  StatementChecker checker(program, diagnostics);
  if (syntax.partition) checker.partition(*syntax.partition);
  if (syntax.minimize) checker.minimize(*syntax.minimize);
  if (syntax.weigh) checker.weigh(*syntax.weigh);
  for (const syntax::Published& item : syntax.published) checker.publish(item);
  const auto written = std::ranges::find(syntax.constants, syntax::kWithinConstant,
                                         [](const auto& c) { return c.name.text; });
  if (written != syntax.constants.end() && diagnostics.empty())
    checker.within(*written, program.names->constants.at(std::string(syntax::kWithinConstant)));
}

std::string suggest_partition(const CheckedProgram& program) {
  const auto first = std::ranges::find(program.declared_predicates(), true, &Predicate::uncertain);
  const auto is_settled = [&](const CostItem& item) {
    return item.predicate && !program.predicates[*item.predicate].uncertain;
  };
  if (first == program.declared_predicates().end() ||
      std::ranges::any_of(program.cost, is_settled) ||
      std::ranges::any_of(program.weights, is_settled) ||
      (program.within && program.partition.empty() && *program.within != 0)) {
    return "";
  }
  std::vector<std::string_view> columns;
  for (const Column& column : first->schema.columns) {
    if (is_independent(column.name, program)) columns.push_back(column.name);
  }
  // The time is a key only where nothing else is: an entity is meant to have a history.
  if (first->schema.timed && columns.size() > 1) std::erase(columns, first->schema.columns[0].name);
  return columns.size() <= program.partition.size()
             ? ""
             : fmt::format("partition by {}.", fmt::join(columns, ", "));
}

}  // namespace varve
