#pragma once

#include <condition_variable>
#include <future>
#include <list>
#include <mutex>

#include "explorer/connection.h"

namespace varve::explorer {

/// Gives each connection a thread, so that a client who is slow holds up no other. Once there are
/// very many, the one that has waited longest for a request makes room.
class Listener final : public httplib::Server {
 public:
  /// Port 0 is any free one. `tls` may be null. Throws Error::Kind::Busy if the address cannot be
  /// had.
  Listener(const std::string& host, int port, TlsContext tls);
  ~Listener() override { stop_serving(); }

  int port() const { return port_; }
  /// On threads of its own, once it has its handlers.
  void start_serving();
  /// Waits a moment, and tells whether it still serves.
  bool serves() const;
  /// Returns once every request that was being answered has been.
  void stop_serving();

  /// These are for a handler, and concern its own request. Until the first is called, the
  /// connection may be closed to make room, and nothing but the request's head can be read.
  void admit(std::size_t body_bytes);
  static bool is_past_allowance() { return current_->connection->has_used_up_bytes(); }
  /// Without this the connection is closed after the answer, since a body may be left unread.
  static void keep_open() { current_->stays_open = true; }

 private:
  struct Client {
    socket_t socket;
    bool is_admitted = false;
    bool stays_open = false;
    Connection* connection = nullptr;
  };
  using Clients = std::list<Client>;

  bool process_and_close_socket(socket_t socket) override;
  void serve(Clients::iterator client);

  static thread_local Client* current_;

  TlsContext tls_;
  int port_ = 0;
  std::future<void> listening_;
  std::mutex mutex_;
  std::condition_variable has_left_;
  Clients clients_;  // The one that has waited longest comes first.
};

}  // namespace varve::explorer
