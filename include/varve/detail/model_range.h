#pragma once

#include <iterator>
#include <ranges>

#include "varve/detail/binding.h"
#include "varve/snapshot.h"

namespace varve::detail {

class ModelRange : public std::ranges::view_interface<ModelRange> {
 public:
  class Search;

  /// Stepping only counts. The search moves when a position is read or compared with the end, so
  /// std::views::take(n) never looks for model n + 1.
  class Iterator {
   public:
    using value_type = Model;
    using difference_type = std::ptrdiff_t;
    using iterator_concept = std::forward_iterator_tag;

    Iterator() = default;
    explicit Iterator(std::shared_ptr<Search> search) : search_(std::move(search)) {}

    Model operator*() const;
    Iterator& operator++() {
      ++number_;
      return *this;
    }
    Iterator operator++(int) {
      Iterator before = *this;
      ++number_;
      return before;
    }
    bool operator==(const Iterator&) const = default;
    bool operator==(std::default_sentinel_t) const;

   private:
    std::shared_ptr<Search> search_;
    std::size_t number_ = 1;
  };

  ModelRange(const Program& program, const FactReader& input, const Options& options,
             const RunOptions& limits);

  Iterator begin() const { return Iterator(search_); }
  std::default_sentinel_t end() const { return {}; }
  Model front() const { return *begin(); }

 private:
  std::shared_ptr<Search> search_;
};

}  // namespace varve::detail

template <>
inline constexpr bool std::ranges::enable_borrowed_range<varve::detail::ModelRange> = true;
