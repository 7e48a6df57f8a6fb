#include "engine/language/checked/differences.h"

#include <algorithm>
#include <deque>
#include <iterator>
#include <tuple>

#include "engine/builtins/conversion.h"
#include "storage/value/encoding.h"

namespace varve {
namespace {

std::optional<Linear> linear_constant(const Expr& expr) {
  std::string_view bytes = expr.constant;
  if (expr.type->optional()) {
    if (bytes.front() == '\0') return std::nullopt;
    bytes.remove_prefix(1);
  }
  return Linear{std::nullopt, decode_int(bytes)};
}

bool calls(const Expr& expr, std::string_view name) {
  return expr.form == Expr::Form::Call && !expr.function->host && expr.function->name == name;
}

std::optional<Linear> linear_bucket(const Expr& call) {
  const std::optional<Linear> value = as_sum(call.operands[0]);
  const std::optional<Linear> width = as_sum(call.operands[1]);
  if (!value || !value->variable || !width || width->variable || width->offset <= 0)
    return std::nullopt;
  return Linear{value->variable, 0, width->offset, value->offset};
}

std::optional<Linear> linear_call(const Expr& expr) {
  if (expr.function->wraps) return as_linear(expr.operands[0]);
  if (calls(expr, "bucket") && expr.operands.size() == 2) return linear_bucket(expr);
  const Intrinsic intrinsic = expr.function->intrinsic;
  const bool adds = intrinsic == Intrinsic::Add || intrinsic == Intrinsic::AddTime;
  const bool subtracts = intrinsic == Intrinsic::Subtract || intrinsic == Intrinsic::SubtractTime;
  if (!adds && !subtracts) return std::nullopt;
  const std::optional<Linear> a = as_linear(expr.operands[0]);
  const std::optional<Linear> b = as_linear(expr.operands[1]);
  if (!a || !b || (b->variable && (a->variable || subtracts))) return std::nullopt;
  return b->variable ? b->plus(a->offset) : a->plus(adds ? b->offset : -b->offset);
}

/// For `X - Y` compared with a constant: X, and Y plus the constant.
std::pair<std::optional<Linear>, std::optional<Linear>> move_across(const Expr& difference,
                                                                    const Linear& other) {
  const Intrinsic intrinsic =
      difference.form == Expr::Form::Call ? difference.function->intrinsic : Intrinsic::None;
  if (other.variable || (intrinsic != Intrinsic::Subtract && intrinsic != Intrinsic::SubtractTime))
    return {std::nullopt, other};
  const std::optional<Linear> subtracted = as_linear(difference.operands[1]);
  return {as_linear(difference.operands[0]),
          subtracted ? std::optional(subtracted->plus(other.offset)) : std::nullopt};
}

}  // namespace

std::optional<Linear> as_linear(const Expr& expr) {
  if (!is_integral(expr.type->required())) return std::nullopt;
  switch (expr.form) {
    case Expr::Form::Constant: return linear_constant(expr);
    case Expr::Form::Variable: return Linear{expr.variable};
    case Expr::Form::Call: return linear_call(expr);
    case Expr::Form::Require:
    case Expr::Form::Assert: return as_linear(expr.operands[0]);
    default: return std::nullopt;
  }
}

std::optional<Linear> as_linear(const Pattern& pattern) {
  if (pattern.form == Pattern::Form::Value) return as_linear(pattern.value);
  if (pattern.form != Pattern::Form::Variable || !is_integral(pattern.type->required())) {
    return std::nullopt;
  }
  return Linear{pattern.variable};
}

std::vector<Linear> lower_bounds_of(const Expr& expr) {
  if (const std::optional<Linear> own = as_linear(expr)) return {*own};
  std::vector<Linear> bounds;
  if (!calls(expr, "greatest")) return bounds;
  for (const Expr& operand : expr.operands) {
    std::ranges::copy(lower_bounds_of(operand), std::back_inserter(bounds));
  }
  return bounds;
}

std::optional<Inequality> as_inequality(const Expr& test) {
  using enum Intrinsic;
  const Intrinsic order = test.form == Expr::Form::Call ? test.function->intrinsic : None;
  if (order < Less || order > GreaterEqual) return std::nullopt;
  const std::size_t low = order <= LessEqual ? 0 : 1;
  return Inequality{test.operands[low], test.operands[1 - low], order == Less || order == Greater};
}

void Differences::assume(const Linear& a, const Linear& b) { edges_.push_back({a, b}); }

void Differences::assume(const Literal& literal) {
  const Expr& expr = literal.expr;
  const bool match = literal.form == Literal::Form::Match;
  const bool binary_test = literal.form == Literal::Form::Test && expr.form == Expr::Form::Call &&
                           expr.operands.size() == 2;
  if (!match && !binary_test) return;
  std::optional<Linear> a = match ? as_linear(literal.pattern) : as_linear(expr.operands[0]);
  std::optional<Linear> b = as_linear(match ? expr : expr.operands[1]);
  if (!match && !a && b) {
    std::tie(a, b) = move_across(expr.operands[0], *b);
  } else if (!match && a && !b) {
    std::tie(b, a) = move_across(expr.operands[1], *a);
  }
  if (match && a && !b) {
    for (const Linear& low : lower_bounds_of(expr)) assume(low, *a);
  }
  if (!a || !b) return;
  switch (match ? Intrinsic::Equal : expr.function->intrinsic) {
    case Intrinsic::Less: return assume(a->plus(1), *b);
    case Intrinsic::LessEqual: return assume(*a, *b);
    case Intrinsic::Greater: return assume(b->plus(1), *a);
    case Intrinsic::GreaterEqual: return assume(*b, *a);
    case Intrinsic::Equal: assume(*a, *b); return assume(*b, *a);
    default: return;
  }
}

std::optional<__int128_t> Differences::bound(const Linear& a, const Linear& b) const {
  return bounds(b).of(a);
}

/// Past all nodes for a bucket that has none.
std::size_t Differences::Bounds::node_of(const Linear& term) const {
  if (term.bucket == 0) return buckets_.size() + (term.variable ? *term.variable + 1 : 0);
  const auto found =
      std::ranges::find_if(buckets_, [&](const Linear& known) { return known.has_base_of(term); });
  return found == buckets_.end() ? SIZE_MAX : found - buckets_.begin();
}

std::optional<__int128_t> Differences::Bounds::of(const Linear& a) const {
  if (node_of(a) == SIZE_MAX) return of({a.variable, a.shift + a.offset});
  if (node_of(a) >= by_node_.size() || !by_node_[node_of(a)]) return std::nullopt;
  return *by_node_[node_of(a)] + a.offset;
}

// Shortest paths from `b`, by Bellman and Ford. Contradictory inequalities form a negative cycle,
// so no path is extended beyond the number of edges: what is found by then still follows.
Differences::Bounds Differences::bounds(const Linear& b) const {
  Bounds result;
  const auto node_of = [&](const Linear& term) { return result.node_of(term); };
  std::vector<Edge> edges = edges_;
  const auto note_bucket = [&](const Linear& term) {
    if (node_of(term) != SIZE_MAX) return;
    const Linear start = result.buckets_.emplace_back(term.plus(-term.offset));
    const Linear value{term.variable, term.shift};
    edges.insert(edges.end(), {{start, value}, {value, start.plus(term.bucket - 1)}});
  };
  note_bucket(b);
  for (const Edge& edge : edges_) {
    note_bucket(edge.a);
    note_bucket(edge.b);
  }
  std::size_t nodes = node_of(b) + 1;
  for (const Edge& edge : edges)
    nodes = std::max({nodes, node_of(edge.a) + 1, node_of(edge.b) + 1});
  std::vector<std::vector<const Edge*>> below(nodes);
  for (const Edge& edge : edges) below[node_of(edge.b)].push_back(&edge);
  auto& distance = result.by_node_;
  distance.resize(nodes);
  distance[node_of(b)] = -b.offset;
  std::vector<std::size_t> hops(nodes);
  std::vector<bool> queued(nodes);
  for (std::deque<std::size_t> queue = {node_of(b)}; !queue.empty(); queue.pop_front()) {
    const std::size_t from = queue.front();
    queued[from] = false;
    for (const Edge* edge : below[from]) {
      const std::size_t to = node_of(edge->a);
      const __int128_t through = *distance[from] + edge->b.offset - edge->a.offset;
      if (distance[to] && (*distance[to] <= through || hops[from] >= edges.size())) continue;
      distance[to] = through;
      hops[to] = hops[from] + 1;
      if (!queued[to]) queue.push_back(to);
      queued[to] = true;
    }
  }
  return result;
}

void Differences::forget(const std::vector<VariableId>& variables) {
  const auto mentioned = [&](const Linear& side) {
    return side.variable && std::ranges::count(variables, *side.variable) > 0;
  };
  std::erase_if(edges_, [&](const Edge& edge) { return mentioned(edge.a) || mentioned(edge.b); });
}

}  // namespace varve
