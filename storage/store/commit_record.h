#pragma once

#include <cstdint>
#include <string>

#include "storage/store/view.h"

namespace varve {

/// What every commit writes under keys::kCommit.
struct CommitRecord {
  std::uint64_t number = 0;   ///< Grows by one with each commit.
  std::uint64_t garbage = 0;  ///< The bytes erased since the last full compaction.
  /// It is a step of some work that a later commit finishes. Readers beside the writer pass it
  /// over.
  bool is_interim = false;

  std::string encode() const;
  static CommitRecord decode(std::string_view bytes);
  /// Throws Error::Kind::Database if the view's last commit comes before `at_least`.
  static CommitRecord of(const StoreView& view, std::uint64_t at_least = 0);
};

}  // namespace varve
