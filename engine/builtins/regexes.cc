#include <re2/re2.h>

#include <mutex>
#include <span>
#include <unordered_map>

#include "engine/builtins/function_table.h"
#include "storage/value/compound.h"
#include "storage/value/encoding.h"
#include "storage/value/text.h"

namespace varve {
namespace {

using Regex = std::shared_ptr<const RE2>;

constexpr std::size_t kCachedRegexes = 256;

Regex compile_regex(std::string_view pattern) {
  auto regex = std::make_shared<const RE2>(pattern, RE2::Quiet);
  if (!regex->ok()) {
    // It quotes the pattern, which may come from the data.
    throw_evaluation("bad regular expression: " + printable_line(regex->error().substr(0, 120)));
  }
  return regex;
}

/// For patterns that are known only at run time. A checked program may serve several threads.
class RegexCache {
 public:
  Regex get(std::string_view pattern) {
    const std::lock_guard lock(mutex_);
    if (const auto found = regexes_.find(pattern); found != regexes_.end()) return found->second;
    Regex regex = compile_regex(pattern);
    // Dropping one, not all, keeps most hits when rules cycle through slightly too many.
    if (regexes_.size() == kCachedRegexes) regexes_.erase(regexes_.begin());
    regexes_.emplace(regex->pattern(), regex);
    return regex;
  }

 private:
  std::mutex mutex_;
  std::unordered_map<std::string_view, Regex> regexes_;  // Each key lies in its regex.
};

Word regex_matches(const RE2& regex, std::string_view text, Pool&) {
  return RE2::PartialMatch(text, regex);
}

/// Only `\C`, which matches one byte, can cut a character in two.
bool is_whole(re2::StringPiece found, std::string_view text) {
  const auto cuts = [&](const char* at) { return at != text.end() && (*at & 0xC0) == 0x80; };
  return found.empty() || (!cuts(found.begin()) && !cuts(found.end()));
}

Word regex_extract(const RE2& regex, std::string_view text, Pool& pool) {
  re2::StringPiece groups[2];
  const int wanted = regex.NumberOfCapturingGroups() > 0 ? 1 : 0;
  if (!regex.Match(text, 0, text.size(), RE2::UNANCHORED, groups, wanted + 1)) return kNull;
  const re2::StringPiece found = groups[wanted];
  if (found.data() == nullptr || !is_whole(found, text)) return kNull;
  return pool.intern({found.data(), found.size()});
}

Regex compile_constant(const CallSite& site) {
  try {
    return compile_regex(constant_text(site, 1).value());
  } catch (const Error& error) {
    throw BadOperand{1, error.what(),
                     R"(the syntax is RE2's, with each backslash doubled: "\\d+")"};
  }
}

bool resolve_extract_groups(const CallSite& site, Overload& out) {
  const Type* text = site.types.simple(Kind::Text);
  if (site.operands != std::vector{text, text}) return false;
  const Regex regex = site.constants[1] != nullptr ? compile_constant(site) : nullptr;
  const int count = regex ? regex->NumberOfCapturingGroups() : 0;
  if (count < 2 || count > 100) {
    throw BadOperand{1,
                     "this must be a constant with 2 to 100 groups, which give the result its type",
                     "`extract` takes any pattern, and gives its first group"};
  }
  const Type* tuple = site.types.tuple(std::vector(count, text));
  out.parameters = site.operands;
  out.result = site.types.optional(tuple);
  out.function = pool_function(Errors::None, [=](const Word* a, Pool& pool) {
    const std::string_view line = blob_bytes(a[0]);
    std::vector<re2::StringPiece> groups(count + 1);
    if (!regex->Match(line, 0, line.size(), RE2::UNANCHORED, groups.data(), count + 1))
      return kNull;
    std::vector<Word> fields;
    for (const re2::StringPiece found : std::span(groups).subspan(1)) {
      if (!is_whole(found, line)) return kNull;
      fields.push_back(pool.intern(found.empty() ? std::string_view("")
                                                 : std::string_view(found.data(), found.size())));
    }
    return make_compound(tuple, fields, pool);
  });
  return true;
}

Resolver regex_resolver(Word (*apply)(const RE2&, std::string_view, Pool&)) {
  return [apply](const CallSite& site, Overload& out) {
    if (site.constants[1] == nullptr) {
      out.function = pool_function(Errors::Domain, [apply, cache = std::make_shared<RegexCache>()](
                                                       const Word* a, Pool& pool) {
        return apply(*cache->get(blob_bytes(a[1])), blob_bytes(a[0]), pool);
      });
      return true;
    }
    out.function = pool_function(
        Errors::None, [apply, regex = compile_constant(site)](const Word* a, Pool& pool) {
          return apply(*regex, blob_bytes(a[0]), pool);
        });
    out.function.quick = apply == regex_matches;
    return true;
  };
}

}  // namespace

void add_regexes(FunctionTable& table) {
  table.add("matches", {"text", "text"}, "bool", regex_resolver(regex_matches));
  table.add("extract", {"text", "text"}, "text?", regex_resolver(regex_extract));
  table.add_generic("extract_groups", {"text", "text"}, "(text, ...)?", resolve_extract_groups);
}

}  // namespace varve
