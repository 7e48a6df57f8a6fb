#include <fmt/format.h>

#include <algorithm>

#include "storage/ingest/formats/container_lines.h"
#include "storage/ingest/formats/json_members.h"
#include "storage/ingest/formats/json_wrapper.h"
#include "storage/ingest/formats/readers.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::string_view kJsonSpace = " \t\r\n";

/// How much of a wrapper is read ahead, for the members that follow its records.
constexpr std::size_t kWrapperLookahead = kMaxRecordBytes / 2;

/// What comes next in a file. The letters are stored with the position in a followed one.
enum class JsonState : char {
  Lines = 'l',
  Objects = 'o',
  BeforeArray = 'a',  // Or before the object that it is wrapped in.
  AfterBracket = '[',
  AfterObject = '}',
  AfterComma = ',',
  AfterKey = ':',    // In an object whose values are the items.
  AfterArray = ']',  // Within a wrapper.
};

class JsonReader : public RecordReader {
 public:
  /// `state` is a JsonState. For wrapped records there follow a byte, their path, and a NUL with
  /// the open wrappers. With no NUL there is at most one, and the byte is its depth.
  JsonReader(TextStream& text, const Mapping& mapping, std::string_view state)
      : text_(text), names_(mapping, *this), state_(static_cast<State>(state.at(0))) {
    if (state.size() == 1) return;
    const std::size_t end = std::min(state.find('\0', 2), state.size());
    records_ = state.substr(2, end - 2);
    if (end == state.size() && state_ != State::BeforeArray)
      wrappers_.push_back({.depth = static_cast<unsigned char>(state[1]), .end = records_->size()});
    for (state.remove_prefix(std::min(end + 1, state.size())); !state.empty();)
      wrappers_.push_back(JsonWrapper::decode(state));
    has_found_ = !wrappers_.empty();
  }

  JsonReader(TextStream& text, const JsonReader& file)
      : RecordReader(file), text_(text), names_(file.names_, *this) {}

  bool next(Record& record) override {
    record.fatal = false;
    if (!(state_ == State::Lines ? lines_.take_line(record) : take_object(record))) return false;
    if (!record.fault.empty()) return true;
    record.padded = true;
    names_.begin(record);
    try {
      members_.read(state_ == State::Lines ? lone_object(record.raw) : record.raw, record);
    } catch (const CellFault& fault) {
      record.fault = fault.what();
    }
    for (auto wrapper = wrappers_.rbegin(); wrapper != wrappers_.rend(); ++wrapper) {
      wrapper->offer(*records_, names_);
      record.padded = record.padded && wrapper->members.empty() && !wrapper->has_keys;
    }
    names_.end(around_);
    return true;
  }

  void finish() override {
    if (state_ != State::Lines && state_ != State::Objects && state_ != State::BeforeArray) {
      text_.fail(state_ == State::AfterArray || has_keys() ? "the JSON object is not closed"
                                                           : "the JSON array is not closed");
    }
    if (!has_found_ && miss_)
      throw LineFault(fmt::format("{}, line {}", text_.label(), miss_->line), miss_->text);
  }

  bool is_plainly_empty() const override { return !has_passed_over_; }
  std::vector<std::string> unmatched() const override { return names_.unmatched(); }
  std::string state() const override {
    std::string state(1, static_cast<char>(state_));
    if (records_) state += '\0' + *records_;
    if (!wrappers_.empty()) state += '\0';
    for (const JsonWrapper& wrapper : wrappers_) wrapper.encode(state);
    return state;
  }

  bool divisible() const override { return state_ == State::Lines && !names_.discovering(); }
  std::unique_ptr<RecordReader> fork(TextStream& text) const override {
    return std::make_unique<JsonReader>(text, *this);
  }

 private:
  using State = JsonState;

  bool has_keys() const { return !wrappers_.empty() && wrappers_.back().has_keys; }
  /// Whether an object that begins here is a record, and no further wrapper.
  bool is_at_records() const {
    return !records_ || (!wrappers_.empty() && wrappers_.back().end == records_->size());
  }

