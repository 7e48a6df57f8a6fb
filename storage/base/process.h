#pragma once

#include <unistd.h>

namespace varve {

/// The process that made an object.
///
/// fork() copies an object, but not its threads, and leaves its files to the parent, who goes on
/// changing them. So in a child such an object must neither work nor clean up after itself.
class OwningProcess {
 public:
  /// Whether the caller is a forked copy of that process.
  bool is_inherited() const { return ::getpid() != id_; }
  /// Throws Error::Kind::Usage if so.
  void refuse_inherited() const;

 private:
  pid_t id_ = ::getpid();
};

}  // namespace varve
