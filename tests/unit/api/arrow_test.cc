#include "varve/arrow.h"

#include <map>
#include <sstream>

#include "tests/unit/api/support.h"
#include "varve/database.h"
#include "varve/shards.h"

/// python/tests checks the formats against pyarrow. These check what only C++ can reach.
namespace varve::test {
namespace {

constexpr const char* kKeyedRows = R"(time timestamp. partition by name.
  input p(at: time, name: text, wait: duration?, stops: list<(int, text?)>).)";

Database with_three_rows() {
  const Program program = Program::from_text(kKeyedRows);
  Database database = Database::temporary(program);
  database.insert(
      {program.parse_fact(R"(p(@1969-01-01, "a long name", 5ms, [(1, "a"), (2, null)]))"),
       program.parse_fact(R"(p(@2024-01-01, "", null, []))"),
       program.parse_fact(R"(p(@2024-01-02, "b", -1d, [(3, "")]))")});
  database.run();
  return database;
}

Input streamed(Database& database, std::string_view query) {
  Sql sql(database.snapshot());
  ArrowArrayStream stream{};
  Batches(sql, query, {}, {.rows = 2, .typing_rows = 0}).export_to(&stream);
  return table_input("p", &stream);
}

std::string text_of_model(Database& database) {
  std::ostringstream out;
  database.snapshot().model().write(out);
  return out.str();
}

TEST(Arrow, AStreamLoadsBackOnce) {
  Database from = with_three_rows();
  Database to = Database::temporary(from.program());
  const Input input = streamed(from, "SELECT * FROM p");
  EXPECT_EQ(to.load({input}).predicates[0].changed, 3);
  to.run();
  EXPECT_EQ(text_of_model(to), text_of_model(from));
  EXPECT_THAT([&] { to.load({input}); }, fails_with(Error::Kind::Data, "read already"));
}

TEST(Arrow, AnErrorCrossesTheStreamAndStoresNothing) {
  Database from = with_three_rows();
  Database to = Database::temporary(from.program());
  const Input input =
      streamed(from, "SELECT at, iif(name = 'b', json('{'), name) AS name, wait, stops FROM p");
  EXPECT_THAT([&] { to.load({input}); },
              fails_with(Error::Kind::Data, "the table: after row 2: malformed JSON"));
  EXPECT_EQ(to.snapshot().input_count("p"), 0);
}

TEST(Arrow, SplittingDeliversEachRowOnceToItsShard) {
  Database from = with_three_rows();
  const Sharding sharding(from.program(), 64);
  std::map<std::size_t, std::int64_t> delivered;
  const Sharding::Totals totals = sharding.split(
      streamed(from, "SELECT * FROM p"),
      [&](std::size_t shard, ArrowSchema*, ArrowArray* rows) { delivered[shard] += rows->length; });
  std::map<std::size_t, std::int64_t> expected;
  for (const std::string name : {"a long name", "", "b"}) ++expected[sharding.shard_of({name})];
  EXPECT_EQ(delivered, expected);
  const Input reversed = streamed(from, "SELECT * FROM p ORDER BY at DESC");
  EXPECT_EQ(sharding.split(reversed, [](auto...) {}).checksum, totals.checksum);
}

}  // namespace
}  // namespace varve::test
