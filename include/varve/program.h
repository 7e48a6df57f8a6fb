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
    bool is_copy = false;
  };

  std::string name;
  bool input = false;
  bool timed = false;
  std::vector<Column> columns;
  bool uncertain = false;  ///< Models may differ in it.
  bool keyed = false;      ///< It has all the columns of `partition by`.
};

/// Some lines of one of Program::sources(). Lines count from 1.
struct Place {
  std::size_t source = 0;
  std::size_t first_line = 0;
  std::size_t last_line = 0;
};

/// The declared predicates that one rule connects.
struct RuleLinks {
  enum class Kind { Derivation, Choice, Fail, Revision };

  Kind kind = Kind::Derivation;
  Place place;
  std::vector<std::string> heads;  ///< For a revision, the inputs that it changes.
  std::vector<std::string> reads;
  std::vector<std::string> negates;  ///< Read under a `not`.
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
  /// The same program with `within 0`, if it has a `minimize` without that and its rules show that
  /// no cost is negative. It has the same cheapest models, and finds them sooner. Else it is
  /// itself.
  Program cheapest_only() const;

  std::vector<Source> sources() const;  ///< The main file first.
  std::vector<Declaration> declarations() const;
  /// Whether it says `time timestamp.` Else its times are integers.
  bool has_timestamps() const;
  /// The columns of `partition by`, if it has that.
  std::vector<Declaration::Column> partition() const;
  /// The rules as written, or only those with `predicate` in their head.
  std::vector<std::string> rules(std::string_view predicate = {}) const;
  /// An item for each rule as written.
  std::vector<RuleLinks> rule_graph() const;
  /// About rules that are legal but hardly what was meant, each with its place and a hint.
  std::vector<std::string> warnings() const;
  /// Strata, join orders and indexes.
  std::string explain() const;
  /// A sentence for each rule that reads all of some history for each of its matches.
  std::vector<std::string> long_scans() const;

  /// A ground atom, with or without its full stop.
  Fact parse_fact(std::string_view text) const;
  /// An integer, or under `time timestamp.` ISO 8601 with or without the `@`.
  Value parse_time(std::string_view text) const;
  /// A length of time: an integer, or under `time timestamp.` a duration such as `7d` or `1h30m`.
  Value parse_duration(std::string_view text) const;
  /// A value of that column, as in a program. A text needs no quotes, and a time no `@`.
  Value parse_value(std::string_view predicate, std::string_view column,
                    std::string_view text) const;
  /// The values of `partition by`, with commas between them: `p7`, `"p7"` or `pallet = "p7"`.
  std::vector<Value> parse_entity(std::string_view text) const;

  /// For the library's own layers.
  explicit Program(std::shared_ptr<const CheckedProgram> checked) : checked_(std::move(checked)) {}
  const std::shared_ptr<const CheckedProgram>& checked() const { return checked_; }

 private:
  std::shared_ptr<const CheckedProgram> checked_;
};

}  // namespace varve
