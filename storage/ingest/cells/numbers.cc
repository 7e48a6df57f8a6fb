#include "storage/ingest/cells/numbers.h"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <limits>

#include "storage/ingest/cells/digits.h"
#include "storage/ingest/stream/record.h"
#include "storage/value/calendar.h"
#include "storage/value/text.h"

namespace varve {
namespace {

constexpr std::string_view kDigits = "0123456789";

bool take_text(std::string_view& in, std::string_view text) {
  if (!in.starts_with(text)) return false;
  in.remove_prefix(text.size());
  return true;
}

/// The plain form of an unsigned number whose decimal mark is `mark`, if it can be read so.
std::optional<std::string> with_mark(std::string_view in, char mark) {
  std::string plain(take_run(in, kDigits));
  if (!plain.empty() && plain.size() <= 3 && plain[0] != '0') {
    for (const std::string_view group :
         {mark == '.' ? "," : ".", " ", "'", "\u00a0", "\u202f", "’"}) {
      if (!in.starts_with(group)) continue;
      while (take_text(in, group)) {
        const std::string_view digits = take_run(in, kDigits);
        if (digits.size() != 3) return {};
        plain += digits;
      }
      break;
    }
  }
  if (take_char(in, mark)) plain.append(".").append(take_run(in, kDigits));
  if (plain.empty() || plain == ".") return {};
  if (take_char(in, 'e') || take_char(in, 'E'))
    plain.append("e").append(take_run(in, "+-0123456789"));
  return in.empty() ? std::optional(plain) : std::nullopt;
}

bool is_whole(std::string_view plain) {
  take_run(plain, kDigits);
  if (take_char(plain, '.')) take_run(plain, "0");
  return plain.empty();
}

void settle_mark(char mark, std::string_view text, Conventions& file) {
  if (file.decimal == 0) {
    file.decimal = mark;
    file.decimal_line = file.line;
    file.narrow();
  }
  if (file.decimal == mark) return;
  if (file.decimal_line == 0) {
    throw CellFault(fmt::format("{} does not fit --decimal {}", excerpt(text), file.decimal));
  }
  // Among decimal points, a stray comma is a bad cell rather than a doubt about the file.
  throw CellFault(fmt::format("{} has the decimal mark `{}`, but line {} has `{}`; say which is "
                              "right with --decimal",
                              excerpt(text), mark, file.decimal_line, file.decimal),
                  mark == ',' ? CellFault::Scope::Row : CellFault::Scope::File);
}

/// For a number such as 1,234 that can be read with either mark.
char choose_mark(std::string_view text, bool whole, Conventions& file) {
  const bool comma = text.find(',') != std::string_view::npos;
  if (file.decimal == 0 && !whole && !comma && !file.semicolons) settle_mark('.', text, file);
  if (file.decimal != 0) return file.decimal;
  if (file.closed && !whole && comma && file.semicolons) return ',';
  throw CellFault(fmt::format("{} may have a decimal mark or a thousands separator, and no other "
                              "number tells which; use --decimal . or --decimal ,",
                              excerpt(text)),
                  CellFault::Scope::Undecided);
}

}  // namespace

std::string plain_number(std::string_view text, bool whole, Conventions& conventions) {
  std::string_view digits = text;
  const bool negative = take_char(digits, '-') || take_text(digits, "\u2212");
  if (!negative) take_char(digits, '+');
  const std::optional<std::string> point = with_mark(digits, '.');
  const std::optional<std::string> comma = with_mark(digits, ',');
  if (!point && !comma) return std::string(text);
  char mark = point ? '.' : ',';
  if (point && comma) {
    if (*point != *comma) mark = choose_mark(text, whole, conventions);
  } else if (!whole || is_whole(point ? *point : *comma)) {
    settle_mark(mark, text, conventions);
  }
  return (negative ? "-" : "") + (mark == '.' ? *point : *comma);
}

Word read_int(std::string_view plain, std::string_view shown) {
  Word value = 0;
  const auto [end, error] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
  std::string_view rest = plain.substr(end - plain.data());
  if (take_char(rest, '.')) take_run(rest, "0");
  // An exponent is refused too: a spreadsheet writes one where it has dropped digits.
  if (error == std::errc::invalid_argument || !rest.empty()) {
    throw CellFault(excerpt(shown) + " is not an int");
  }
  if (error != std::errc()) throw CellFault(excerpt(shown) + " does not fit in a 64-bit int");
  return value;
}

Word read_float(std::string_view plain, std::string_view shown) {
  double value = 0;
  const char* end = plain.data() + plain.size();
  const auto result = fast_float::from_chars(plain.data(), end, value);
  if (result.ec == std::errc::invalid_argument || result.ptr != end) {
    throw CellFault(excerpt(shown) + " is not a float");
  }
  if (result.ec != std::errc() || !std::isfinite(value)) {
    throw CellFault(excerpt(shown) + " is not a finite float");
  }
  return from_float(value);
}

std::optional<Word> scale_number(std::string_view plain, Word unit) {
  if (Word count = 0;
      read_plain_int(plain, count) && !__builtin_mul_overflow(count, unit, &count)) {
    return count;
  }
  const bool negative = take_char(plain, '-');
  std::string digits(take_run(plain, kDigits));
  std::ptrdiff_t point = std::ssize(digits);
  if (take_char(plain, '.')) digits += take_run(plain, kDigits);
  if (take_char(plain, 'e') || take_char(plain, 'E')) {
    const bool down = take_char(plain, '-');
    if (!down) take_char(plain, '+');
    const std::optional<int> exponent = take_digits(plain, 1, 3);
    if (!exponent) return {};
    point += down ? -*exponent : *exponent;
  }
  if (digits.empty() || !plain.empty()) return {};
  const auto digit = [&](std::ptrdiff_t i) {
    return i >= 0 && i < std::ssize(digits) ? digits[i] - '0' : 0;
  };
  const __int128 most = __int128{std::numeric_limits<Word>::max()} + (negative ? 1 : 0);
  __int128 whole = 0;
  for (std::ptrdiff_t i = 0; i < point && whole <= most; ++i) whole = whole * 10 + digit(i);
  __int128 fraction = 0;
  __int128 scale = 1;
  for (std::ptrdiff_t i = 0; i < 18; ++i, scale *= 10) fraction = fraction * 10 + digit(point + i);
  const __int128 result = whole * unit + (fraction * unit + scale / 2) / scale;
  if (result > most) return {};
  return static_cast<Word>(negative ? -result : result);
}

}  // namespace varve
