#include "query/sql/tables/lookup.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "query/format/cell.h"
#include "query/sql/bridge/instant.h"
#include "query/sql/bridge/values.h"
#include "storage/base/assert.h"
#include "storage/value/calendar.h"
#include "storage/value/dynamic.h"
#include "storage/value/limits.h"

namespace varve::sql {
namespace {

/// Below this a float's 15 printed digits and SQLite's reading of them keep its loose hash.
constexpr double kLooseFloats = 1e9;

std::uint64_t loose_number_hash(double number) {
  return hash_word(1, from_float(std::floor(number * 1024 + 0.3183)));
}

std::uint64_t loose_text_hash(std::string_view text) {
  constexpr std::string_view kSpace = " \t\n\v\f\r";
  text = text.substr(0, text.find('\0'));
  text = text.substr(0, text.find_last_not_of(kSpace) + 1);
  text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
  take_char(text, '+');
  double number = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, number).ptr == end) return loose_number_hash(number);
  return std::hash<std::string>()(fold_case(text));
}

bool is_numeric(sqlite3_value* value) {
  return sqlite3_value_type(value) == SQLITE_INTEGER || sqlite3_value_type(value) == SQLITE_FLOAT;
}

static_assert(std::numeric_limits<long double>::digits >= 64, "it must hold every int64");

/// Text counts if it spells a number, as it does when SQL
/// compares it with a numeric column.
std::optional<long double> number_of(sqlite3_value* value) {
  OwnedValue copy;
  if (sqlite3_value_type(value) == SQLITE_TEXT) {
    copy = copy_of(value);
    value = copy.get();
    sqlite3_value_numeric_type(value);
  }
  if (!is_numeric(value)) return std::nullopt;
  if (sqlite3_value_type(value) == SQLITE_FLOAT) return sqlite3_value_double(value);
  return sqlite3_value_int64(value);
}

/// A join on the time asks for each several times in a row.
std::optional<Word> instant_of(std::string_view text) {
  thread_local std::string last_text;
  thread_local std::optional<Word> last_instant;
  if (text != last_text) {
    last_instant = parse_iso_timestamp(text);
    last_text = text;
  }
  return last_instant;
}

/// Collects the values that may equal each probe. Probes come without the affinity that SQL will
/// apply, so a number may stand for its text or for any text that spells it.
class MatchBuilder {
 public:
  MatchBuilder(const Term& term, const Type* type, Pool& pool)
      : term_(term), type_(type), kind_(type->required()->kind), pool_(pool) {}

  std::optional<Match> build(sqlite3_value* argument) {
    match_.slot = term_.slot;
    match_.loose = term_.loose;
    if (reads_as_text(type_) && kind_ != Kind::Time) {
      for_each_probe(argument, [&](sqlite3_value* probe) { match_.loose |= is_numeric(probe); });
    }
    for_each_probe(argument, [&](sqlite3_value* probe) { add(probe); });
    if (!bounded_) return std::nullopt;
    sort_distinct(match_.values);
    sort_distinct(match_.hashes);
    match_.is_one_word =
        match_.values.size() == 1 && (!type_->blob() || is_inline(match_.values[0]));
    return std::move(match_);
  }

 private:
  static void sort_distinct(auto& items) {
    if (items.size() < 2) return;
    std::ranges::sort(items);
    items.erase(std::unique(items.begin(), items.end()), items.end());
  }

  template <typename Visit>
  void for_each_probe(sqlite3_value* argument, Visit visit) const {
    if (term_.op != Term::Op::In) return visit(argument);
    sqlite3_value* probe = nullptr;
    int code = sqlite3_vtab_in_first(argument, &probe);
    for (; code == SQLITE_OK; code = sqlite3_vtab_in_next(argument, &probe)) visit(probe);
    if (code != SQLITE_DONE) fail(std::string("cannot read an IN list: ") + sqlite3_errstr(code));
  }

  void add(sqlite3_value* probe) {
    const int storage = sqlite3_value_type(probe);
    if (storage == SQLITE_BLOB) return;
    if (storage == SQLITE_NULL) {
      if (term_.op == Term::Op::Is && type_->optional()) add_word(kNull);
    } else if (!reads_as_text(type_)) {
      if (const std::optional<long double> number = number_of(probe)) add_number(*number);
    } else if (storage == SQLITE_TEXT) {
      add_text(text_of(probe));
    } else {
      bounded_ &= storage == SQLITE_INTEGER || std::abs(sqlite3_value_double(probe)) < kLooseFloats;
      if (match_.loose) match_.hashes.push_back(loose_number_hash(sqlite3_value_double(probe)));
      add_text(text_of(copy_of(probe).get()));
    }
  }

