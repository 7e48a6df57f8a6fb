#pragma once

#include <memory>
#include <vector>

#include "engine/write/writer.h"
#include "varve/database.h"

namespace varve {

/// Tells callbacks how the first model has changed. It compares two snapshots from the earliest
/// moment that was disturbed, so runs do nothing for it and withdrawals need no special case.
class Watcher {
 public:
  void add(Writer& writer, const std::vector<std::string>& predicates,
           Database::FactCallback callback);
  void notify(Writer& writer);

 private:
  struct Watch {
    std::vector<std::string> predicates;
    Database::FactCallback callback;
    std::shared_ptr<Reader> seen;
  };

  std::vector<Watch> watches_;
};

}  // namespace varve
