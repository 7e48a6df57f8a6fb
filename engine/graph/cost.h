#pragma once

#include <boost/multiprecision/cpp_int.hpp>
#include <map>
#include <string>
#include <vector>

#include "engine/language/checked/program.h"
#include "varve/value.h"

namespace varve {

/// All items of `minimize` in one number. Each has a field that is too wide to overflow, and an
/// earlier item has higher bits. So costs add up and compare as numbers do.
using Cost = boost::multiprecision::number<boost::multiprecision::cpp_int_backend<>,
                                           boost::multiprecision::et_off>;

void encode_cost(const Cost& cost, std::string& out);
Cost decode_cost(std::string_view& in);

/// Adds up one item. A float counts as the decimal that it prints as, and nothing is rounded. So
/// the order of the facts cannot matter, and 0.1 + 0.2 costs the same as 0.3.
class CostAdder {
 public:
  CostAdder(const CheckedProgram& program, std::size_t item) : program_(program), item_(item) {}

  /// A fact of the item's predicate.
  void add(const Word* row);
  void add_count(std::uint64_t count) { whole_ += count; }
  Cost total() const;

 private:
  const CheckedProgram& program_;
  std::size_t item_;
  __int128_t whole_ = 0;
  std::map<int, __int128_t> decimals_;  // By their power of ten.
};

/// As Model::cost. Throws Error::Kind::Evaluation if an item is out of range.
std::vector<Value> cost_items(const CheckedProgram& program, Cost cost);

}  // namespace varve
