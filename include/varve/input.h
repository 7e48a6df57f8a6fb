#pragma once

#include <string>

namespace varve {

/// How to read a file. The defaults recognise what they can and refuse what is ambiguous.
struct InputOptions {};

/// A file of facts for one input predicate.
struct Input {
  std::string predicate;
  std::string file;  ///< `-` is standard input.
  InputOptions options;
};

}  // namespace varve
