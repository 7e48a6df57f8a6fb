#pragma once

#include <httplib.h>

#include <future>

#include "explorer/gate.h"
#include "explorer/service.h"

namespace varve::explorer {

/// Serves the page and its routes on 127.0.0.1, on threads of its own, until it is destroyed.
class Server {
 public:
  /// Port 0 is any free one. Throws Error::Kind::Busy if it cannot be had.
  Server(Service& service, int port);
  ~Server();

  std::string address() const { return gate_.address(); }
  /// Waits a moment, and tells whether it still serves.
  bool serves() const;

 private:
  int bind(int port);
  bool admit(const httplib::Request& request, httplib::Response& response) const;
  void respond(const httplib::Request& request, httplib::Response& response) const;

  Service& service_;
  httplib::Server http_;
  Gate gate_;
  std::future<void> listening_;
};

}  // namespace varve::explorer
