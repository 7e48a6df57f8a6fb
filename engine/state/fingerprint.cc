#include "engine/state/fingerprint.h"

#include <fmt/format.h>

#include <boost/crc.hpp>

#include "engine/state/layout.h"
#include "engine/state/scheduling.h"

namespace varve {
namespace {

class RulePrinter {
 public:
  RulePrinter(const CheckedProgram& program, bool renumbers)
      : program_(program), renumbers_(renumbers) {}

  std::string print(const Rule& rule) {
    out_ = fmt::format("{} {}", static_cast<int>(rule.form), static_cast<int>(rule.atoms));
    for (const Head& head : rule.heads) {
      out_ += fmt::format("{}{}", head.removes ? '-' : '+', catalog_name(program_, head.predicate));
      print_all(head.arguments);
    }
    print_all(rule.body);
    return out_;
  }

 private:
  template <typename Node>
  void print_all(const std::vector<Node>& nodes) {
    out_ += '(';
    for (const Node& node : nodes) print(node);
    out_ += ')';
  }

  std::size_t number(VariableId variable, bool is_used) {
    if (!renumbers_) return variable;
    return is_used ? numbers_.try_emplace(variable, numbers_.size()).first->second : 0;
  }

  void print(const Expr& expr) {
    if (expr.type == nullptr) return;
    out_ += fmt::format("e{} {} {} {}:{}", static_cast<int>(expr.form), signature(expr.type),
                        number(expr.variable, expr.form == Expr::Form::Variable),
                        expr.constant.size(), expr.constant);
    if (expr.function) out_ += expr.function->name;
    for (const HostFunction& host : program_.extensions.functions) {
      if (expr.function && host.name == expr.function->name)
        out_ += fmt::format(" {}", host.version);
    }
    print_all(expr.operands);
  }

  void print(const Pattern& pattern) {
    out_ += fmt::format("p{} {} {}", static_cast<int>(pattern.form),
                        number(pattern.variable, pattern.form == Pattern::Form::Variable),
                        pattern.constructor);
    print(pattern.value);
    print_all(pattern.items);
  }

  void print(const Literal& literal) {
    const bool binds =
        literal.form == Literal::Form::Choose || literal.form == Literal::Form::Aggregate;
    out_ += fmt::format("l{} {} {} {} {} {} {}", static_cast<int>(literal.form),
                        number(literal.variable, binds), literal.percent,
                        static_cast<int>(literal.aggregate), literal.latest, literal.strict,
                        catalog_name(program_, literal.atom.predicate));
    print_all(literal.atom.arguments);
    print(literal.expr);
    print(literal.pattern);
    print_all(literal.body);
  }

  const CheckedProgram& program_;
  bool renumbers_;
  std::map<VariableId, std::size_t> numbers_;
  std::string out_;
};

}  // namespace

std::string canonical_text(const Rule& rule, const CheckedProgram& program) {
  return RulePrinter(program, false).print(rule);
}

std::string lasting_text(const Rule& rule, const CheckedProgram& program) {
  return RulePrinter(program, true).print(rule);
}

std::string column_types(const Schema& schema) {
  std::string text = schema.timed ? "timed" : "static";
  for (const Column& column : schema.columns) text += ' ' + signature(column.type);
  return text;
}

std::uint64_t fingerprint_of(std::string_view text) {
  boost::crc_optimal<64, 0x42F0E1EBA9EA3693, UINT64_MAX, UINT64_MAX, true, true>
      crc;  // That of xz.
  crc.process_bytes(text.data(), text.size());
  return crc.checksum();
}

std::uint64_t tables_fingerprint(const Division& division) {
  std::string text = std::to_string(kTablesRevision);
  for (const CheckedProgram* part : {division.bulk.get(), division.search.get()}) {
    if (part == nullptr) continue;
    const std::vector<Scheduling> scheduling = scheduling_of(*part);
    for (PredicateId p = 0; p < part->predicates.size(); ++p) {
      text += fmt::format("\n{} {} {}", catalog_name(*part, p), part->predicates[p].input,
                          scheduling[p].lead);
    }
    for (const Rule& rule : part->rules) text += '\n' + canonical_text(rule, *part);
  }
  if (division.search) text += fmt::format("\ngraph {}", kGraphRevision);
  return fingerprint_of(text);
}

}  // namespace varve
