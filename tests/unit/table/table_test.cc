#include <gtest/gtest.h>

#include <random>
#include <set>

#include "storage/table/scan.h"
#include "storage/table/sorter.h"
#include "storage/table/table_set.h"
#include "storage/value/compound.h"
#include "tests/unit/sized.h"

namespace varve {
namespace {

/// Random writes to a table and its indexes, checked against a std::set after each. The last third
/// of the seeds use the real sizes, and every fifth a static predicate.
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
               GetParam() % 5 != 4};
    if (!schema_.timed) schema_.columns.erase(schema_.columns.begin());
    const Table primary = Table::primary(1, schema_);
    tables_ = {primary, Table::index(primary, schema_.timed ? 2 : 1, {1}),
               Table::index(primary, 3, {3, 1}, schema_.timed ? Slots{2, 4} : Slots{})};
    times_ = std::array{1, 5, 300, 100'000}[GetParam() % 4];
  }

  Word below(Word limit) { return static_cast<Word>(random_() % limit); }
  /// Some differ only far beyond the bytes that a loose chunk's bounds keep.
  static std::string key_text(Word number) {
    return std::string(number % 4 * 4 + number / 4 * 200, 'k');
  }
  Word random_key(Pool& pool) { return pool.intern(key_text(below(8))); }
  Word random_float() {
    return from_float(static_cast<double>(below(9) - 4) / (GetParam() % 2 == 0 ? 4 : 3));
  }

  void add_random_row(Word time, Batch& batch) {
    Pool& pool = batch.pool;
    const Word element = below(3);
    const std::array<Word, 5> row = {
        schema_.timed ? time : 0, random_key(pool),
        below(9) == 0 ? kNull : wrap(schema_.slot_type(2), below(200) << 50, pool), random_float(),
        make_compound(schema_.slot_type(4), {&element, 1}, pool)};
    batch.rows.append(row.data());
  }

