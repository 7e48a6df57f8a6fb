"""What `suggest` prints must compile, and its command must load the file as it was meant."""

import json
import os

from reading import ReadingTest

AT = "2025-02-03 10:00:01"


class Suggestions(ReadingTest):
    def follow_advice(self, content, name="l.log"):
        """Returns the columns, and the rows as dictionaries."""
        self.put(name, content)
        os.utime(self.folder / name, (1740000000,) * 2)
        program = self.varve("suggest", name)
        self.recreate(program)
        self.messages("-c", program.split("\n")[-2].removeprefix("// "), program="bash")
        predicate = program.split("input ")[1].split("(")[0]
        rows = json.loads(self.varve("sql", "db", f"SELECT * FROM {predicate}", "--format", "json"))
        return list(rows[0]), rows

    def test_raw_logs(self):
        for line, at in [
            ("2025-02-03 10:00:01,000 ERROR no, way", AT),
            ("[Mon Feb 03 10:00:01 2025] [error] no, way", AT),
            ("2025/02/03 10:00:01 [error] no, way", AT),
            ("2025-02-03T11:00:01+01:00\t[main] ERROR: no, way", AT),
            ("\x1b[2m2025-02-03T10:00:01Z\x1b[0m \x1b[31mERROR\x1b[0m no, way", AT),
            ("250203 100001 148 ERROR no, way", AT),
            ("ERROR 03-Feb-2025 10:00:01.5 no, way", AT + ".5"),
            ("E0203 10:00:01.000000 no, way", AT),
            ("12-30 10:00:01.000  17  23 E no, way", "2024-12-30 10:00:01"),
        ]:
            with self.subTest(line):
                _, rows = self.follow_advice(f"{line}\n  at 'trace'\n{line} again\n")
                found = [(row["at"], row["level"][0].upper(), row["message"]) for row in rows]
                self.assertEqual(found,
                                 [(at, "E", "no, way\n  at 'trace'"), (at, "E", "no, way again")])

    def test_text_with_no_time(self):
        self.assertEqual(self.follow_advice("it is so\nit is so\n")[1],
                         [{"message": "it is so", "line": n} for n in (1, 2)])
        self.assertEqual(self.follow_advice("full name\nit is so\n", "a.csv")[1],
                         [{"full_name": "it is so"}])

    def test_the_time_of_the_event_leads(self):
        for table, first in [
            (f"day,due,seen\n2025-02-03,2025-03-01 12:00,{AT}\n", "seen"),
            (f"deadline,day\n{AT},2025-02-03\n", "day"),
            (f"birth_date,n\n{AT},1\n", "n"),
            ("id,ts\n1738576801,1738576801\n", "ts"),
            (f"start,finish\n{AT},{AT}\n", "start"),
        ]:
            self.assertEqual(self.follow_advice(table)[0][0], first)

    def test_a_split_time_is_joined(self):
        for table in ("n,Date,Time\n1,2025-02-03,10:00:01\n",
                      "Date,n,Time\n2025-02-03,1,10:00:01\n",
                      "Month,Day,Time,n\nFeb,3,10:00:01,1\n",
                      '{"date": "2025-02-03", "time": "10:00:01", "n": 1}\n'):
            self.assertEqual(self.follow_advice(table)[1], [{"at": AT, "n": 1}])

    def test_a_zone_in_a_field_of_its_own_is_joined_too(self):
        for log in ('<189>date=2025-02-03 time=11:00:01 tz="+0100"\n',
                    "seen,utc_offset\n2025-02-03 05:00:01,-05:00\n"):
            self.assertEqual(self.follow_advice(log)[1][0]["at"], AT)

    def test_no_row_is_taken_for_the_header(self):
        events = ("\ufeffLevel,Date and Time,Source,Event ID,Task Category\r\n"
                  "Information,3/14/2025 9:12:01 AM,Spooler,7036,None,It runs.\r\n"
                  'Error,3/14/2025 9:12:05 PM,Spooler,7031,None,"It has\r\nended."\r\n')
        self.assertEqual([row["message"] for row in self.follow_advice(events, "l.csv")[1]],
                         ["It runs.", "It has\r\nended."])
        self.put("l.csv", events.replace("Source", "Quelle"))
        self.assertIn("the header has 5 names, but the rows have 6 cells",
                      self.messages("suggest", "l.csv", status=1))
        self.put("l.csv", "a,b\nc,d,e\nf,g,h\n")
        self.assertIn("passed over as a title", self.varve("suggest", "l.csv"))
        self.put("l.csv", 'n,s\n1,"big\n2,12"\n')
        self.assertIn("a quote joins 2 lines", self.messages("suggest", "l.csv", status=1))

    def test_records_within_documents(self):
        scopes = [{"logRecords": [{"n": 1}, {"n": 2}]}]
        for document in ({"a": 1, "b": 2, "c": 3, "rows": [{"n": 1}, {"n": 2}]},
                         {"resourceLogs": [{"scopeLogs": scopes}]},
                         {"ocel:events": {"e1": {"n": 1}, "e2": {"n": 2}}, "ocel:objects": {}}):
            self.assertEqual([row["n"] for row in self.follow_advice(json.dumps(document))[1]],
                             [1, 2])

    def test_cells_between_spaces(self):
        header = "version interface-id srcaddr bytes start action\n"
        flows = "2 eni-1 192.0.2.7 40 1738576801 ACCEPT\n2 eni-2 - - 1738576802 -\n"
        self.assertEqual([(row["start"][:19], row["bytes"])
                          for row in self.follow_advice(header + flows)[1]],
                         [(AT, 40), ("2025-02-03 10:00:02", None)])
        balancer = ('http 2025-02-03T10:00:01Z app/lb 192.0.2.7:28 10.0.0.1:80 0.000 0.001 0.000 '
                    '200 200 34 366 "GET http://a/ HTTP/1.1" "Mozilla (KHTML, like Gecko)" - -\n')
        row = self.follow_advice(balancer)[1][0]
        self.assertEqual((row["at"], row["column_13"]), (AT, "GET http://a/ HTTP/1.1"))

    def test_other_formats(self):
        for content, row in [
            (f"{AT},7\n{AT},7\n", {"at": AT, "column_2": 7, "n": 1}),
            ('Starting\n{"n":1}\n{"n":2}\n', {"n": 1}),
            ('{"Records":[{"n":1},{"n":2}]}', {"n": 1}),
            ("ts=2025-02-03T10:00:01Z n=1\n", {"ts": AT, "n": 1}),
            ('n,s\n1,"a \\"b\\""\n', {"n": 1, "s": 'a "b"'}),
            ('n\ts\n1\t"a\n2\tb"\n', {"n": 1, "s": '"a'}),
            ("2025-02-03T10:00:01Z stdout P a\n2025-02-03T10:00:02Z stdout F b\n",
             {"at": AT, "stream": "stdout", "message": "ab"}),
            ("type=LOGIN msg=audit(1738576801.000:5): msg='res=ok'\n",
             {"at": AT, "serial": 5, "type": "LOGIN", "message": "res=ok", "res": "ok"}),
            ("d\n0 days 00:00:02\nPT2S\n", {"d": 2}),
            ("#separator \\x09\n#fields\tts\tn\n1738576801.0\t1\n", {"ts": AT, "n": 1}),
            ('<?xml version="1.0"?>\n<log><event><int key="n" value="1"/></event></log>', {"n": 1}),
        ]:
            self.assertEqual(self.follow_advice(content, "it's\n.log")[1][0], row)

    def test_real_files(self):
        for name, first, count in [("loghub/Apache_2k.log", "at", 2000),
                                   ("loghub/OpenSSH_2k.log", "at", 2000),
                                   ("loghub/OpenStack_2k.log_structured.csv", "at", 2000),
                                   ("process/receipt.xes.gz", "time_timestamp", 8577),
                                   ("process/receipt.csv.zst", "time_timestamp", 8577)]:
            columns, rows = self.follow_advice(self.shared(name).read_bytes())
            self.assertEqual((columns[0], len(rows)), (first, count), name)

    def test_a_pipe(self):
        self.assertIn("event=- --map at=d+t",
                      self.varve("suggest", "-", feed="d,t\n2025-02-03,10:00\n"))
