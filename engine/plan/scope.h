#pragma once

#include <map>
#include <optional>
#include <vector>

#include "engine/plan/plan.h"

namespace varve {

/// The variables that are bound at some place in a plan, and the code that computes with them.
class Scope {
 public:
  Scope(Frame& frame, const Rule& rule) : frame_(&frame), rule_(&rule) {}

  bool bound(VariableId variable) const { return registers_.contains(variable); }
  Reg operator[](VariableId variable) const { return registers_.at(variable); }
  /// Whether it is bound to a constant of the program.
  bool fixed(VariableId variable) const;

  /// Binds the variable to `reg`, or if it is bound checks that the two are equal.
  void unify(VariableId variable, Reg reg, Code& code);
  void unbind(VariableId variable) { registers_.erase(variable); }
  void add_fact(Reg row) { facts_.push_back(row); }

  /// Returns the register of the result. With `soft`, an error fails the code instead.
  Reg evaluate(const Expr& expr, Code& code, bool soft = false) const;
  void test(const Expr& expr, Code& code) const;

  Site site(Span span) const;

 private:
  void test_whole(const Expr& expr, Code& code) const;
  Reg call(const Expr& expr, Code& code, bool soft) const;
  Reg branch(const Expr& expr, Code& code, bool soft) const;
  std::shared_ptr<const Site> error_site(const Expr& expr, bool soft) const;

  Frame* frame_;
  const Rule* rule_;
  std::map<VariableId, Reg> registers_;
  std::vector<Reg> facts_;
};

}  // namespace varve