  void change(bool erase) {
    WriteContext context(store_, threads_,
                         {.memory = std::size_t{1} << (10 + below(20)), .spills = !erase});
    Sorter sorter(tables_[0], context);
    const std::size_t before = expected_.size();
    const std::vector<std::string> stored(expected_.begin(), expected_.end());
    for (Word batches = 1 + below(3); batches > 0; --batches) {
      Batch batch{{}, Rows(schema_.width())};
      const Word first = below(times_);
      const Word span = 1 + below(times_ - first);
      for (Word rows = 1 + below(Word{1} << below(is_tiny_ ? 7 : 14)); rows > 0; --rows) {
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
        TableSet(1, tables_, extent_, context)
            .change(sorter.finish(), erase ? Direction::Remove : Direction::Add);
    EXPECT_EQ(changed.rows, erase ? before - expected_.size() : expected_.size() - before);
  }

  void truncate() {
    const Word time = below(times_);
    std::erase_if(expected_, [&](const std::string& row) { return time_of_encoded(row) >= time; });
    WriteContext context(store_, threads_, {.memory = 1 << 20});
    TableSet(1, tables_, extent_, context).truncate(time);
  }

  void expect_scan(const Table& table, const ScanOptions& options) {
    Pool pool;
    std::array<Word, 5> sought = {0, random_key(pool), 0, random_float()};
    std::vector<Word> key;
    for (const std::uint32_t slot : table.key) key.push_back(sought[slot]);
    const auto seen = [&](const Word* row) {
      std::string bytes;
      for (std::size_t slot = 0; slot < schema_.width(); ++slot) {
        if ((options.slots & slot_bit(slot)) != 0)
          encode(schema_.slot_type(slot), row[slot], bytes);
      }
      return bytes;
    };
    std::multiset<std::string> wanted;
    std::array<Word, 5> row{};
    for (const std::string& bytes : expected_) {
      if (!options.times.contains(time_of_encoded(bytes))) continue;
      decode_row(schema_, bytes, pool, row.data());
      const auto agrees = [&](std::uint32_t slot) { return row[slot] == sought[slot]; };
      if (std::ranges::all_of(table.key, agrees)) wanted.insert(seen(row.data()));
    }
    std::multiset<std::string> found;
    std::optional<Word> edge;
    Scan scan(facts(), table, key.data(), options);
    for (Rows rows; scan.next(pool, rows);) {
      const Word near = options.backward ? -rows.back()[0] : rows[0][0];
      EXPECT_TRUE(!edge || near > *edge || (near == *edge && !options.whole_times));
      edge = options.backward ? -rows[0][0] : rows.back()[0];
      for (std::size_t i = 0; i < rows.size(); ++i) found.insert(seen(rows[i]));
    }
    EXPECT_TRUE(found == wanted) << found.size() << " rows of table " << table.id << " for "
                                 << wanted.size();
  }

  void expect_membership() {
    Batch batch{{}, Rows(schema_.width())};
    add_random_row(below(times_), batch);
    const std::string row = encode_row(schema_, batch.rows[0]);
    EXPECT_EQ(contains_fact(facts(), tables_[0], row), expected_.contains(row));
    if (const auto next = expected_.lower_bound(row); next != expected_.end()) {
      EXPECT_TRUE(contains_fact(facts(), tables_[0], *next));
    }
  }

  FactSource facts() { return {&store_, {{1, {}, &extent_}}}; }

  const bool is_tiny_ = GetParam() < 20;
  const WithSizes sizes_{is_tiny_ ? Sizes::tiny() : Sizes()};
  std::mt19937_64 random_;
  TypeTable types_;
  Schema schema_;
  std::vector<Table> tables_;
  Extent extent_;
  ThreadPool threads_{2};
  Store store_;
  std::set<std::string> expected_;
  Word times_ = 1;
};

TEST_P(TableProperty, AgreesWithASet) {
  for (int step = 0; step < (is_tiny_ ? 60 : 15) && !HasFailure(); ++step) {
    const Word action = below(8);
    action == 0 && schema_.timed ? truncate() : change(action <= 2);
    store_.commit();
    EXPECT_EQ(extent_.rows, expected_.size());
    if (expected_.empty()) continue;
    EXPECT_EQ(count_facts(facts(), tables_[0]), expected_.size());
    expect_membership();
    for (const Table& table : tables_) {
      const Word first = below(times_) - 2;
      expect_scan(table,
                  {.times = below(2) == 0 ? TimeRange{} : TimeRange{first, first + below(times_)},
                   .backward = below(2) == 0,
                   .slots = below(2) == 0 ? kAllSlots : slot_bit(0) | slot_bit(3),
                   .whole_times = below(2) == 0});
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Seeds, TableProperty, testing::Range(0, 30));

/// p(at, key), with an index by key.
class Appends : public testing::Test {
 protected:
  void append(Word first, Word count) {
    Rows rows(2);
    for (Word time = first; time < first + count; ++time)
      rows.append(std::array{time, -time}.data());
    TableSet(1, tables_, extent_, context_)
        .change(make_run(tables_[0], rows[0], rows.size(), context_), Direction::Add);
  }

  int chunks_of(const Table& table) const {
    int chunks = 0;
    store_.for_each(keys::table_prefix(1, table.id), [&](const Entry&) { ++chunks; });
    return chunks;
  }

  TypeTable types_;
  const Schema schema_{
      "p", {{"at", types_.simple(Kind::Int)}, {"key", types_.simple(Kind::Int)}}, true};
  const Table primary_ = Table::primary(1, schema_);
  const std::vector<Table> tables_ = {primary_, Table::index(primary_, 2, {1})};
  Extent extent_;
  Store store_{StoreOptions{}};
  ThreadPool threads_{1};
  WriteContext context_{store_, threads_, {.memory = 1 << 30}};
};

TEST_F(Appends, OfSingleRowsLeaveFewChunksAndOneGeneration) {
  for (Word time = 0; time < 2000; ++time) append(time, 1);
  EXPECT_EQ(chunks_of(tables_[0]), 4);
  EXPECT_LE(chunks_of(tables_[1]), 8);
  EXPECT_EQ(extent_.indexes.at(2).size(), 1);
}

TEST_F(Appends, OfManyKeysShareChunks) {
  append(0, 20'000);
  EXPECT_LE(chunks_of(tables_[1]), 20'000 / 400);
}

TEST_F(Appends, LeaveALogarithmicNumberOfGenerations) {
  const WithSizes tiny(Sizes::tiny());
  for (Word time = 0; time < 2000; time += 4) append(time, 4);
  EXPECT_LE(extent_.indexes.at(2).size(), 12);  // Two of each of six sizes.
}

TEST_F(Appends, AfterARewindDoNotBringBackItsRows) {
  append(0, 100);
  TableSet(1, tables_, extent_, context_).truncate(90);
  ASSERT_EQ(extent_.indexes.at(2).at(0).dead, 10);
  append(99, 1);
  const auto has_key = [&](Word key) {
    Pool pool;
    Rows rows;
    return Scan({&store_, {{1, {}, &extent_}}}, tables_[1], &key).next(pool, rows);
  };
  EXPECT_TRUE(has_key(-89) && has_key(-99));
  EXPECT_FALSE(has_key(-95));
}

}  // namespace
}  // namespace varve
