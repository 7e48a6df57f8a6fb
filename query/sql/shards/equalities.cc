#include "query/sql/shards/equalities.h"

#include <algorithm>

namespace varve::sql {

void KeyEqualities::equate(std::size_t part, const Holder& a, const Holder& b) {
  const Term one = root({part, a});
  const Term other = root({part, b});
  // A variant orders its alternatives as they are listed, so a constant is the greater.
  if (one != other) parents_[std::min(one, other)] = std::max(one, other);
}

void KeyEqualities::equate_keys(std::size_t a, std::size_t b) {
  for (std::size_t part = 0; part < parts_; ++part) equate(part, a, b);
}

bool KeyEqualities::same_entity(std::size_t a, std::size_t b) const {
  for (std::size_t part = 0; part < parts_; ++part) {
    if (root({part, a}) != root({part, b})) return false;
  }
  return true;
}

bool KeyEqualities::is_constant(std::size_t source) const {
  for (std::size_t part = 0; part < parts_; ++part) {
    if (!std::holds_alternative<std::string>(root({part, source}).second)) return false;
  }
  return true;
}

KeyEqualities::Term KeyEqualities::root(Term term) const {
  for (auto up = parents_.find(term); up != parents_.end(); up = parents_.find(term)) {
    term = up->second;
  }
  return term;
}

}  // namespace varve::sql
