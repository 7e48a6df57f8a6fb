#include "query/sql/bridge/instant.h"

#include <algorithm>
#include <string>

#include "storage/value/print.h"
#include "storage/value/text.h"

namespace varve::sql {
namespace {

std::string_view respelled(std::string_view text, std::string& buffer) {
  if (needs_no_respelling(text)) return text;
  const std::optional<Word> instant = parse_iso_timestamp(text);
  if (!instant) return text;
  print_timestamp(*instant, ' ', buffer);
  return buffer;
}

}  // namespace

std::string describe_odd_time(std::string_view text) {
  return excerpt(text) +
         " is no ISO 8601 time; write one such as '2001-06-30' or '2001-06-30 19:00:00', or "
         "try_datetime(...) around a text that may be none, which then gives null";
}

bool is_written_time(std::string_view text) {
  return text.size() >= 10 && text[4] == '-' && text[7] == '-' && parse_iso_timestamp(text);
}

bool needs_no_respelling(std::string_view text) {
  // A text of this shape is in the form already, or is no instant, unless it runs on from 24:00:00
  // or a leap second.
  if (text.size() < 19 || text[4] != '-' || text[7] != '-' || text[10] != ' ' || text[13] != ':' ||
      text[16] != ':' || text[17] == '6' || (text[11] == '2' && text[12] == '4')) {
    return false;
  }
  return text.size() == 19 ||
         (text[19] == '.' && text.size() > 20 && text.size() <= 26 && text.back() != '0' &&
          std::ranges::all_of(text.substr(20), is_digit));
}

int compare_instants(std::string_view a, std::string_view b) {
  if (a == b) return 0;
  thread_local std::string buffers[2];
  if (needs_no_respelling(a) && needs_no_respelling(b)) return a.compare(b);
  for (std::string& buffer : buffers) buffer.clear();
  return respelled(a, buffers[0]).compare(respelled(b, buffers[1]));
}

}  // namespace varve::sql
