#include "storage/base/process.h"

#include <fmt/format.h>
#include <pthread.h>
#include <unistd.h>

#include "varve/error.h"

namespace varve {

pid_t OwningProcess::current() {
  static pid_t id = [] {
    ::pthread_atfork(nullptr, nullptr, [] { id = ::getpid(); });
    return ::getpid();
  }();
  return id;
}

void OwningProcess::refuse_inherited(std::string_view what, std::string_view remedy) const {
  if (!is_inherited()) return;
  throw Error(Error::Kind::Usage,
              fmt::format("{} belongs to process {}, and a forked process cannot use it; {}", what,
                          id_, remedy));
}

}  // namespace varve
