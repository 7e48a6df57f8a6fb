#include <re2/re2.h>

#include <mutex>
#include <unordered_map>

#include "engine/builtins/function_table.h"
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

Word regex_extract(const RE2& regex, std::string_view text, Pool& pool) {
  re2::StringPiece groups[2];
  const int wanted = regex.NumberOfCapturingGroups() > 0 ? 1 : 0;
  if (!regex.Match(text, 0, text.size(), RE2::UNANCHORED, groups, wanted + 1)) return kNull;
  const re2::StringPiece found = groups[wanted];
  if (found.data() == nullptr) return kNull;
  // Only `\C`, which matches one byte, can cut a character in two.
  const auto cuts = [&](const char* at) { return at != text.end() && (*at & 0xC0) == 0x80; };
  if (!found.empty() && (cuts(found.begin()) || cuts(found.end()))) return kNull;
  return pool.intern({found.data(), found.size()});
}

Regex compile_constant(const CallSite& site) {
  Pool pool;
  std::string_view bytes = *site.constants[1];
  const Word pattern = decode(site.operands[1], bytes, pool);
  try {
    return compile_regex(blob_bytes(pattern));
  } catch (const Error& error) {
    throw BadOperand{1, error.what(),
                     R"(the syntax is RE2's, with each backslash doubled: "\\d+")"};
  }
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
}

}  // namespace varve
