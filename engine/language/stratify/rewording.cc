#include "engine/language/stratify/rewording.h"

#include <algorithm>
#include <utility>

namespace varve {

Rewording::Rewording(const Sources& sources, const Rule& rule) : sources_(sources), rule_(rule) {
  for (const Variable& variable : rule.variables) names_.insert(variable.name);
}

std::string_view Rewording::source(Span span) const {
  return std::string_view(sources_[span.file].text).substr(span.begin, span.end - span.begin);
}

std::string Rewording::fresh_name(std::string_view wanted) {
  std::string name(wanted);
  for (int number = 2; !names_.insert(name).second; ++number)
    name = std::string(wanted) + std::to_string(number);
  return name;
}

Span Rewording::first_argument(Span atom) const {
  const std::string_view text = source(atom);
  const auto offset = static_cast<std::uint32_t>(
      std::min(text.find_first_not_of(" \t\r\n", text.find('(') + 1), text.size() - 1));
  return {atom.file, atom.begin + offset, atom.begin + offset + 1};
}

void Rewording::replace(Span span, std::string text) {
  const auto overlaps = [&](const Change& other) {
    return other.span.begin < span.end && span.begin < other.span.end;
  };
  if (std::ranges::none_of(changes_, overlaps)) changes_.push_back({span, std::move(text)});
}

void Rewording::insert(std::uint32_t at, std::string text) {
  replace({rule_.span.file, at, at}, std::move(text));
}

void Rewording::add_beside(const Literal& literal, const std::string& added) {
  const Span span = literal.span;
  if (literal.form == Literal::Form::Comprehension) {
    if (literal.body.empty()) return insert(span.end, " sth " + added);
    const std::size_t keyword = source(span).find("sth", literal.expr.span.end - span.begin);
    const auto start = static_cast<std::uint32_t>(source(span).find_first_not_of(' ', keyword + 3));
    insert(span.begin + start, "(" + added + ", ");
    return insert(span.end, ")");
  }
  std::string_view before = source({span.file, rule_.span.begin, span.begin});
  before = before.substr(0, before.find_last_not_of(" \t\r\n") + 1);
  const bool stands_alone = before.ends_with("not") || before.ends_with("sth");
  if (stands_alone) insert(span.begin, "(");
  insert(span.end, ", " + added + (stands_alone ? ")" : ""));
}

void Rewording::add_first(const std::string& literal) {
  const std::uint32_t from = rule_.heads.empty() ? rule_.span.begin : rule_.heads.back().span.end;
  const std::size_t neck = source({rule_.span.file, from, rule_.span.end}).find(":-");
  if (neck == std::string_view::npos) return add_last(literal);
  insert(from + static_cast<std::uint32_t>(neck) + 2, " " + literal + ",");
}

void Rewording::add_last(const std::string& literal) {
  const bool has_body = source(rule_.span).find(":-") != std::string_view::npos;
  const bool has_stop = source(rule_.span).ends_with('.');
  insert(rule_.span.end - (has_stop ? 1 : 0), (has_body ? ", " : " :- ") + literal);
}

std::string Rewording::text() const {
  std::vector<Change> changes = changes_;
  std::ranges::stable_sort(changes, {},
                           [](const Change& c) { return std::pair(c.span.begin, c.span.end); });
  std::string whole;
  Span rest = rule_.span;
  for (const auto& [span, text] : changes) {
    whole.append(source({rest.file, rest.begin, span.begin})).append(text);
    rest.begin = span.end;
  }
  whole += source(rest);
  const auto size = static_cast<std::uint32_t>(whole.size());
  return excerpt({{"", std::move(whole)}}, {0, 0, size});
}

}  // namespace varve
