"""Logs as real programs write them."""

import csv
import io
import json
import subprocess
from datetime import UTC, datetime

from reading import ReadingTest

REQUEST = '[03/Feb/2025:10:00:00 +0000] "GET /a HTTP/1.1" 200 5 "-" "curl/8"'


class Presets(ReadingTest):
    def test_access_logs_have_their_client_in_several_places(self):
        columns = "host: text?, port: int?, client: text, forwarded_for: text?, user: text?"
        for start, end, row in [
            ("192.0.2.1 - ana b", "", (None, None, "192.0.2.1", None, "ana b")),
            ("shop.example:443 192.0.2.1 - -", "", ("shop.example", 443, "192.0.2.1", None, None)),
            ("shop.example ::1 - bo", "", ("shop.example", None, "::1", None, "bo")),
            ("192.0.2.9:80 192.0.2.1 - -", "", ("192.0.2.9", 80, "192.0.2.1", None, None)),
            ("192.0.2.1, 10.0.0.1 - -", "", (None, None, "192.0.2.1", "192.0.2.1, 10.0.0.1", None)),
            ("192.0.2.1,10.0.0.1 - -", "", (None, None, "192.0.2.1", "192.0.2.1,10.0.0.1", None)),
            ("10.0.0.1 - -", ' "192.0.2.1"', (None, None, "10.0.0.1", "192.0.2.1", None)),
            ("gw.example - - ", " 0.004", (None, None, "gw.example", None, None)),
        ]:
            with self.subTest(start):
                self.assertEqual(self.read(columns, f"{start} {REQUEST}{end}\n"), [row])
        for start in ("stdout F 192.0.2.1 - -", "a b c - -", "app.log:192.0.2.1 - -"):
            self.assertIn("does not match", self.refusal(
                "client: text", f"{start} {REQUEST}\n", "--pattern", "access"))

    def test_syslog_has_many_dialects(self):
        columns = "at: time, host: text?, program: text?, pid: int?, message: text"
        for line, row in [
            ("Feb  3 10:00:00 sshd[8]: a: b", (None, "sshd", 8, "a: b")),
            ("Feb  3 10:00:00 gate last message", ("gate", None, None, "last message")),
            ("Feb  3 10:00:00 alert su: a", ("alert", "su", None, "a")),
            ("Feb  3 10:00:00 src@_gw/::1 su: a", ("src@_gw/::1", "su", None, "a")),
            ("<13>Feb 3 2025 10:00:00: fw %ASA-6: a", ("fw", "%ASA-6", None, "a")),
            ("Mon Feb  3 10:00:00 2025 daemon.info dns[8]: a", (None, "dns", 8, "a")),
            ("Feb  3 10:00:00 box auth.warn su: a", ("box", "su", None, "a")),
            ("Feb  3 10:00:00 mac Web Kit[8] <Notice>: a", ("mac", "Web Kit", 8, "a")),
            ("2025-02-03T11:00:00+0100 gate cron[8]: a", ("gate", "cron", 8, "a")),
            ("<34>1 2025-02-03T10:00:00Z gate sshd 8 ID47 - \ufeffa", ("gate", "sshd", 8, "a")),
            ('<9>1 2025-02-03T10:00:00Z - app - - [m s="\\]"][n] a', (None, "app", None, "a")),
        ]:
            with self.subTest(line):
                found = self.read(columns, f"-- Boot 1 --\n{line}\n", "--year", "2025")
                self.assertEqual(found, [("2025-02-03 10:00:00", *row)])
        self.assertIn("does not match", self.refusal(
            columns, "2025-02-03T10:00:00Z ERROR db: down\n", "--pattern", "syslog"))


