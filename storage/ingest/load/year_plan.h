#pragma once

#include <string>
#include <vector>

#include "storage/ingest/cells/years.h"
#include "storage/ingest/load/rotation.h"
#include "storage/ingest/stream/source.h"
#include "storage/value/schema.h"
#include "varve/input.h"

namespace varve {

/// Works out the year in which each file of a command begins, when their times have none.
///
/// It looks at each file's first time beforehand. The files of a rotated log follow each other as
/// their names say. Different logs begin as near to each other as they can, if that is within 100
/// days, and otherwise in the same year. The earliest of all begins in --year.
class YearPlan {
 public:
  /// Call it for every input before any is read. They must outlive the plan.
  void survey(const Input& input, const Schema& schema, const ReadProgress& progress);

  /// For Years::go_on_from, just before the file is read.
  Years::Day start_of(const Input& input, const std::string& label);
  /// Just after.
  void note(const Input& input, const std::string& label, const Years& years);

  /// Of the jumps between files, and of years that are only likely.
  std::vector<std::string> warnings() const;

 private:
  struct File {
    const Input* input;
    std::string label;
    Rotation name;
    int position;  // Of its first time, in days from the start of --year. Each year has 366.
    Years::Day began;
    Years::Day ended;
  };
  struct Log {
    std::vector<File> files;  // The oldest first, once arranged.
    bool is_begun = false;

    int start() const;
    void shift(int days);
    void arrange();
  };

  void arrange();
  std::pair<Log*, File*> find(const Input& input, const std::string& label);

  std::vector<Log> logs_;
  bool is_arranged_ = false;
  const Input* last_input_ = nullptr;  // These three are of the file that was read last.
  const Log* last_log_ = nullptr;
  Years::Day last_day_;
};

}  // namespace varve
