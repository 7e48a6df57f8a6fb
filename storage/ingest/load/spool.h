#pragma once

#include <cstdio>
#include <memory>
#include <string>

#include "storage/ingest/stream/record.h"

namespace varve {

/// Records set aside in a nameless temporary file: all are written, then all read back in order.
class Spool {
 public:
  Spool();

  void write(const Record& record);
  void rewind();
  bool read(Record& record);

 private:
  std::string folder_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{nullptr, std::fclose};
  std::string bytes_;
};

}  // namespace varve
