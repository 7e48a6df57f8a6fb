#pragma once

#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "varve/value.h"

namespace varve {

/// The one exception that the library throws. `what()` is a whole message for a person: it names
/// the file, line and cause where there are any, and may span several lines.
class Error : public std::runtime_error {
 public:
  enum class Kind {
    Program,      ///< The rules do not compile.
    Data,         ///< A row or fact cannot be read. Nothing was stored.
    Query,        ///< Bad SQL, or a question that the database cannot answer yet.
    Evaluation,   ///< A rule divided by zero, or the like. Earlier time points are kept.
    Database,     ///< Not a database, damaged, newer than this library, or an I/O error.
    Busy,         ///< Another writer holds the database.
    Usage,        ///< Options that make no sense.
    Limit,        ///< A stated limit was reached.
    Interrupted,  ///< Cancelled by the caller.
    Internal,     ///< A fault in Varve. Nothing was committed after it showed.
  };

  Error(Kind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}

  /// Where a rule raised an error.
  struct Origin {
    std::optional<Value> time;  ///< None in a static rule.
    /// What it had matched so far. Those that gave values to the faulty expression come first.
    std::vector<Fact> facts;
  };

  Error(Kind kind, const std::string& message, Origin origin)
      : std::runtime_error(message),
        kind_(kind),
        origin_(std::make_shared<Origin>(std::move(origin))) {}

  Kind kind() const noexcept { return kind_; }
  /// Null unless a rule raised it.
  const Origin* origin() const noexcept { return origin_.get(); }

 private:
  Kind kind_;
  std::shared_ptr<const Origin> origin_;
};

}  // namespace varve
