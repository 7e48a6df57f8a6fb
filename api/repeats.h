#pragma once

#include <string>

#include "engine/language/checked/program.h"
#include "storage/table/file_sorter.h"
#include "varve/input.h"

namespace varve {

/// What is done with the equal rows of one input's files.
class RepeatPolicy {
 public:
  /// The program must outlive it. To a retraction a file has only one reading.
  RepeatPolicy(const CheckedProgram& program, PredicateId predicate, const InputOptions& options,
               bool retracts);

  Repeats repeats() const { return repeats_; }
  /// Under Repeats::Report, why a row that repeats is refused, and the ways out.
  std::string objection(const Word* row) const;
  /// Throws Error::Kind::Data if the file has two readings.
  void check(const SortedFile& file, const std::string& label) const;

 private:
  const CheckedProgram& program_;
  const Schema& schema_;
  const Rule* counting_rule_ = nullptr;
  Repeats repeats_ = Repeats::Merge;
};

}  // namespace varve
