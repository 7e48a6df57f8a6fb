#include "explorer/gate.h"

#include <fmt/format.h>
#include <unistd.h>

#include <array>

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

/// Takes as long wherever they differ.
bool starts_with_secret(const std::string& text, const std::string& secret) {
  if (text.size() < secret.size()) return false;
  unsigned difference = 0;
  for (std::size_t i = 0; i < secret.size(); ++i) difference |= text[i] ^ secret[i];
  return difference == 0;
}

}  // namespace

Gate::Gate(int port) : port_(port), prefix_('/' + random_token()) {}

std::string Gate::address() const { return fmt::format("http://127.0.0.1:{}{}/", port_, prefix_); }

bool Gate::is_own_host(const std::string& host) const {
  // Browsers leave the default port out.
  const std::string full = host.find(':') == std::string::npos ? host + ":80" : host;
  return full == fmt::format("127.0.0.1:{}", port_) || full == fmt::format("localhost:{}", port_);
}

std::optional<std::string> Gate::refusal(const httplib::Request& request) const {
  const std::string host = request.get_header_value("Host");
  if (request.get_header_value_count("Host") != 1 || !is_own_host(host)) {
    return fmt::format("the explorer answers only at 127.0.0.1:{}", port_);
  }
  if (request.has_header("Origin") && request.get_header_value("Origin") != "http://" + host) {
    return "the explorer answers only its own page";
  }
  if (!starts_with_secret(request.path, prefix_)) {
    return "the address lacks the right token; use the one that `varve ui` printed";
  }
  return std::nullopt;
}

std::string Gate::rest_of(const httplib::Request& request) const {
  return request.path.substr(prefix_.size());
}

}  // namespace varve::explorer
