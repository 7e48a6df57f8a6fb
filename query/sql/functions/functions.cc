#include <algorithm>
#include <new>

#include "query/sql/functions/summaries.h"
#include "storage/base/assert.h"

namespace varve::sql {
namespace {

constexpr int kPure = SQLITE_UTF8 | SQLITE_DETERMINISTIC | SQLITE_INNOCUOUS;

/// Makes the exception that is being handled the call's error, as none may cross SQLite's frames.
void report_exception(sqlite3_context* context) noexcept {
  try {
    throw;
  } catch (const std::bad_alloc&) {
    sqlite3_result_error_nomem(context);
  } catch (const Error& error) {
    sqlite3_result_error(context, error.what(), -1);
  } catch (const std::exception& fault) {
    sqlite3_result_error(context, fault.what(), -1);
    sqlite3_result_error_code(context, SQLITE_INTERNAL);
  }
}

void call_scalar(sqlite3_context* context, int count, sqlite3_value** arguments) noexcept {
  const auto is_null = [](sqlite3_value* value) {
    return sqlite3_value_type(value) == SQLITE_NULL;
  };
  if (std::any_of(arguments, arguments + count, is_null)) return;
  try {
    (*static_cast<Scalar*>(sqlite3_user_data(context)))({context, count, arguments});
  } catch (...) {
    report_exception(context);
  }
}

/// SQLite keeps a pointer for each group, zeroed at first, and asks for the last value in any case.
Aggregate& state_of(sqlite3_context* context) {
  auto** state = static_cast<Aggregate**>(sqlite3_aggregate_context(context, sizeof(void*)));
  if (state == nullptr) throw std::bad_alloc();
  if (*state == nullptr) {
    *state = (*static_cast<MakeAggregate*>(sqlite3_user_data(context)))().release();
  }
  return **state;
}

template <void (Aggregate::*change)(const Call&)>
void change_frame(sqlite3_context* context, int count, sqlite3_value** arguments) noexcept {
  if (sqlite3_value_type(arguments[0]) == SQLITE_NULL) return;
  try {
    (state_of(context).*change)({context, count, arguments});
  } catch (...) {
    report_exception(context);
  }
}

void add_many(sqlite3_context* context, int count, sqlite3_value** arguments) noexcept {
  if (sqlite3_value_type(arguments[0]) == SQLITE_NULL) return;
  try {
    const std::int64_t times = sqlite3_value_int64(arguments[count - 1]);
    if (times > 0) state_of(context).add_many({context, count - 1, arguments}, times);
  } catch (...) {
    report_exception(context);
  }
}

template <bool last>
void give_value(sqlite3_context* context) noexcept {
  try {
    Aggregate& state = state_of(context);
    const std::unique_ptr<Aggregate> finished(last ? &state : nullptr);
    state.give({context, 0, nullptr}, last);
  } catch (...) {
    report_exception(context);
  }
}

}  // namespace

void add_scalar(sqlite3* db, const char* name, int arity, Scalar function) {
  check(db, sqlite3_create_function_v2(db, name, arity, kPure, new Scalar(std::move(function)),
                                       call_scalar, nullptr, nullptr,
                                       [](void* kept) { delete static_cast<Scalar*>(kept); }));
}

void add_aggregate_of_many(sqlite3* db, const std::string& name, int arity,
                           const MakeAggregate& make) {
  check(db,
        sqlite3_create_function_v2(db, (kOfMany + name).c_str(), arity + 1, kPure,
                                   new MakeAggregate(make), nullptr, add_many, give_value<true>,
                                   [](void* kept) { delete static_cast<MakeAggregate*>(kept); }));
}

void add_aggregate(sqlite3* db, const std::string& name, int arity, const MakeAggregate& make) {
  VARVE_ASSERT(arity >= 1);
  add_aggregate_of_many(db, name, arity, make);
  check(db,
        sqlite3_create_window_function(
            db, name.c_str(), arity, kPure, new MakeAggregate(make), change_frame<&Aggregate::add>,
            give_value<true>, give_value<false>, change_frame<&Aggregate::remove>,
            [](void* kept) { delete static_cast<MakeAggregate*>(kept); }));
}

void register_functions(sqlite3* db, const Word& now) {
  add_operand_functions(db);
  add_date_functions(db, now);
  add_time_functions(db);
  add_regex_functions(db);
  add_percentiles(db);
  add_moments(db);
  add_sums(db);
  add_summary_functions(db);
}

}  // namespace varve::sql
