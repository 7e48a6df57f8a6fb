#include "explorer/marks.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <set>

#include "arguments/values.h"
#include "explorer/values.h"
#include "varve/error.h"

namespace varve::explorer {
namespace {

constexpr std::uint64_t kMostFactsMarked = 100'000;
constexpr std::uint64_t kMostFactsSearched = 500'000;
constexpr std::size_t kMostModelsSearched = 200;

struct Mark {
  std::size_t number = 0;
  std::string version;
  std::string hash;
  std::string time;
  std::string key;
};

Mark parse_mark(std::string_view rest) {
  const auto next = [&] {
    std::string part(rest.substr(0, rest.find('~')));
    rest.remove_prefix(std::min(rest.size(), part.size() + 1));
    return part;
  };
  return {shell::parse_number(next()), next(), next(), next(), std::string(rest)};
}

/// Reads what the models of one entity, or of a whole database, assume.
class Assumptions {
 public:
  struct Digest {
    std::string hash;
    std::optional<Value> latest;  ///< The time of the last one, whether it is in the hash or not.
  };

  Assumptions(const Call& call, std::span<const Value> key)
      : version_(call.version),
        key_(key_text(key)),
        own_(key.empty() ? call.snapshot : call.snapshot.entity({key.begin(), key.end()})) {
    const Program program = own_.program();
    for (const RuleLinks& rule : program.rule_graph()) {
      if (rule.kind == RuleLinks::Kind::Choice)
        chosen_.insert(rule.heads.begin(), rule.heads.end());
    }
    for (const Declaration& predicate : program.declarations()) {
      if (predicate.timed) timed_.insert(predicate.name);
    }
  }

  std::size_t model_count() const { return own_.model_count(); }
  std::uint64_t facts_read() const { return facts_read_; }

  /// Of the assumptions for which `counts` holds of their time, and those that have none.
  template <typename Counts>
  Digest digest(std::size_t number, Counts counts) {
    std::uint64_t sum = 0;
    std::optional<Value> latest;
    const auto add = [&](char sign, const Fact& fact) {
      ++facts_read_;
      if (timed_.contains(fact.predicate)) {
        latest = later_of(latest, fact.values[0]);
        if (!counts(fact.values[0])) return;
      }
      sum += std::hash<std::string>()(sign + to_string(fact));
    };
    const Model model = own_.model(number);
    for (const Fact& fact : model.added()) add('+', fact);
    for (const Fact& fact : model.removed()) add('-', fact);
    for (const std::string& predicate : chosen_) {
      FactCursor facts = model.facts(predicate);
      while (const std::optional<Fact> fact = facts.next()) add(' ', *fact);
    }
    return {fmt::format("{:x}", sum), latest};
  }

  /// Its time reaches to the end of the input, since to have chosen nothing is an assumption too.
  std::string mark(std::size_t number) {
    const Digest all = digest(number, [](const Value&) { return true; });
    const Json time = time_json(later_of(all.latest, own_.status().latest_input));
    return fmt::format("{}~{}~{}~{}~{}", number, version_, all.hash,
                       time.is_null() ? "" : time.get<std::string>(), key_);
  }

 private:
  std::string version_;
  std::string key_;
  Snapshot own_;
  std::set<std::string> chosen_;
  std::set<std::string> timed_;
  std::uint64_t facts_read_ = 0;
};

// NOLINTNEXTLINE(bugprone-exception-escape): it takes a null Json for one that can throw.
struct Sighting {
  std::optional<std::size_t> number;
  Json mark;
  bool is_sure = false;  ///< If it was not found: that no model was passed over.
};

/// Later input may have made the explanation go on, with further assumptions. Without such input,
/// a model that assumes just the same is preferred to one that assumes more.
Sighting find_marked(const Call& call, const Mark& mark) {
  const Program program = call.snapshot.program();
  Assumptions assumptions(call,
                          mark.key.empty() ? std::vector<Value>() : program.parse_entity(mark.key));
  const auto end = mark.time.empty() ? std::nullopt : std::optional(program.parse_time(mark.time));
  const auto was_known = [&](const Value& time) { return end && !is_earlier(*end, time); };

  const std::size_t count = assumptions.model_count();
  std::vector<std::size_t> candidates;
  if (mark.number <= count) candidates.push_back(mark.number);
  for (std::size_t number = 1; number <= std::min(count, kMostModelsSearched); ++number) {
    if (number != mark.number) candidates.push_back(number);
  }
  const std::optional<Value> latest_input = call.snapshot.status().latest_input;
  const bool has_later_input = latest_input && !was_known(*latest_input);
  Sighting found;
  std::size_t tried = 0;
  while (tried < candidates.size() && assumptions.facts_read() < kMostFactsSearched) {
    const std::size_t number = candidates[tried++];
    const Assumptions::Digest digest = assumptions.digest(number, was_known);
    if (digest.hash != mark.hash) continue;
    const bool is_best = has_later_input || !digest.latest || was_known(*digest.latest);
    if (is_best || !found.number) found.number = number;
    if (is_best) break;
  }
  if (found.number && found.number != mark.number) found.mark = assumptions.mark(*found.number);
  found.is_sure = tried == count;
  return found;
}

Sighting look_for(const Call& call, const Mark& mark) {
  try {
    return mark.hash.empty() ? Sighting() : find_marked(call, mark);
  } catch (const Error& error) {
    // The entity may be gone, or its key and time may be of another program.
    if (error.kind() != Error::Kind::Query && error.kind() != Error::Kind::Usage) throw;
    return {};
  }
}

}  // namespace

std::string identity_of(const std::filesystem::path& database) {
  // This file is written when a database is made, and after that only by a migration.
  struct stat file {};
  if (stat((database / "FORMAT").c_str(), &file) != 0) return "";
  const std::string made =
      fmt::format("{} {} {}", file.st_ino, file.st_ctim.tv_sec, file.st_ctim.tv_nsec);
  return fmt::format("{:08x}", static_cast<std::uint32_t>(std::hash<std::string>()(made)));
}

Json marks_json(const Call& call, std::span<const Value> key, std::span<const std::size_t> models) {
  Json marks = Json::object();
  if (!call.parameters.find("marks") || models.empty()) return marks;
  Assumptions assumptions(call, key);
  for (const std::size_t number : models) {
    if (assumptions.facts_read() >= kMostFactsMarked) break;
    const std::string name = std::to_string(number);
    if (number >= 1 && number <= assumptions.model_count() && !marks.contains(name))
      marks[name] = assumptions.mark(number);
  }
  return marks;
}

Json marks_json(const Call& call) {
  const std::vector<std::uint64_t> named = call.parameters.numbers("model", 1);
  return marks_json(call, {}, std::vector<std::size_t>(named.begin(), named.end()));
}

Json renumbered_json(const Call& call) {
  Json items = Json::array();
  for (const std::string& text : call.parameters.all("mark")) {
    const Mark mark = parse_mark(text);
    if (mark.version == call.version) continue;
    const Sighting found = look_for(call, mark);
    if (found.number == mark.number) continue;
    const std::string fate = found.number    ? fmt::format("is now model {}", *found.number)
                             : found.is_sure ? "has been ruled out or altered"
                                             : "may now have another number, or be gone";
    items.push_back(
        {{"was", mark.number},
         {"now", found.number ? Json(*found.number) : Json()},
         {"mark", found.mark},
         {"message", fmt::format("The explanation that was model {} {}.", mark.number, fate)}});
  }
  return items;
}

}  // namespace varve::explorer
