#pragma once

#include <histedit.h>

#include <cstdio>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "interactive/completion.h"

namespace varve::shell {

/// Line editing on the terminal, with completion and a history that is kept between runs.
class Editor {
 public:
  explicit Editor(std::function<Completions(std::string_view)> complete);
  Editor(const Editor&) = delete;
  Editor& operator=(const Editor&) = delete;

  /// Nothing at the end of the input, or once interrupted() is true.
  std::optional<std::string> read(const char* prompt);
  void remember(std::string_view entry);

 private:
  using HistoryPointer = std::unique_ptr<History, void (*)(History*)>;

  static Editor& of(EditLine* line);
  static char* on_prompt(EditLine* line);
  static int on_read(EditLine* line, wchar_t* character);
  static unsigned char on_tab(EditLine* line, int key);

  HistoryPointer load_history() const;
  bool await_key();
  unsigned char complete_word();
  void list_choices(const std::vector<std::string>& choices) const;

  std::function<Completions(std::string_view)> complete_;
  std::FILE* screen_;
  std::filesystem::path history_file_;
  HistoryPointer history_;
  std::unique_ptr<EditLine, void (*)(EditLine*)> line_;
  std::string prompt_;
  std::size_t width_ = 0;
};

}  // namespace varve::shell
