#include <fmt/format.h>

#include <algorithm>
#include <climits>
#include "storage/ingest/formats/json_members.h"
#include "storage/ingest/formats/json_wrapper.h"
#include "storage/ingest/formats/readers.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::string_view kJsonSpace = " \t\r\n";

/// What comes next in a file. The letters are stored with the position in a followed one.
enum class JsonState : char {
  Lines = 'l',
  Objects = 'o',
  BeforeArray = 'a',  // Or before the object that it is wrapped in.
  AfterBracket = '[',
  AfterObject = '}',
  AfterComma = ',',
  AfterArray = ']',  // Within a wrapper.
};

class JsonReader : public RecordReader {
 public:
  /// `state` is a JsonState, and for wrapped records how deep they lie and their path.
  JsonReader(TextStream& text, const Mapping& mapping, std::string_view state)
      : text_(text), names_(mapping, *this), state_(static_cast<State>(state.at(0))) {
    if (state.size() == 1) return;
    depth_ = static_cast<unsigned char>(state[1]);
    records_ = state.substr(2);
  }

  JsonReader(TextStream& text, const JsonReader& file)
      : RecordReader(file), text_(text), names_(file.names_, *this) {}

  bool next(Record& record) override {
    record.fatal = false;
    if (!(state_ == State::Lines ? text_.take_line(record) : take_object(record))) return false;
    if (!record.fault.empty()) return true;
    record.padded = true;
    try {
      members_.read(state_ == State::Lines ? lone_object(record.raw) : record.raw, record);
    } catch (const CellFault& fault) {
      record.fault = fault.what();
    }
    return true;
  }

  void finish() override {
    if (state_ != State::Lines && state_ != State::Objects && state_ != State::BeforeArray) {
      text_.fail(state_ == State::AfterArray ? "the JSON object is not closed"
                                             : "the JSON array is not closed");
    }
  }

  std::vector<std::string> unmatched() const override { return names_.unmatched(); }
  std::string state() const override {
    const std::string letter(1, static_cast<char>(state_));
    return records_ ? letter + static_cast<char>(depth_) + *records_ : letter;
  }

  bool divisible() const override { return state_ == State::Lines && !names_.discovering(); }
  std::unique_ptr<RecordReader> fork(TextStream& text) const override {
    return std::make_unique<JsonReader>(text, *this);
  }

 private:
  using State = JsonState;

  /// These two pass over the parts of a wrapper, and return false if more text is needed.
  bool enter_wrapper(const std::string& path) {
    const JsonOutline outline(text_.data());
    const auto array = std::ranges::find(outline.arrays, path, &JsonOutline::Array::path);
    if (array == outline.arrays.end() || array->depth > UCHAR_MAX) {
      if (outline.size == 0 && !text_.ended()) return false;
      text_.fail(fmt::format(
          "this JSON object has no array of records at {}; name it with --records", excerpt(path)));
    }
    depth_ = array->depth;
    text_.skip(array->inside);
    state_ = State::AfterBracket;
    return true;
  }

  bool leave_wrapper() {
    const std::size_t size = json_extent(text_.data(), depth_);
    text_.skip(size);
    if (size > 0) state_ = State::BeforeArray;
    return size > 0;
  }

  static std::string_view lone_object(std::string_view line) {
    line = trim(line);
    if (!line.starts_with('{')) throw CellFault(excerpt(line) + " is not a JSON object");
    const std::size_t size = json_extent(line);
    if (size == 0) throw CellFault(fmt::format("the JSON object {} is not closed", excerpt(line)));
    if (size < line.size()) {
      throw CellFault(fmt::format("{} follows the JSON object", excerpt(trim(line.substr(size)))));
    }
    return line;
  }

  /// Passes over the punctuation before the next object. With no lines to go by, a fault here
  /// leaves nowhere to resume, so it ends the reading.
  bool reach_object() {
    while (true) {
      text_.skip(std::min(text_.data().find_first_not_of(kJsonSpace), text_.data().size()));
      const char c = text_.data().empty() ? '\0' : text_.data()[0];
      const bool enters = c == '{' && state_ == State::BeforeArray;
      if (text_.data().empty() || (records_ && (enters || state_ == State::AfterArray))) {
        const bool moved =
            !text_.data().empty() && (enters ? enter_wrapper(*records_) : leave_wrapper());
        if (!moved && !text_.fill()) return false;
        continue;
      }
      if (c == '{' && state_ != State::BeforeArray && state_ != State::AfterObject) return true;
      if (c == '[' && state_ == State::BeforeArray && !records_) {
        state_ = State::AfterBracket;
      } else if (c == ',' && state_ == State::AfterObject) {
        state_ = State::AfterComma;
      } else if (c == ']' && (state_ == State::AfterObject || state_ == State::AfterBracket)) {
        state_ = records_ ? State::AfterArray : State::BeforeArray;
      } else {
        text_.fail(fmt::format("expected {}, found {}",
                               state_ == State::AfterObject   ? "`,` or `]` after a JSON object"
                               : state_ == State::BeforeArray ? "nothing after the JSON array"
                                                              : "a JSON object",
                               excerpt(text_.data())));
      }
      text_.skip(1);
    }
  }

  bool take_object(Record& record) {
    std::size_t size = 0;
    try {
      if (!reach_object()) return false;
      while ((size = json_extent(text_.data())) == 0) {
        if (text_.ended()) text_.fail("this JSON object is not closed");
        if (!text_.fill()) return false;
      }
    } catch (const CellFault& fault) {
      text_.fail(fault.what());
    }
    record.fault.clear();
    text_.take(size, count_lines(text_.data().substr(0, size)), record);
    text_.mend(record);
    if (state_ != State::Objects) state_ = State::AfterObject;
    return true;
  }

  TextStream& text_;
  NamedFields names_;
  JsonMembers members_{names_, text_.mending()};
  State state_ = State::Lines;
  std::optional<std::string> records_;
  std::size_t depth_ = 0;
};

}  // namespace

std::string first_json_state(TextStream& text, const InputOptions& options,
                             const Mapping& mapping) {
  const auto letter = [](JsonState state) { return std::string(1, static_cast<char>(state)); };
  const auto wrapped = [&](const std::string& path) {
    return letter(JsonState::BeforeArray) + '\0' + path;
  };
  if (!options.records.empty()) return wrapped(options.records);
  const std::string_view start = trim(text.data());
  if (start.starts_with('[')) return letter(JsonState::BeforeArray);
  if (!start.starts_with('{')) return letter(JsonState::Lines);
  const std::string_view first = trim(start.substr(0, line_size(start, true)));
  try {
    if (const std::optional<std::string> path = find_records(start, mapping)) return wrapped(*path);
    const std::size_t size = json_extent(first);
    if (size > 0 && trim(first.substr(size)).starts_with('{')) return letter(JsonState::Objects);
  } catch (const CellFault&) {
    return letter(JsonState::Lines);  // Reading the line will report it.
  }
  const bool goes_on =
      first == "{" || (first.ends_with(',') && trim(start.substr(first.size())).starts_with('"'));
  return letter(goes_on ? JsonState::Objects : JsonState::Lines);
}

std::string next_json_state(const std::string& state) {
  const auto now = static_cast<JsonState>(state.at(0));
  if (now == JsonState::Lines || now == JsonState::Objects) return state;
  return static_cast<char>(JsonState::BeforeArray) + state.substr(1);
}

std::unique_ptr<RecordReader> read_json(TextStream& text, const Mapping& mapping,
                                        const std::string& state) {
  return std::make_unique<JsonReader>(text, mapping, state.empty() ? "l" : state);
}

}  // namespace varve
