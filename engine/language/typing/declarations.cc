#include "engine/language/typing/declarations.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include <algorithm>

#include "engine/builtins/host.h"
#include "engine/language/checked/limits.h"
#include "engine/language/syntax/parser.h"

namespace varve {
namespace {

std::string hint_for_type(std::string_view name, const Names& names) {
  static const std::map<std::string_view, std::string_view> kElsewhere = {
      {"string", "text"},  {"str", "text"},      {"varchar", "text"},     {"symbol", "text"},
      {"integer", "int"},  {"long", "int"},      {"bigint", "int"},       {"number", "int"},
      {"double", "float"}, {"real", "float"},    {"boolean", "bool"},     {"timestamp", "time"},
      {"date", "time"},    {"datetime", "time"}, {"interval", "duration"}};
  if (kElsewhere.contains(name)) return fmt::format("did you mean `{}`?", kElsewhere.at(name));
  Speller speller(name);
  speller.consider_keys(names.types);
  speller.consider("list");
  speller.consider("set");
  return speller.hint("declare it with `type`; if it is a host type, its plugin may be missing");
}

const Type* resolve_type(const syntax::TypeName& written, CheckContext& context,
                         Diagnostics& diagnostics);

const Type* resolve_required(const syntax::TypeName& written, CheckContext& context,
                             Diagnostics& diagnostics) {
  std::vector<const Type*> arguments;
  arguments.reserve(written.arguments.size());
  for (const auto& argument : written.arguments) {
    arguments.push_back(resolve_type(argument, context, diagnostics));
  }
  if (std::ranges::count(arguments, nullptr) > 0) return nullptr;
  const auto& [name, span] = written.name;
  if (name.empty()) return context.types().tuple(arguments);
  if (name == "list" || name == "set") {
    if (arguments.size() == 1) {
      return name == "set" ? context.types().set(arguments[0]) : context.types().list(arguments[0]);
    }
    diagnostics.error(span, fmt::format("`{}` takes one type", name),
                      fmt::format("write `{0}<int>`, or `{0}<(int, text)>` for pairs", name));
  } else if (const Type* const* type = lookup(context.names.types, name)) {
    if ((*type)->kind == Kind::Host) context.used_host_types.emplace(name);
    if (arguments.empty()) return *type;
    diagnostics.error(span, fmt::format("`{}` takes no types", name), "only `list` and `set` do");
  } else if (!context.names.broken.contains(name) && context.unknown_types.emplace(name).second) {
    diagnostics.error(span, fmt::format("unknown type `{}`", name),
                      diagnostics.full() ? "" : hint_for_type(name, context.names));
  }
  return nullptr;
}

/// Null after an error.
const Type* resolve_type(const syntax::TypeName& written, CheckContext& context,
                         Diagnostics& diagnostics) {
  const Type* type = resolve_required(written, context, diagnostics);
  return type != nullptr && written.optional ? context.types().optional(type) : type;
}

class Declarer {
 public:
  Declarer(CheckedProgram& program, Names& names, CheckContext& context)
      : program_(program), names_(names), context_(context), diagnostics_(context.diagnostics) {}

  void run(const syntax::Program& syntax, const Extensions& extensions) {
    for (const std::string_view name : syntax.unreadable) names_.broken.emplace(name);
    program_.horizon_latest = syntax.horizon_latest;
    basic_types(syntax.times);
    term_types(syntax.types, extensions);
    for (const HostFunction& host : extensions.functions) {
      if (!names_.host_functions.try_emplace(host.name, 1, host_builtin(host)).second) continue;
      if (!host.call) names_.absent_hosts.insert(host.name);
    }
    const Type* time = program_.time_type;
    program_.predicates = {{{"now", {{"at", time}}, true}},
                           {{"step", {{"at", time}, {"previous", time}}, true}}};
    for (const syntax::Predicate& declared : syntax.predicates) predicate(declared);
    atom_constructors();
    if (!names_.broken.contains("now")) names_.predicates.emplace("now", kNow);
    if (!names_.broken.contains("step")) names_.predicates.emplace("step", kStep);
  }

 private:
  using Places = std::map<std::string, Span>;

