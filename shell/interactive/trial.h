#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "commands/context.h"

namespace varve::shell {

struct Session;

/// Declarations and rules that were typed in, and a copy of the database on which they have run.
/// While there is one, the session reads the copy.
class Trial {
 public:
  explicit Trial(std::string database);
  Trial(const Trial&) = delete;
  Trial& operator=(const Trial&) = delete;
  ~Trial();

  const std::string& database() const { return database_; }
  std::filesystem::path copy() const { return folder_ / "trial"; }

  std::string text;

 private:
  std::string database_;
  std::filesystem::path folder_;
};

Exit try_statement(Session& session, std::string_view statement);
/// A change of the input would be lost with the copy, so it is refused during a trial.
void require_no_trial(const Session& session);

}  // namespace varve::shell
