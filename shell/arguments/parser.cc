#include "arguments/parser.h"

#include <fmt/format.h>

// CLI11 is slow to compile, so no other file includes it.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

#include "arguments/options.h"
#include "arguments/values.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

/// Reads the words of one command.
class CommandParser {
 public:
  explicit CommandParser(Request& request) : request_(request) {
    app_.set_help_flag();
    app_.allow_extras();
  }

  void add(const Parameter& parameter) {
    const bool is_option = parameter.name.starts_with("--");
    const bool repeats = parameter.times == Times::Any || parameter.times == Times::AtLeastOnce;
    // CLI11 allows only plain words as the names of operands.
    const std::string name =
        is_option ? std::string(parameter.name) : fmt::format("operand{}", declared_.size());
    CLI::Option* option = is_option && parameter.value.empty()
                              ? app_.add_flag(name)->disable_flag_override()
                              : app_.add_option(name)->type_name(std::string(parameter.value));
    if (!is_option && repeats) option->expected(0, -1)->allow_extra_args();
    option->take_all();
    declared_.push_back({&parameter, option, repeats || (is_option && parameter.value.empty())});
    if (is_option) option_names_.push_back(name);
  }

  void add(const std::vector<Parameter>& parameters) {
    for (const Parameter& parameter : parameters) add(parameter);
  }

  void parse(std::vector<std::string> words) {
    // CLI11 would take the word after `--option=` as its value.
    for (std::size_t i = 0; i < words.size() && words[i] != "--"; ++i) {
      if (!words[i].starts_with("--") || words[i].find('=') != words[i].size() - 1) continue;
      words[i].pop_back();
      words.emplace(words.begin() + i + 1);
    }
    std::ranges::reverse(words);
    try {
      app_.parse(words);
    } catch (const CLI::ParseError& error) {
      fail_usage(error.what());
    }
    for (const std::string& word : app_.remaining()) {
      if (word != "--") refuse(word);
    }
    for (const Declared& declared : declared_) store(declared);
  }

 private:
  struct Declared {
    const Parameter* parameter;
    const CLI::Option* option;
    bool may_repeat;
  };

  [[noreturn]] void refuse(const std::string& word) const {
    if (!word.starts_with('-')) fail_usage(fmt::format("unexpected argument `{}`", word));
    const std::string name = word.substr(0, word.find('='));
    fail_usage(fmt::format("unknown option {}{}", name, did_you_mean(name, option_names_)));
  }

  void store(const Declared& declared) {
    const Parameter& parameter = *declared.parameter;
    const std::vector<std::string>& values = declared.option->results();
    const bool needed = parameter.times == Times::Once || parameter.times == Times::AtLeastOnce;
    if (needed && values.empty()) fail_usage(fmt::format("{} is missing", parameter.name));
    if (values.size() > 1 && !declared.may_repeat) {
      fail_usage(fmt::format("{} is given twice; it holds for the whole command", parameter.name));
    }
    try {
      for (const std::string& value : values) parameter.store(request_, value);
    } catch (const Error& error) {
      fail_usage(fmt::format("{}: {}", parameter.name, error.what()));
    }
  }

  Request& request_;
  CLI::App app_;
  std::vector<Declared> declared_;
  std::vector<std::string> option_names_;
};

bool has_option(const std::vector<std::string>& words, std::string_view name) {
  const auto end = std::ranges::find(words, "--");
  return std::find(words.begin(), end, name) != end;
}

/// Removes the first word that is neither a general option nor the value of one.
std::optional<std::string> take_command_name(std::vector<std::string>& words) {
  const std::vector<Parameter> general = general_options().options;
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (!words[i].starts_with('-')) {
      std::string name = std::move(words[i]);
      words.erase(words.begin() + i);
      return name;
    }
    const auto option = std::ranges::find(general, words[i], &Parameter::name);
    if (option != general.end() && !option->value.empty()) ++i;
  }
  return {};
}

}  // namespace

const Command& find_command(std::span<const Command> commands, std::string_view name) {
  std::vector<std::string> names;
  for (const Command& command : commands) {
    if (command.name == name) return command;
    names.emplace_back(command.name);
  }
  fail_usage(
      fmt::format("unknown command `{}`{}\nSee `varve --help`.", name, did_you_mean(name, names)));
}

Invocation parse_command_line(std::span<const Command> commands, std::vector<std::string> words) {
  Invocation invocation;
  invocation.help = has_option(words, "--help") || has_option(words, "-h");
  invocation.version = has_option(words, "--version");
  std::optional<std::string> name = take_command_name(words);
  if (name == "help") {
    invocation.help = true;
    name = take_command_name(words);
  }
  if (name) invocation.command = &find_command(commands, *name);
  if (invocation.help || invocation.version) return invocation;
  if (!name) fail_usage("a command is missing\nSee `varve --help`.");

  const OptionGroup general = general_options();
  CommandParser parser(invocation.request);
  parser.add(invocation.command->operands);
  for (const OptionGroup& group : invocation.command->groups) parser.add(group.options);
  parser.add(general.options);
  try {
    parser.parse(std::move(words));
  } catch (const Error& error) {
    fail_usage(fmt::format("{}\nSee `varve {} --help`.", error.what(), *name));
  }
  return invocation;
}

Request parse_shell_command(const Command& command, std::vector<std::string> words,
                            Request request) {
  CommandParser parser(request);
  for (const Parameter& operand : command.operands) {
    if (operand.name != "DB") parser.add(operand);
  }
  for (const OptionGroup& group : command.groups) parser.add(group.options);
  parser.parse(std::move(words));
  return request;
}

}  // namespace varve::shell