class Lines(ReadingTest):
    PATTERN = ("--pattern", r"^(?P<at>\S+ \S+) (?P<level>[A-Z]+) (?P<msg>.*)")

    def test_an_entry_may_have_several_lines(self):
        trace = "failed\nCaused by: IO gone\n\n\tat Pay.run"
        log = f"2025-02-03 10:00:01,500 ERROR {trace}\n\n2025-02-03 10:00:02,000 INFO done\n "
        self.assertIn("--multiline", self.refusal("msg: text", log, *self.PATTERN))
        for text in (log, log.replace("\n", "\r\n"), log.replace("\n", "\r")):
            rows = self.read("at: time, msg: text", text, *self.PATTERN, "--multiline")
            self.assertEqual([row[1] for row in rows], [trace, "done"])
        self.assertIn("line 6: this line begins as an entry", self.load(
            "msg: text", log.replace("INFO", "info"), *self.PATTERN, "--multiline"))

    def test_colours(self):
        line = "\x1b[2m2025-02-03 10:00:00\x1b[0m \x1b[31;1mERROR\x1b[m down\n"
        self.assertIn("--strip-colours", self.refusal("level: text", line, *self.PATTERN))
        self.assertEqual(self.read("level: text", line, *self.PATTERN, "--strip-colours"),
                         [("ERROR",)])
        self.assertEqual(self.read("s: text", '{"s": "\\u001b[1ma"}', "--strip-colours"), [("a",)])

    def test_a_coloured_entry_is_no_part_of_the_one_above(self):
        first, trace = "2025-02-03 10:00:00 INFO up\n", "\x1b[31m\tat Pay.run\x1b[m\n"
        flags = (*self.PATTERN, "--multiline")
        for entry in ("\x1b[31m2025-02-04 10:00:01 ERROR down\x1b[m\n",
                      "2025-02-04 10:00:01 \x1b[31mERROR\x1b[m down\n"):
            log = first + entry + trace
            self.assertRegex(self.refusal("at: time, msg: text", log, *flags),
                             "line 2.*--strip-colours")
            self.assertEqual(self.read("msg: text", log, *flags, "--strip-colours"),
                             [("down\n\tat Pay.run",), ("up",)])
        self.assertEqual(len(self.read("msg: text", first + trace, *flags)), 1)

    def test_stray_bytes(self):
        for content in (b's\nZo\xc3\xab\n"a\xff"\n', b'{"s":"Zo\xc3\xab"}\n{"s":"a\xff"}\n'):
            self.assertIn("--invalid-text replace", self.refusal("s: text", content))
            self.assertEqual(self.read("s: text", content, "--invalid-text", "replace"),
                             [("Zoë",), ("a\ufffd",)])

    def test_holes(self):
        for hole in ("\0" * 3, "\0" * 400, "\0" * (70 << 20)):
            for log in (f"{hole}n\n1\n{hole}2\n{hole}", f'{{"n":1}}\n{hole}{{"n":2}}\n'):
                self.assertEqual(self.read("n: int", log), [(1,), (2,)])
        cut = "n\n1\n2" + "\0" * 9 + "3\n"
        self.assertIn('line 3: "2" is cut short', self.refusal("n: int", cut))
        self.assertEqual(self.read("n: int", cut, "--on-error", "skip"), [(1,), (3,)])

    def test_logfmt(self):
        log = 'n=1 msg="slow, \\"very\\"\\n\\u00e9" ok\nmsg= other="a b" n=2\n'
        columns = "n: int, msg: text?, ok: bool?"
        self.assertEqual(self.read(columns, log), [(1, 'slow, "very"\né', 1), (2, None, None)])
        self.assertIn("line 3", self.refusal(columns, log + 'n=3 msg="open\n'))
        self.assertEqual(self.read("n: int", "from=a to=b\nn\n1\n"), [(1,)])
        self.assertIn("lacks its quotes", self.load(columns, "n=1 msg=two words x=1\n"))

    def test_zeek_may_change_its_fields(self):
        log = ("#separator \\x09\n#fields\tn\tid.orig_h\ttags\n#types\tcount\taddr\tset[string]\n"
               "1\t- \tb,a\\x2cc\n2\t\\x41\\\\\t(empty)\n#close\tx\n#fields\tid.orig_h\tn\nh\t3\n")
        self.assertEqual(self.read("n: int, id_orig_h: text?, tags: list<text>?", log),
                         [(1, None, ["b", "a,c"]), (2, "A\\", []), (3, "h", None)])
        self.assertIn('"n", "id.orig_h"', self.refusal("m: int", log))

    def test_w3c_may_change_its_fields(self):
        log = ("#Software: IIS\r\n#Fields: date time cs(User-Agent) sc-status \r\n"
               '2025-02-03 10:00:00 "a b" 200\r\n2025-02-03 10:00:01 "c 404\r\n'
               "#Fields: sc-status time date\n500\t10:00:02\t2025-02-03\n")
        self.assertEqual(self.read("at: time, cs_user_agent: text?, sc_status: int", log),
                         [("2025-02-03 10:00:00", "a b", 200), ("2025-02-03 10:00:01", '"c', 404),
                          ("2025-02-03 10:00:02", None, 500)])


