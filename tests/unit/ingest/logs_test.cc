#include "tests/unit/ingest/fixture.h"

/// What programs really write, and a hasty reader gets wrong.
#include <fmt/format.h>

namespace varve {
namespace {

using namespace std::string_literals;

const InputOptions kSkipping{.on_error = InputOptions::OnError::Skip};

TEST_F(IngestTest, AColumnOfCountsHasOneUnit) {
  const std::string usual = "@2025-04-03T10:00:00";
  const std::string open_end = "@9999-12-31T23:59:59";
  for (const std::string zeros : {"", "000", "000000"}) {
    const std::string now = "1743674400" + zeros + '\n';
    const std::string never = "253402300799" + zeros + '\n';
    check({{"at:time", fmt::format("at\n{}{}", now, never), fmt::format("{}; {}", usual, open_end)},
           {"at:time", fmt::format("at\n{}{}", never, now), fmt::format("{}; {}", open_end, usual)},
           {"at:time", "at\n" + never, "!several units", kSkipping}});
  }
  check({
      {"at:time", "at\n-315619200000\n31536000000\n1743674400000\n",
       "@1960-01-01T00:00:00; @1971-01-01T00:00:00; " + usual},
      {"at:time", "at\n946684800000\n", "@2000-01-01T00:00:00"},
      {"a:time b:time", "a,b\n1743674400,1743674400000\n", usual + ", " + usual},
      {"at:time", "at\n1743674400000\n1743674400\n", "!line 3, column at", kSkipping},
      {"at:time", "at\n1743674400\n1743674400000\n", "!a column has one unit", kSkipping},
      {"at:time", "at\n1743674400000\n9223372036854775807\n42\n", usual, kSkipping},
      {"at:time", "at\n1743674400\n20240102\n", "!line 3"},
      {"at:time", "at\n31536000000\n2025-04-03 10:00\n", usual, kSkipping},
  });
}

TEST_F(IngestTest, DurationsAsProgramsWriteThem) {
  const std::pair<std::string, std::string> spellings[] = {{"360.5µs", "361us"},
                                                           {"12μs", "12us"},
                                                           {"1500ns", "2us"},
                                                           {"-1h30m0.5s", "-5400500ms"},
                                                           {"-1h 30m", "-90m"},
                                                           {"PT26.481S", "26481ms"},
                                                           {"PT-6H+3M", "-357m"},
                                                           {"-PT-0,5S", "500ms"},
                                                           {"P0Y0M1DT1M", "1441m"},
                                                           {"P2W", "14d"},
                                                           {"0 days 00:00:01.500000", "1500ms"},
                                                           {"-1 days +23:59:59", "-1s"},
                                                           {"-1 day, 23:59:59", "-1s"},
                                                           {"-1 days -02:00:00", "-26h"},
                                                           {"3 days", "3d"},
                                                           {"1 02:00:00", "26h"},
                                                           {"0 years 0 mons 1 days 0.0 secs", "1d"},
                                                           {"@ 1 day 2 hours 3 mins ago", "-1563m"},
                                                           {"-1.02:00:00", "-26h"},
                                                           {"100:00:00", "100h"}};
  for (const auto& [written, meant] : spellings)
    check({{"d:duration", "d\n\"" + written + "\"\n", meant}});
  for (const std::string wrong :
       {"P1M", "P1Y", "1 mon 2 days", "P", "PT", "PT1D", "PT1S1M", "1h30", "-1 hour 30 mins",
        "1.24:00:00", "P99999999999999D", "1 s s", "-1 02:00:00"})
    check({{"d:duration", "d\n" + wrong + '\n', "!is not a duration"}});
}

TEST_F(IngestTest, TimesAsPowerShellWritesThem) {
  const std::string at = "@2025-03-04T10:00:00.123";
  check({
      {"at:time", R"({"at":"\/Date(1741082400123)\/"})", at},
      {"at:time", "at\n\\/Date(1741082400123-0500)\\/\n", at},
      {"at:time", "at\n/Date(-62135596800000)/\n", "@0001-01-01T00:00:00"},
      {"at:time", "at\n/Date(1741082400123)/\n", at, {.time_format = "/Date(%s%L)/"}},
      {"at:time", "at\n/Date(1741082400123)/\n", "!--time-format", {.time_format = "/Date(%s)/"}},
      {"at:time", "at\n1741082400123\n", "!%s%f", {.time_format = "%s%f"}},
      {"at:time", "at\n1741082400.123\n", at, {.time_format = "%s.%f"}},
  });
}

TEST_F(IngestTest, LogfmtInItsDialects) {
  check({
      {"a:text n:int", "a=x, n=1\na=\"y,\", n=2\na=two words, n=3,\n",
       R"("x", 1; "y,", 2; "two words", 3)"},
      {"a:text s:text", "a=x, n=1, s=ran with k=v ok\na=y, s=k=v or j=w, n=2\n",
       R"("x", "ran with k=v ok"; "y", "k=v or j=w")"},
      {"a:text n:int", "t=1 a=x, b=y, n=1\nt=1 a=x, b=y, c=z, n=2\n", R"("x", 1; "x", 2)"},
      {"a:text? n:int", "b=1, a=, n=1\n", "null, 1"},
      {"a:text n:int", "a=x; b=y; n=1\n", R"("x", 1)"},
      {"a:text n:int", "b=1 a=x, n=1\nb=1 a=y n=2\na=z, n=3\nb=1, a=w, n=4\n",
       R"("x,", 1; "y", 2; "z,", 3; "w", 4)"},
      {"a:text b:text", "a='x y' b=it's\na='tis b=\"'q'\"\n", R"("x y", "it's"; "'tis", "'q'")"},
      {"s:text", R"(n=1 s="\a\U0001f600\x00")", R"("\u0007😀\u0000")"},
      {"s:text", R"(n=1 s="C:\Users\bob \"b\"")", R"("C:\\Users\\bob \"b\"")"},
      {"user_name:text", R"("user name"=bo n=1)", R"("bo")"},
      {"at:time priority:int",
       "<189>date=2025-03-04 time=11:00:00 tz=\"+0100\"\n",
       "@2025-03-04T10:00:00, 189",
       {.map = {"at=date+time+tz"}}},
  });
}

TEST_F(IngestTest, Auditd) {
  const std::string start = "type=USER_AUTH msg=audit(1741082400.123:501): pid=8 ";
  check({
      {"at:time serial:int pid:int acct:text op:text res:text",
       start + "msg='op=adding user pid=9 acct=\"o'n\\t\" res=failed'\x1dUID=\"root\"\n",
       R"(@2025-03-04T10:00:00.123, 501, 8, "o'n\\t", "adding user", "failed")"},
      {"acct:text res:text", "node=a " + start + "msg='acct=616E6E206C6565 res=success'\n",
       R"("ann lee", "success")"},
      {"addr:text res:text", start + "msg='exe=\"a\" (hostname=?, addr=::1, terminal=x res=ok)'\n",
       R"("::1", "ok")"},
      {"a0:text? proctitle:text?",
       "type=SYSCALL msg=audit(1.0:1): a0=4142\ntype=EXECVE msg=audit(1.0:1): a0=4142\n"
       "type=PROCTITLE msg=audit(1.0:1): proctitle=6C73002D6C\n",
       R"("4142", null; "AB", null; null, "ls -l")"},
      {"pid:int msg:text", "type=AVC msg=audit(1.0:2): avc:  denied  { read } for  pid=3\n",
       R"(3, "audit(1.0:2):")"},
      {"at:time name:text", "type=PATH msg=audit(03/14/2025 10:00:00.000:5) : name=4142 n=1\n",
       R"(@2025-03-14T10:00:00, "4142")"},
  });
}

TEST_F(IngestTest, CefAndLeef) {
  const std::string cef =
      R"(CEF:0|A\|B|Gate|1.0|100|Login failed|5|suser=ann lee msg=a\=b\\ c|d\n)";
  const std::string by_syslog = "<13>2025-03-04T10:00:00Z gate " + cef;
  check({
      {"device_vendor:text severity:int suser:text msg:text", cef,
       R"("A|B", 5, "ann lee", "a=b\\ c|d\n")"},
      {"at:time host:text name:text", by_syslog, R"(@2025-03-04T10:00:00, "gate", "Login failed")"},
      {"host:text program:text?", by_syslog, R"("gate", null)"},
      {"name:text", cef + "\nCEF:0|cut\n", "!line 2"},
  });
  for (const std::string rest :
       {"1.0|A|G|1|7|src=a b\tn=1", "2.0|A|G|1|7|^|src=a b^n=1", "2.0|A|G|1|7|x7C|src=a b|n=1",
        "2.0|A|G|1|7|0x09|src=a b\tn=1\t", "1.0|A|G|1|7|src=a b#011n=1", "1.0|A|G|1|7|src=a b n=1"})
    check({{"event_class_id:int src:text n:int", "LEEF:" + rest, R"(7, "a b", 1)"}});
}

TEST_F(IngestTest, ContainersCutLongLines) {
  const auto docker = [](const std::string& text, const std::string& stream = "stdout") {
    return R"({"log":")" + text + R"(","stream":")" + stream +
           R"(","time":"2025-03-04T10:00:00Z"})" + '\n';
  };
  const auto cri = [](const std::string& rest) { return "2025-03-04T10:00:00.1Z " + rest + '\n'; };
  const InputOptions level{.map = {"level=log.level"}};
  check({
      {"log:text", docker("a") + docker("x\\n", "stderr") + docker("b\\\\n") + docker("c\\n"),
       R"("ab\\nc\n"; "x\n")"},
      {"level:text", docker(R"({\"level\":\"er)") + docker(R"(ror\"}\n)"), R"("error")", level},
      {"log:text", docker("a") + docker("b"), R"("a"; "b")"},  // A shipper has cut the endings.
      {"stream:text message:text",
       cri("stdout P caf\xc3") + cri("stderr P x") + cri("stdout F \xa9") + cri("stderr F") +
           cri("stdout F "),
       R"("stdout", "café"; "stderr", "x"; "stdout", "")"},
      {"level:text", cri(R"(stdout P {"level":"er)") + cri(R"(stdout F ror"})"), R"("error")",
       level},
      {"message:text", cri("stdout F a") + "stray\n", "!line 2"},
      {"message:text", cri("stdout F a") + cri("stdout P b"), R"("a"; "b")"},
  });
  EXPECT_THAT(totals.warnings, testing::ElementsAre(testing::HasSubstr("line 2: this is only")));
}

