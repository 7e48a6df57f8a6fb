#include "explorer/gate.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <fstream>

#include "terminal/wording.h"
#include "varve/error.h"

namespace varve::explorer {
namespace {

std::string random_token() {
  std::array<unsigned char, 16> bytes{};
  if (getentropy(bytes.data(), bytes.size()) != 0) {
    throw Error(Error::Kind::Internal, "the system gives no random numbers");
  }
  return fmt::format("{:02x}", fmt::join(bytes, ""));
}

/// No message may quote the file.
std::string token_in(const std::string& file) {
  if (const int made = open(file.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
      made >= 0) {
    const std::string line = random_token() + '\n';
    const bool is_written =
        write(made, line.data(), line.size()) == std::ssize(line) && fsync(made) == 0;
    if (close(made) != 0 || !is_written) unlink(file.c_str());
  }
  std::ifstream in(file);
  if (!in)
    throw Error(Error::Kind::Usage, fmt::format("cannot read or make {}: {}", file,
                                                std::generic_category().message(errno)));
  std::string token;
  std::string more;
  in >> token >> more;
  const auto is_plain = [](unsigned char c) { return c > ' ' && c <= '~'; };
  if (token.size() < 16 || !more.empty() || !std::ranges::all_of(token, is_plain))
    throw Error(
        Error::Kind::Usage,
        fmt::format("{} must hold just a token, of 16 or more ASCII characters with no space",
                    file));
  return token;
}

/// Takes as long wherever they differ.
bool is_secret(std::string_view text, std::string_view secret) {
  return text.size() == secret.size() &&
         CRYPTO_memcmp(text.data(), secret.data(), secret.size()) == 0;
}

std::string in_address(const std::string& host) {
  return host.find(':') == std::string::npos ? host : '[' + host + ']';
}

}  // namespace

bool Access::is_loopback() const {
  in_addr address{};
  return host == "localhost" || host == "::1" ||
         (inet_pton(AF_INET, host.c_str(), &address) == 1 && ntohl(address.s_addr) >> 24 == 127);
}

Gate::Gate(const Access& access, int port)
    : access_(access),
      port_(port),
      token_(access.token_file.empty() ? random_token() : token_in(access.token_file)) {
  if (!access.read_token_file.empty()) read_token_ = token_in(access.read_token_file);
  if (read_token_ == token_)
    throw Error(Error::Kind::Usage, "the token that only reads must differ from the other");
}

std::string Gate::address() const {
  return fmt::format("{}://{}:{}/{}", access_.tls_key.empty() ? "http" : "https",
                     in_address(access_.host), port_,
                     access_.token_file.empty() ? token_ + '/' : "");
}

bool Gate::is_own_host(const std::string& host) const {
  // With TLS, a certificate vouches for the name.
  if (access_.is_behind_proxy || !access_.tls_key.empty()) return true;
  // Browsers leave the default port out.
  const std::string full =
      host.ends_with(']') || host.find(':') == std::string::npos ? host + ":80" : host;
  return full == fmt::format("{}:{}", in_address(access_.host), port_) ||
         full == fmt::format("localhost:{}", port_);
}

Gate::Pass Gate::check(const httplib::Request& request) const {
  const std::string host = request.get_header_value("Host");
  if (request.get_header_value_count("Host") != 1 || !is_own_host(host))
    return {fmt::format("the server answers only at {}:{}", in_address(access_.host), port_)};
  const std::string origin = request.get_header_value("Origin");
  if (request.has_header("Origin") &&
      origin !=
          (access_.is_behind_proxy || !access_.tls_key.empty() ? "https://" : "http://") + host)
    return {"the server answers only its own page"};

  const std::string_view path = request.path;
  const std::string_view first = path.substr(0, path.find('/', 1)).substr(path.empty() ? 0 : 1);
  const bool is_made_up = access_.token_file.empty() && is_secret(first, token_);
  if (is_made_up || (read_token_ && is_secret(first, *read_token_)))
    return {"", std::string(path.substr(1 + first.size())), is_made_up};

  constexpr std::string_view kBearer = "bearer ";
  const std::string given = request.get_header_value("Authorization");
  if (fold_case(given.substr(0, kBearer.size())) == kBearer) {
    const std::string_view token = shell::trimmed(std::string_view(given).substr(kBearer.size()));
    if (is_secret(token, token_)) return {"", request.path, true};
    if (read_token_ && is_secret(token, *read_token_)) return {"", request.path, false};
  }
  return {access_.token_file.empty()
              ? "the address lacks the right token; use the one that the server printed"
              : "the request lacks the right token in an `Authorization: Bearer` header"};
}

}  // namespace varve::explorer
