#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "engine/language/checked/components.h"
#include "engine/language/typing/declarations.h"
#include "engine/language/typing/expressions.h"

namespace varve {
namespace {

class ConstantDefiner {
 public:
  ConstantDefiner(const std::vector<syntax::Constant>& constants, Names& names,
                  CheckContext& context)
      : constants_(constants), names_(names), context_(context), uses_(constants.size()) {}

  void run() {
    std::vector<std::size_t> order(constants_.size());
    std::iota(order.begin(), order.end(), 0);
    for (const std::size_t i : order) name(i);
    for (const std::size_t i : order) find_uses(constants_[i].value, uses_[i]);
    component_ = strong_components(uses_, order);
    std::ranges::stable_sort(order, {}, [&](std::size_t i) { return component_[i]; });
    for (const std::size_t i : order) define(i);
  }

 private:
  void name(std::size_t i) {
    const auto& [text, span] = constants_[i].name;
    Diagnostics& diagnostics = context_.diagnostics;
    const auto [first, added] = numbers_.emplace(text, i);
    // Until it has a value, it can only be used by a constant that is in error.
    names_.broken.emplace(text);
    if (!added && !diagnostics.full()) {
      diagnostics.error(
          span, fmt::format("the constant `{}` is declared twice", text),
          "the first is at " + diagnostics.place(constants_[first->second].name.span));
    } else if (const auto* constructor = lookup(names_.constructors, text)) {
      diagnostics.error(
          span, fmt::format("`{}` is a constructor of `{}` already", text, constructor->type->name),
          "choose another name");
    }
  }

  void find_uses(const syntax::Node& node, std::vector<std::size_t>& uses) const {
    if (node.form == syntax::Node::Form::Name && numbers_.contains(node.text)) {
      uses.push_back(numbers_.at(node.text));
    }
    for (const syntax::Node& item : node.items) find_uses(item, uses);
  }

  void define(std::size_t i) {
    const syntax::Constant& constant = constants_[i];
    const auto cyclic = std::ranges::find(uses_[i], component_[i],
                                          [&](std::size_t used) { return component_[used]; });
    if (cyclic != uses_[i].end()) return report_cycle(i, *cyclic);
    const std::vector<Variable> none;
    ExpressionChecker checker(context_, none);
    Expr value = checker.evaluated(checker.check(constant.value));
    if (value.type != nullptr) names_.constants.emplace(constant.name.text, std::move(value));
  }

  void report_cycle(std::size_t constant, std::size_t used) {
    if (context_.diagnostics.full() || !reported_.insert(component_[constant]).second) return;
    const syntax::Name& name = constants_[constant].name;
    std::string cycle(name.text);
    for (const std::size_t i : shortest_path(uses_, used, constant)) {
      if (cycle.size() < 400) cycle += fmt::format(" -> {}", constants_[i].name.text);
    }
    context_.diagnostics.error(name.span, fmt::format("`{}` is defined by itself", name.text),
                               "the cycle is " + cycle);
  }

  const std::vector<syntax::Constant>& constants_;
  Names& names_;
  CheckContext& context_;
  std::map<std::string_view, std::size_t> numbers_;
  Digraph uses_;
  std::vector<std::size_t> component_;
  std::set<std::size_t> reported_;
};

}  // namespace

void define_constants(const std::vector<syntax::Constant>& constants, Names& names,
                      CheckContext& context) {
  const NameSet broken = names.broken;
  ConstantDefiner(constants, names, context).run();
  for (const auto& [name, value] : names.constants) {
    if (!broken.contains(name)) names.broken.erase(name);
  }
}

}  // namespace varve