class Tables(ReadingTest):
    def test_stray_quotes(self):
        rows = 'n\ts\n1\t"big\n2\tbo\n3\t12"\n'
        self.assertIn("--quote none", self.refusal("n: int, s: text", rows))
        self.assertIn("--quote none", self.refusal("n: int, s: text", rows.replace("\t", ",")))
        self.assertEqual(self.read("n: int, s: text", rows, "--quote", "none"),
                         [(1, '"big'), (2, "bo"), (3, '12"')])
        self.assertEqual(len(self.read("n: int, s: text", rows, "--quote", '"')), 1)

    def test_escapes(self):
        dump = '1\t"a\\tb\\nC:\\\\tmp\n2\t\\N\n3\t\\\\N\n\\.\n'
        self.assertEqual(
            self.read("n: int, s: text?", dump, "--columns", "n,s", "--null", "\\N",
                      "--escape", "backslash"), [(1, '"a\tb\nC:\\tmp'), (2, None), (3, "\\N")])
        self.assertIn("--escape backslash", self.refusal("s: text", 's,n\n"a \\"b\\", c",1\n'))

    def test_what_pythons_writer_writes(self):
        texts = ["", " a", 'b"', "c,d", "e\\", "f\ng", "'h'", '\\"']
        for dialect, flags in [
            ({"escapechar": "\\", "doublequote": False}, ["--escape", "backslash"]),
            ({"escapechar": "\\", "quoting": csv.QUOTE_NONE}, ["--escape", "backslash"]),
            ({"quotechar": "'"}, ["--quote", "'"]),
        ]:
            out = io.StringIO()
            csv.writer(out, **dialect).writerows([("n", "s"), *enumerate(texts)])
            self.assertEqual(self.read("n: int, s: text", out.getvalue(), *flags),
                             list(enumerate(texts)))


