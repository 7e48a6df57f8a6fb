#pragma once

#include "varve/error.h"
#include "varve/options.h"

namespace varve {

inline constexpr std::chrono::milliseconds kProgressInterval{50};

inline void throw_if_cancelled(const Options& options) {
  if (options.cancelled && options.cancelled())
    throw Error(Error::Kind::Interrupted, "interrupted");
}

/// Each report is also a chance to cancel.
inline void report_progress(const Options& options, const Progress& progress) {
  throw_if_cancelled(options);
  if (options.progress) options.progress(progress);
}

}  // namespace varve
