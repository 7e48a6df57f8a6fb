#include "interactive/editor.h"

#include <fmt/format.h>
#include <langinfo.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <clocale>
#include <cstdlib>
#include <cwchar>
#include <utility>

#include "terminal/output.h"
#include "terminal/process.h"
#include "terminal/wording.h"

namespace varve::shell {
namespace {

constexpr int kHistoryEntries = 2000;

/// Empty if there is no home folder.
std::filesystem::path history_path() {
  const char* state = std::getenv("XDG_STATE_HOME");
  if (state != nullptr && *state == '/') return std::filesystem::path(state) / "varve/history";
  const char* home = std::getenv("HOME");
  if (home == nullptr || *home == '\0') return {};
  return std::filesystem::path(home) / ".local/state/varve/history";
}

/// libedit decodes keys by the locale, and Varve's text is UTF-8 whatever the locale says.
void use_utf8() {
  std::setlocale(LC_CTYPE, "");
  if (std::string_view(nl_langinfo(CODESET)) != "UTF-8") std::setlocale(LC_CTYPE, "C.UTF-8");
}

bool continues_character(char byte) { return (byte & 0xC0) == 0x80; }

std::string common_beginning(const std::vector<std::string>& sorted) {
  const std::string& first = sorted.front();
  std::size_t size = std::ranges::mismatch(first, sorted.back()).in1 - first.begin();
  while (size > 0 && continues_character(first[size])) --size;
  return first.substr(0, size);
}

}  // namespace

Editor::Editor(std::function<Completions(std::string_view)> complete)
    : complete_(std::move(complete)),
      screen_(isatty(STDOUT_FILENO) != 0 ? stdout : stderr),
      history_file_(history_path()),
      history_(nullptr, history_end),
      line_(nullptr, el_end) {
  use_utf8();
  history_ = load_history();
  line_.reset(el_init("varve", stdin, screen_, stderr));
  if (!line_) throw std::bad_alloc();
  EditLine* line = line_.get();
  el_set(line, EL_CLIENTDATA, this);
  el_set(line, EL_EDITOR, "emacs");
  el_set(line, EL_PROMPT, on_prompt);
  el_wset(line, EL_GETCFN, on_read);
  el_set(line, EL_HIST, history, history_.get());
  el_wset(line, EL_ADDFN, L"varve-complete", L"Complete a word", on_tab);
  // libedit's defaults lack these keys, or give them meanings that readline users do not expect.
  for (const auto& [key, action] :
       {std::pair("^I", "varve-complete"), std::pair("^R", "em-inc-search-prev"),
        std::pair("^W", "ed-delete-prev-word"), std::pair("\\e[3~", "ed-delete-next-char"),
        std::pair("\\e[1;5C", "em-next-word"), std::pair("\\e[1;5D", "ed-prev-word")}) {
    el_set(line, EL_BIND, key, action, nullptr);
  }
  el_source(line, nullptr);
}

std::optional<std::string> Editor::read(const char* prompt) {
  prompt_ = prompt;
  width_ = terminal_width(STDIN_FILENO);
  el_resize(line_.get());
  take_continued();
  // Before the prompt shows, or the terminal would echo and interpret the first keys itself.
  el_set(line_.get(), EL_PREP_TERM, 1);
  int count = 0;
  const char* text = el_gets(line_.get(), &count);
  el_set(line_.get(), EL_PREP_TERM, 0);
  if (text == nullptr || interrupted()) {
    std::fputs("\n", screen_);
    std::fflush(screen_);
    return {};
  }
  std::string line = text;
  if (line.ends_with('\n')) line.pop_back();
  return line;
}

Editor::HistoryPointer Editor::load_history() const {
  HistoryPointer entries(history_init(), history_end);
  if (!entries) throw std::bad_alloc();
  HistEvent event;
  history(entries.get(), &event, H_SETSIZE, kHistoryEntries);
  history(entries.get(), &event, H_SETUNIQUE, 1);
  history(entries.get(), &event, H_LOAD, history_file_.c_str());
  return entries;
}

void Editor::remember(std::string_view entry) {
  if (entry.empty()) return;
  const std::string text(entry);
  HistEvent event;
  history(history_.get(), &event, H_ENTER, text.c_str());
  if (history_file_.empty()) return;
  // Read afresh and replaced whole, so that shells side by side keep each other's entries.
  // A history that cannot be saved is no reason to stop.
  const HistoryPointer saved = load_history();
  history(saved.get(), &event, H_ENTER, text.c_str());
  const std::string draft = fmt::format("{}.{}", history_file_.string(), getpid());
  std::error_code ignored;
  std::filesystem::create_directories(history_file_.parent_path(), ignored);
  if (history(saved.get(), &event, H_SAVE, draft.c_str()) > 0) {
    std::filesystem::rename(draft, history_file_, ignored);
  }
  std::filesystem::remove(draft, ignored);
}

Editor& Editor::of(EditLine* line) {
  void* editor = nullptr;
  el_get(line, EL_CLIENTDATA, &editor);
  return *static_cast<Editor*>(editor);
}

char* Editor::on_prompt(EditLine* line) { return of(line).prompt_.data(); }

/// libedit's own signal handling would replace ours, so resizing and resuming are noticed here.
bool Editor::await_key() {
  while (!interrupted()) {
    if (take_continued()) {
      el_set(line_.get(), EL_PREP_TERM, 0);
      el_set(line_.get(), EL_PREP_TERM, 1);
      el_set(line_.get(), EL_REFRESH);
    }
    const std::size_t width = terminal_width(STDIN_FILENO);
    if (std::exchange(width_, width) != width) el_resize(line_.get());
    if (await_input(STDIN_FILENO)) return !interrupted();
  }
  return false;
}

int Editor::on_read(EditLine* line, wchar_t* character) {
  std::mbstate_t state{};
  *character = L'\0';
  while (of(line).await_key()) {
    char byte = 0;
    const ssize_t size = ::read(STDIN_FILENO, &byte, 1);
    if (size < 0 && (errno == EINTR || errno == EAGAIN)) continue;
    if (size <= 0) return static_cast<int>(size);
    const std::size_t decoded = std::mbrtowc(character, &byte, 1, &state);
    if (decoded <= 1) return 1;
    if (decoded == static_cast<std::size_t>(-1)) state = {};
  }
  return -1;
}

unsigned char Editor::on_tab(EditLine* line, int /*key*/) { return of(line).complete_word(); }

unsigned char Editor::complete_word() {
  const LineInfo* info = el_line(line_.get());
  const std::string before(info->buffer, info->cursor);
  // A tab in pasted text is indentation.
  if (trimmed(before).empty()) return el_insertstr(line_.get(), "  ") == 0 ? CC_REFRESH : CC_ERROR;
  const Completions completions = complete_(before);
  if (completions.choices.empty()) return CC_REFRESH_BEEP;
  std::string added = common_beginning(completions.choices).substr(completions.replaced);
  const bool unique = completions.choices.size() == 1;
  const bool goes_on = std::string_view("/=.").find(completions.choices[0].back()) != added.npos;
  if (unique && !goes_on) added += ' ';
  if (!added.empty()) el_insertstr(line_.get(), added.c_str());
  if (unique || !added.empty()) return CC_REFRESH;
  list_choices(completions.choices);
  return CC_REDISPLAY;
}

void Editor::list_choices(const std::vector<std::string>& choices) const {
  constexpr std::size_t kMostChoices = 200;
  const std::size_t shown = std::min(choices.size(), kMostChoices);
  const std::size_t cell = std::ranges::max(choices, {}, &std::string::size).size() + 2;
  const std::size_t per_line = std::max<std::size_t>(1, (width_ - 1) / cell);
  std::string text;
  for (std::size_t i = 0; i < shown; ++i) {
    text += fmt::format("{}{:{}}", i % per_line == 0 ? "\n" : "", choices[i], cell);
  }
  if (shown < choices.size())
    text += fmt::format("\nand {} more", with_commas(choices.size() - shown));
  std::fputs((text + '\n').c_str(), screen_);
}

}  // namespace varve::shell
