// Usage: committer DATABASE COUNT
// Commits one payment after another until it is killed, and prints a line after COUNT of them.

#include <cstdint>
#include <iostream>
#include <string>

#include "varve/varve.h"

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  try {
    varve::Database database = varve::Database::open(argv[1]);
    const std::int64_t count = std::stoll(argv[2]);
    for (std::int64_t n = 1;; ++n) {
      database.insert({{"payment", {n, "a" + std::to_string(n % 7), n % 500}}});
      if (n == count) std::cout << count << " commits\n" << std::flush;
    }
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