  bool is_first(Places& places, std::string key, const syntax::Name& name, std::string_view what) {
    const auto [first, added] = places.emplace(std::move(key), name.span);
    if (added) return true;
    diagnostics_.error(
        name.span, fmt::format("the {} `{}` is declared twice", what, name.text),
        diagnostics_.full() ? "" : "the first is at " + diagnostics_.place(first->second));
    return false;
  }

  void basic_types(const std::vector<syntax::Name>& times) {
    for (const syntax::Name& time : times) {
      if (time.text == times[0].text || diagnostics_.full()) continue;
      diagnostics_.error(
          time.span, "`time` is declared in two ways",
          fmt::format("it is `{}` at {}", times[0].text, diagnostics_.place(times[0].span)));
    }
    const bool timestamps = std::ranges::count(times, "timestamp", &syntax::Name::text) > 0;
    TypeTable& types = *program_.types;
    for (const Kind kind : {Kind::Int, Kind::Float, Kind::Bool, Kind::Text}) {
      names_.types[types.simple(kind)->name] = types.simple(kind);
    }
    program_.time_type = names_.types["time"] = types.simple(timestamps ? Kind::Time : Kind::Int);
    names_.types["duration"] = types.simple(timestamps ? Kind::Duration : Kind::Int);
  }

  bool is_taken(std::string_view type) const {
    return names_.types.contains(type) || type == "list" || type == "set";
  }

  /// All names come first, since the types may refer to each other.
  void term_types(const std::vector<syntax::TermType>& declared, const Extensions& extensions) {
    std::vector<Type*> terms;
    terms.reserve(declared.size());
    for (const syntax::TermType& type : declared) terms.push_back(term_name(type.name));
    for (const HostType& host : extensions.types) {
      if (!is_taken(host.name)) names_.types[host.name] = program_.types->host(host);
    }
    if (!is_taken("atom")) names_.types["atom"] = atom_ = program_.types->term("atom");
    for (std::size_t i = 0; i < terms.size(); ++i) {
      for (const syntax::Constructor& one : declared[i].constructors) constructor(one, terms[i]);
    }
  }

  Type* term_name(const syntax::Name& name) {
    const std::string text(name.text);
    if (!is_first(type_places_, text, name, "type")) return nullptr;
    if (is_taken(text)) {
      diagnostics_.error(name.span, fmt::format("`{}` is a built-in type", text),
                         "choose another name");
      return nullptr;
    }
    if (type_places_.size() == kMaxDeclaredTypes + 1) {
      diagnostics_.error(name.span, fmt::format("there are more than {} types", kMaxDeclaredTypes),
                         "one type can have any number of constructors");
    }
    if (type_places_.size() > kMaxDeclaredTypes) {
      names_.broken.insert(text);
      return nullptr;
    }
    Type* type = program_.types->term(text);
    names_.types[text] = type;
    return type;
  }

  void constructor(const syntax::Constructor& declared, Type* type) {
    Constructor result{std::string(declared.name.text)};
    for (const syntax::TypeName& argument : declared.arguments) {
      result.arguments.push_back(resolve_type(argument, context_, diagnostics_));
    }
    if (type == nullptr ||
        !is_first(constructor_places_, result.name, declared.name, "constructor") ||
        std::ranges::count(result.arguments, nullptr) > 0) {
      names_.constructors.erase(result.name);
      names_.broken.insert(result.name);
      return;
    }
    names_.constructors[result.name] = {type, type->constructors.size()};
    type->constructors.push_back(std::move(result));
  }

  void predicate(const syntax::Predicate& declared) {
    Schema schema{.name = std::string(declared.name.text), .nullary = declared.columns.empty()};
    if (schema.nullary) {
      schema.columns.push_back({"holds", program_.types->simple(Kind::Bool)});
    } else {
      const syntax::TypeName& first = declared.columns.front().type;
      schema.timed = first.name.text == "time" && !first.optional;
    }
    bool sound = is_first(predicate_places_, schema.name, declared.name, "predicate");
    Places columns;
    for (const auto& [name, type, better, is_copy] : declared.columns) {
      schema.columns.push_back(
          {std::string(name.text), resolve_type(type, context_, diagnostics_)});
      // SQL ignores the case of a column's name.
      is_first(columns, absl::AsciiStrToLower(schema.columns.back().name), name, "column");
      sound = sound && schema.columns.back().type != nullptr;
    }
    if (!sound) {
      names_.predicates.erase(schema.name);
      names_.broken.insert(schema.name);
      return;
    }
    names_.predicates[schema.name] = program_.predicates.size();
    program_.predicates.push_back({std::move(schema), declared.input, declared.span});
    for (std::size_t i = 0; i < declared.columns.size(); ++i) {
      if (declared.columns[i].better != 0) best_column(declared.columns[i], i);
      if (declared.columns[i].is_copy) copy_column(declared.columns[i], i);
    }
  }

