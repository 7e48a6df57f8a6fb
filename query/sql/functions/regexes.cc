#include <fmt/format.h>
#include <re2/re2.h>

#include <vector>

#include "query/sql/functions/call.h"
#include "storage/value/text.h"

namespace varve::sql {
namespace {

std::unique_ptr<RE2> compile_pattern(std::string_view pattern) {
  auto regex = std::make_unique<RE2>(pattern, RE2::Quiet);
  if (!regex->ok())
    fail("bad regular expression: " + printable_line(regex->error().substr(0, 120)));
  return regex;
}

/// SQLite calls it for `text REGEXP pattern`, with the pattern first.
void regexp(const Call& call) {
  call.with_compiled(0, compile_pattern, [&](const RE2& regex) {
    sqlite3_result_int(call.context(), RE2::PartialMatch(text_of(call[1]), regex) ? 1 : 0);
  });
}

int wanted_group(const Call& call, const RE2& regex) {
  const int groups = regex.NumberOfCapturingGroups();
  if (call.size() < 3) return groups > 0 ? 1 : 0;
  const double wanted = call.number(2);
  if (call.type(2) != SQLITE_INTEGER || wanted < 0 || wanted > groups) {
    fail(fmt::format("the regular expression has no group {}; its groups are 0 to {}", wanted,
                     groups));
  }
  return static_cast<int>(wanted);
}

/// As `extract` in a rule.
void regexp_extract(const Call& call) {
  call.with_compiled(1, compile_pattern, [&](const RE2& regex) {
    const int wanted = wanted_group(call, regex);
    const std::string_view text = text_of(call[0]);
    std::vector<re2::StringPiece> groups(wanted + 1);
    if (!regex.Match(text, 0, text.size(), RE2::UNANCHORED, groups.data(), wanted + 1)) return;
    const std::string_view found(groups.back().data(), groups.back().size());
    // `\C` matches one byte, and so can cut a character in two.
    if (found.data() != nullptr && is_utf8(found)) call.give_text(found);
  });
}

}  // namespace

void add_regex_functions(sqlite3* db) {
  add_scalar(db, "regexp", 2, regexp);
  add_scalar(db, "regexp_extract", 2, regexp_extract);
  add_scalar(db, "regexp_extract", 3, regexp_extract);
}

}  // namespace varve::sql
