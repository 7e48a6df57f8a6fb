#include <fmt/format.h>

#include <algorithm>

#include "storage/ingest/formats/readers.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::size_t kUnfinished = std::string_view::npos;

/// The size of the comment that `text` begins with: 0 if there is none, or kUnfinished.
std::size_t comment_size(std::string_view text, bool ended) {
  if (text.starts_with("//")) {
    const std::size_t size = line_size(text, ended);
    return size == 0 ? kUnfinished : size;
  }
  if (!text.starts_with("/*")) return 0;
  const std::size_t end = text.find("*/", 2);
  return end == std::string_view::npos ? kUnfinished : end + 2;
}

/// The position of the quote that closes the string opened at `i`, or of the end of its line.
std::size_t string_end(std::string_view text, std::size_t i) {
  for (++i; i < text.size() && text[i] != '"' && text[i] != '\n'; ++i) i += text[i] == '\\' ? 1 : 0;
  return std::min(i, text.size());
}

class FactsReader : public RecordReader {
 public:
  FactsReader(TextStream& text, const Mapping& mapping, const InputOptions& options) : text_(text) {
    name = mapping.predicate;
    fields = options.columns;
    if (!fields.empty()) return;
    for (const ColumnSource& source : mapping.sources) fields.push_back(source.name);
    if (!mapping.copy) return;
    copy_at_ = std::ranges::count_if(mapping.sources, [&](const ColumnSource& source) {
      return source.column < mapping.copy->column;
    });
    fields.insert(fields.begin() + *copy_at_, mapping.copy->name);
  }

  bool next(Record& record) override {
    while (reach_fact()) {
      const std::size_t size = split(text_.data(), record);
      if (size == kUnfinished) {
        if (!text_.fill()) return false;
        continue;
      }
      text_.take(size, count_lines(text_.data().substr(0, size)), record);
      if (!record.fault.empty() || is_wanted(record)) return true;
    }
    return false;
  }

  void finish() override {
    if (found_ || other_.empty()) return;
    text_.fail(fmt::format("the file ends with no fact of {}, only of others such as {}", name,
                           excerpt(other_)));
  }

 private:
  bool reach_fact() {
    while (true) {
      text_.skip(std::min(text_.data().find_first_not_of(" \t\r\n"), text_.data().size()));
      const std::string_view rest = text_.data();
      const std::size_t size = comment_size(rest, text_.ended());
      if (size == kUnfinished && text_.ended()) text_.fail("this comment is not closed");
      if (rest.empty() || size == kUnfinished) {
        if (!text_.fill()) return false;
        continue;
      }
      if (size == 0) return true;
      if (trim(rest.substr(0, size)) == "// model 2") {
        text_.fail("a second model begins here, and loading would merge them; keep only one");
      }
      text_.skip(size);
    }
  }

  /// Finds the name and the arguments of a fact, and returns its size.
  std::size_t split(std::string_view text, Record& record) {
    record.cells.clear();
    record.fault.clear();
    const auto in_name = [](char c) { return is_letter(c) || is_digit(c) || c == '_'; };
    functor_ = text.substr(0, std::ranges::find_if_not(text, in_name) - text.begin());
    std::size_t i = text.find_first_not_of(" \t", functor_.size());
    if (functor_.empty() || i >= text.size() || text[i] != '(') return refuse(text, record);
    std::size_t start = i + 1;
    for (std::size_t depth = 1; depth > 0;) {
      if (++i >= text.size()) return text_.ended() ? refuse(text, record) : kUnfinished;
      const char c = text[i];
      if (c == '"') i = string_end(text, i);
      if (const std::size_t size = c == '/' ? comment_size(text.substr(i), text_.ended()) : 0) {
        i = size == kUnfinished ? text.size() : i + size - 1;
      }
      if (c == '(' || c == '[' || c == '{') ++depth;
      if (c == ')' || c == ']' || c == '}') --depth;
      // A fact that is left open must not swallow the ones after it.
      const bool overrun = (c == '.' && text[i - 1] == ')') || (depth == 0 && c != ')') ||
                           (c == '"' && text.substr(i, 1) == "\n");
      if (overrun || record.cells.size() == kMaxRecordCells) return refuse(text, record);
      if (depth == 0 || (depth == 1 && c == ',')) {
        record.cells.push_back({trim(text.substr(start, i - start)), Cell::Form::Literal});
        start = i + 1;
      }
    }
    i = text.find_first_not_of(" \t\r\n", i + 1);
    if (i >= text.size() && !text_.ended()) return kUnfinished;
    return i < text.size() && text[i] == '.' ? i + 1 : refuse(text, record);
  }

  std::size_t refuse(std::string_view text, Record& record) const {
    const std::size_t size = line_size(text, text_.ended());
    record.fault = excerpt(trim(text.substr(0, size))) + " is not a fact such as p(1, \"a\").";
    return size == 0 ? kUnfinished : size;
  }

  bool is_wanted(Record& record) {
    if (name.empty()) name = functor_;
    if (functor_ != name) {
      ++other_facts;
      if (other_.empty()) other_ = functor_;
      return false;
    }
    found_ = true;
    if (fields.empty() && record.cells.size() <= 2000) {
      while (fields.size() < record.cells.size()) {
        fields.push_back(fmt::format("column_{}", fields.size() + 1));
      }
    }
    if (copy_at_ && record.cells.size() + 1 == fields.size())
      record.cells.emplace(record.cells.begin() + *copy_at_);
    if (record.cells.size() != fields.size()) {
      record.fault = fmt::format("{} has {} values where {} are expected", excerpt(record.raw),
                                 record.cells.size(), fields.size());
    }
    return true;
  }

  TextStream& text_;
  std::string_view functor_;
  std::string other_;
  std::optional<std::ptrdiff_t> copy_at_;  // The value of a `copy` column may be left out.
  bool found_ = false;
};

}  // namespace

std::unique_ptr<RecordReader> read_facts(TextStream& text, const Mapping& mapping,
                                         const InputOptions& options) {
  return std::make_unique<FactsReader>(text, mapping, options);
}

}  // namespace varve
