#include <absl/container/flat_hash_set.h>
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/eval/body_matcher.h"
#include "engine/language/compile.h"
#include "storage/value/compound.h"
#include "storage/value/dynamic.h"
#include "varve/explain.h"

namespace varve {
namespace {

/// The distinct solutions of a query, in ascending order.
class Answers {
 public:
  Answers(std::shared_ptr<Reader> reader, std::size_t model, CheckedQuery query)
      : reader_(std::move(reader)),
        query_(std::move(query)),
        matcher_(*reader_, model, BodyMatcher::Sees::Shown),
        rows_(query_.ways[0].answers.size()) {}

  bool any() {
    bool found = false;
    match([&](std::span<const Word>) { return !(found = true); });
    return found;
  }

  void find_all() {
    const auto hash = [&](std::size_t row) { return hash_words(rows_[row], rows_.width()); };
    const auto equal = [&](std::size_t a, std::size_t b) {
      return equal_words(rows_[a], rows_[b], rows_.width());
    };
    absl::flat_hash_set<std::size_t, decltype(hash), decltype(equal)> seen(0, hash, equal);
    match([&](std::span<const Word> row) {
      rows_.append(row.data());
      if (!seen.insert(rows_.size() - 1).second) rows_.resize(rows_.size() - 1);
      check_size();
      return true;
    });
    order_.resize(rows_.size());
    for (std::size_t i = 0; i < order_.size(); ++i) order_[i] = rows_[i];
    std::ranges::sort(order_, [&](const Word* a, const Word* b) { return precedes(a, b); });
  }

  bool next(std::vector<Value>& row) {
    if (position_ == order_.size()) return false;
    const Word* words = order_[position_++];
    row.resize(rows_.width());
    for (std::size_t i = 0; i < row.size(); ++i) row[i] = to_value(type(i), words[i]);
    return true;
  }

 private:
  void match(const std::function<bool(std::span<const Word>)>& found) {
    for (const auto& [rule, answers] : query_.ways) {
      matcher_.match(
          {.sources = &query_.sources, .rule = &rule, .body = rule.body, .wanted = answers}, found);
    }
  }

  const Type* type(std::size_t column) const { return query_.ways[0].answer(column).type; }

  bool precedes(const Word* a, const Word* b) const {
    for (std::size_t i = 0; i < rows_.width(); ++i) {
      if (a[i] != b[i]) return compare(type(i), a[i], b[i]) < 0;
    }
    return false;
  }

  void check_size() const {
    const std::size_t words = rows_.width() + 2;  // With the hash table and the order.
    if (rows_.size() * words * sizeof(Word) <= reader_->options().memory) return;
    throw Error(Error::Kind::Limit,
                fmt::format("the query has over {} answers, more than fit in the memory budget; "
                            "narrow it, raise the budget, or ask in SQL",
                            rows_.size() - 1));
  }

  std::shared_ptr<Reader> reader_;
  CheckedQuery query_;
  BodyMatcher matcher_;  // Owns the pool of the rows.
  Rows rows_;
  std::vector<const Word*> order_;
  std::size_t position_ = 0;
};

std::vector<std::string> warnings_about(const Reader& reader, std::size_t model) {
  std::vector<std::string> warnings;
  if (model == 1 && reader.model_count() > 1) {
    warnings.push_back("this is model 1 of " +
                       describe_model_count(reader.model_count(), reader.count().log10));
  }
  const std::string left_out = describe_left_out(reader.status().entities.value_or(EntityCounts{}));
  if (!left_out.empty()) warnings.push_back(left_out);
  if (reader.computed_until(model) != kAfterAll) {
    warnings.emplace_back("some input is not run yet, so derived facts may be missing");
  }
  return warnings;
}

}  // namespace

Result ask(const Model& model, std::string_view body) {
  const Reader& reader = *model.reader();
  CheckedQuery query = check_query(reader.program(), body);
  Result result{.warnings = warnings_about(reader, model.number())};
  for (std::size_t i = 0; i < query.ways[0].answers.size(); ++i)
    result.columns.push_back(query.ways[0].answer(i).name);
  auto answers = std::make_shared<Answers>(model.reader(), model.number(), std::move(query));
  if (result.columns.empty()) {
    result.columns = {"holds"};
    result.next = [holds = answers->any(), done = false](std::vector<Value>& row) mutable {
      row = {Value(holds)};
      return !std::exchange(done, true);
    };
  } else {
    answers->find_all();
    result.next = [answers](std::vector<Value>& row) { return answers->next(row); };
  }
  return result;
}

}  // namespace varve
