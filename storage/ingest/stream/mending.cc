#include "storage/ingest/stream/mending.h"

#include <re2/re2.h>

#include "storage/ingest/stream/buffer.h"
#include "storage/value/text.h"

namespace varve {

std::string_view Scratch::keep(std::string_view text) {
  if (used_ == texts_.size()) texts_.emplace_back();
  return {texts_[used_++].assign(text).append(TextBuffer::kPadding, '\n').data(), text.size()};
}

std::string_view without_colours(std::string_view text, Scratch& scratch) {
  if (text.find('\x1b') == std::string_view::npos) return text;
  // ECMA-48: a control sequence, a command such as a hyperlink, or a short escape.
  static const RE2 kEscape(
      R"(\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[ -/]*[0-~]))", RE2::Latin1);
  std::string plain(text);
  RE2::GlobalReplace(&plain, kEscape, "");
  return scratch.keep(plain);
}

std::string_view Mending::apply(std::string_view text, Scratch& scratch) const {
  if (strips_) text = without_colours(text, scratch);
  if (!replaces_ || is_utf8(text)) return text;
  std::string valid;
  while (!text.empty()) {
    const Character character = first_character(text);
    valid += character.code < 0 ? "\ufffd" : text.substr(0, character.size);
    text.remove_prefix(character.size);
  }
  return scratch.keep(valid);
}

}  // namespace varve
