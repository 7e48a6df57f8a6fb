#include "storage/ingest/formats/field_names.h"

#include <absl/strings/ascii.h>
#include <utf8proc.h>

#include <cstdlib>
#include <memory>

#include "storage/ingest/stream/text_stream.h"
#include "storage/value/text.h"

namespace varve {
namespace {

/// A longer name is a line of data, and is compared only exactly.
constexpr std::size_t kLongestFieldName = 1024;

std::string normalize(std::string_view name, int options) {
  utf8proc_uint8_t* bytes = nullptr;
  const utf8proc_ssize_t size =
      utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(name.data()),
                   static_cast<utf8proc_ssize_t>(name.size()), &bytes,
                   static_cast<utf8proc_option_t>(options | UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT));
  const std::unique_ptr<void, decltype(&std::free)> owner(bytes, std::free);
  return size < 0 ? std::string(name) : std::string(reinterpret_cast<char*>(bytes), size);
}

std::string fold_name(std::string_view name) {
  std::string out;
  for (const char c : normalize(name, UTF8PROC_CASEFOLD | UTF8PROC_IGNORE)) {
    if (c != '_' && !absl::ascii_isspace(c)) {
      out.push_back(c);
    } else if (!out.ends_with('_')) {
      out.push_back('_');
    }
  }
  return out;
}

std::string spell_name(std::string_view name) {
  std::string out;
  char previous = ' ';
  for (const char c : normalize(name, UTF8PROC_STRIPMARK)) {
    if (absl::ascii_isalnum(c)) {
      const bool hump = absl::ascii_isupper(c) && absl::ascii_islower(previous);
      if (!out.empty() && (hump || !absl::ascii_isalnum(previous))) out.push_back('_');
      out.push_back(absl::ascii_tolower(c));
    }
    previous = c;
  }
  return !out.empty() && is_digit(out[0]) ? "column_" + out : out;
}

}  // namespace

FieldName::FieldName(std::string_view name) : exact(name) {
  name = trim(name);
  if (name.empty() || name.size() > kLongestFieldName) return;
  folded = fold_name(name);
  spelled = spell_name(name);
}

Fit FieldName::fit(const FieldName& other) const {
  if (exact == other.exact) return Fit::Exact;
  if (!folded.empty() && folded == other.folded) return Fit::Folded;
  return !spelled.empty() && spelled == other.spelled ? Fit::Spelled : Fit::None;
}

std::vector<FieldName> field_names(std::span<const std::string> fields) {
  std::vector<FieldName> names;
  for (const std::string& field : fields) {
    FieldName& name = names.emplace_back(field);
    if (name.spelled.empty()) name.spelled = "column_" + std::to_string(names.size());
  }
  return names;
}

std::vector<std::size_t> find_field(std::span<const FieldName> fields, const FieldName& wanted) {
  std::vector<std::size_t> found;
  Fit best = Fit::Spelled;
  for (std::size_t i = 0; i < fields.size(); ++i) {
    const Fit fit = fields[i].fit(wanted);
    if (fit > best) continue;
    if (fit < best) found.clear();
    best = fit;
    found.push_back(i);
  }
  return found;
}

std::string list_names(std::span<const std::string> names) {
  std::string out;
  for (const std::string& name : names) {
    if (out.size() > 400) return out + ", ...";
    out += (out.empty() ? "" : ", ") + excerpt(name);
  }
  return out;
}

}  // namespace varve
