#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "commands/commands.h"
#include "commands/context.h"
#include "interactive/trial.h"

namespace varve::shell {

/// The state of `varve shell`. It keeps nothing of the database open between statements: each reads
/// the latest commit, and one that writes holds the lock only until it ends.
struct Session {
  /// What each statement's own request starts from: the database, model and output settings.
  Request request;
  Context context;
  Output& standard_output;
  std::unique_ptr<Output> redirection;
  std::unique_ptr<Trial> trial;
  bool timer = false;
  bool quitting = false;
  bool script_on_standard_input = false;
  int nested_scripts = 0;

  Snapshot snapshot() const { return open_snapshot(request, context); }
};

/// Executes the statements in some lines of input, as soon as each is whole.
class Interpreter {
 public:
  /// Errors name `source` and a line, unless it is empty.
  Interpreter(Session& session, std::string source)
      : session_(session), source_(std::move(source)) {}

  /// Stops at the first statement that fails, and drops the rest.
  Exit feed(std::string_view line);
  /// At the end of the input, where the last statement needs no terminator.
  Exit finish() { return execute_pending(true); }

  bool within_statement() const { return !pending_.empty(); }
  void abandon() { pending_.clear(); }

 private:
  Exit execute_pending(bool at_end);
  Exit execute(std::string_view statement);
  void advance(std::string_view& text, std::size_t length);

  Session& session_;
  std::string source_;
  std::string pending_;
  std::size_t line_ = 1;  ///< Where `pending_` begins.
};

/// Runs a file, or standard input if it is `-`, until the first error.
Exit run_script(Session& session, const std::string& file);

}  // namespace varve::shell
