#pragma once

#include <httplib.h>

#include <array>
#include <chrono>
#include <memory>

namespace varve::explorer {

using TlsContext = std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)>;
/// From files in PEM. Throws Error::Kind::Usage if they cannot be used.
TlsContext load_tls(const std::string& certificate, const std::string& key);

/// One client's socket, with limits on a whole request. The library's own are only on each single
/// read, so a client could hold a thread for ever, or fill the memory with headers.
class Connection final : public httplib::Stream {
 public:
  /// `tls` may be null. The caller closes the socket.
  Connection(socket_t socket, SSL_CTX* tls);

  /// Reading fails after so many more bytes, or after that time.
  void allow(std::size_t bytes, std::chrono::seconds time);
  /// Whether a request begins within the allowance.
  bool has_request() { return next_ < end_ || fill(); }
  bool has_used_up_bytes() const { return bytes_left_ == 0; }
  bool flush();
  /// Closing a socket that has unread bytes would also drop the answer. So this reads on for a
  /// moment.
  void linger();

  bool is_readable() const override { return true; }
  bool is_writable() const override { return true; }
  ssize_t read(char* bytes, std::size_t size) override;
  ssize_t write(const char* bytes, std::size_t size) override;
  void get_remote_ip_and_port(std::string&, int&) const override {}
  void get_local_ip_and_port(std::string&, int&) const override {}
  socket_t socket() const override { return socket_; }

 private:
  using Clock = std::chrono::steady_clock;

  /// Moves some bytes one way or the other, and returns how many. None means that it has failed.
  std::size_t transfer(char* bytes, std::size_t size, bool sends, Clock::time_point deadline);
  bool fill();

  socket_t socket_;
  std::unique_ptr<SSL, decltype(&SSL_free)> tls_{nullptr, SSL_free};
  Clock::time_point deadline_;
  std::size_t bytes_left_ = 0;
  std::array<char, 16 << 10> received_{};
  std::size_t next_ = 0;
  std::size_t end_ = 0;
  std::string unsent_;
};

}  // namespace varve::explorer
