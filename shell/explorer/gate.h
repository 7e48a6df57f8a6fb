#pragma once

#include <httplib.h>

#include <optional>
#include <string>

namespace varve::explorer {

/// Decides who may ask. Other users of the machine lack the token. A foreign page lacks it too, and
/// even with it is told by its Origin, or by its Host if its name was made to point here.
///
/// The token is the first part of the path. So the page's relative addresses carry it, and no
/// cookie is needed, which browsers would send to every port.
class Gate {
 public:
  explicit Gate(int port);

  std::string address() const;
  /// Why the request is refused, if it is.
  std::optional<std::string> refusal(const httplib::Request& request) const;
  /// What follows the token in the path of a request that is not refused.
  std::string rest_of(const httplib::Request& request) const;

 private:
  bool is_own_host(const std::string& host) const;

  int port_;
  std::string prefix_;
};

}  // namespace varve::explorer
