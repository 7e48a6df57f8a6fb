#pragma once

#include <cstdio>
#include <memory>
#include <string>

#include "storage/ingest/stream/record.h"
#include "storage/ingest/stream/source.h"

namespace varve {

/// Records set aside in a nameless temporary file: all are written, then all read back in order.
class Spool {
 public:
  void write(const Record& record);
  void rewind();
  bool read(Record& record);

 private:
  TemporaryFile temporary_;
  std::string bytes_;
};

}  // namespace varve
