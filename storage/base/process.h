#pragma once

#include <sys/types.h>

#include <string_view>

namespace varve {

/// The process that made an object.
///
/// fork() copies an object, but not its threads, and leaves its files to the parent, who goes on
/// changing them. So in a child such an object must neither work nor clean up after itself.
class OwningProcess {
 public:
  /// Whether the caller is a forked copy of that process. It is cheap enough to ask for each row.
  bool is_inherited() const { return current() != id_; }
  /// Throws Error::Kind::Usage if so.
  void refuse_inherited(std::string_view what, std::string_view remedy) const;
  void refuse_inherited_writer() const {
    refuse_inherited("this database's writer",
                     "make the change there, or close the database there and open it here");
  }

 private:
  static pid_t current();

  pid_t id_ = current();
};

}  // namespace varve
