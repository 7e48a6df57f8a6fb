#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>

#include "engine/builtins/function_table.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// An IPv4 address is the IPv6 one that maps it, `::ffff:10.0.0.1`, as dual-stack servers log it.
struct Network {
  std::array<std::uint8_t, 16> address{};
  int bits = 128;
};

std::optional<Network> read_address(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) return std::nullopt;
  const bool is_v6 = text.find(':') != std::string_view::npos;
  const std::string plain(is_v6 ? text.substr(0, text.find('%')) : text);
  Network host;
  if (!is_v6) host.address[10] = host.address[11] = 0xFF;
  if (inet_pton(is_v6 ? AF_INET6 : AF_INET, plain.c_str(), &host.address[is_v6 ? 0 : 12]) != 1)
    return std::nullopt;
  return host;
}

Network read_network(std::string_view text) {
  const std::size_t slash = text.find('/');
  std::optional<Network> network = read_address(text.substr(0, slash));
  if (network && slash != std::string_view::npos) {
    const int most = text.find(':') != std::string_view::npos ? 128 : 32;
    int bits = -1;
    const char* const end = std::from_chars(text.begin() + slash + 1, text.end(), bits).ptr;
    network->bits -= most - std::clamp(bits, 0, most);
    if (end != text.end() || bits < 0 || bits > most) network.reset();
  }
  if (!network) throw_evaluation(excerpt(text) + " is no network");
  return *network;
}

Word is_in_network(const Word* a, const Network& network, Pool& /*pool*/) {
  const std::optional<Network> host = read_address(blob_bytes(a[0]));
  if (!host) return 0;
  for (int byte = 0; 8 * byte < network.bits; ++byte) {
    const int ignored = std::max(0, 8 * byte + 8 - network.bits);
    if ((host->address[byte] ^ network.address[byte]) >> ignored != 0) return 0;
  }
  return 1;
}

}  // namespace

void add_networks(FunctionTable& table) {
  table.add("in_network", {"text", "text"}, "bool",
            reading_last(read_network, is_in_network,
                         R"(write one such as "10.0.0.0/8" or "2001:db8::/32")"));
}

}  // namespace varve
