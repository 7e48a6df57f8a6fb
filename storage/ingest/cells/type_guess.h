#pragma once

#include <deque>
#include <string>

#include "storage/ingest/cells/cell_reader.h"

namespace varve {

/// Finds the narrowest type for a column by reading each of its cells as every type still possible.
class TypeGuess {
 public:
  /// The arguments must outlive it.
  TypeGuess(TypeTable& types, const InputOptions& options, bool semicolons);

  void see(const Cell& cell, std::uint64_t line, Pool& pool);

  /// Empty if no type fits. Throws CellFault if the column would need a further option.
  std::string type();

 private:
  struct Candidate {
    Candidate(const Type* type, const InputOptions& options)
        : type(type), conventions(options), reader(type, options, conventions) {}

    void read(const Cell& cell, std::uint64_t line, Pool& pool);

    const Type* type;
    Conventions conventions;
    CellReader reader;
    bool fits = true;
    std::string undecided;  ///< The first cell with two readings.
    std::string doubt;      ///< The first fault that only an option mends.
  };

  std::deque<Candidate> candidates_;
  bool empty_ = false;
  bool null_ = false;  // Some cell is not even an empty text.
  bool filled_ = false;
};

}  // namespace varve
