#include "explorer/connection.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>

#include "varve/error.h"

namespace varve::explorer {
namespace {

/// For a client to take some more of its answer.
constexpr std::chrono::seconds kTimeToTake{10};

}  // namespace

TlsContext load_tls(const std::string& certificate, const std::string& key) {
  TlsContext tls(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  if (!tls || SSL_CTX_set_min_proto_version(tls.get(), TLS1_2_VERSION) != 1 ||
      SSL_CTX_use_certificate_chain_file(tls.get(), certificate.c_str()) != 1 ||
      SSL_CTX_use_PrivateKey_file(tls.get(), key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(tls.get()) != 1) {
    std::array<char, 256> cause{};
    ERR_error_string_n(ERR_get_error(), cause.data(), cause.size());
    throw Error(Error::Kind::Usage, fmt::format("cannot use the certificate {} with the key {}: {}",
                                                certificate, key, cause.data()));
  }
  return tls;
}

Connection::Connection(socket_t socket, SSL_CTX* tls) : socket_(socket) {
  fcntl(socket, F_SETFL, fcntl(socket, F_GETFL) | O_NONBLOCK);
  if (tls == nullptr) return;
  tls_.reset(SSL_new(tls));
  if (!tls_ || SSL_set_fd(tls_.get(), socket) != 1) throw std::bad_alloc();
  SSL_set_mode(tls_.get(), SSL_MODE_ENABLE_PARTIAL_WRITE);
  SSL_set_accept_state(tls_.get());
}

void Connection::allow(std::size_t bytes, std::chrono::seconds time) {
  bytes_left_ = bytes;
  deadline_ = Clock::now() + time;
}

std::size_t Connection::transfer(char* bytes, std::size_t size, bool sends,
                                 Clock::time_point deadline) {
  for (;;) {
    bool awaits_room = sends;
    if (tls_) {
      std::size_t count = 0;
      ERR_clear_error();
      const int result = sends ? SSL_write_ex(tls_.get(), bytes, size, &count)
                               : SSL_read_ex(tls_.get(), bytes, size, &count);
      const int cause = SSL_get_error(tls_.get(), result);
      if (cause != SSL_ERROR_WANT_READ && cause != SSL_ERROR_WANT_WRITE) return count;
      awaits_room = cause == SSL_ERROR_WANT_WRITE;
    } else {
      const ssize_t count =
          sends ? send(socket_, bytes, size, MSG_NOSIGNAL) : recv(socket_, bytes, size, 0);
      if (count >= 0 || (errno != EAGAIN && errno != EINTR)) return std::max<ssize_t>(count, 0);
    }
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now()).count();
    pollfd request{socket_, static_cast<std::int16_t>(awaits_room ? POLLOUT : POLLIN), 0};
    if (left <= 0 || poll(&request, 1, static_cast<int>(left)) == 0) return 0;
  }
}

bool Connection::fill() {
  next_ = 0;
  // The client may be waiting for a `100 Continue`.
  end_ = flush() && Clock::now() < deadline_
             ? transfer(received_.data(), received_.size(), false, deadline_)
             : 0;
  return end_ > 0;
}

ssize_t Connection::read(char* bytes, std::size_t size) {
  if (bytes_left_ == 0 || !has_request()) return -1;
  const std::size_t count = std::min({size, end_ - next_, bytes_left_});
  std::copy_n(&received_[next_], count, bytes);
  next_ += count;
  bytes_left_ -= count;
  return static_cast<ssize_t>(count);
}

ssize_t Connection::write(const char* bytes, std::size_t size) {
  unsent_.append(bytes, size);
  return static_cast<ssize_t>(size);
}

bool Connection::flush() {
  std::string bytes = std::exchange(unsent_, {});
  for (std::size_t sent = 0, count = 0; sent < bytes.size(); sent += count) {
    count = transfer(&bytes[sent], bytes.size() - sent, true, Clock::now() + kTimeToTake);
    if (count == 0) return false;
  }
  return true;
}

void Connection::linger() {
  if (tls_) SSL_shutdown(tls_.get());
  tls_.reset();
  shutdown(socket_, SHUT_WR);
  allow(0, std::chrono::seconds(2));
  while (fill()) {
  }
}

}  // namespace varve::explorer
