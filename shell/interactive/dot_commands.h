#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "commands/running.h"
#include "interactive/session.h"

namespace varve::shell {

/// What follows a command's name.
struct Arguments {
  std::string_view text;
  std::string_view usage;  ///< Of the command.

  /// Split as a Unix shell would. Throws Error::Kind::Usage unless there are that many.
  std::vector<std::string> words(std::size_t least = 0, std::size_t most = SIZE_MAX) const;
  [[noreturn]] void refuse() const;
};

struct DotCommand {
  enum class Completes { Nothing, Predicates, Inputs, Files, Formats, Commands };

  std::string_view usage;  ///< Such as `.model [N]`.
  std::string_view help;
  Exit (*perform)(Session& session, const Arguments& arguments);
  Completes completes = Completes::Nothing;
  /// The command of the command line whose options it takes, if any.
  std::string_view counterpart;

  std::string_view name() const { return usage.substr(0, usage.find(' ')); }
};

const std::vector<DotCommand>& dot_commands();
std::vector<std::string> dot_command_names();

Exit execute_dot_command(Session& session, std::string_view line);
/// Stores or removes one typed fact, and runs.
Exit change_fact(Session& session, std::string_view text, Change change);

// inspecting.cc
Exit list_tables(Session& session, const Arguments& arguments);
Exit show_schema(Session& session, const Arguments& arguments);
Exit show_rules(Session& session, const Arguments& arguments);
Exit list_indexes(Session& session, const Arguments& arguments);
Exit show_diff(Session& session, const Arguments& arguments);
Exit show_paths(Session& session, const Arguments& arguments);
Exit show_timeline(Session& session, const Arguments& arguments);
Exit show_why(Session& session, const Arguments& arguments);

// trial.cc
Exit keep_trial(Session& session, const Arguments& arguments);
Exit drop_trial(Session& session, const Arguments& arguments);

// settings.cc
Exit set_model(Session& session, const Arguments& arguments);
Exit set_entity(Session& session, const Arguments& arguments);
Exit set_mode(Session& session, const Arguments& arguments);
Exit set_max_rows(Session& session, const Arguments& arguments);
Exit set_output(Session& session, const Arguments& arguments);
Exit set_timer(Session& session, const Arguments& arguments);

}  // namespace varve::shell
