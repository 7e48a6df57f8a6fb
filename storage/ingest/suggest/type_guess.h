#pragma once

#include <deque>
#include <string>

#include "storage/ingest/cells/cell_reader.h"

namespace varve {

/// Finds the narrowest type for a column by reading each of its cells as every type still possible.
class TypeGuess {
 public:
  /// How its cells behave, if they are times.
  struct Times {
    std::uint64_t count = 0;
    std::uint64_t rises = 0;
    std::uint64_t falls = 0;
    Word last = 0;
    bool has_clock = false;  ///< Some lie within a day.
  };

  /// The arguments must outlive it. Only with `may_count_time` is a plain number taken for a time.
  TypeGuess(TypeTable& types, const InputOptions& options, bool semicolons, bool may_count_time);

  /// Whether every cell was an empty text.
  bool is_blank() const { return !filled_ && !null_; }
  const Times& times() const { return times_; }
  /// Why its numbers, which may be times, are not read so.
  const std::string& time_doubt() const { return time_doubt_; }

  void see(const Cell& cell, std::uint64_t line, Pool& pool);

  /// Empty if no type fits. Throws CellFault if the column would need a further option.
  std::string type();

 private:
  struct Candidate {
    Candidate(const Type* type, const InputOptions& options)
        : type(type), conventions(options), reader(type, options, conventions) {}

    std::optional<Word> read(const Cell& cell, std::uint64_t line, Pool& pool);

    const Type* type;
    Conventions conventions;
    CellReader reader;
    bool fits = true;
    std::string undecided;  ///< The first cell with two readings.
    std::string doubt;      ///< The first fault that only an option mends.
  };

  void see_time(Candidate& candidate, const Cell& cell, std::uint64_t line, Pool& pool);

  std::deque<Candidate> candidates_;
  bool may_count_time_;
  Times times_;
  std::string time_doubt_;
  bool empty_ = false;
  bool null_ = false;  // Some cell is not even an empty text.
  bool filled_ = false;
};

}  // namespace varve
