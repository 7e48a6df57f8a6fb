#include <fmt/format.h>

#include <algorithm>

#include "engine/language/checked/variables.h"
#include "engine/language/compile.h"
#include "engine/language/syntax/lexer.h"
#include "query/explain/why_not.h"
#include "query/explain/wording.h"
#include "storage/value/dynamic.h"
#include "storage/value/encoding.h"
#include "storage/value/print.h"
#include "varve/explain.h"

namespace varve {
namespace {

void conclude(Explanation& explanation, const std::string& sentence) {
  explanation.text += sentence + '\n';
  explanation.verdict += explanation.verdict.empty() ? sentence : ' ' + sentence;
}

/// An atom with `_`s, and the facts that match it.
class FactPattern {
 public:
  FactPattern(std::shared_ptr<Reader> reader, CheckedQuery query)
      : reader_(std::move(reader)),
        query_(std::move(query)),
        atom_(query_.ways[0].rule.body[0].atom),
        predicate_(reader_->program().predicates[atom_.predicate]) {
    for (std::size_t i = 0; i < atom_.arguments.size(); ++i) {
      if (constant_at(schema().slot(i)) == nullptr) open_.insert(schema().slot(i));
    }
    narrow_to_entity();
  }

  Explanation explain(const Snapshot& snapshot, const WhyOptions& options) {
    constexpr std::size_t kModelsSearched = 1000;
    const bool is_settled = reader_->entity() == "";
    const std::size_t first = is_settled ? 1 : options.model.value_or(1);
    const std::size_t last = options.model || reader_->combines()
                                 ? first
                                 : std::min(reader_->own_count(), kModelsSearched);
    for (std::size_t model = first; model <= last && count_ == 0; ++model) match_in(model);
    if (count_ == 0) return explain_absence(first, options);

    Explanation explanation = why(snapshot, fact_of(schema(), least_), options);
    if (count_ > 1) {
      conclude(explanation, fmt::format("{} facts match. This is the first.", with_commas(count_)));
    }
    return explanation;
  }

 private:
  const Schema& schema() const { return predicate_.schema; }

  const std::string* constant_at(std::size_t slot) const {
    const Pattern& argument = atom_.arguments[slot - schema().slot(0)];
    const bool is_constant =
        argument.form == Pattern::Form::Value && argument.value.form == Expr::Form::Constant;
    return is_constant ? &argument.value.constant : nullptr;
  }

  void narrow_to_entity() {
    if (!reader_->combines()) return;
    std::string key;
    for (const std::uint32_t slot : predicate_.uncertain ? predicate_.entity : Slots()) {
      if (open_.contains(slot)) return;
      key += *constant_at(slot);
    }
    reader_ = reader_->of_entity(key);
  }

  void match_in(std::size_t model) {
    Rule rule = query_.ways[0].rule;
    Question question{.sources = &query_.sources, .rule = &rule};
    for (std::size_t i = 0; i < atom_.arguments.size(); ++i) {
      question.wanted.push_back(add_variable(rule, schema().columns[i].type));
      bind_argument(rule, 0, rule.body[0].atom.arguments[i], question.wanted.back());
    }
    question.body = rule.body;
    std::vector<Word> row(schema().width());
    BodyMatcher(*reader_, model, BodyMatcher::Sees::Shown)
        .match(question, [&](std::span<const Word> values) {
          std::ranges::copy_backward(values, row.end());
          std::string encoded = encode_row(schema(), row.data());
          if (count_++ == 0 || encoded < least_) least_ = std::move(encoded);
          return true;
        });
  }

  Explanation explain_absence(std::size_t model, const WhyOptions& options) const {
    if (reader_->combines()) {
      Explanation explanation{.model = model};
      conclude(explanation,
               "No fact matches in the first model of any entity. Give the entity's key, to look "
               "in its other models too.");
      return explanation;
    }
    Probe probe(*reader_, model);
    Ground fact{atom_.predicate, std::vector<Word>(schema().width())};
    for (std::size_t slot = schema().slot(0); slot < schema().width(); ++slot) {
      if (open_.contains(slot)) continue;
      std::string_view bytes = *constant_at(slot);
      fact.row[slot] = decode(schema().slot_type(slot), bytes, probe.pool());
    }
    Outline outline = outline_why_not(probe, fact, open_);
    std::string text = draw_outline(outline, {.color = options.color});
    return {.text = std::move(text),
            .model = model,
            .lines = std::move(outline),
            .models = reader_->own_count()};
  }

  std::shared_ptr<Reader> reader_;
  CheckedQuery query_;
  const Atom& atom_;
  const Predicate& predicate_;
  OpenSlots open_;
  std::uint64_t count_ = 0;
  std::string least_;
};

Fact fact_in(const CheckedProgram& program, std::string_view text) {
  const CheckedFact fact = check_fact(program, text);
  return fact_of(program.predicates[fact.predicate].schema, fact.row);
}

bool mentions_wildcard(std::string_view text) {
  const Sources sources = {{"fact", std::string(text)}};
  Diagnostics ignored(sources);
  return std::ranges::any_of(tokenize(text, 0, ignored), [&](const Token& token) {
    return text.substr(token.begin, token.end - token.begin) == "_";
  });
}

}  // namespace

Explanation why_matching(const Snapshot& snapshot, std::string_view pattern,
                         const WhyOptions& options) {
  if (!mentions_wildcard(pattern))
    return why(snapshot, fact_in(snapshot.reader()->program(), pattern), options);
  const CheckedProgram& program = snapshot.reader()->program();
  CheckedQuery query = check_fact_pattern(program, pattern);
  const Literal& literal = query.ways[0].rule.body[0];
  if (literal.form != Literal::Form::Atom)
    throw Error(Error::Kind::Query, "give one fact, with `_` for any value");
  program.require(program.predicates[literal.atom.predicate].schema.name, Error::Kind::Query);
  return FactPattern(snapshot.reader(), std::move(query)).explain(snapshot, options);
}

}  // namespace varve
