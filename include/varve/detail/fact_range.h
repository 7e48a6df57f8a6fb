#pragma once

#include <iterator>
#include <ranges>

#include "varve/detail/binding.h"
#include "varve/snapshot.h"

namespace varve::detail {

/// Each begin() reads afresh, and its iterator needs nothing of the range.
template <typename T>
class FactRange : public std::ranges::view_interface<FactRange<T>> {
 public:
  class Iterator {
   public:
    using value_type = T;
    using difference_type = std::ptrdiff_t;

    Iterator() = default;
    explicit Iterator(FactCursor cursor) : cursor_(std::move(cursor)), current_(cursor_.next()) {}

    T operator*() const { return Binding<T>::decode(*current_); }
    Iterator& operator++() {
      current_ = cursor_.next();
      return *this;
    }
    void operator++(int) { ++*this; }
    bool operator==(std::default_sentinel_t) const { return !current_; }

   private:
    FactCursor cursor_{nullptr};
    std::optional<Fact> current_;
  };

  FactRange(Model model, std::optional<Value> from)
      : model_(std::move(model)), from_(std::move(from)) {
    Binding<T>::check(Snapshot(model_.reader()).program());
  }

  Iterator begin() const { return Iterator(model_.facts(kPredicate<T>, from_)); }
  std::default_sentinel_t end() const { return {}; }
  bool empty() const { return begin() == end(); }

 private:
  Model model_;
  std::optional<Value> from_;
};

template <typename T>
struct FactsOf {
  FactRange<T> operator()(const Model& model) const { return {model, std::nullopt}; }
  template <typename Time>
  FactRange<T> operator()(const Model& model, const Time& from) const {
    return {model, encode(from)};
  }
  friend FactRange<T> operator|(const Model& model, FactsOf self) { return self(model); }
};

}  // namespace varve::detail

template <typename T>
inline constexpr bool std::ranges::enable_borrowed_range<varve::detail::FactRange<T>> = true;
