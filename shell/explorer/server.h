#pragma once

#include <atomic>

#include "explorer/gate.h"
#include "explorer/listener.h"
#include "explorer/service.h"

namespace varve::explorer {

/// Serves the page and its routes, on threads of its own, until it is destroyed.
class Server {
 public:
  /// With no inbox it only reads. `memory` bounds the bodies that it holds at once.
  Server(Service& service, Inbox* inbox, Access access, std::size_t memory);
  ~Server() { http_.stop_serving(); }

  std::string address() const { return gate_.address(); }
  /// Waits a moment, and tells whether it still serves.
  bool serves() const { return http_.serves(); }

 private:
  bool writes(const Gate::Pass& pass) const;
  std::size_t most_body_bytes(const Gate::Pass& pass) const;
  std::optional<Reply> refusal(const httplib::Request& request, const Gate::Pass& pass) const;
  bool admit(const httplib::Request& request, httplib::Response& response);
  void read_and_respond(const httplib::Request& request, httplib::Response& response,
                        const httplib::ContentReader& read);
  void respond(const httplib::Request& request, const std::string& body,
               httplib::Response& response) const;

  Service& service_;
  Inbox* inbox_;
  Access access_;
  std::size_t memory_;
  std::atomic<std::size_t> bytes_held_ = 0;
  Listener http_;
  Gate gate_;
};

}  // namespace varve::explorer
