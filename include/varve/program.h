#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "varve/extensions.h"

namespace varve {

struct CheckedProgram;

struct Declaration {
  struct Column {
    std::string name;
    std::string type;     ///< `int`, `set<text>`. Under `time int.` only a first column is `time`.
    std::string keeps{};  ///< `min` or `max` for such a column.
  };

  std::string name;
  bool input = false;
  bool timed = false;
  std::vector<Column> columns;
};

/// A checked program. Immutable, cheap to copy, and safe to share between threads.
class Program {
 public:
  struct Source {
    std::string name;
    std::string text;
  };

  /// Both throw Error::Kind::Program with all the errors. A text's includes are relative to the
  /// working folder.
  static Program from_file(const std::filesystem::path& file, const Extensions& extensions = {});
  static Program from_text(std::string text, const Extensions& extensions = {});
  /// With more statements at the end of its main file, which can include nothing new.
  Program extended(std::string_view text, const Extensions& extensions = {}) const;

  std::vector<Source> sources() const;  ///< The main file first.
  std::vector<Declaration> declarations() const;
  /// The columns of `partition by`, if it has that.
  std::vector<Declaration::Column> partition() const;
  /// The rules as written, or only those with `predicate` in their head.
  std::vector<std::string> rules(std::string_view predicate = {}) const;
  /// About rules that are legal but hardly what was meant, each with its place and a hint.
  std::vector<std::string> warnings() const;
  /// Strata, join orders and indexes.
  std::string explain() const;

  /// A ground atom, with or without its full stop.
  Fact parse_fact(std::string_view text) const;
  /// An integer, or under `time timestamp.` ISO 8601 with or without the `@`.
  Value parse_time(std::string_view text) const;
  /// The values of `partition by`, with commas between them: `p7`, `"p7"` or `pallet = "p7"`.
  std::vector<Value> parse_entity(std::string_view text) const;

  /// For the library's own layers.
  explicit Program(std::shared_ptr<const CheckedProgram> checked) : checked_(std::move(checked)) {}
  const std::shared_ptr<const CheckedProgram>& checked() const { return checked_; }

 private:
  std::shared_ptr<const CheckedProgram> checked_;
};

}  // namespace varve
