#include <fmt/format.h>

#include "arguments/values.h"
#include "commands/commands.h"
#include "interactive/dot_commands.h"
#include "terminal/wording.h"

namespace varve::shell {

Exit set_model(Session& session, const Arguments& arguments) {
  const std::vector<std::string> words = arguments.words(0, 1);
  const Snapshot snapshot = session.snapshot();
  const std::size_t number =
      snapshot.model(words.empty() ? session.request.model.value_or(1) : parse_number(words[0]))
          .number();
  if (words.empty()) {
    session.context.out->line(
        fmt::format("model {} of {}", number, models_text(snapshot.status())));
  } else {
    session.request.model = number;
  }
  return Exit::Done;
}

Exit set_entity(Session& session, const Arguments& arguments) {
  Request request = session.request;
  request.entity =
      arguments.text.empty() ? std::nullopt : std::optional<std::string>(arguments.text);
  request.model.reset();
  open_snapshot(request, session.context);
  session.request = std::move(request);
  return Exit::Done;
}

Exit set_mode(Session& session, const Arguments& arguments) {
  const std::vector<std::string> words = arguments.words(0, 1);
  Output& out = *session.context.out;
  if (words.empty()) {
    out.line(format_names()[static_cast<std::size_t>(chosen_format(session.request, out))]);
  } else {
    session.request.format = parse_format(words[0]);
  }
  return Exit::Done;
}

Exit set_max_rows(Session& session, const Arguments& arguments) {
  session.request.max_rows = parse_number(arguments.words(1, 1).front(), 0);
  return Exit::Done;
}

Exit set_output(Session& session, const Arguments& arguments) {
  const std::vector<std::string> words = arguments.words(0, 1);
  // sqlite3 taught people `.output stdout`.
  const bool to_file = !words.empty() && words[0] != "-" && words[0] != "stdout";
  session.redirection = to_file ? std::make_unique<Output>(expand_home(words[0])) : nullptr;
  session.context.out = to_file ? session.redirection.get() : &session.standard_output;
  return Exit::Done;
}

Exit set_timer(Session& session, const Arguments& arguments) {
  session.timer = parse_choice(arguments.words(1, 1).front(), {"on", "off"}) == 0;
  return Exit::Done;
}

}  // namespace varve::shell