  /// These three pass over the parts of a wrapper, and return false if more text is needed.
  bool enter_wrapper(const std::string& path) {
    const std::string_view text = text_.data();
    const std::size_t size = json_extent(text);
    const bool may_grow = size == 0 && !text_.ended();
    if (may_grow && text.size() < kWrapperLookahead && !text_.overdue) return false;
    const std::size_t begin = wrappers_.empty() ? 0 : wrappers_.back().end;
    const std::optional<JsonCollection> found = find_collection(text, path.substr(begin));
    if (!found) {
      if (!may_grow) pass_over_object(size, path.substr(begin));
      return !may_grow;
    }
    JsonWrapper wrapper{text[found->bracket] == '{', found->depth, begin, begin + found->matched,
                        size > 0};
    std::string outside = std::string(text.substr(0, found->bracket)) + "null";
    if (wrapper.is_whole) {
      outside +=
          text.substr(0, size).substr(found->bracket + json_extent(text.substr(found->bracket)));
    } else {
      outside.append(found->depth, '}');
    }
    if (found->depth > 0) wrapper.read_members(outside, path, names_, text_.mending());
    has_passed_over_ = has_passed_over_ || !wrapper.other_names.empty();
    open(std::move(wrapper));
    text_.skip(found->bracket + 1);
    return true;
  }

  bool take_key() {
    std::string_view rest = text_.data();
    const std::optional<std::string> key = take_json_key(rest);
    if (!key && !text_.ended() && (rest.empty() || rest.size() == text_.data().size()))
      return false;
    if (!key || !is_utf8(*key)) text_.fail(excerpt(text_.data()) + " is not a valid JSON key");
    wrappers_.back().key = *key;
    text_.skip(text_.data().size() - rest.size());
    state_ = State::AfterKey;
    return true;
  }

  bool leave_wrapper() {
    const JsonWrapper& wrapper = wrappers_.back();
    if (wrapper.depth > 0) {
      const std::size_t size = json_extent(text_.data(), wrapper.depth);
      if (size == 0) return false;
      if (!wrapper.is_whole && !names_.discovering()) check_late_members(size);
      text_.skip(size);
    }
    wrappers_.pop_back();
    state_ = wrappers_.empty() ? State::BeforeArray : State::AfterObject;
    if (wrappers_.empty() && !has_found_ && miss_ && !text_.ended() &&
        !std::exchange(has_warned_, true)) {
      remarks.push_back(*miss_);  // A follower never comes to finish().
      ++revision;
    }
    return true;
  }

  void open(JsonWrapper wrapper) {
    wrappers_.push_back(std::move(wrapper));
    state_ = State::AfterBracket;
    has_found_ = has_found_ || is_at_records();
    std::vector<std::string> names;
    for (auto outer = wrappers_.rbegin(); outer != wrappers_.rend(); ++outer)
      names.insert(names.end(), outer->other_names.begin(), outer->other_names.end());
    around_ = list_names(names);
  }

  /// Writers leave out empty arrays, so only the document must have its part of the path.
  void pass_over_object(std::size_t size, std::string_view path) {
    if (size == 0) text_.fail("this JSON object is not closed");
    if (wrappers_.empty() || (!has_found_ && !miss_)) {
      miss_ = {
          text_.line(),
          fmt::format("this JSON object has no records at {}; it has {}. Name them with --records",
                      excerpt(path), list_paths(text_.data()))};
      if (wrappers_.empty()) text_.fail(std::exchange(miss_, {})->text);
    }
    has_passed_over_ = true;
    text_.skip(size);
    state_ = State::AfterObject;
  }

