#pragma once

#include <map>
#include <string>
#include <variant>

namespace varve::sql {

/// Which parts of keys a query has required to be equal, directly or through others.
class KeyEqualities {
 public:
  /// A source of rows by its number, or a constant by its spelling.
  using Holder = std::variant<std::size_t, std::string>;

  explicit KeyEqualities(std::size_t parts) : parts_(parts) {}

  void equate(std::size_t part, const Holder& a, const Holder& b);
  void equate_keys(std::size_t a, std::size_t b);

  bool same_entity(std::size_t a, std::size_t b) const;
  /// Whether each part of its key equals a constant.
  bool is_constant(std::size_t source) const;

 private:
  using Term = std::pair<std::size_t, Holder>;

  Term root(Term term) const;

  std::size_t parts_;
  std::map<Term, Term> parents_;  // A class that has a constant has one for its root.
};

}  // namespace varve::sql
