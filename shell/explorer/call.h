#pragma once

#include <cstdint>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "varve/snapshot.h"

namespace varve::explorer {

using Json = nlohmann::json;

/// The parameters of a request. What is malformed throws Error::Kind::Usage. An empty value counts
/// as a missing one.
class Parameters {
 public:
  /// From the query string, and from a body that is empty or a JSON object.
  Parameters(std::multimap<std::string, std::string> query, const std::string& body);

  std::optional<std::string> find(const std::string& name) const;
  std::string required(const std::string& name) const;
  std::vector<std::string> all(const std::string& name) const;
  std::optional<std::uint64_t> number(const std::string& name, std::uint64_t least,
                                      std::uint64_t most = INT64_MAX) const;
  std::vector<std::uint64_t> numbers(const std::string& name, std::uint64_t least,
                                     std::uint64_t most = INT64_MAX) const;

 private:
  std::multimap<std::string, std::string> values_;
};

/// What a route answers from: the request, and the latest commit.
struct Call {
  const Parameters& parameters;
  const Snapshot& snapshot;
  /// `DATABASE.COMMIT`. Answers of one version agree with each other.
  std::string version;
};

}  // namespace varve::explorer
