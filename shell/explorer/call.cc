#include "explorer/call.h"

#include <fmt/format.h>

#include "arguments/values.h"
#include "varve/error.h"

namespace varve::explorer {

Parameters::Parameters(std::multimap<std::string, std::string> query, const std::string& body)
    : values_(std::move(query)) {
  if (body.empty()) return;
  const Json object = Json::parse(body, nullptr, false);
  if (!object.is_object()) shell::fail_usage("the body is not a JSON object");
  for (const auto& item : object.items()) {
    const auto add = [&](const Json& value) {
      if (value.is_structured()) {
        shell::fail_usage(
            fmt::format("`{}` is not a text, a number or a list of them", item.key()));
      }
      if (value.is_null()) return;
      values_.emplace(item.key(), value.is_string() ? value.get<std::string>() : value.dump());
    };
    if (item.value().is_array()) {
      for (const Json& value : item.value()) add(value);
    } else {
      add(item.value());
    }
  }
}

std::vector<std::string> Parameters::all(const std::string& name) const {
  std::vector<std::string> found;
  for (auto [entry, end] = values_.equal_range(name); entry != end; ++entry) {
    if (!entry->second.empty()) found.push_back(entry->second);
  }
  return found;
}

std::optional<std::string> Parameters::find(const std::string& name) const {
  std::vector<std::string> found = all(name);
  if (found.size() > 1) shell::fail_usage(fmt::format("`{}` is given more than once", name));
  return found.empty() ? std::nullopt : std::optional(std::move(found[0]));
}

std::string Parameters::required(const std::string& name) const {
  std::optional<std::string> found = find(name);
  if (!found) shell::fail_usage(fmt::format("`{}` is missing", name));
  return std::move(*found);
}

std::vector<std::uint64_t> Parameters::numbers(const std::string& name, std::uint64_t least,
                                               std::uint64_t most) const {
  std::vector<std::uint64_t> found;
  try {
    for (const std::string& text : all(name)) {
      found.push_back(shell::parse_number(text, least, most));
    }
  } catch (const Error& error) {
    shell::fail_usage(fmt::format("{}: {}", name, error.what()));
  }
  return found;
}

std::optional<std::uint64_t> Parameters::number(const std::string& name, std::uint64_t least,
                                                std::uint64_t most) const {
  return find(name) ? std::optional(numbers(name, least, most)[0]) : std::nullopt;
}

}  // namespace varve::explorer
