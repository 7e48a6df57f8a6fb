#pragma once

#include <map>
#include <memory>
#include <vector>

#include "engine/write/writer.h"
#include "varve/database.h"

namespace varve {

/// Tells callbacks how tables have changed. It compares two snapshots where the writer says that
/// they may differ, so runs do nothing for it and withdrawals need no special case.
class Watcher {
 public:
  struct Subject {
    ShownTable table;
    /// By entity, the rows that have left `certain` or `possible` only because its search is now
    /// unfinished. Whether they still hold is told once it is finished.
    std::map<std::string, std::map<std::string, Fact>> suspended;
  };

  void add(Writer& writer, const std::vector<std::string>& names, Database::FactCallback callback);
  bool is_idle() const { return watches_.empty(); }
  /// `now` is the writer's snapshot after a run.
  void notify(Writer& writer, const std::shared_ptr<Reader>& now);

 private:
  struct Watch {
    std::vector<Subject> subjects;  ///< All of the first model, or none.
    std::shared_ptr<Database::FactCallback> callback;
    std::shared_ptr<Reader> seen;  ///< Null if nothing could be told yet.
    Disturbance since;
  };

  void take_disturbance(Writer& writer);

  std::vector<Watch> watches_;
};

}  // namespace varve