class Json(ReadingTest):
    def test_wrapped_records(self):
        records = [{"n": 1, "u": {"id": "]"}}, {"n": 2, "u": {"id": "b"}}]
        nested = {"tags": [{"x": 1}], "a": {"hits": records}, "z": {}}
        for document in ({"Records": records}, nested):
            for indent in (None, 1):
                text = json.dumps(document, indent=indent)
                self.assertEqual(self.read("n: int, u_id: text", text + text),
                                 [(1, "]"), (2, "b")])
        self.assertEqual(self.read("n: int", '{"Records":[]}'), [])
        self.assertIn("not closed", self.refusal("n: int", '{"Records":[{"n":1}]'))
        both = '{"items": [{"n": 1}], "n": 2}'
        self.assertEqual(self.read("n: int", both), [(2,)])
        self.assertEqual(self.read("n: int", both, "--records", "items"), [(1,)])
        self.assertEqual(self.read("m: int, n: int?, o: int?", '{"m":1,"a":[{"n":2,"o":3}]}'),
                         [(1, None, None)])
        many = json.dumps({"Records": [{"n": n} for n in range(100_000)]})
        self.assertEqual(len(self.read("n: int", many)), 100_000)

    def test_json_within_a_text(self):
        inner = json.dumps({"level": "error", "a": json.dumps({"b": 1})}) + "\n"
        log = "".join(json.dumps({"log": text}) + "\n" for text in (inner, "{plain}"))
        self.assertEqual(self.read("level: text?, log_a_b: int?", log, "--map", "level=log.level"),
                         [(None, None), ("error", 1)])
        self.assertIn('no record has the field "log.lvl"',
                      self.load("level: text?", log, "--map", "level=log.lvl"))

    def test_journal(self):
        line = '{"MESSAGE": [104, 105, 13], "__REALTIME_TIMESTAMP": "1738576800123456"}'
        self.assertEqual(self.read("at: time, message: text", line, "--map",
                                   "at=__REALTIME_TIMESTAMP"),
                         [("2025-02-03 10:00:00.123456", "hi\r")])
        self.assertEqual(self.read("message: text", '{"MESSAGE": [104]}'), [("[104]",)])

    def test_banner_and_unread_nan(self):
        log = 'Starting, on :80\n{"n":1,"x":NaN}\n{"x":[-Infinity],"n":2}\n'
        self.assertIn("line 1", self.refusal("n: int", log))
        self.assertEqual(self.read("n: int", log, "--on-error", "skip"), [(1,), (2,)])


class Xes(ReadingTest):
    def test_attributes(self):
        log = ('<?xml version="1.0" encoding="ISO-8859-1"?>\n<log><global scope="event">'
               '<int key="n" value="9"/></global><trace>'
               '<string key="concept:name" value="\xe9&amp;"/>'
               '<event><int key="n" value="1"><int key="m" value="5"/></int></event>\n<event/>'
               '</trace><trace><event><int key="n" value="3"/></event></trace></log>')
        columns = "case_concept_name: text?, n: int?, n_m: int?"
        self.assertEqual(self.read(columns, log.encode("latin1")),
                         [(None, 3, None), ("é&", None, None), ("é&", 1, 5)])
        self.assertIn("line 3, column n", self.refusal("n: int", log.encode("latin1")))
        self.assertIn("not well-formed", self.refusal(columns, log.encode("latin1")[:-3]))

    def test_the_receipts_equal_their_csv(self):
        table = subprocess.check_output(["zstd", "-dc", self.shared("process/receipt.csv.zst")])
        expected = sorted(
            (str(datetime.fromisoformat(row["time:timestamp"]).astimezone(UTC))[:19],
             row["case:concept:name"], row["concept:name"], row["case:channel"])
            for row in csv.DictReader(io.StringIO(table.decode())))
        rows = self.read("time_timestamp: time, case_concept_name: text, concept_name: text, "
                         "case_channel: text", self.shared("process/receipt.xes.gz").read_bytes())
        self.assertEqual(len(rows), 8577)
        self.assertEqual(sorted((at[:19], *rest) for at, *rest in rows), expected)

    def test_bombs(self):
        laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
        entities = f'<!DOCTYPE log [<!ENTITY e0 "a">{laughs}]><log>&e9;</log>'
        for content, cause in [(entities, "bomb"),
                               ("<log><event>" + '<int key="a">' * 2000, "deeper than"),
                               ('<log a="' + "a" * (20 << 20), "8 MiB")]:
            self.assertIn(cause, self.refusal("n: int", content))


class OtherFormats(ReadingTest):
    def test_other_formats_are_named(self):
        for content, name in [(b"ElfFile\0\0\0", "EVTX"), (b"LPKSHHRH\0", "journalctl"),
                              (b"\xd4\xc3\xb2\xa1\2\0", "pcap"), (b"Obj\1\4", "Avro"),
                              (b"<!DOCTYPE html><html>", "web page"),
                              (b'<?xml version="1.0"?>\n<Events/>', 'XML with the root "Events"')]:
            self.assertIn(name, self.refusal("n: int", content))
