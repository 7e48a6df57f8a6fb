#include "engine/builtins/host.h"

#include <fmt/format.h>

#include "storage/value/dynamic.h"
#include "storage/value/text.h"

namespace varve {
namespace {

Value call_host(const HostFunction& host, std::span<const Value> arguments) {
  if (!host.call) {
    throw_evaluation(fmt::format("the host function {} is missing: load its plugin", host.name));
  }
  try {
    return host.call(arguments);
  } catch (const std::exception& error) {
    throw_evaluation(
        fmt::format("the host function {} failed: {}", host.name, printable_line(error.what())));
  } catch (...) {
    throw_evaluation(fmt::format("the host function {} threw an exception", host.name));
  }
}

}  // namespace

Builtin host_builtin(const HostFunction& host) {
  const auto resolve = [host](const CallSite&, Overload& out) {
    out.function.host = out.function.solitary = true;
    out.function.call = [host, parameters = out.parameters, type = out.result](const Word* a,
                                                                               Pool& pool) {
      std::vector<Value> arguments;
      arguments.reserve(parameters.size());
      for (const Type* parameter : parameters) arguments.push_back(to_value(parameter, *a++));
      const Value result = call_host(host, arguments);
      try {
        return from_value(type, result, pool);
      } catch (const Error& error) {
        throw_evaluation(fmt::format("the host function {} did not return a value of type {}: {}",
                                     host.name, type->name, error.what()));
      }
    };
    return true;
  };
  return {.parameters = host.parameters, .result = host.result, .resolve = resolve};
}

}  // namespace varve
