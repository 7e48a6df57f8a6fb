#pragma once

#include <map>

#include "query/explain/probe.h"

/// Parts of a rule as text, with the values of their variables.
namespace varve {

/// The source of `span`, with each variable that is `known` replaced by its value.
std::string print_instance(const Probe& probe, const Rule& rule, Span span, const Bindings& known);

/// Values as text, by the names of their variables.
using PrintedValues = std::map<std::string, std::string, std::less<>>;
std::string print_instance(const Probe& probe, Span span, const PrintedValues& values);

/// `X = 1, Y = "a"`: the named variables of `bindings` that are not among `except`.
std::string print_bindings(const Rule& rule, const Bindings& bindings, const Bindings& except = {});

}  // namespace varve
