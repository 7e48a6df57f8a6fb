#pragma once

#include <stdexcept>

namespace varve {

/// A fault of Varve itself. It is no `Error`, so that no handler of bad input can take it for one
/// and carry on. It unwinds past every commit, and the API reports it as Error::Kind::Internal.
class BrokenInvariant : public std::logic_error {
 public:
  using std::logic_error::logic_error;
};

[[noreturn, gnu::cold]] void broken_invariant(const char* condition, const char* file, int line);

/// Whether costly assertions are checked. The tests turn them on with VARVE_AUDIT=1 in the
/// environment, so they audit the very program that is shipped.
extern const bool kAuditing;

}  // namespace varve

/// An invariant that is cheap beside the work around it. Checked in every build. It throws, so it
/// has no place in a destructor.
#define VARVE_ASSERT(...)                                            \
  (__builtin_expect(!(__VA_ARGS__), 0)                               \
       ? ::varve::broken_invariant(#__VA_ARGS__, __FILE__, __LINE__) \
       : void())

/// An invariant that is costly to check, such as the order of a whole table.
#define VARVE_AUDIT(...) (::varve::kAuditing ? VARVE_ASSERT(__VA_ARGS__) : void())
