#include "engine/reasoner/functions.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <array>
#include <mutex>

#include "engine/reasoner/tableau.h"
#include "storage/value/compound.h"
#include "storage/value/encoding.h"

// `satisfiable` and `entails`. They are DL-safe by construction: individuals go in by name, and
// only a truth value comes out, so no rule ever meets an individual that the tableau invented.
namespace varve {
namespace {

/// The answers of the whole process. When they outgrow their room, all are forgotten.
class Verdicts {
 public:
  bool satisfiable(const KnowledgeBase& knowledge) {
    std::string key;
    encode_int(std::ssize(knowledge.assertions), key);
    for (const std::string& term : knowledge.assertions) key += term;
    for (const std::string& term : knowledge.axioms) key += term;
    std::unique_lock lock(mutex_);
    if (const auto found = known_.find(key); found != known_.end()) return found->second;
    lock.unlock();
    const bool verdict = has_model(knowledge);
    lock.lock();
    remember(key, verdict);
    return verdict;
  }

 private:
  static constexpr std::size_t kRoom = std::size_t{16} << 20;
  static constexpr std::size_t kEntryOverhead = 96;

  void remember(const std::string& key, bool verdict) {
    const std::size_t size = key.size() + kEntryOverhead;
    if (size > kRoom) return;
    bytes_ += size;
    if (bytes_ > kRoom) {
      known_.clear();
      bytes_ = size;
    }
    known_.emplace(key, verdict);
  }

  std::mutex mutex_;
  absl::flat_hash_map<std::string, bool> known_;
  std::size_t bytes_ = 0;
};

std::vector<std::string> encoded_elements(const Type* set, Word value, Pool& pool) {
  std::vector<Word> items;
  unpack(set, value, pool, items);
  std::vector<std::string> terms(items.size());
  for (std::size_t i = 0; i < items.size(); ++i) encode(set->element(), items[i], terms[i]);
  return terms;
}

Word make_term(const Type* type, std::string_view name, std::span<const Word> items, Pool& pool) {
  const auto constructor = std::ranges::find(type->constructors, name, &Constructor::name);
  return make_compound(type, items, pool, constructor - type->constructors.begin());
}

/// An instance is entailed when its denial has no model.
Word answer_query(const std::vector<const Type*>& types, const Word* arguments, Pool& pool) {
  static Verdicts verdicts;
  KnowledgeBase knowledge{encoded_elements(types[0], arguments[0], pool),
                          encoded_elements(types[1], arguments[1], pool)};
  if (types.size() == 2) return verdicts.satisfiable(knowledge) ? 1 : 0;
  const Type* assertion = types[0]->element();
  const std::array denial = {arguments[2], make_term(types[3], "neg", {arguments + 3, 1}, pool)};
  encode(assertion, make_term(assertion, "instance", denial, pool),
         knowledge.assertions.emplace_back());
  return verdicts.satisfiable(knowledge) ? 0 : 1;
}

bool resolve_query(const CallSite&, Overload& out) {
  if (!is_alcif_syntax(out.parameters[0]->element(), out.parameters[1]->element())) {
    throw BadOperand{0, "the reasoner needs the library's types `assertion` and `axiom`",
                     "include \"std/alcif_syntax.vl\" instead of declaring them"};
  }
  out.function = pool_function(Errors::Domain, [types = out.parameters](const Word* a, Pool& pool) {
    return answer_query(types, a, pool);
  });
  out.function.solitary = true;  // It polls the run's watchdog.
  return true;
}

}  // namespace

const FunctionTable& all_functions() {
  static const FunctionTable kTable = [] {
    FunctionTable table = basic_functions();
    table.add("satisfiable", {"set<assertion>", "set<axiom>"}, "bool", resolve_query);
    table.add("entails", {"set<assertion>", "set<axiom>", "text", "concept"}, "bool",
              resolve_query);
    return table;
  }();
  return kTable;
}

}  // namespace varve
