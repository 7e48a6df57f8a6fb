#include "storage/value/encoding.h"
#include "tests/unit/language/checking.h"

namespace varve {
namespace {

using testing::HasSubstr;
using Examples = std::vector<std::pair<const char*, const char*>>;

constexpr const char* kPrelude = "time timestamp. type tree = leaf | node(tree, int?). ";

std::string value_of(const std::string& expression) {
  std::string printed;
  const std::string error = error_from([&] {
    const auto program = checked(kPrelude + ("const c = " + expression + "."));
    const Expr value = check_query(*program, "X = c").ways[0].rule.body[0].expr;
    Pool pool;
    std::string_view bytes = value.constant;
    printed = print_value(value.type, decode(value.type, bytes, pool));
  });
  return printed + error;
}

void expect_values(const Examples& examples) {
  for (const auto& [expression, value] : examples)
    EXPECT_EQ(value_of(expression), value) << expression;
}

TEST(Functions, Numbers) {
  expect_values(
      {{"1 + 2 * 3 - -4", "11"},
       {"10 - 3 - 2", "5"},
       {"(-7 / 2, -7 % 2)", "(-3, -1)"},
       {"-9223372036854775808 % -1", "0"},
       {"7 / 2.0", "3.5"},
       {"-0.0", "0.0"},
       {"1.5e3", "1500.0"},
       {"5.5 % 2", "1.5"},
       {"(abs(-3), abs(-2.5))", "(3, 2.5)"},
       {"[floor(-2.5), ceil(-2.5), round(-2.5), to_int(-2.5)]", "[-3, -2, -3, -2]"},
       {"round(9007199254740993)", "9007199254740993"},
       {"[sqrt(4), pow(2, 10), exp(0), ln(1), log10(100)]", "[2.0, 1024.0, 1.0, 0.0, 2.0]"},
       {"[sin(0), cos(0), tan(0), asin(0), acos(1), atan2(0, 1)]",
        "[0.0, 1.0, 0.0, 0.0, 0.0, 0.0]"},
       {"(least(3, 1.5, 2), greatest(\"a\", \"b\"))", "(1.5, \"b\")"},
       {"(bucket(-1, 10), bucket(10, 10), bucket(2.7, 0.5))", "(-10, 10, 2.5)"},
       {"[to_int(\" -12 \"), to_int(true)]", "[-12, 1]"},
       {"[parse_int(\"1.5\"), parse_int(\"\"), parse_int(\"7\")]", "[null, null, 7]"},
       {"[parse_float(\"nan\"), parse_float(\"1e999\"), to_float(\"2.5\")]", "[null, null, 2.5]"}});
}

TEST(Functions, Times) {
  expect_values(
      {{"@2020-07-02T12:00:00+02:00", "@2020-07-02T10:00:00"},
       {"@2020-07-02T10:00+10h", "@2020-07-02T20:00:00"},
       {"@2020-03-01-1d", "@2020-02-29T00:00:00"},
       {"@2020-07-02 - @2020-07-01T23:30:00", "30m"},
       {"[2 * 90s, 1h / 4, 1s * 0.5, 1s / 0.5, -1h % 25m, abs(-2d)]",
        "[3m, 15m, 500ms, 2s, -10m, 2d]"},
       {"(90m / 1h, seconds(1500ms))", "(1, 1.5)"},
       {"bucket(@1969-12-31T23:59:59, 1h)", "@1969-12-31T23:00:00"},
       {"[year(@2001-02-03), month(@2001-02-03), day(@2001-02-03)]", "[2001, 2, 3]"},
       {"[hour(@1960-01-01T04:05), minute(@1960-01-01T04:05), second(@1969-12-31T23:59:59.5)]",
        "[4, 5, 59]"},
       {"[weekday(@2024-01-01), weekday(@2024-01-07)]", "[1, 7]"},
       {"(to_text(@2020-07-02), to_text(5m))", "(\"2020-07-02T00:00:00\", \"5m\")"},
       {"(to_time(\"2020-07-02 10:00\"), to_duration(\"5m\"))", "(@2020-07-02T10:00:00, 5m)"},
       {"(to_int(1s), to_time(1000000), to_duration(1000))",
        "(1000000, @1970-01-01T00:00:01, 1ms)"},
       {"(parse_time(\"soon\"), parse_duration(\"2h\"))", "(null, 2h)"}});
}

TEST(Functions, Texts) {
  expect_values(
      {{R"(size("h\u00e9\ud83d\ude00"))", "3"},
       {R"([upper("é1a"), lower("ÄB"), trim(" a b\n"), trim("  ")])",
        R"(["É1A", "äb", "a b", ""])"},
       {R"([substr("héllo", 2, 3), substr("abc", 2), substr("abc", 0, 2)])",
        R"(["éll", "bc", "a"])"},
       {R"([substr("abc", 9, 1), substr("abc", 2, 9223372036854775807)])", R"(["", "bc"])"},
       {R"([split("a,,b,", ","), split("", ","), split("aé", "")])",
        R"([["a", "", "b", ""], [""], ["a", "é"]])"},
       {R"([split_part("a b", " ", 2), split_part("a b", " ", 3)])", R"(["b", null])"},
       {R"([replace("aXbX", "X", "--"), replace("a", "", "b")])", R"(["a--b--", "a"])"},
       {R"([join(["b", "a"], "+"), join({"b", "a"}, ""), join([], "x")])", R"(["b+a", "ab", ""])"},
       {R"(concat("a", to_text(1.0), to_text("b")))", R"("a1.0b")"},
       {R"([contains("abc", "bc"), contains("", ""), starts_with("a", "ab"), ends_with("ab", "b")])",
        "[true, true, false, true]"},
       {R"([matches("a12", "\\d+"), matches("a12", "^\\d")])", "[true, false]"},
       {R"x([extract("a12", "a(\\d)"), extract("a12", "\\d+"), extract("", "(x*)")])x",
        R"(["1", "12", ""])"},
       {R"x([extract("a", "b"), extract("a", "a|(b)"), extract("é", "(\\C)")])x",
        "[null, null, null]"}});
}

TEST(Functions, Collections) {
  expect_values(
      {{"(1..3, 3..1, 1..1 + 1)", "([1, 2, 3], [], [1, 2])"},
       {"{2, 1, 2.0}", "{1.0, 2.0}"},
       {"[(1, null), (2.5, 3)]", "[(1.0, null), (2.5, 3)]"},
       {"[2 in [1, 2], 2.0 in {2}, 1 in [], 1 in [null, 1], contains({1}, 2)]",
        "[true, true, false, true, false]"},
       {"[5 in 1..10000000000, 0 in 1..2, 1.5 in 1..2]", "[true, false, false]"},
       {"[size([1, 1]), size({1, 1}), size([]), nth([5, 6], 1), nth({6, 5}, 2)]",
        "[2, 1, 0, 5, 6]"},
       {"[union({1}, {-1}), intersect({1, 2}, {2, 3}), difference({1, 2}, {2})]",
        "[{-1, 1}, {2}, {1}]"},
       {"[subset({}, {1}), subset({1, 2}, {1})]", "[true, false]"},
       {"(to_set([2, 1, 2]), to_list({2, 1}), concat([1], [], [2.5]))",
        "({1, 2}, [1, 2], [1.0, 2.5])"},
       {"{node(leaf, 1), leaf, node(leaf, null)}", "{leaf, node(leaf, null), node(leaf, 1)}"},
       {"[leaf < node(leaf, 1), [1] < [1, 0], (1, \"b\") > (1, \"a\"), -1.5 < -1]",
        "[true, true, true, true]"}});
}

TEST(Functions, NullsAndLaziness) {
  expect_values({{"[null == null, 1 == null, 1 != null, [] == [1]]", "[true, false, true, false]"},
                 {"coalesce(null, parse_int(\"x\"), 2, 3.5)", "2.0"},
                 {"coalesce(parse_int(\"1\"), 1 / 0)", "1"},
                 {"coalesce(null, null)", "null"},
                 {"if(1 > 2, 1 / 0, null)", "null"},
                 {"[false && 1 / 0 == 1, true || 1 / 0 == 1, true || false && false, !true]",
                  "[false, true, true, false]"}});
}

TEST(Functions, ErrorsNameTheirCause) {
  const Examples examples = {{"1 % 0", "division by zero"},
                             {"1.0 / 0", "division by zero"},
                             {"-9223372036854775808 / -1", "integer overflow"},
                             {"abs(-9223372036854775808)", "integer overflow"},
                             {"4611686018427387904 * 2", "integer overflow"},
                             {"round(1e19)", "integer overflow"},
                             {"bucket(-9223372036854775808, 7)", "integer overflow"},
                             {"1e308 * 10", "float overflow"},
                             {"sqrt(-1)", "negative"},
                             {"ln(0)", "not positive"},
                             {"pow(-8, 0.5)", "undefined"},
                             {"bucket(1, 0)", "must be positive"},
                             {"@9999-12-31 + 1d", "years 0001 to 9999"},
                             {"nth([1], 0)", "no element 0"},
                             {"substr(\"a\", 1, -1)", "negative"},
                             {"to_int(\"1x\")", "cannot read \"1x\""},
                             {"1 + null", "this is null"},
                             {"\"a\" + \"b\"", "`concat`"},
                             {"sqrt(\"a\")", "there is `sqrt(float)`"},
                             {"[1, \"a\"]", "different types"},
                             {"in(1, 1, 1)", "unknown function"}};
  for (const auto& [expression, cause] : examples) {
    EXPECT_THAT(value_of(expression), HasSubstr(cause)) << expression;
  }
}

TEST(Functions, TakeOperandsKnownOnlyAtRunTime) {
  const auto program = checked("input p(a: text, b: text, c: set<text>).");
  const Body body = check_query(*program, "p(A, B, C), matches(A, B), A in C").ways[0].rule.body;
  Pool pool;
  for (int i = 0; i < 600; ++i) {  // More patterns than the cache holds.
    const Word pair[] = {pool.intern("7"), pool.intern("^" + std::to_string(i % 300) + "$")};
    ASSERT_EQ(body[1].expr.function->call(pair, pool), i % 300 == 7);
  }
  const Word bad[] = {pool.intern("7"), pool.intern("(\x1b")};
  EXPECT_THAT(error_from([&] { body[1].expr.function->call(bad, pool); }), HasSubstr("(\\u001b"));
  const Word set = pool.intern({"\1a\0\1b\0\0", 7});
  const Word present[] = {pool.intern("b"), set};
  const Word absent[] = {pool.intern("ab"), set};
  EXPECT_EQ(body[2].expr.function->call(present, pool), 1);
  EXPECT_EQ(body[2].expr.function->call(absent, pool), 0);
}

TEST(Functions, SayWhichErrorsTheyRaise) {
  using enum Function::Errors;
  const auto program = checked("input p(x: int).");
  const std::pair<std::string, Function::Errors> examples[] = {
      {"X / 2", None},          {"X / -1", Overflow}, {"2 / X", Domain}, {"bucket(X, 5)", Overflow},
      {"bucket(5, X)", Domain}, {"-X", Overflow},     {"X < 1", None},   {"(X, X)", None}};
  for (const auto& [expression, errors] : examples) {
    const CheckedQuery query = check_query(*program, "p(X), Y = " + expression);
    EXPECT_EQ(query.ways[0].rule.body[1].expr.function->errors, errors) << expression;
  }
}

Extensions some_extensions() {
  const auto twice = [](std::span<const Value> a) {
    return Value(2 * std::get<std::int64_t>(a[0]));
  };
  const auto broken = [](std::span<const Value>) -> Value { throw std::runtime_error("no fuel"); };
  return {{{"twice", {"int"}, "int", 1, twice},
           {"wrong", {"int"}, "text", 1, twice},
           {"broken", {}, "int", 1, broken},
           {"area", {"list<polygon>"}, "float", 1, twice}},
          {{"point"}, {"unused"}}};
}

TEST(HostFunctions, AreRememberedSoThatAProgramChecksWithoutThem) {
  const std::string text =
      "input p(at: time, x: point?). derived q(at: time). q(twice(4))."
      "q(T + twice(1)) :- p(T, _), not q(T).";
  const auto first = checked(text, some_extensions());
  Extensions absent = first->extensions;
  ASSERT_EQ(absent.functions.size(), 1);
  ASSERT_EQ(absent.types.size(), 1);
  absent.functions[0].call = nullptr;
  const auto second = checked(text, absent, first->host_results);
  EXPECT_EQ(printed_row(*second, 3, second->predicates[3].facts.at(0)), "q(8)");
  EXPECT_TRUE(second->rules[0].heads[0].future);
  EXPECT_THAT(errors_of(text, absent), HasSubstr("host function twice is missing"));
}

TEST(HostFunctions, ErrorsNameThem) {
  const Extensions host = some_extensions();
  EXPECT_THAT(errors_of("const c = broken().", host), HasSubstr("broken failed: no fuel"));
  EXPECT_THAT(errors_of("const c = wrong(1).", host), HasSubstr("wrong did not return"));
  EXPECT_THAT(errors_of("const c = twice(1.5).", host), HasSubstr("there is `twice(int)`"));
  EXPECT_THAT(errors_of("const c = area([]).", host), HasSubstr("unknown type `list<polygon>`"));
}

}  // namespace
}  // namespace varve
