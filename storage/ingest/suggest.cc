#include "storage/ingest/suggest.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>

#include <deque>
#include <filesystem>
#include <set>
#include <utility>

#include "storage/ingest/cell_reader.h"
#include "storage/ingest/options.h"
#include "storage/ingest/readers.h"
#include "varve/error.h"

namespace varve {
namespace {

/// The types that one field may still have, narrowest first.
class FieldGuess {
 public:
  FieldGuess(TypeTable& types, const InputOptions& options, bool absent_before)
      : conventions_(options),
        text_(types.simple(Kind::Text), options, conventions_),
        empty_(absent_before) {
    std::vector<const Type*> order;
    for (const Kind kind : {Kind::Int, Kind::Float, Kind::Bool, Kind::Time})
      order.push_back(types.simple(kind));
    for (const Kind kind : {Kind::Int, Kind::Float, Kind::Bool, Kind::Text}) {
      order.push_back(types.list(types.simple(kind)));
    }
    for (const Type* type : order)
      candidates_.push_back({type, CellReader(type, options, conventions_)});
  }

  void see(const Cell& cell, bool semicolons, Pool& pool) {
    const std::string_view text = trim(cell.text);
    if (text_.is_empty(cell) || (text.empty() && cell.form != Cell::Form::Blob)) {
      empty_ = true;
      null_ = null_ || cell.form >= Cell::Form::Dash || !cell.text.empty();
      return;
    }
    filled_ = true;
    conventions_.semicolons = semicolons;
    // A code such as 007 would lose its zeros as a number.
    const bool is_code = text.size() > 1 && text[0] == '0' && absl::ascii_isdigit(text[1]);
    for (Candidate& candidate : candidates_) {
      if (is_code && candidate.type->kind <= Kind::Float) candidate.fits = false;
      try {
        if (candidate.fits) candidate.reader.read(cell, pool);
      } catch (const CellFault& fault) {
        candidate.fits = fault.scope == CellFault::Scope::Undecided;
      }
    }
  }

  std::string type() const {
    for (const Candidate& candidate : candidates_) {
      if (filled_ && candidate.fits) return candidate.type->name + (empty_ ? "?" : "");
    }
    return null_ ? "text?" : "text";
  }

 private:
  struct Candidate {
    const Type* type;
    CellReader reader;
    bool fits = true;
  };

  Conventions conventions_;
  CellReader text_;
  std::deque<Candidate> candidates_;
  bool empty_;
  bool null_ = empty_;
  bool filled_ = false;
};

std::string predicate_name(const std::string& file) {
  const std::string base = std::filesystem::path(file).filename();
  const std::string name = FieldName(base.substr(0, base.find('.'))).spelled;
  static const std::set<std::string_view> kReserved = {
      "and", "avg",   "choose", "collect", "const", "count", "derived", "fail",    "false",
      "in",  "input", "let",    "match",   "max",   "min",   "not",     "now",     "null",
      "or",  "step",  "sth",    "sum",     "time",  "true",  "type",    "horizon", "include"};
  const bool usable = !name.empty() && absl::ascii_islower(name[0]) && !kReserved.contains(name);
  return usable ? name : "event";
}

}  // namespace

std::string suggest_declaration(const Input& input, const ReadProgress& progress) {
  check_options(input.options);
  const Mapping anything;
  const OpenInput file(input, anything, progress);
  TypeTable types;
  std::deque<FieldGuess> guesses;
  Pool pool;
  bool seen_any = false;
  const auto add_guesses = [&] {
    while (guesses.size() < file.reader->fields.size())
      guesses.emplace_back(types, input.options, seen_any);
  };
  for (Record record; file.reader && file.reader->next(record);) {
    if (!record.fault.empty() && !skips_bad_rows(input.options)) {
      throw Error(Error::Kind::Data, fmt::format("{}, {} {}: {}", file_label(input.file),
                                                 file.reader->unit, record.line, record.fault));
    }
    if (!record.fault.empty() || record.blank) continue;
    add_guesses();
    for (std::size_t i = 0; i < guesses.size(); ++i) {
      guesses[i].see(i < record.cells.size() ? record.cells[i] : Cell{},
                     file.reader->delimiter == ';', pool);
    }
    seen_any = true;
    if (pool.memory() > (1 << 20)) pool.clear();
  }
  if (!file.reader || file.reader->fields.empty()) {
    throw Error(Error::Kind::Data, file_label(input.file) + " has no fields to declare");
  }
  add_guesses();

  std::vector<std::string> columns;
  std::set<std::string> taken;
  bool timed = false;
  const std::vector<FieldName> names = field_names(file.reader->fields);
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i].exact == "_" || !taken.insert(names[i].spelled).second) continue;
    const std::string type = guesses[i].type();
    const bool leads = type == "time" && !std::exchange(timed, true);
    columns.insert(leads ? columns.begin() : columns.end(), names[i].spelled + ": " + type);
  }
  const bool has_times = std::ranges::any_of(
      guesses, [](const FieldGuess& g) { return g.type().starts_with("time"); });
  return fmt::format("{}input {}({}).\n", has_times ? "time timestamp.\n" : "",
                     input.predicate.empty() ? predicate_name(input.file) : input.predicate,
                     fmt::join(columns, ", "));
}

}  // namespace varve