  /// The records of a wrapper that was too long to wait for have gone without its later members.
  void check_late_members(std::size_t size) {
    JsonWrapper late = wrappers_.back();
    late.members.clear();
    std::string object;
    std::string_view keys = std::string_view(*records_).substr(late.begin, late.end - late.begin);
    for (std::size_t level = 1; level <= late.depth; ++level) {
      print_text(keys.substr(0, keys.find('.')), object += '{');
      object += ':';
      keys.remove_prefix(keys.find('.') + 1);
    }
    object.append("null").append(text_.data().substr(0, size));
    late.read_members(object, *records_, names_, text_.mending());
    if (late.members.empty()) return;
    text_.fail(
        fmt::format("the field {} comes too long after the records to be given to them; "
                    "move it before them, or leave its column out",
                    excerpt(late.members[0].name)));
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
      const bool awaits_item = state_ == State::AfterBracket || state_ == State::AfterComma;
      const bool awaits_object = state_ == State::Objects || state_ == State::AfterKey ||
                                 (awaits_item && !has_keys()) ||
                                 (state_ == State::BeforeArray && records_);
      bool has_moved = true;
      if (state_ == State::AfterArray) {
        has_moved = leave_wrapper();
      } else if (text_.data().empty()) {
        has_moved = false;
      } else if (c == '{' && awaits_object) {
        if (is_at_records()) return true;
        has_moved = enter_wrapper(*records_);
      } else if (c == '"' && awaits_item && has_keys()) {
        has_moved = take_key();
      } else {
        take_mark(c);
      }
      if (!has_moved && !text_.fill()) return false;
    }
  }

  void take_mark(char c) {
    const char closer = has_keys() ? '}' : ']';
    if (c == '[' && state_ == State::BeforeArray) {
      if (records_) open({});
      state_ = State::AfterBracket;
    } else if (c == ',' && state_ == State::AfterObject) {
      state_ = State::AfterComma;
    } else if (c == closer && (state_ == State::AfterObject || state_ == State::AfterBracket)) {
      state_ = records_ ? State::AfterArray : State::BeforeArray;
    } else {
      text_.fail(fmt::format(
          "expected {}, found {}",
          state_ == State::AfterObject ? fmt::format("`,` or `{}` after a JSON object", closer)
          : state_ == State::BeforeArray && !records_ ? "nothing after the JSON array"
                                                      : "a JSON object",
          excerpt(text_.data())));
    }
    text_.skip(1);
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
  PieceJoiner lines_{text_, *this, docker_piece};
  std::vector<JsonWrapper> wrappers_;  // The outermost first.
  std::string around_;                 // Lists their members.
  bool has_found_ = false;             // Some object has had the whole path.
  std::optional<Remark> miss_;         // The first that has not.
  bool has_warned_ = false;
  bool has_passed_over_ = false;  // Anything but the way to the records.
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
    const FoundRecords found = find_records(start, mapping);
    if (!found.doubt.empty()) text.fail(found.doubt);
    if (found.path) return wrapped(*found.path);
    const std::size_t size = json_extent(first);
    if (size > 0 && trim(first.substr(size)).starts_with('{')) return letter(JsonState::Objects);
  } catch (const CellFault&) {
    return letter(JsonState::Lines);  // Reading the line will report it.
  }
  const bool goes_on =
      first == "{" || (first.ends_with(',') && trim(start.substr(first.size())).starts_with('"'));
  return letter(goes_on ? JsonState::Objects : JsonState::Lines);
}

std::string json_records_path(const std::string& state) {
  return state.size() > 1 ? state.substr(0, state.find('\0', 2)).substr(2) : "";
}

std::string next_json_state(const std::string& state) {
  const auto now = static_cast<JsonState>(state.at(0));
  if (now == JsonState::Lines || now == JsonState::Objects) return state;
  return static_cast<char>(JsonState::BeforeArray) + state.substr(0, state.find('\0', 2)).substr(1);
}

std::unique_ptr<RecordReader> read_json(TextStream& text, const Mapping& mapping,
                                        const std::string& state) {
  return std::make_unique<JsonReader>(text, mapping, state.empty() ? "l" : state);
}

}  // namespace varve
