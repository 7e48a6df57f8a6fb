#pragma once

#include <functional>
#include <memory>
#include <span>

#include "query/sql/functions/functions.h"
#include "storage/value/word.h"

namespace varve::sql {

/// One call of a function: its arguments, and the place for its result, which starts as NULL.
class Call {
 public:
  Call(sqlite3_context* context, int count, sqlite3_value** arguments)
      : context_(context), arguments_(arguments, count) {}

  sqlite3_context* context() const { return context_; }
  std::size_t size() const { return arguments_.size(); }
  sqlite3_value* operator[](std::size_t i) const { return arguments_[i]; }
  int type(std::size_t i) const { return sqlite3_value_type(arguments_[i]); }

  /// These throw if the argument is none. A text that spells a number counts as that number.
  double number(std::size_t i) const;
  Word time(std::size_t i) const;
  /// Of seconds.
  Word micros(std::size_t i) const;

  void give_text(std::string_view text) const;
  /// Throws if it is outside the years of a timestamp.
  void give_time(__int128_t micros) const;
  /// As a duration column reads.
  void give_seconds(Word micros) const;

  /// Hands `use` what `make` makes of the argument's text. While that is constant, it is made once.
  template <typename Make, typename Use>
  void with_compiled(int i, Make make, Use use) const {
    using Compiled = typename decltype(make(std::string_view()))::element_type;
    if (const void* kept = sqlite3_get_auxdata(context_, i)) {
      return use(*static_cast<const Compiled*>(kept));
    }
    std::unique_ptr<Compiled> made = make(text_of(arguments_[i]));
    use(*made);
    // SQLite may destroy it at once, so this comes last.
    sqlite3_set_auxdata(context_, i, made.release(),
                        [](void* kept) { delete static_cast<Compiled*>(kept); });
  }

 private:
  sqlite3_context* context_;
  std::span<sqlite3_value*> arguments_;
};

/// A scalar function gives NULL if any argument is NULL, without being called.
using Scalar = std::function<void(const Call&)>;
void add_scalar(sqlite3* db, const char* name, int arity, Scalar function);

/// The state of an aggregate, which also serves as a window function. Rows whose first argument is
/// NULL never reach it.
class Aggregate {
 public:
  virtual ~Aggregate() = default;
  virtual void add(const Call& call) = 0;
  virtual void add_many(const Call& call, std::int64_t times) {
    for (; times > 0; --times) add(call);
  }
  /// A row that was added leaves the window's frame.
  virtual void remove(const Call& call) = 0;
  /// Unless it is the `last`, more rows may come and go.
  virtual void give(const Call& call, bool last) = 0;
};
using MakeAggregate = std::function<std::unique_ptr<Aggregate>()>;
void add_aggregate(sqlite3* db, const std::string& name, int arity, const MakeAggregate& make);
/// Only the form that has kOfMany before that name. add_aggregate() adds it too.
void add_aggregate_of_many(sqlite3* db, const std::string& name, int arity,
                           const MakeAggregate& make);

void add_operand_functions(sqlite3* db);
void add_date_functions(sqlite3* db, const Word& now);
void add_time_functions(sqlite3* db);
void add_regex_functions(sqlite3* db);
void add_percentiles(sqlite3* db);
void add_moments(sqlite3* db);
void add_sums(sqlite3* db);
void add_summary_functions(sqlite3* db);

}  // namespace varve::sql
