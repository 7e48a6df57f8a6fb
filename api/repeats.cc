#include "api/repeats.h"

#include <fmt/format.h>

#include <algorithm>

#include "storage/ingest/formats/options.h"
#include "storage/value/print.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// Whether an aggregate would tell two equal facts of the predicate from one. That is so for the
/// atoms of its own body, but not for those within a `not` or another aggregate there.
bool counts_facts(const Body& body, PredicateId predicate, bool is_counted) {
  return std::ranges::any_of(body, [&](const Literal& literal) {
    using enum Literal::Form;
    const bool is_atom = literal.form == Atom || literal.form == Comprehension;
    if (is_counted && is_atom && literal.atom.predicate == predicate) return true;
    return counts_facts(literal.body, predicate,
                        literal.form == Aggregate ? counts_repeats(literal.aggregate)
                                                  : is_counted && literal.form == Branch);
  });
}

std::string shortened(const std::string& text) {
  constexpr std::size_t kMostBytes = 400;
  return printable_line(text.size() <= kMostBytes ? text : text.substr(0, kMostBytes) + "...");
}

}  // namespace

RepeatPolicy::RepeatPolicy(const CheckedProgram& program, PredicateId predicate,
                           const InputOptions& options, bool retracts)
    : program_(program), schema_(program.predicates[predicate].schema) {
  if (schema_.copy) {
    repeats_ = merges_repeats(options) ? Repeats::NumberOrMerge : Repeats::Number;
    return;
  }
  if (retracts || merges_repeats(options)) return;
  const std::vector<Rule>& rules = program.written_rules();
  const auto rule = std::ranges::find_if(
      rules, [&](const Rule& each) { return counts_facts(each.body, predicate, false); });
  if (rule == rules.end()) return;
  counting_rule_ = &*rule;
  repeats_ = Repeats::Report;
}

std::string RepeatPolicy::objection(const Word* row) const {
  return fmt::format(
      "several rows are the fact {0}, and the rule at {1} counts the facts of {2}: `{3}` Either "
      "give {2} a `copy` column, as in `copy n: int`, to keep such rows apart, or use --repeats "
      "merge to count them once",
      shortened(print_fact(schema_, row)), locate(program_.sources, counting_rule_->span),
      schema_.name, shortened(excerpt(program_.sources, counting_rule_->span)));
}

void RepeatPolicy::check(const SortedFile& file, const std::string& label) const {
  if (!file.repeat) return;
  Pool pool;
  std::vector<Word> row(schema_.width());
  decode_row(schema_, *file.repeat, pool, row.data());
  throw Error(Error::Kind::Data, fmt::format("{}: {}", label, objection(row.data())));
}

}  // namespace varve