TEST_F(IngestTest, AccessLogsHaveEscapes) {
  const auto line = [](const std::string& user, const std::string& rest) {
    return "192.0.2.1 - " + user + " [03/Feb/2025:10:00:00 +0000] " + rest + '\n';
  };
  check({
      {"user:text? method:text? path:text? user_agent:text?",
       line("\"\"", R"("GET /a b HTTP/1.1" 200 5 "-" "say \"hi\" \x22caf\xc3\xa9\\")") +
           line("EU\\\\bo", R"("M-SEARCH * HTTP/1.1" 200 5)"),
       R"(null, "GET", "/a b", "say \"hi\" \"café\\"; "EU\\bo", "M-SEARCH", "*", null)"},
      {"user:text", line("EU\\tom", R"("GET /" 200 5)") + line("EU\\xander", R"("GET /" 200 5)"),
       R"("EU\\tom"; "EU\\xander")"},
      {"request:text method:text?", line("-", R"("\x16\x03\xfc" 400 0)"),
       R"("\\x16\\x03\\xfc", null)"},
      {"referer:text? forwarded_for:text?",
       line("-", R"("GET /" 200 5 "http://r/")") + line("-", R"("GET /" 200 5 "curl/8")") +
           line("-", R"("GET /" 200 5 "-" "x" "unknown, ::1")"),
       R"("http://r/", null; null, null; null, "unknown, ::1")"},
  });
}

TEST_F(IngestTest, SyslogFindsHostAndProgram) {
  const std::pair<std::string, std::string> lines[] = {
      {"Oct 11 22:14:15 box su:failed for ana", R"("box", "su", null, "failed for ana")"},
      {"Oct 11 22:14:15 box http://a b", R"("box", null, null, "http://a b")"},
      {"Oct 11 22:14:15 box app[12] started: ok", R"("box", "app", "12", "started: ok")"},
      {"Oct 11 22:14:15 box app[main]: hi", R"("box", "app", "main", "hi")"},
      {"Oct 11 22:14:15 CEST box app[1]: hi", R"("box", "app", "1", "hi")"},
      {"Oct 11 22:14:15 CEST 2025 app[1]: hi", R"(null, "app", "1", "hi")"},
      {"Oct 11 22:14:15 +0200 NAS app: hi", R"("NAS", "app", null, "hi")"},
      {"Sat 2025-10-11 20:14:15 UTC box app[1]: hi", R"("box", "app", "1", "hi")"},
      {"Oct 11 22:14:15 last message repeated 3 times",
       R"(null, null, null, "last message repeated 3 times")"},
      {"Oct 11 2025 22:14:15 fw1 : %ASA-4-1: Deny", R"("fw1", "%ASA-4-1", null, "Deny")"},
      {"Oct 11 2025 22:14:15 fw1: %ASA-4-1: Deny", R"("fw1", "%ASA-4-1", null, "Deny")"},
      {"<189>52: *Oct 11 20:14:15 UTC: %SYS-5-I: hi", R"(null, "%SYS-5-I", null, "hi")"},
      {R"(<34>1 2025-10-11T20:14:15Z box app - - [a p="v" ] hi)", R"("box", "app", null, "hi")"}};
  const std::string columns = "at:time host:text? program:text? pid:text? message:text";
  for (const auto& [line, row] : lines) {
    check({{columns,
            line,
            "@2025-10-11T20:14:15, " + row,
            {.timezone = "Europe/Berlin", .year = 2025}}});
  }
  const InputOptions syslog{.pattern = "syslog", .year = 2025};
  check({{columns, "Oct 11 22:14:15 CEST box app[1]: hi", "!--timezone", syslog},
         {columns, "Oct 11 22:14:15 YEKT box app[1]: hi", "!does not match", syslog},
         {"host:text at:time?", "<34>1 - box app - - - hi", R"("box", null)"}});
}

TEST_F(IngestTest, DumpsKeepTheirTexts) {
  const InputOptions dump{.columns = {"n", "s"}, .escape = "backslash"};
  check({
      {"n:int? s:text?", "1\t\n\n\\N\t\\N\n", R"(1, ""; null, null)", dump},
      {"n:int s:text", "1\ta\\012\\Z\\101\n", R"(1, "a\u000012\u001aA")", dump},
      {"n:int s:text", "1\ta\r\\\nb\rc\n2\td\r\n", R"(1, "a\r\nb\rc"; 2, "d")", dump},
      {"n:int s:text", "1\ta\rb\nx\ty\n", "!line 2", dump},
      {"n:int s:text", "1\ta\r2\tb\r", R"(1, "a"; 2, "b")", dump},
      {"s:text?",
       "a\n\n\\.\n\n\n",
       R"("a"; "")",
       {.columns = {"s"}, .quote = "none", .escape = "backslash"}},
  });
}

TEST_F(IngestTest, W3cZonesAndSpaces) {
  const std::string local = "#Time Format: Local\n#Fields: date time a\n2025-02-03 10:00:00 x\n";
  check({
      {"at:time", local, "!--timezone", kSkipping},
      {"at:time", local, "@2025-02-03T09:00:00", {.timezone = "Europe/Berlin"}},
      {"a:text", local, R"("x")"},
      {"at:time a:text", "#Fields: date time a\n2025-02-03  00:34:23\t\"x \"\"y\"\n",
       R"(@2025-02-03T00:34:23, "x \"y")"},
      {"a:text", "#Fields: date time a\n2025-02-03  00:34:23\n", "!2 cells"},
  });
}

TEST_F(IngestTest, XesKeysAndEncodings) {
  const auto log = [](const std::string& prolog, const std::string& event) {
    return prolog + R"(<log><trace><string key="concept:name" value="c1"/><event>)" + event +
           "</event></trace></log>";
  };
  const auto named = [](const std::string& value, const std::string& key = "concept:name") {
    return "<string key=\"" + key + "\" value=\"" + value + "\"/>";
  };
  const auto declared = [](const std::string& encoding) {
    return "<?xml version='1.0' encoding='" + encoding + "'?>";
  };
  const std::string dtd = R"(<!DOCTYPE log SYSTEM "xes.dtd">)";
  check({
      {"at:time case:text activity:text",
       log("", named("Pay") + R"(<date key="time:timestamp" value="2025-02-03T10:00:00Z"/>)"),
       R"(@2025-02-03T10:00:00, "c1", "Pay")"},
      {"activity:text", log("", named("a") + named("own", "Activity")), R"("own")"},
      {"case:text", log("", named("c1", "case:concept:name")), R"("c1")"},
      {"activity:text", log(declared("windows-1252"), named("\x80\xe9")), "\"€é\""},
      {"activity:text", log(declared("Shift_JIS"), named("\x93\xfa")), "\"日\""},
      {"activity:text", log(declared("UTF-16"), named("é")), "\"é\""},
      {"activity:text", log(declared("klingon"), named("a")), "!\"klingon\" is unknown"},
      {"activity:text", log("", named("\xe9")), "\"\ufffd\"", {.invalid_text = "replace"}},
      {"activity:text", log(dtd, named("caf&eacute;")), "!\"&eacute;\""},
      {"activity:text", log(dtd, named("&#233;&amp;")), "\"é&\""},
  });
}

TEST_F(IngestTest, RowsThatCsvWouldLose) {
  const std::string events =
      "Level,Date and Time,Source,Event ID,Task Category\r\nError,x,y,7,None,\"a\r\nb\"\r\n";
  check({
      {"event_id:int message:text", events, R"(7, "a\r\nb")"},
      {"a:int", "a,b\nr1,1,2\nr2,3,4\n", "!the header has 2 names, but the rows have 3 cells"},
      {"n:int s:text", "n;s\n1;\"big\n2;bo\n3;12\"\n", "!line 2: a quote joins 3 lines"},
      {"n:int", "n,\"s\n1,a\n2,b\"\n", "!line 1: a quote joins 3 lines"},
      {"n:int s:text", "n,s\n1,\"Main St\nSpringfield, IL\"\n", R"(1, "Main St\nSpringfield, IL")"},
      {"a:text s:text", "a,s\r\nann,\"Main St\nRome, GA\"\r\n", R"("ann", "Main St\nRome, GA")"},
      {"a:text s:text", "a,s\n\"ann\",\"Main St\nRome, GA\"\n", R"("ann", "Main St\nRome, GA")"},
      {"s:text", "a,s\r\nx,\"big\r\ny,12\"\r\n", "!a quote joins 2 lines"},
      {"s:text", "a,s\n1,\"big\nnone,y\n3,12\"\n", "!a quote joins 3 lines"},
      {"s:text", "a,s\n1,\"big\n2,x\n3,y\nnone,12\"\n", "!a quote joins 4 lines"},
      {"s:text", "a,s\n1,\"big\n2,x,y\n3,z\n4,12\"\n", "!a quote joins 4 lines"},
      {"s:text", "a,s,b\n\"x,y\",\"big,1\nz,12\",\"p,q\"\n", R"("big,1\nz,12")"},
      {"s:text", "a,s,n,b\n\"x,y\",\"big,1,o\nz,12\",2,\"p,q\"\n", "!a quote joins 2 lines"},
      {"a:int", "a b c\n1 2 3\n", "!--delimiter ' '"},
  });
}

TEST_F(IngestTest, AFileWithContentNeverGivesNothingInSilence) {
  declare("n:int");
  const auto warnings = [&](const std::string& content, const InputOptions& options = {}) {
    EXPECT_EQ(load(write(content), options), "") << content;
    return totals.warnings.size();
  };
  for (const char* empty : {"", "\n", "n\n", "[]", R"({"Records":[]})", "#Fields: n\n"})
    EXPECT_EQ(warnings(empty), 0) << empty;
  for (const char* content : {"a,b\nc,d\nn,s\n", "<log><trace/></log>", "#Software: x\n#a 1\n"})
    EXPECT_EQ(warnings(content), 1) << content;
  EXPECT_EQ(warnings("n\n1\n", {.skip_lines = 5}), 1);
  EXPECT_EQ(warnings(R"({"a":[],"b":[{"n":1}]})", {.records = "a"}), 1);
}

TEST_F(IngestTest, AMissingFieldIsToldWithThoseThatThereAre) {
  check({
      {"n:int", R"({"b":1,"a":{"c":2}})", R"(!no such field as "n"; it has "b", "a.c", "a".)"},
      {"n:int", "n=1 a=2\nb=1 a=2\n",
       R"(!line 2, column n: the record has no such field as "n"; it has "b", "a".)"},
      {"n:int", R"(<log><event><int key="m" value="1"/></event></log>)", R"(!it has "m".)"},
      {"n:int",
       R"({"h":1,"r":[{"m":1}]})",
       R"(!it has "m", and around it are "h")",
       {.records = "r"}},
      {"n:int", R"({"h":1,"r":[]})", R"(!no records at "x"; it has "h", "r")", {.records = "x"}},
      {"n:int?", R"({"m":1})", "null", {.map = {"n=x"}}},
  });
  EXPECT_THAT(totals.warnings, testing::ElementsAre(testing::EndsWith("the first has \"m\"")));
}

TEST_F(IngestTest, RecordsWithinJson) {
  const std::string shop =
      R"({"orders":[{"id":1,"items":[{"n":1,"id":7},{"n":2}],"who":{"name":"a"}},{"id":2},)"
      R"({"items":[{"n":3,"id":8}],"id":3,"who":{"name":"b"}}],"shop":"s"})"
      "\n";
  const std::string ocel =
      R"({"g":{"names":[]},"events":{"e1":{"n":1},"e\u00e9" : {"n":2}},"o":{}})";
  const auto at = [](const char* path, std::vector<std::string> map = {}) {
    return InputOptions{.map = std::move(map), .records = path};
  };
  check({
      {"n:int who_name:text shop:text", shop, R"(1, "a", "s"; 2, "a", "s"; 3, "b", "s")",
       at("orders.items")},
      {"id:int? order:int", shop, "7, 1; null, 1; 8, 3", at("orders.items", {"order=orders.id"})},
      {"n:int", shop + shop, "1; 2; 3; 1; 2; 3"},
      {"n:int", shop, "!no records at \"item\"; it has \"id\", \"items\"", at("orders.item")},
      {"n:int h:int", R"([{"r":[{"n":1}],"h":5},{"r":null}])", "1, 5", at("r")},
      {"a:int b:int", R"({"id":1,"r":[{"id":2}]})", "2, 1", at("r", {"a=id", "b=$.id"})},
      {"n:int?", R"({"n":9,"r":[{},{"n":1}]})", "!--map n=n", at("r")},
      {"n:int?", R"({"n":9,"r":[{},{"n":1}]})", "null; 1", at("r", {"n=n"})},
      {"key:text n:int", ocel, R"("e1", 1; "eé", 2)", at("events")},
      {"n:int", ocel, "!--records \"events\""},
      {"n:int", ocel, "!expected a JSON object", at("g")},
      {"n:int", ocel.substr(0, 40), "!not closed", at("events")},
      {"key:text n:int", R"({"a":{"r":[{"n":1}]},"b":{"r":[{"n":2}]}})", R"("a", 1; "b", 2)",
       at("*.r")},
      {"n:int", R"({"errors":[],"m":1})", "!no such field"},
      {"n:int", R"({"a":[{"n":1}],"b":[{"n":2}]})", "!\"a\" and \"b\" fit"},
      {"n:int m:int?", R"({"a":[{"n":1}],"b":[{"n":2,"m":3}]})", "!\"a\" and \"b\" fit"},
      {"n:int m:int", R"({"a":[{"n":1}],"b":[{"n":2,"m":3}]})", "2, 3"},
      {"n:int m:int", R"({"m":1,"r":[{"n":2}]})", "!--records \"r\""},
      {"n:int m:int", R"({"m":1,"r":[{"n":2,"m":3},{"n":4}]})", "!it has \"n\", and around"},
  });
}

}  // namespace
}  // namespace varve
