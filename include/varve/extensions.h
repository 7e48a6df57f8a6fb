#pragma once

#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "varve/value.h"

namespace varve {

/// A pure function of the host program that rules may call. Types are spelled as in a program.
struct HostFunction {
  std::string name;
  std::vector<std::string> parameters;
  std::string result;
  int version = 1;  ///< Raise it when the results change.
  std::function<Value(std::span<const Value>)> call;
};

/// A type of the host program that columns may have. The functions work on serialized values.
struct HostType {
  std::string name;
  int version = 1;  ///< Raise it when the serialized form changes.
  std::function<bool(std::string_view, std::string_view)> less;
  std::function<std::string(std::string_view)> print;  ///< Optional.
};

/// What the host program adds to the rule language.
struct Extensions {
  std::vector<HostFunction> functions;
  std::vector<HostType> types;
};

}  // namespace varve
