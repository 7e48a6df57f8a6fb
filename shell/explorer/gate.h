#pragma once

#include <httplib.h>

#include <optional>
#include <string>

namespace varve::explorer {

/// Where the server listens, and for whom.
struct Access {
  std::string host = "127.0.0.1";
  int port = 0;  ///< 0 is any free one.
  std::string tls_certificate;
  std::string tls_key;
  bool is_behind_proxy = false;
  /// Each holds a token, and is made if it is missing. With none of the first, a token is made up.
  std::string token_file;
  std::string read_token_file;
  /// The limits on a load or a retraction.
  std::size_t most_body_bytes = 0;
  std::optional<std::chrono::milliseconds> max_ahead;

  bool is_loopback() const;
};

/// Decides who may ask. Other users of the machine lack the token. A foreign page lacks it too, and
/// even with it is told by its Origin, or by its Host if its name was made to point here.
///
/// A token comes in an `Authorization: Bearer` header, or as the first part of the path. There the
/// page's relative addresses carry it, and no cookie is needed, which browsers would send to every
/// port. Paths end up in logs, so a lasting token that can write is not taken from one.
class Gate {
 public:
  struct Pass {
    std::string refusal;  ///< Empty if it may go in.
    std::string path;     ///< Without the token.
    bool may_write = false;
  };

  /// `port` is the one that the server has.
  Gate(const Access& access, int port);

  /// It has the token only if that was made up.
  std::string address() const;
  Pass check(const httplib::Request& request) const;

 private:
  bool is_own_host(const std::string& host) const;

  const Access& access_;
  int port_;
  std::string token_;
  std::optional<std::string> read_token_;
};

}  // namespace varve::explorer
