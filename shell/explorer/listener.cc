#include "explorer/listener.h"

#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include "varve/error.h"

namespace varve::explorer {
namespace {

constexpr std::size_t kMostClients = 512;
constexpr std::size_t kMostHeadBytes = 32 << 10;
constexpr std::chrono::seconds kTimeForHead{10};
constexpr std::chrono::seconds kTimeForBody{60};
constexpr std::chrono::seconds kTimeBetweenRequests{120};

/// The library's loop accepts the connections, and the listener finds them their threads.
struct AtOnce final : httplib::TaskQueue {
  void enqueue(std::function<void()> task) override { task(); }
  void shutdown() override {}
};

}  // namespace

thread_local Listener::Client* Listener::current_ = nullptr;

Listener::Listener(const std::string& host, int port, TlsContext tls) : tls_(std::move(tls)) {
  new_task_queue = [] { return new AtOnce; };
  set_tcp_nodelay(true);
  set_keep_alive_timeout(kTimeBetweenRequests.count() / 2);
  set_keep_alive_max_count(INT32_MAX);
  // The library's default would let a second process listen on the same port.
  set_socket_options([](int socket) {
    const int yes = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
  });
  errno = EADDRNOTAVAIL;
  port_ = port == 0 ? bind_to_any_port(host) : bind_to_port(host, port) ? port : -1;
  // It has asked for a backlog of five, which many clients that begin together overflow.
  if (port_ > 0 && ::listen(svr_sock_, SOMAXCONN) == 0) return;
  throw Error(Error::Kind::Busy, fmt::format("cannot listen on {}:{}: {}", host, port,
                                             std::generic_category().message(errno)));
}

void Listener::start_serving() {
  listening_ = std::async(std::launch::async, [this] { listen_after_bind(); });
}

bool Listener::serves() const {
  return listening_.valid() &&
         listening_.wait_for(std::chrono::milliseconds(50)) == std::future_status::timeout;
}

void Listener::stop_serving() {
  // It does not hear a stop until it has begun to listen.
  do {
    stop();
  } while (serves());
  std::unique_lock lock(mutex_);
  for (const Client& client : clients_) shutdown(client.socket, SHUT_RD);
  if (has_left_.wait_for(lock, std::chrono::seconds(2), [&] { return clients_.empty(); })) return;
  for (const Client& client : clients_) shutdown(client.socket, SHUT_RDWR);
  has_left_.wait(lock, [&] { return clients_.empty(); });
}

void Listener::admit(std::size_t body_bytes) {
  current_->connection->allow(body_bytes, kTimeForBody);
  const std::scoped_lock lock(mutex_);
  current_->is_admitted = true;
}

bool Listener::process_and_close_socket(socket_t socket) {
  std::unique_lock lock(mutex_);
  if (clients_.size() >= kMostClients) {
    const auto idlest = std::ranges::find(clients_, false, &Client::is_admitted);
    if (idlest != clients_.end()) shutdown(idlest->socket, SHUT_RDWR);
    if (idlest == clients_.end() || !has_left_.wait_for(lock, std::chrono::seconds(1), [&] {
          return clients_.size() < kMostClients;
        }))
      return close(socket) == 0;
  }
  const auto client = clients_.insert(clients_.end(), {socket});
  try {
    std::thread(&Listener::serve, this, client).detach();
  } catch (const std::system_error&) {
    clients_.erase(client);
    close(socket);
  }
  return true;
}

void Listener::serve(Clients::iterator client) {
  current_ = &*client;
  try {
    Connection connection(client->socket, tls_.get());
    client->connection = &connection;
    for (connection.allow(0, kTimeForHead); connection.has_request();
         connection.allow(0, kTimeBetweenRequests)) {
      connection.allow(kMostHeadBytes, kTimeForHead);
      bool is_last = false;
      const bool is_answered =
          process_request(connection, false, is_last, {}) && connection.flush();
      {
        const std::scoped_lock lock(mutex_);
        client->is_admitted = false;
        clients_.splice(clients_.end(), clients_, client);
      }
      if (!std::exchange(client->stays_open, false) || !is_answered || is_last) break;
    }
    connection.linger();
  } catch (const std::exception&) {
    shutdown(client->socket,
             SHUT_RDWR);  // It has run out of memory, and the client will try again.
  }
  const std::scoped_lock lock(mutex_);
  close(client->socket);
  clients_.erase(client);
  has_left_.notify_all();
}

}  // namespace varve::explorer
