#include "storage/base/process.h"

#include <fmt/format.h>

#include "varve/error.h"

namespace varve {

void OwningProcess::refuse_inherited() const {
  if (!is_inherited()) return;
  throw Error(Error::Kind::Usage,
              fmt::format("process {0} opened this database for writing, and a forked process "
                          "cannot use its writer\n  make the change in process {0}, or close the "
                          "database there and open it here",
                          id_));
}

}  // namespace varve
