#pragma once

#include <stdexcept>
#include <string>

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

  Kind kind() const noexcept { return kind_; }

 private:
  Kind kind_;
};

}  // namespace varve
