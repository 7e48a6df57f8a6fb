#include "storage/value/dynamic.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "storage/value/compound.h"
#include "storage/value/encoding.h"
#include "storage/value/limits.h"
#include "storage/value/print.h"
#include "storage/value/text.h"

namespace varve {
namespace {

using Shape = Compound::Shape;

Shape shape_of(const Type* type) {
  switch (type->kind) {
    case Kind::List: return Shape::List;
    case Kind::Set: return Shape::Set;
    case Kind::Tuple: return Shape::Tuple;
    default: return Shape::Term;
  }
}

Compound to_compound(const Type* type, Word word) {
  Pool pool;
  const std::size_t constructor = constructor_of(type, word);
  Compound compound{shape_of(type)};
  if (type->kind == Kind::Term) compound.constructor = type->constructors[constructor].name;
  for (const Word item : printed_items(type, word, pool)) {
    compound.items.push_back(to_value(item_type(type, constructor, compound.items.size()), item));
  }
  return compound;
}

[[noreturn]] void throw_not_of_type(const Type* type, const Value& value) {
  std::string text = to_string(value);
  if (text.size() > 200) text = text.substr(0, 200) + "...";
  throw Error(Error::Kind::Data,
              fmt::format("{} is not a value of type {}", printable_line(text), type->name));
}

Word from_nested(const Type* type, const Value& value, Pool& pool, std::size_t depth);

Word from_compound(const Type* type, const Value& value, Pool& pool, std::size_t depth) {
  const auto* compound = std::get_if<Compound>(&value);
  if (compound == nullptr || (compound->shape != shape_of(type) &&
                              (compound->shape != Shape::List || type->kind != Kind::Set))) {
    throw_not_of_type(type, value);
  }
  const std::size_t count = compound->items.size();
  std::size_t constructor = 0;
  if (type->kind == Kind::Term) {
    const auto found =
        std::ranges::find(type->constructors, compound->constructor, &Constructor::name);
    if (found == type->constructors.end() || found->arguments.size() != count) {
      throw_not_of_type(type, value);
    }
    constructor = found - type->constructors.begin();
  }
  if (type->kind == Kind::Tuple && type->arguments.size() != count) throw_not_of_type(type, value);
  std::vector<Word> items(count);
  for (std::size_t i = 0; i < count; ++i) {
    items[i] = from_nested(item_type(type, constructor, i), compound->items[i], pool, depth + 1);
  }
  return make_compound(type, items, pool, constructor);
}

Word from_nested(const Type* type, const Value& value, Pool& pool, std::size_t depth) {
  if (depth > kMaxValueDepth) {
    throw Error(Error::Kind::Data, fmt::format("a value nests deeper than {}", kMaxValueDepth));
  }
  const auto* integer = std::get_if<std::int64_t>(&value);
  switch (type->kind) {
    case Kind::Int:
      if (integer != nullptr) return *integer;
      break;
    case Kind::Float:
      if (integer != nullptr) return from_float(static_cast<double>(*integer));
      if (auto* x = std::get_if<double>(&value); x && std::isfinite(*x)) return from_float(*x);
      break;
    case Kind::Bool:
      if (auto* truth = std::get_if<bool>(&value)) return *truth ? 1 : 0;
      break;
    case Kind::Time:
      if (auto* time = std::get_if<Timestamp>(&value)) {
        const Word micros = time->time_since_epoch().count();
        if (micros >= kMinTimestamp && micros <= kMaxTimestamp) return micros;
        throw Error(Error::Kind::Data, "a time lies outside the years 0001 to 9999");
      }
      break;
    case Kind::Duration:
      if (auto* duration = std::get_if<Duration>(&value)) return duration->count();
      break;
    case Kind::Text:
      if (auto* text = std::get_if<std::string>(&value)) {
        if (is_utf8(*text)) return pool.intern(*text);
        throw Error(Error::Kind::Data, excerpt(*text) + " is not valid UTF-8");
      }
      break;
    case Kind::Host:
      if (auto* host = std::get_if<HostValue>(&value)) return pool.intern(host->bytes);
      break;
    case Kind::Optional:
      if (std::holds_alternative<Null>(value)) return kNull;
      return wrap(type, from_nested(type->element(), value, pool, depth), pool);
    case Kind::Nothing: break;
    default: return from_compound(type, value, pool, depth);
  }
  throw_not_of_type(type, value);
}

struct ValuePrinter {
  std::string out;
  std::size_t depth = 0;

