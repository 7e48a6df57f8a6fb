#include "arguments/help.h"

#include <fmt/format.h>

#include <algorithm>

#include "arguments/options.h"

namespace varve::shell {
namespace {

constexpr std::size_t kHelpWidth = 80;

/// `text` as lines, of which all but the first begin with `indent` spaces.
std::string wrapped(std::string_view text, std::size_t indent) {
  std::string lines;
  while (indent + text.size() > kHelpWidth) {
    std::size_t cut = text.rfind(' ', kHelpWidth - indent);
    if (cut == std::string_view::npos) cut = text.find(' ');
    if (cut == std::string_view::npos) break;
    lines += fmt::format("{}\n{:{}}", text.substr(0, cut), "", indent);
    text.remove_prefix(cut + 1);
  }
  return fmt::format("{}{}\n", lines, text);
}

std::string parameters_text(std::string_view title, const std::vector<Parameter>& parameters) {
  Glossary glossary;
  for (const Parameter& parameter : parameters) {
    const std::string_view space = parameter.value.empty() ? "" : " ";
    glossary.emplace_back(fmt::format("{}{}{}", parameter.name, space, parameter.value),
                          parameter.help);
  }
  return fmt::format("\n{}:\n{}", title, glossary_text(glossary));
}

std::string general_options_text() {
  const OptionGroup general = general_options();
  return parameters_text(general.title, general.options);
}

std::string synopsis(const Command& command) {
  std::string text = fmt::format("varve {}", command.name);
  for (const Parameter& operand : command.operands) {
    switch (operand.times) {
      case Times::Once: text += fmt::format(" {}", operand.name); break;
      case Times::AtMostOnce: text += fmt::format(" [{}]", operand.name); break;
      case Times::AtLeastOnce: text += fmt::format(" {}...", operand.name); break;
      case Times::Any: text += fmt::format(" [{}...]", operand.name); break;
    }
  }
  return text + " [OPTION...]";
}

}  // namespace

std::string glossary_text(const Glossary& glossary) {
  std::size_t width = 0;
  for (const auto& entry : glossary) width = std::max(width, entry.first.size());
  std::string text;
  for (const auto& [term, explanation] : glossary) {
    text += fmt::format("  {:{}}  {}", term, width, wrapped(explanation, width + 4));
  }
  return text;
}

std::string general_help(std::span<const Command> commands) {
  Glossary summaries;
  for (const Command& command : commands) {
    summaries.emplace_back(command.name, command.summary);
  }
  const Glossary statuses = {{"0", "done; no model is an answer too"},
                             {"1", "a bad program, data, query or database"},
                             {"2", "wrong usage"},
                             {"3", "stopped at a limit; the work so far is kept"},
                             {"130", "interrupted; the work so far is kept"}};
  return fmt::format(
      "Usage: varve COMMAND [ARGUMENT...] [OPTION...]\n\n{}\nCommands:\n{}{}\nExit status:\n{}\n"
      "Examples:\n"
      "  varve init db flights.vl\n"
      "  varve load db flight=flights.csv\n"
      "  varve sql db 'SELECT origin, count(*) FROM late GROUP BY 1'\n"
      "  varve load --help\n",
      wrapped("Varve is a persistent deductive database. It stores logs, derives what their rules "
              "imply, and computes again only what new facts disturb. Results go to standard "
              "output, and everything else to standard error.",
              0),
      glossary_text(summaries), general_options_text(), glossary_text(statuses));
}

std::string command_help(const Command& command) {
  std::string text =
      fmt::format("Usage: {}\n\n{}{}{}{}\nExamples:\n", synopsis(command),
                  wrapped(command.description, 0), parameters_text("Arguments", command.operands),
                  options_help(command), general_options_text());
  for (const std::string_view example : command.examples) text += fmt::format("  {}\n", example);
  return text;
}

std::string options_help(const Command& command) {
  std::string text;
  for (const OptionGroup& group : command.groups) {
    text += parameters_text(group.title, group.options);
  }
  return text;
}

}  // namespace varve::shell
