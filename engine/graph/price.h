#pragma once

#include <absl/container/inlined_vector.h>

#include <boost/multiprecision/cpp_int.hpp>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/graph/magnitude.h"
#include "engine/language/checked/program.h"
#include "varve/value.h"

namespace varve {

/// All items of `minimize` in one number. Each has a field that is too wide to overflow, and an
/// earlier item has higher bits. So costs add up and compare as numbers do.
using Cost = boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>,
                                           boost::multiprecision::et_off>;

void encode_cost(const Cost& cost, std::string& out);
Cost decode_cost(std::string_view& in);

/// Minus the binary logarithm of a weight, in units of 2^-52. A factor's is the sum of those of its
/// decimal digits' primes, so equal products have equal surprisals: 0.2 * 0.3 ties with 0.06.
using Surprisal = __int128_t;

/// Nothing for a weight of 0.
std::optional<double> ln_weight_of(Surprisal surprisal);

/// What some facts contribute to a model under `minimize` and `weigh`.
struct Price {
  /// Without `minimize` it is the surprisal, so the cheapest models are then the likeliest.
  Cost cost;
  Surprisal surprisal = 0;
  Magnitude weight{1};
  /// For an edge that stands for many forgotten paths, `weight` is that of them all, and this is
  /// that of the cheapest.
  std::optional<Magnitude> cheapest_part;

  const Magnitude& cheapest_weight() const { return cheapest_part ? *cheapest_part : weight; }
  void operator+=(const Price& more) {
    cost += more.cost;
    surprisal += more.surprisal;
    weight = weight * more.weight;
  }
};

/// Empty if it costs nothing and weighs 1.
std::string encode_price(const Price& price);
Price decode_price(std::string_view bytes);

/// Works out a Price. A float counts as the decimal that it prints as, and no cost is rounded. So
/// the order of the facts cannot matter, and 0.1 + 0.2 costs the same as 0.3.
class Pricer {
 public:
  explicit Pricer(const CheckedProgram& program) : program_(program), items_(program.cost.size()) {}

  /// The slots of a predicate's facts that it reads, or nothing if those have no price.
  static std::optional<SlotMask> slots_read(const CheckedProgram& program, PredicateId predicate);
  void add_fact(PredicateId predicate, const Word* row);
  /// For a predicate of which it reads no slot; with none, for revisions.
  void add_count(std::optional<PredicateId> predicate, std::uint64_t count);
  /// For a value of the last item's type.
  void add_to_last(Word value) { add_to(items_.size() - 1, value); }
  Price total() const;

 private:
  struct Item {
    __int128_t whole = 0;
    std::map<int, __int128_t> decimals;  ///< By their power of ten.
  };

  void add_to(std::size_t item, Word value);

  const CheckedProgram& program_;
  absl::InlinedVector<Item, 2> items_;
  Price price_;
};

/// How much dearer than the cheapest a model may be, under `within`.
Cost slack_of(const CheckedProgram& program);
Cost cost_of_revisions(const CheckedProgram& program, std::uint64_t revisions);

/// The order of models: by cost, and then by falling weight. It adds up along a path as a cost
/// does.
Cost rank_of(const CheckedProgram& program, const Cost& cost, Surprisal surprisal);
std::pair<Cost, Surprisal> split_rank(const CheckedProgram& program, const Cost& rank);

/// As Model::cost. Throws Error::Kind::Evaluation if an item is out of range.
std::vector<Value> cost_items(const CheckedProgram& program, Cost cost);

}  // namespace varve
