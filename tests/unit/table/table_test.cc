#include <gtest/gtest.h>

#include <random>
#include <set>

#include "storage/table/scan.h"
#include "storage/table/sorter.h"
#include "storage/table/truncate.h"
#include "storage/value/compound.h"
#include "varve/error.h"

namespace varve {
namespace {

using RowSet = std::set<std::string>;

/// Random writes to a table and its index, checked against a std::set after each.
class TableProperty : public testing::TestWithParam<int> {
 protected:
  TableProperty()
      : random_(GetParam()), store_({.memory = std::size_t{1} << (14 + GetParam() % 3 * 8)}) {
    const Type* number = types_.simple(Kind::Int);
    schema_ = {"p",
               {{"at", number},
                {"key", types_.simple(Kind::Text)},
                {"n", types_.optional(number)},
                {"x", types_.simple(Kind::Float)},
                {"s", types_.set(number)}},
               true};
    tables_ = {{1, &schema_}, {2, &schema_, {1}}};
    times_ = std::array{1, 5, 3000, 100'000}[GetParam() % 4];
  }

  Word below(Word limit) { return static_cast<Word>(random_() % limit); }
  static std::string key_text(Word number) { return std::string(number * 4, 'k'); }

  void add_random_row(Word time, Batch& batch) {
    Pool& pool = batch.pool;
    const Word element = below(3);
    const std::array<Word, 5> row = {
        time, pool.intern(key_text(below(4))),
        below(9) == 0 ? kNull : wrap(schema_.columns[2].type, below(200) << 50, pool),
        from_float(static_cast<double>(below(9)) / (GetParam() % 2 == 0 ? 4 : 3)),
        make_compound(schema_.columns[4].type, {&element, 1}, pool)};
    batch.rows.append(row.data());
  }

  void change(bool erase) {
    store_.commit();  // A spill would hide what a truncation has written.
    Sorter sorter(tables_, {std::size_t{1} << below(24), threads_, store_.temporary_folder()});
    const std::size_t before = expected_.size();
    const std::vector<std::string> stored(expected_.begin(), expected_.end());
    for (Word batches = 1 + below(3); batches > 0; --batches) {
      Batch batch{{}, Rows(schema_.width())};
      const Word first = below(times_);
      const Word span = 1 + below(times_ - first);
      for (Word rows = 1 + below(Word{1} << below(15)); rows > 0; --rows) {
        add_random_row(first + below(span) - 2, batch);
        Word* row = batch.rows[batch.rows.size() - 1];
        if (!stored.empty() && below(erase ? 2 : 50) == 0) {
          decode_row(schema_, stored[below(std::ssize(stored))], batch.pool, row);
        }
        erase ? void(expected_.erase(encode_row(schema_, row)))
              : void(expected_.insert(encode_row(schema_, row)));
      }
      sorter.add(std::move(batch));
    }
    const Changed changed =
        sorter.merge_into(store_, 1, {.erase = erase, .pace = [&] { store_.spill(); }});
    EXPECT_EQ(changed.rows, erase ? before - expected_.size() : expected_.size() - before);
    store_.commit();
  }

  void truncate() {
    const Word time = below(times_);
    const auto later = [&](const std::string& row) { return time_of_encoded(row) >= time; };
    EXPECT_EQ(truncate_tables(store_, 1, tables_, time), std::erase_if(expected_, later));
  }

  void expect_scan(const Table& table, const ScanOptions& options) {
    Pool pool;
    const Word key = pool.intern(key_text(below(5)));
    std::vector<std::string> wanted;
    std::array<Word, 5> row{};
    for (const std::string& bytes : expected_) {
      if (!options.times.contains(time_of_encoded(bytes))) continue;
      decode_row(schema_, bytes, pool, row.data());
      if (table.key.empty() || row[1] == key) wanted.push_back(bytes);
    }
    std::vector<std::string> found;
    std::optional<Word> edge;
    Scan scan({&store_, {{1}}}, table, &key, options);
    for (Rows rows; scan.next(pool, rows);) {
      const Word near = options.backward ? -rows.back()[0] : rows[0][0];
      EXPECT_TRUE(!edge || near > *edge || (near == *edge && !options.whole_times));
      edge = options.backward ? -rows[0][0] : rows.back()[0];
      for (std::size_t i = 0; i < rows.size(); ++i) found.push_back(encode_row(schema_, rows[i]));
    }
    std::ranges::sort(found);
    EXPECT_TRUE(found == wanted) << found.size() << " rows for " << wanted.size();
  }

  std::mt19937_64 random_;
  TypeTable types_;
  Schema schema_;
  std::vector<Table> tables_;
  ThreadPool threads_{2};
  Store store_;
  RowSet expected_;
  Word times_ = 1;
};

TEST_P(TableProperty, AgreesWithASet) {
  for (int step = 0; step < 25 && !HasFailure(); ++step) {
    const Word action = below(8);
    action == 0 ? truncate() : change(action == 1);
    for (const Table& table : tables_) {
      const Word first = below(times_) - 2;
      const TimeRange times = below(2) == 0 ? TimeRange{} : TimeRange{first, first + below(times_)};
      expect_scan(table, {.times = times, .backward = below(2) == 0, .whole_times = below(2) == 0});
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, TableProperty, testing::Range(0, 12));

TEST(Table, ManySmallAppendsLeaveFewChunks) {
  TypeTable types;
  const Schema schema{"p", {{"at", types.simple(Kind::Int)}}, true};
  const Table table{1, &schema};
  Store store({});
  for (Word time = 0; time < 2000; ++time) {
    std::vector<varve::Run> runs;
    runs.emplace_back(table, &time, 1);
    merge_runs(store, 1, table, std::move(runs), {.stored_until = time - 1});
  }
  int chunks = 0;
  store.for_each(keys::segment_prefix(1), [&](const Entry&) { ++chunks; });
  EXPECT_EQ(chunks, 4);
  EXPECT_EQ(count_facts({&store, {{1}}}, table), 2000);
}

TEST(Chunk, HoldsTheExtremeTimesAndNumbers) {
  TypeTable types;
  const Type* number = types.simple(Kind::Int);
  const Schema schema{"p", {{"at", number}, {"n", number}}, true};
  const std::array<Word, 6> rows = {kMinTime, kMaxTime, 0, kMinTime, kMaxTime, 1};
  std::string chunk;
  encode_chunk({1, &schema}, rows.data(), 3, chunk);
  Pool pool;
  Rows decoded(2);
  decode_chunk({1, &schema}, chunk, pool, decoded);
  EXPECT_TRUE(equal_words(decoded[0], rows.data(), rows.size()));
  for (std::size_t size = 0; size < chunk.size(); ++size) {
    EXPECT_THROW(decode_chunk({1, &schema}, chunk.substr(0, size), pool, decoded), Error) << size;
  }
}

}  // namespace
}  // namespace varve
