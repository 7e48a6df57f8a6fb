#include "tests/unit/ingest/fixture.h"

namespace varve {
namespace {

using namespace std::string_literals;

const InputOptions kSkip{.on_error = InputOptions::OnError::Skip};

TEST_F(IngestTest, CsvAsPeopleSaveIt) {
  for (const std::string& content :
       {"n,s\n1,a\n2,b\n"s, "n,s\r\n1,a\r\n2,b"s, "n,s\r1,a\r2,b\r"s, "s;x;n\na;;1\nb;;2\n"s,
        "n\ts\n1\ta\n2\tb\n"s, "n|s\n1|a\n2|b\n"s, "\xef\xbb\xbf N , S\n 1 ,a\n+2.0,b\n"s,
        "Report, \"May\n\nn,s\n1,a\n\n,\n2,b\n  \n"s, "sep=:\nn:s\n1:a\n2:b\n"s,
        "\"n\",\"s\"\n\"1\",\"a\"\n\"\",\"\"\n2, \"b\" \n"s, "n,s\n1,a\nn,s\n2,b\n"s,
        "\xff\xfen\0,\0s\0\n\0001\0,\0a\0\n\0002\0,\0b\0"s,
        "\0n\0,\0s\0\n\0001\0,\0a\0\n\0002\0,\0b"s}) {
    check({{"n:int s:text", content, R"(1, "a"; 2, "b")"}});
  }
  check({
      {"s:text t:text", "s,t\n\"a\n\n\"\"b\", c\"d \n", R"("a\n\n\"b", " c\"d ")"},
      {"s:text n:int", "s\tn\n\"a\" b\t1\n", R"("\"a\" b", 1)"},
      {"s:text", "s\ncaf\xe9\x80\n", "\"café€\"", {.encoding = "windows-1252"}},
      {"s:text", "s\nok\ncaf\xe9\n", "!line 3: \"caf\\xe9\" is not valid UTF-8"},
      {"s:text t:text", "s, t\na, b\nc,  d\n", R"("a", "b"; "c", " d")"},
      {"s:text", "", ""},
      {"s:text", "s", ""},
      {"s:text", "\xd0\xcf\x11\xe0", "!save the sheet as CSV"},
      {"n:int s:text", "1,a\nn,s\n2,b\n", "!--skip-lines 1"},
      {"n:int s:text", "1,a\nn,s\n2,b\n", "2, \"b\"", {.skip_lines = 1}},
  });
}

TEST_F(IngestTest, EmptyCells) {
  check({
      {"n:int? s:text t:text? u:text?", "n,s,t,u\n,,,\"\"\n", R"(null, "", null, "")"},
      {"n:int t:text?", "\"n\",\"t\"\n\"1\",\"\"\n2,\"\"\n", R"(1, null; 2, "")"},
      {"s:text", "s\n\"\"\n\na\n", R"(""; "a")"},
      {"n:int? t:text?", "n,t\n,\n", "null, null"},
      {"t:text?", "t\na\n\n\"\"\n", R"("a"; null; "")"},
      {"n:int s:text", "n,s\n,a\n", "!line 2, column n: the value is empty"},
      {"n:int?", "n\nNA\n", "!--null"},
      {"n:int?", "n\nNA\n3\n", "null; 3", {.nulls = {"NA"}}},
  });
}

TEST_F(IngestTest, Columns) {
  check({
      {"trip_km:int line_id:int", "LineId,Trip  KM\n1,2\n", "2, 1"},
      {"at:time",
       "Date,Time\n2024-01-02,10:15\n",
       "@2024-01-02T10:15:00",
       {.map = {"at=Date+Time"}}},
      {"at:time", "D,T\n2024-01-02,\n", "!field 2 is empty", {.map = {"at=D+T"}}},
      {"n:int", "C++,n\n1,2\n", "1", {.map = {"p.n=C++", "q.n=x"}}},
      {"a:int c:int", "1;x,y;3\n", "1, 3", {.columns = {"a", "_", "c"}}},
      {"a:int c:int", "a,c\n1,3\n", "1, 3", {.columns = {"a", "c"}}},
      {"i:int s:text", "s\na\na\n", R"(1, "a"; 2, "a")", {.row_number = "i"}},
      {"a:int delay:int", "a,dealy\n1,2\n", "!--map delay=\"dealy\""},
      {"a:int", "1,2\n", "!--columns"},
      {"a:int", "a,a\n1,2\n", "!both fit column a"},
      {"a:int", "a\n1\n", "!has no column \"b\"", {.map = {"b=a"}}},
  });
}

TEST_F(IngestTest, Numbers) {
  check({
      {"x:float n:int", "x;n\n1.234;1.000\n1,5;-2\n", "1234.0, 1000; 1.5, -2"},
      {"x:float", "x;y\n1,234;a\n", "1.234"},
      {"x:float", "x;y\n1.234;a\n", "!--decimal"},
      {"x:float", "x;y\n1.234;a\n", "1.234", {.decimal = "."}},
      {"x:float", "x\n1.234\n\"1,234\"\n1 234.5\n−1e3\n", "1.234; 1234.0; 1234.5; -1000.0"},
      {"x:float", "x\n1.234\n\"1,5\"\n", "!line 3"},
      {"n:int", "n\n\"1,234\"\n", "!--decimal"},
      {"n:int", "n\n-9223372036854775808\n", "-9223372036854775808"},
      {"n:int", "n\n1.5\n", "!\"1.5\" is not an int"},
      {"n:int", "n\n1.23E+11\n", "!is not an int"},
      {"n:int", "n\n12345678901234567890\n", "!does not fit"},
      {"x:float", "x\n1.5\nNaN\n", "!not a finite float"},
      {"x:float", "x\n1e999\n", "!not a finite float"},
      {"b:bool", "b\nTRUE\n0\nyes\n", "true; false; true"},
      {"d:duration", "d\n1e-06\n5m\n-0.25\n1h 30m\n01:00:01\n9223372036854.775807\n",
       "1us; 5m; -250ms; 90m; 3601s; 9223372036854775807us"},
      {"d:duration", "d\n9223372036855\n", "!not a duration"},
  });
}

TEST_F(IngestTest, Times) {
  for (const std::string time :
       {"2024-03-14T15:09:00Z", "2024-03-14 15:09", "2024-03-14 17:09:00.000+0200", "1710428940",
        "1710428940000", "1710428940000000000", "20240314T150900", "20240314150900",
        "2024/3/14 15:09:00 UTC", "14.03.2024 15:09", "3/14/24 3:09 PM", "14-Mar-24 15:09",
        "March 14th, 2024 at 3:09 pm", "Thu, 14 Mar 2024 15:09:00 GMT", "Thu Mar 14 15:09:00 2024",
        "[14/Mar/2024:08:09:00 -0700]"}) {
    check({{"at:time", "at\n\"" + time + "\"\n", "@2024-03-14T15:09:00"}});
  }
  check({
      {"at:time", "at\n2024-03-14\n1710428940.25\n",
       "@2024-03-14T00:00:00; @2024-03-14T15:09:00.25"},
      {"at:time", "at\n2024-03-14 01:00:00\n2024-03-14 23:59:59\n",
       "@2024-03-14T01:00:00; @2024-03-14T23:59:59"},
      {"at:time", "at\n2024-03-14 01:00:00\n2024-03-14 01:60:00\n", "!line 3"},
      {"at:time", "at\n2024-03-14 01:00:00\n2024-03-14 25:00:00\n", "!line 3"},
      {"at:time", "at\n2024-02-30\n", "!does not exist"},
      {"at:time", "at\n45365\n", "!--time-format"},
      {"at:time", "at\n45365.5\n", "@2024-03-14T12:00:00", {.time_format = "excel"}},
      {"at:time", "at\n1500\n", "@1970-01-01T00:00:01.5", {.time_format = "epoch-ms"}},
      {"at:time",
       "at\n20240201 1h02.5\n",
       "@2024-01-02T01:02:00.5",
       {.time_format = "%Y%d%m %Hh%M.%f"}},
      {"at:time", "at\n30.02.2024\n", "!--time-format", {.time_format = "%d.%m.%Y"}},
      {"at:time", "at\n1\n", "!%U is not supported", {.time_format = "%Y %U"}},
  });
}

TEST_F(IngestTest, DayAgainstMonth) {
  check({
      {"at:time", "at\n01/02/2024\n13/02/2024\n", "@2024-02-01T00:00:00; @2024-02-13T00:00:00"},
      {"at:time", "at\n01/02/2024\n02/13/2024\n", "@2024-01-02T00:00:00; @2024-02-13T00:00:00"},
      {"at:time u:time", "at,u\n1/2/2024,13/2/2024\n",
       "@2024-02-01T00:00:00, @2024-02-13T00:00:00"},
      {"at:time", "at\n01/02/2024\n", "!line 2, column at: \"01/02/2024\" is ambiguous", kSkip},
      {"at:time", "at\n13/02/2024\n02/13/2024\n", "!another order than line 2", kSkip},
      {"at:time", "at\n17/06/09\n", "!or ymd"},
      {"at:time", "at\n17/06/09\n", "@2017-06-09T00:00:00", {.date_order = "ymd"}},
      {"at:time x:float i:int",
       "at;x\n1/2/2024;1.234\nbad\n13/2/2024;2\n1/2/2024;0,5\n",
       "@2024-02-01T00:00:00, 1234.0, 1; @2024-02-13T00:00:00, 2.0, 3; @2024-02-01T00:00:00, 0.5, "
       "4",
       {.row_number = "i", .on_error = InputOptions::OnError::Skip}},
  });
}

TEST_F(IngestTest, ZonesAndYears) {
  const auto berlin = [](const char* policy) {
    return InputOptions{.timezone = "Europe/Berlin", .ambiguous_time = policy};
  };
  const std::string autumn = "at\n2024-10-27 02:40\n2024-10-27 02:10\n";
  check({
      {"at:time", "at\n2024-01-01 12:00\n2024-07-01 12:00\n2024-07-01T12:00Z\n",
       "@2024-01-01T11:00:00; @2024-07-01T10:00:00; @2024-07-01T12:00:00", berlin("")},
      {"at:time", autumn, "!occurs twice", berlin("")},
      {"at:time", autumn, "@2024-10-27T00:40:00; @2024-10-27T00:10:00", berlin("earlier")},
      {"at:time", autumn, "@2024-10-27T00:40:00; @2024-10-27T01:10:00", berlin("ordered")},
      {"at:time", "at\n2024-10-27 02:40 CET\n", "@2024-10-27T01:40:00", berlin("")},
      {"at:time", "at\n2024-03-31 02:30\n", "!does not occur", berlin("")},
      {"at:time", "at\n2024-03-31 02:30\n", "@2024-03-31T01:30:00", berlin("later")},
      {"at:time", "at\n2024-03-31 02:30 CST\n", "!--timezone"},
      {"at:time", "at\n2024-01-01 12:00\n", "@2024-01-01T06:30:00", {.timezone = "+05:30"}},
      {"at:time", "at\n", "!is unknown", {.timezone = "Mars/Olympus"}},
      {"at:time", "at\nDec 31 23:59:59\n", "!--year", kSkip},
      {"at:time",
       "at\nDec 31 23:59:58\nJan  1 00:00:01\nDec 31 23:59:59\nJan  1 00:00:02\n",
       "@2017-12-31T23:59:58; @2018-01-01T00:00:01; @2017-12-31T23:59:59; @2018-01-01T00:00:02",
       {.year = 2017}},
  });
}

TEST_F(IngestTest, Json) {
  for (const char* content :
       {"{\"n\":1,\"u\":{\"id\":\"é\"}}\r\n\n{\"x\":123456789012345678901,\"N\":\"2\",\"u\":{}}",
        " [ {\"n\":1,\"u\":{\"id\":\"\\u00e9\"}},\n{\"n\":2,\"u\":null} ]\n",
        "{\n \"n\": 1,\n \"u.id\": \"é\"\n}\n{\n \"n\": 2\n}\n"}) {
    check({{"n:int id:text?", content, "1, \"é\"; 2, null", {.map = {"id=u.id"}}},
           {"n:int u_id:text?", content, "1, \"é\"; 2, null"}});
  }
  check({
      {"s:set-int t:text", R"({"s":[2,1,2],"t":{"a": [1.10]}})", R"({1, 2}, "{\"a\": [1.10]}")"},
      {"p:pair t:list-term", R"j({"p":["2001-01-01 00:01:00.5",0.25],"t":["some(\"a\", top)"]})j",
       R"((@2001-01-01T00:01:00.5, 250ms), [some("a", top)])"},
      {"s:set-int? t:term", "s,t\n\"{2, 1}\",top\n[3],top\n", "{1, 2}, top; {3}, top"},
      {"id:int?", "{\"id\":1}\n{\"_id\":2}\n", "1; null"},
      {"n:int", "[]", ""},
      {"n:int", "{\"n\":1}\n{\"n\":2} x\n", "!line 2: \"x\" follows"},
      {"n:int", "{\"n\":1,\"x\":[tru]}", "!not a valid JSON value"},
      {"x:float", "{\"x\": NaN}", "!line 1, column x: \"NaN\" is not a finite float"},
      {"x:float", "{\"x\": Infinity}", "!\"Infinity\" is not a finite float"},
      {"n:int", "{\"n\":1,\"x\":{\"a\" 1}}", "!not valid JSON"},
      {"n:int", "{\"n\":1,\"n\":2}", "!occurs twice"},
      {"n:int", "{\"m\":1}", "!--map"},
      {"s:text", "{\"s\":null}", "!text?"},
      {"n:int", "[{\"n\":1}", "!not closed", kSkip},
      {"n:int", "[{\"n\":1}] 2", "!nothing after"},
      {"n:int", "{\"n\":" + std::string(100'000, '['), "!deeper than"},
      {"n:int", "{\"n\":1}\n{\"n\":\n{\"n\":3}\n", "1; 3", kSkip},
  });
}

TEST_F(IngestTest, FactsAndRawText) {
  const std::string access =
      "::1 - bo [10/Oct/2000:13:55:36 -0700] \"GET /a HTTP/1.1\" 304 - \"-\" \"x \\\"y\\\"\"\n";
  check({
      {"n:int s:text?", "// model 1\nq(1).\np(1, \"a).\"). p(2, /* , */\n null).\n// 1 model\n",
       "1, \"a).\"; 2, null"},
      {"n:int", "// model 1\np(1).\n// model 2\np(2).\n", "!second model"},
      {"n:int", "q(1).\n", "!no fact of p"},
      {"n:int", "p(1).\np(2\np(3).\np(4, 5).\np(x).\n", "1; 3", kSkip},
      {"n:int m:int?",
       "a=1\r\n\na=2 b=3",
       "1, null; 2, 3",
       {.pattern = R"(a=(?P<n>\d+)(?: b=(?P<m>\d))?)"}},
      {"n:int", "1\nx\n", "!line 2: \"x\" does not match", {.pattern = R"((?P<n>\d))"}},
      {"n:int", "1\n", "!--pattern", {.pattern = "(?P<n>"}},
      {"at:time program:text pid:int? message:text",
       "Mar  4 01:02:03 h cron[7]: a: b\n",
       R"(@2020-03-04T01:02:03, "cron", 7, "a: b")",
       {.pattern = "syslog", .year = 2020}},
      {"at:time user:text path:text bytes:int referer:text?", access,
       R"(@2000-10-10T20:55:36, "bo", "/a", 0, null)"},
  });
}

TEST_F(IngestTest, BadRows) {
  check({
      {"n:int s:text", "n,s\n1,\"a\nb\"\n2\n", "!line 4: too few cells"},
      {"n:int s:text", "n,s\n1,a,\n", "!line 2: too many cells"},
      {"n:int s:text", "n,s\n1,\"a\n2,b\n", "!line 2: cell 2 has an unclosed quote"},
      {"n:int s:text", "n,s\n1,\"a\"b\n", "!after its closing quote"},
      {"n:int s:text", "n,s\n1,\"a\n2,\"b\"\n3,c\n", R"(2, "b"; 3, "c")", kSkip},
      {"n:int", "n\n\x1b[2J\n", "!\"\\u001b[2J\""},
      {"n:int", "n\n" + std::string(200'000, ','), "!limit of 100,000"},
      {"s:text", "s\n\"" + std::string(65 << 20, 'a'), "!limit of 64 MiB", kSkip},
  });
}

}  // namespace
}  // namespace varve
