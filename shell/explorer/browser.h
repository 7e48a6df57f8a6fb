#pragma once

#include <sys/types.h>

#include <string>

namespace varve::explorer {

/// The user's browser, asked to open an address.
///
/// Every user of the machine can read a command line, and the address holds the token. So the
/// browser is given a file that only this user can read, and that redirects. The file lasts as
/// long as this object.
class Browser {
 public:
  explicit Browser(const std::string& address);
  Browser(const Browser&) = delete;
  ~Browser();

  /// True once, when it turns out that no browser was opened.
  bool has_failed();

 private:
  std::string page_;  // Empty if it could not be made.
  pid_t opener_ = 0;  // 0 if it could not be started, and -1 once its end is known.
};

}  // namespace varve::explorer
