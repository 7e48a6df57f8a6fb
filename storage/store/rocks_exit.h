#pragma once

namespace varve {

/// Lets a process end that was forked while one of these existed.
///
/// While a database is open for writing, RocksDB has a timer thread that cannot be turned off. The
/// timer is a static object, and in a forked child its destructor waits for that thread for ever.
/// So when such a child's exit() comes to that destructor, the child flushes its streams and ends.
///
/// Make one just after RocksDB has opened a database, so that its handler runs before the timer's.
class ForkedExit {
 public:
  ForkedExit();
  ForkedExit(const ForkedExit&) = delete;
  ~ForkedExit();
};

}  // namespace varve
