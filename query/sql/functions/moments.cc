#include <cmath>

#include "engine/eval/exact_variance.h"
#include "query/sql/functions/call.h"

namespace varve::sql {
namespace {

class Variance final : public Aggregate {
 public:
  Variance(bool of_sample, bool root) : of_sample_(of_sample), root_(root) {}

  void add(const Call& call) override { change(call, 1); }
  void remove(const Call& call) override { change(call, -1); }

  void give(const Call& call, bool /*last*/) override {
    if (variance_.count() < (of_sample_ ? 2 : 1)) return;
    const long double variance = variance_.variance(of_sample_);
    sqlite3_result_double(call.context(),
                          static_cast<double>(root_ ? std::sqrt(variance) : variance));
  }

 private:
  void change(const Call& call, int sign) {
    const double number = call.number(0);
    call.type(0) == SQLITE_FLOAT ? variance_.add(number, sign)
                                 : variance_.add(std::int64_t{sqlite3_value_int64(call[0])}, sign);
  }

  bool of_sample_;
  bool root_;
  ExactVariance variance_;
};

class MeanTime final : public Aggregate {
 public:
  void add(const Call& call) override {
    sum_ += call.time(0);
    ++count_;
  }

  void remove(const Call& call) override {
    sum_ -= call.time(0);
    --count_;
  }

  void give(const Call& call, bool /*last*/) override {
    if (count_ > 0) call.give_time((sum_ + (sum_ < 0 ? -count_ : count_) / 2) / count_);
  }

 private:
  __int128_t sum_ = 0;
  std::int64_t count_ = 0;
};

}  // namespace

void add_moments(sqlite3* db) {
  const auto add = [&](const char* name, bool of_sample, bool root) {
    add_aggregate(db, name, 1, [=] { return std::make_unique<Variance>(of_sample, root); });
  };
  for (const char* name : {"variance", "var_samp"}) add(name, true, false);
  for (const char* name : {"stddev", "stddev_samp"}) add(name, true, true);
  add("var_pop", false, false);
  add("stddev_pop", false, true);
  add_aggregate(db, std::string(kOfTimes) + "avg", 1, [] { return std::make_unique<MeanTime>(); });
}

}  // namespace varve::sql
