#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "varve/value.h"

namespace varve {

class Snapshot;

/// A fact that has entered a published table, or left it.
struct FactChange {
  std::uint64_t number = 0;  ///< Rises by one from 1, through all tables.
  Fact fact;                 ///< Its predicate is the table's name, such as `certain.cause`.
  bool holds = true;
  std::vector<std::string> columns;  ///< The names that its values had then.
  bool is_erased = false;            ///< Its values are gone for good, and are all null here.
};

/// `{"number":7,"predicate":"alert","holds":true,"fact":{"at":"2025-02-03 10:00:01"}}`, with values
/// as SQL gives them in JSON. A number of 0 is left out.
std::string to_json(const FactChange& change);

/// The changes that a snapshot has recorded, in order, read as they are asked for. It keeps the
/// snapshot alive. Replaying them all gives the published tables.
class ChangeCursor {
 public:
  /// With no number it begins with the oldest that is kept. Throws Error::Kind::Query if the change
  /// after that number is forgotten, or if the number has not been given out.
  explicit ChangeCursor(const Snapshot& snapshot, std::optional<std::uint64_t> after = {});

  std::optional<FactChange> next();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace varve
