#include "query/sql/functions/summaries.h"

#include <cstring>

#include "storage/value/type.h"

namespace varve::sql {
namespace {

class Count final : public Aggregate {
 public:
  void add(const Call& /*call*/) override { ++count_; }
  void add_many(const Call& /*call*/, std::int64_t times) override { count_ += times; }
  void remove(const Call& /*call*/) override { --count_; }
  void give(const Call& call, bool /*last*/) override {
    sqlite3_result_int64(call.context(), static_cast<std::int64_t>(count_));
  }

 private:
  std::uint64_t count_ = 0;
};

void give_extreme(const Call& call) {
  if (summary_word(call, 0) == 0) return;
  const Word value = summary_word(call, 1);
  const int kind = sqlite3_value_int(call[2]);
  if (kind == static_cast<int>(Kind::Time)) return call.give_time(value);
  kind == static_cast<int>(Kind::Float) ? sqlite3_result_double(call.context(), as_float(value))
                                        : sqlite3_result_int64(call.context(), value);
}

}  // namespace

std::string_view summary_bytes(const Call& call, Word offset, Word size) {
  const auto* bytes = static_cast<const char*>(sqlite3_value_blob(call[0]));
  if (offset < 0 || size < 0 || size > sqlite3_value_bytes(call[0]) - offset)
    fail("that is no summary");
  return {bytes + offset, static_cast<std::size_t>(size)};
}

Word summary_word(const Call& call, Word further) {
  constexpr Word kSize = sizeof(Word);
  Word word = 0;
  std::memcpy(&word,
              summary_bytes(call, (sqlite3_value_int(call[1]) + further) * kSize, kSize).data(),
              kSize);
  return word;
}

void add_summary_functions(sqlite3* db) {
  add_scalar(db, kSummaryWord, 2,
             [](const Call& call) { sqlite3_result_int64(call.context(), summary_word(call, 0)); });
  add_scalar(db, kSummaryExtreme, 3, give_extreme);
  add_aggregate_of_many(db, "count", 1, [] { return std::make_unique<Count>(); });
}

}  // namespace varve::sql
