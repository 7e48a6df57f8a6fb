#include "storage/ingest/cells/type_guess.h"

#include <algorithm>

#include "storage/ingest/stream/text_stream.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// Digits that a number would not keep: the zeros of 007, or the last of a long identifier.
bool is_code(std::string_view text, Kind kind) {
  if (text.size() < 2 || !std::ranges::all_of(text, is_digit)) return false;
  return text[0] == '0' || (kind == Kind::Float && text.size() > 15);
}

/// What could be read as `kind` but is likelier meant as something else.
bool is_unlikely(std::string_view text, Kind kind) {
  if (kind == Kind::Int && text.find_first_of(".,") != std::string_view::npos) return true;
  if (kind <= Kind::Float) return is_code(text, kind);
  if (kind == Kind::Bool) return text.size() == 1;
  if (kind == Kind::Duration) return !is_letter(text.back());
  return kind == Kind::Time && std::ranges::all_of(text, is_digit);
}

}  // namespace

TypeGuess::TypeGuess(TypeTable& types, const InputOptions& options, bool semicolons) {
  std::vector<const Type*> scalars;
  for (const Kind kind : {Kind::Int, Kind::Float, Kind::Bool, Kind::Time, Kind::Duration}) {
    scalars.push_back(types.simple(kind));
    candidates_.emplace_back(scalars.back(), options);
  }
  scalars.push_back(types.simple(Kind::Text));
  for (const Type* item : scalars) candidates_.emplace_back(types.list(item), options);
  for (const Type* item : scalars) candidates_.emplace_back(types.set(item), options);
  candidates_.emplace_back(scalars.back(), options);
  for (Candidate& candidate : candidates_) candidate.conventions.semicolons = semicolons;
}

void TypeGuess::Candidate::read(const Cell& cell, std::uint64_t line, Pool& pool) {
  conventions.line = line;
  try {
    reader.read(cell, pool);
  } catch (const CellFault& fault) {
    fits = fault.scope != CellFault::Scope::Row;
    if (fault.scope == CellFault::Scope::File && doubt.empty()) doubt = fault.what();
    if (fault.scope == CellFault::Scope::Undecided && undecided.empty()) undecided = cell.text;
  }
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
    if (candidate.fits) candidate.read(cell, line, pool);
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
