#pragma once

#include <string>
#include <vector>

#include "storage/ingest/suggest/type_guess.h"

namespace varve {

struct SuggestedColumn {
  std::string name;
  std::string type;
  TypeGuess::Times times;
  bool is_copy = false;
};

/// A time that an event speaks of, and at which it did not happen.
bool is_named_as_other_time(const std::string& name);

/// A time in the first column is the event's. So this moves the likeliest there, or if no time is
/// likely, a column of another type.
void lead_with_event_time(std::vector<SuggestedColumn>& columns);

/// The program, with the notes and the command that loads `input` as comments.
std::string declaration_text(Input input, const std::vector<SuggestedColumn>& columns,
                             const std::vector<std::string>& notes);

}  // namespace varve