  void add_number(long double number) {
    if (kind_ == Kind::Float) {
      add_value(from_float(static_cast<double>(number)));
    } else if (kind_ == Kind::Duration) {
      bounded_ &= std::abs(number) < kExactSeconds;
      if (bounded_) add_value(std::llround(number * kMicrosPerSecond));
    } else if (number >= kMinTime && number <= kMaxTime) {
      add_value(static_cast<Word>(number));
    }
  }

  void add_text(std::string_view text) {
    if (match_.loose) {
      match_.hashes.push_back(loose_text_hash(text));
    } else if (kind_ == Kind::Time) {
      if (const std::optional<Word> instant = instant_of(text)) add_value(*instant);
    } else if (kind_ == Kind::Text) {
      if (text.size() <= kMaxValueBytes) add_value(pool_.intern(text));
    } else if (const std::optional<Value> value = parse_compound(type_->required(), text)) {
      try {
        add_value(from_value(type_->required(), *value, pool_));
      } catch (const Error&) {
        // It is no value of the column's type, so it equals none.
      }
    }
  }

  void add_value(Word value) { add_word(type_->optional() ? wrap(type_, value, pool_) : value); }

  void add_word(Word word) {
    if (!match_.loose) match_.values.push_back(word);
    match_.hashes.push_back(hash_value(type_, word, match_.loose));
  }

  const Term& term_;
  const Type* type_;
  Kind kind_;
  Pool& pool_;
  Match match_;
  bool bounded_ = true;
};

TimeRange times_within(Term::Op op, const Type* time_type, sqlite3_value* bound) {
  if (sqlite3_value_type(bound) == SQLITE_NULL) return kNoTime;
  std::optional<long double> time;
  if (time_type->kind == Kind::Int) {
    time = number_of(bound);
  } else if (sqlite3_value_type(bound) == SQLITE_TEXT) {
    time = parse_iso_timestamp(text_of(bound));
  }
  if (!time) return {};
  const long double clamped = std::clamp<long double>(*time, -1e30L, 1e30L);
  const auto floor = static_cast<Moment>(std::floor(clamped));
  const auto ceiling = static_cast<Moment>(std::ceil(clamped));
  switch (op) {
    case Term::Op::After: return times_between(floor + 1, kAfterAll);
    case Term::Op::From: return times_between(ceiling, kAfterAll);
    case Term::Op::Before: return times_between(kBeforeAll, ceiling);
    default: return times_between(kBeforeAll, floor + 1);
  }
}

}  // namespace

std::uint64_t hash_value(const Type* type, Word value, bool loose) {
  if (type->optional() && value == kNull) return 0;
  if (loose) {
    std::string buffer;
    return loose_text_hash(sql_text(type, value, buffer));
  }
  if (type->blob() && !is_inline(value)) return reinterpret_cast<const BlobHeader*>(value)->hash;
  return value;
}

Lookup::Lookup(const ReadPlan& plan, std::span<sqlite3_value*> arguments) {
  VARVE_ASSERT(arguments.size() == plan.terms.size());
  for (std::size_t i = 0; i < plan.terms.size(); ++i) {
    const Term& term = plan.terms[i];
    const Type* type = plan.source->schema().slot_type(term.slot);
    if (!term.equality() && plan.source->is_model_slot(term.slot)) {
      last_model = std::min<std::uint64_t>(
          last_model, std::max<Word>(times_within(term.op, type, arguments[i]).last, 0));
    } else if (!term.equality()) {
      VARVE_ASSERT(plan.source->is_time_slot(term.slot));
      times = times & times_within(term.op, type, arguments[i]);
    } else if (std::optional<Match> match = MatchBuilder(term, type, pool).build(arguments[i])) {
      if (match->hashes.empty()) {
        times = kNoTime;
      } else if (plan.source->is_time_slot(term.slot) && !match->loose) {
        times = times & TimeRange{match->values.front(), match->values.back()};
      }
      matches.push_back(std::move(*match));
    }
  }
}

const Match* Lookup::exact(std::size_t slot) const {
  const auto found = std::ranges::find_if(
      matches, [&](const Match& match) { return match.slot == slot && !match.loose; });
  return found == matches.end() ? nullptr : &*found;
}

bool Lookup::admits(const Schema& schema, const Word* row) const {
  return std::ranges::all_of(matches,
                             [&](const Match& match) { return match.admits(schema, row); });
}

}  // namespace varve::sql
