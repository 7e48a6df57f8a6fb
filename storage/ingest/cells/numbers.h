#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "storage/ingest/cells/conventions.h"
#include "storage/value/word.h"

namespace varve {

/// Rewrites a number as people write it (`+1.234,5`) in the plain form (`1234.5`), and leaves
/// anything else as it is. `whole` says that an integer is wanted. Throws CellFault.
std::string plain_number(std::string_view text, bool whole, Conventions& conventions);

/// These take the plain form, and throw CellFault naming `shown`.
Word read_int(std::string_view plain, std::string_view shown);
Word read_float(std::string_view plain, std::string_view shown);

/// A plain number times `unit`, in exact arithmetic and then to the nearest integer.
std::optional<Word> scale_number(std::string_view plain, Word unit);

/// Takes any number of those characters off the front of `in`.
inline std::string_view take_run(std::string_view& in, std::string_view characters) {
  const std::string_view run = in.substr(0, in.find_first_not_of(characters));
  in.remove_prefix(run.size());
  return run;
}

}  // namespace varve