  void copy_column(const syntax::Column& column, std::size_t number) {
    Predicate& predicate = program_.predicates.back();
    Schema& schema = predicate.schema;
    const auto refuse = [&](std::string_view why, std::string hint) {
      diagnostics_.error(column.name.span, fmt::format("this cannot be a `copy` column: {}", why),
                         std::move(hint));
    };
    if (!predicate.input) {
      refuse("only the rows of an input are numbered",
             "remove `copy`, and let the rule pass the input's number on");
    } else if (schema.copy) {
      refuse("the predicate has one already", "one is enough to keep equal rows apart");
    } else if (column.type.name.text != "int" || column.type.optional) {
      refuse("it holds a number from 1", fmt::format("write `copy {}: int`", column.name.text));
    } else if (schema.columns.size() == 1) {
      refuse("there is no other column to compare rows by", "add the columns that are read");
    } else {
      schema.copy = number;
    }
  }

  void best_column(const syntax::Column& column, std::size_t number) {
    Predicate& predicate = program_.predicates.back();
    const auto slot = static_cast<std::uint32_t>(predicate.schema.slot(number));
    const auto refuse = [&](std::string_view why, std::string hint) {
      diagnostics_.error(
          column.name.span,
          fmt::format("this cannot be a `{}` column: {}", column.better < 0 ? "min" : "max", why),
          std::move(hint));
    };
    if (predicate.input) {
      refuse("an input keeps all its facts", "derive a predicate with this column from it");
    } else if (predicate.best) {
      refuse("the predicate has one already", "compare a tuple, as in `min best: (int, text)`");
    } else if (slot == 0) {
      refuse("it is the time of the facts", "put another column first");
    } else if (column.type.optional) {
      refuse("null is neither better nor worse than a value", "remove the `?`");
    } else {
      predicate.best = {slot, column.better};
    }
  }

  void atom_constructors() {
    if (atom_ == nullptr) return;
    for (const Predicate& predicate : std::span(program_.predicates).subspan(kFirstDeclared)) {
      const Schema& schema = predicate.schema;
      if (names_.broken.contains(schema.name)) continue;
      names_.atoms[schema.name] = {atom_, atom_->constructors.size()};
      Constructor& added = atom_->constructors.emplace_back(Constructor{schema.name});
      for (std::size_t i = 0; i < schema.arity(); ++i)
        added.arguments.push_back(schema.columns[i].type);
    }
  }

  CheckedProgram& program_;
  Names& names_;
  CheckContext& context_;
  Diagnostics& diagnostics_;
  Type* atom_ = nullptr;  // Unless the program has a type of its own by that name.
  Places type_places_;
  Places constructor_places_;
  Places predicate_places_;
};

}  // namespace

void declare(const syntax::Program& syntax, const Extensions& extensions, CheckedProgram& program,
             Names& names, CheckContext& context) {
  Declarer(program, names, context).run(syntax, extensions);
}

const Type* signature_type(const std::string& spelling, CheckContext& context) {
  const auto [entry, added] = context.signature_types.try_emplace(spelling);
  if (!added) return entry->second;
  const Sources sources = {{"signature", spelling}};
  Diagnostics ignored(sources);
  TokenCursor in(sources, 0, ignored);
  try {
    const syntax::TypeName written = parse_type_name(in);
    if (in.kind() == TokenKind::End) entry->second = resolve_type(written, context, ignored);
  } catch (const Unparsable&) {
    return nullptr;
  }
  return entry->second;
}

}  // namespace varve
