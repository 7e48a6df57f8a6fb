#include "storage/ingest/suggest/type_guess.h"

#include <algorithm>

#include "storage/ingest/cells/numbers.h"
#include "storage/ingest/stream/text_stream.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// Digits that a number would not keep: the zeros of 007 or +0100, or the last of a long
/// identifier.
bool is_code(std::string_view text, Kind kind) {
  if (!take_char(text, '+')) take_char(text, '-');
  if (text.size() < 2 || !std::ranges::all_of(text, is_digit)) return false;
  return text[0] == '0' || (kind == Kind::Float && text.size() > 15);
}

/// What could be read as `kind` but is likelier meant as something else.
bool is_unlikely(std::string_view text, Kind kind) {
  if (kind == Kind::Int && text.find_first_of(".,") != std::string_view::npos) return true;
  if (kind <= Kind::Float) return is_code(text, kind);
  if (kind == Kind::Bool) return text.size() == 1;
  if (kind == Kind::Time) return text.size() == 7 && text[4] == '-';  // 2011-12 may be a season.
  return kind == Kind::Duration && std::ranges::none_of(text, is_letter);
}

}  // namespace

TypeGuess::TypeGuess(TypeTable& types, const InputOptions& options, bool semicolons,
                     bool may_count_time)
    : may_count_time_(may_count_time) {
  std::vector<const Type*> scalars;
  for (const Kind kind : {Kind::Int, Kind::Float, Kind::Bool, Kind::Time, Kind::Duration}) {
    scalars.push_back(types.simple(kind));
    if (kind == Kind::Time) {
      candidates_.emplace_front(scalars.back(), options);
    } else {
      candidates_.emplace_back(scalars.back(), options);
    }
  }
  scalars.push_back(types.simple(Kind::Text));
  for (const Type* item : scalars) candidates_.emplace_back(types.list(item), options);
  for (const Type* item : scalars) candidates_.emplace_back(types.set(item), options);
  candidates_.emplace_back(scalars.back(), options);
  for (Candidate& candidate : candidates_) candidate.conventions.semicolons = semicolons;
}

std::optional<Word> TypeGuess::Candidate::read(const Cell& cell, std::uint64_t line, Pool& pool) {
  conventions.line = line;
  try {
    return reader.read(cell, pool);
  } catch (const CellFault& fault) {
    fits = fault.scope != CellFault::Scope::Row;
    if (fault.scope == CellFault::Scope::File && doubt.empty()) doubt = fault.what();
    if (fault.scope == CellFault::Scope::Undecided && undecided.empty()) undecided = cell.text;
  }
  return {};
}

void TypeGuess::see_time(Candidate& candidate, const Cell& cell, std::uint64_t line, Pool& pool) {
  const bool is_number = scale_number(trim(cell.text), 0).has_value();
  candidate.fits = may_count_time_ || !is_number;
  const std::optional<Word> time = candidate.fits ? candidate.read(cell, line, pool) : std::nullopt;
  if (is_number && !(time >= midnight_of(1990, 1, 1) && time < midnight_of(2050, 1, 1))) {
    candidate.fits = false;
    time_doubt_ = candidate.doubt;
  }
  const std::optional<WrittenTime> written =
      times_.has_clock ? std::nullopt : scan_time(trim(cell.text));
  times_.has_clock =
      times_.has_clock || (written ? written->clock : time.value_or(0) % kMicrosPerDay) != 0;
  if (!time) return;
  times_.rises += times_.count > 0 && *time > times_.last ? 1 : 0;
  times_.falls += times_.count > 0 && *time < times_.last ? 1 : 0;
  times_.last = *time;
  ++times_.count;
}

void TypeGuess::see(const Cell& cell, std::uint64_t line, Pool& pool) {
  const std::string_view text = trim(cell.text);
  if (text.empty() || candidates_.back().reader.is_empty(cell)) {
    empty_ = true;
    null_ = null_ || cell.form > Cell::Form::Exact || !text.empty();
    return;
  }
  filled_ = true;
  for (Candidate& candidate : candidates_) {
    candidate.fits = candidate.fits && !is_unlikely(text, candidate.type->kind);
    if (!candidate.fits) continue;
    if (candidate.type->kind == Kind::Time) {
      see_time(candidate, cell, line, pool);
    } else {
      candidate.read(cell, line, pool);
    }
  }
}

std::string TypeGuess::type() {
  if (!filled_) return null_ ? "text?" : "text";
  const auto best = std::ranges::find_if(candidates_, &Candidate::fits);
  if (best == candidates_.end()) return {};
  if (!best->doubt.empty()) throw CellFault(best->doubt);
  if (!best->undecided.empty()) {
    Pool pool;
    best->conventions.closed = true;
    best->reader.read({best->undecided, Cell::Form::Bare}, pool);
  }
  return best->type->name + ((best->reader.is_text() ? null_ : empty_) ? "?" : "");
}

}  // namespace varve