  void operator()(Null) { out += "null"; }
  void operator()(bool value) { out += value ? "true" : "false"; }
  void operator()(std::int64_t value) { out += std::to_string(value); }
  void operator()(double value) { print_float(value, out); }
  void operator()(const std::string& value) { print_text(value, out); }
  void operator()(Duration value) { print_duration(value.count(), out); }
  void operator()(Timestamp value) {
    out.push_back('@');
    print_timestamp(value.time_since_epoch().count(), 'T', out);
  }
  void operator()(const HostValue& value) {
    if (value.text.empty()) print_host_bytes("host", value.bytes, out);
    out += value.text;
  }
  void operator()(const Compound& value) {
    if (value.shape == Shape::Term) out += value.constructor;
    if (value.shape == Shape::Term && value.items.empty()) return;
    items(value.items, value.shape == Shape::List ? "[]" : value.shape == Shape::Set ? "{}" : "()");
  }

  void print(const Value& value) { std::visit(*this, static_cast<const Value::variant&>(value)); }
  void items(const std::vector<Value>& values, std::string_view brackets) {
    // Deeper than any stored value, even inside a fact: only a caller can have built it.
    if (depth > kMaxValueDepth + 1) {
      out += "...";
      return;
    }
    ++depth;
    out.push_back(brackets[0]);
    for (const Value& value : values) {
      if (&value != values.data()) out += ", ";
      print(value);
    }
    out.push_back(brackets[1]);
    --depth;
  }
};

}  // namespace

Value to_value(const Type* type, Word word) {
  switch (type->kind) {
    case Kind::Int: return word;
    case Kind::Float: return as_float(word);
    case Kind::Bool: return word != 0;
    case Kind::Time: return Timestamp(Duration(word));
    case Kind::Duration: return Duration(word);
    case Kind::Text: return std::string(blob_bytes(word));
    case Kind::Host: return HostValue{std::string(blob_bytes(word)), print_value(type, word)};
    case Kind::Optional:
      if (word != kNull) return to_value(type->element(), unwrap(type, word));
      [[fallthrough]];
    case Kind::Nothing: return Null();
    default: return to_compound(type, word);
  }
}

Fact to_fact(const Schema& schema, const Word* row) {
  Fact fact{schema.name};
  fact.values.reserve(schema.columns.size());
  for (std::size_t i = 0; i < schema.arity(); ++i) {
    fact.values.push_back(to_value(schema.columns[i].type, row[schema.slot(i)]));
  }
  return fact;
}

Fact fact_of(const Schema& schema, std::string_view encoded) {
  Pool pool;
  std::vector<Word> row(schema.width());
  decode_row(schema, encoded, pool, row.data());
  return to_fact(schema, row.data());
}

Word from_value(const Type* type, const Value& value, Pool& pool) {
  return from_nested(type, value, pool, 0);
}

void from_fact(const Schema& schema, const Fact& fact, Pool& pool, Word* row) {
  if (fact.values.size() != schema.arity()) {
    throw Error(Error::Kind::Data, fmt::format("{} has {} columns, but the fact has {} values",
                                               schema.name, schema.arity(), fact.values.size()));
  }
  row[0] = 0;
  if (schema.nullary) row[1] = 1;
  for (std::size_t i = 0; i < schema.arity(); ++i) {
    const Column& column = schema.columns[i];
    try {
      row[schema.slot(i)] = from_value(column.type, fact.values[i], pool);
    } catch (const Error& error) {
      throw Error(error.kind(),
                  fmt::format("column {} of {}: {}", column.name, schema.name, error.what()));
    }
  }
}

std::string to_string(const Value& value) {
  ValuePrinter printer;
  printer.print(value);
  return std::move(printer.out);
}

std::string to_string(const Fact& fact) {
  ValuePrinter printer{fact.predicate};
  printer.items(fact.values, "()");
  return std::move(printer.out);
}

}  // namespace varve
