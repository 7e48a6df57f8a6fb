#include <fmt/format.h>

#include "storage/ingest/formats/json_fields.h"
#include "storage/ingest/formats/readers.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::string_view kJsonSpace = " \t\r\n";

class JsonReader : public RecordReader {
 public:
  JsonReader(TextStream& text, const Mapping& mapping) : text_(text), members_(mapping, *this) {
    const std::string_view start = trim(text.data());
    const std::string_view first = trim(start.substr(0, line_size(start, true)));
    const std::string_view after = trim(start.substr(first.size()));
    if (start.starts_with('[')) {
      state_ = State::BeforeArray;
    } else if (first == "{" || (first.ends_with(',') && after.starts_with('"'))) {
      state_ = State::Objects;
    }
  }

  JsonReader(TextStream& text, const JsonReader& file)
      : RecordReader(file), text_(text), members_(file.members_, *this) {}

  bool next(Record& record) override {
    if (!(state_ == State::Lines ? text_.take_line(record) : take_object(record))) return false;
    if (!record.fault.empty()) return true;
    record.padded = true;
    try {
      members_.read(state_ == State::Lines ? lone_object(record.raw) : record.raw, record.cells);
    } catch (const CellFault& fault) {
      if (fault.scope == CellFault::Scope::File)
        text_.fail(fault.what(), record.line - text_.line());
      record.fault = fault.what();
    }
    return true;
  }

  void finish() override {
    if (state_ != State::Lines && state_ != State::Objects && state_ != State::BeforeArray) {
      text_.fail("the JSON array is not closed");
    }
  }

  bool divisible() const override { return state_ == State::Lines && !members_.discovering(); }
  std::unique_ptr<RecordReader> fork(TextStream& text) const override {
    return std::make_unique<JsonReader>(text, *this);
  }

 private:
  enum class State { Lines, Objects, BeforeArray, AfterBracket, AfterObject, AfterComma };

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
      if (text_.data().empty()) {
        if (!text_.fill()) return false;
        continue;
      }
      const char c = text_.data()[0];
      if (c == '{' && state_ != State::BeforeArray && state_ != State::AfterObject) return true;
      if (c == '[' && state_ == State::BeforeArray) {
        state_ = State::AfterBracket;
      } else if (c == ',' && state_ == State::AfterObject) {
        state_ = State::AfterComma;
      } else if (c == ']' && (state_ == State::AfterObject || state_ == State::AfterBracket)) {
        state_ = State::BeforeArray;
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
    if (!reach_object()) return false;
    std::size_t size = 0;
    try {
      while ((size = json_extent(text_.data())) == 0) {
        if (text_.ended()) text_.fail("this JSON object is not closed");
        if (!text_.fill()) return false;
      }
    } catch (const CellFault& fault) {
      text_.fail(fault.what());
    }
    record.fault.clear();
    text_.take(size, count_lines(text_.data().substr(0, size)), record);
    if (state_ != State::Objects) state_ = State::AfterObject;
    return true;
  }

  TextStream& text_;
  JsonFields members_;
  State state_ = State::Lines;
};

}  // namespace

std::unique_ptr<RecordReader> read_json(TextStream& text, const Mapping& mapping) {
  return std::make_unique<JsonReader>(text, mapping);
}

}  // namespace varve
