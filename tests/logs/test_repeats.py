"""Equal rows: the `copy` column, the refusal of a file with two readings, and the summaries."""

import gzip
import io
import json
import random
import shutil
import sqlite3
import tarfile
import zipfile
from collections import Counter
from contextlib import closing

from harness import ROOT, seeds
from monitoring import MonitorTest
from reading import ReadingTest

NUMBERED = "input l(at: time, s: text, copy n: int)."
COUNTED = """input l(at: time, s: text). derived seen(at: time, n: int).
seen(T, N) :- l(T, _), count(N sth (l(S, _), S <= T))."""
TWICE = "at,s\n1,a\n2,b\n1,a\n"
TWICE_NUMBERED = [(1, "a", 1), (1, "a", 2), (2, "b", 1)]
LOGIN = '192.0.2.7 - - [04/Mar/2025:10:00:0{} +0000] "POST /login HTTP/1.1" 401 61 "-" "curl/8"\n'


def numbered(rows):
    """What a `copy` column at the end makes of one file."""
    return sorted((*row, n) for row, count in Counter(rows).items() for n in range(1, count + 1))


def lines_of(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


class Declaring(ReadingTest):
    def test_the_word_is_not_reserved(self):
        self.create("""const copy = 2. input l(copy: int, copy n: int).
            input m(a: int, copy copy: int).
            derived copy(copy: int). copy(N) :- l(_, N), N = copy.""")
        self.varve("load", "db", "l=-", feed="copy\n7\n7\n")
        self.assertEqual(self.stored(), [(7, 1), (7, 2)])
        self.assertEqual(self.stored("SELECT * FROM copy"), [(2,)])

    def test_misplaced_columns_are_refused(self):
        for program, cause in [("derived l(a: int, copy n: int).", "only the rows of an input"),
                               ("input l(a: int, copy n: text).", "write `copy n: int`"),
                               ("input l(a: int, copy n: int?).", "write `copy n: int`"),
                               ("input l(copy at: time, a: int).", "write `copy at: int`"),
                               ("input l(a: int, copy m: int, copy n: int).", "has one already"),
                               ("input l(copy n: int).", "no other column")]:
            with self.subTest(program):
                self.assertIn(cause, self.messages("check", self.put("p.vl", program), status=1))

    def test_no_option_fills_it(self):
        self.create(NUMBERED)
        for flags in (["--map", "n=s"], ["--row-number", "n"]):
            self.assertIn("is a `copy` column",
                          self.messages("load", "db", "l=-", *flags, feed=TWICE, status=2))


class Numbering(ReadingTest):
    def test_four_failed_logins_count_as_four(self):
        self.put("access.log", "".join(map(LOGIN.format, "0001")))
        self.put("p.vl", """time timestamp.
            input e(at: time, client: text, path: text, status: int, copy n: int).
            derived burst(at: time, client: text, n: int).
            burst(T, C, N) :- e(T, C, _, 401, _),
                count(N sth (e(S, C, _, 401, _), T - 1m < S <= T)), N >= 4.""")
        self.assertIn('burst(@2025-03-04T10:00:01, "192.0.2.7", 4).',
                      self.varve("solve", "p.vl", "e=access.log", "--show", "burst"))

    def test_every_format(self):
        rows = [(1, "a"), (2, "b"), (1, "a")]
        objects = [{"at": at, "s": s} for at, s in rows]
        with closing(sqlite3.connect(self.folder / "made.db")) as made, made:
            made.execute("CREATE TABLE l(at, s)")
            made.executemany("INSERT INTO l VALUES (?, ?)", rows)
        event = '<event><int key="at" value="{}"/><string key="s" value="{}"/></event>'

        def each(form):
            return "".join(form.format(*row) for row in rows)

        for name, content, *flags in [
            ("a.csv.gz", gzip.compress(TWICE.encode())),
            ("a.tsv", TWICE.replace(",", "\t")),
            ("bare.csv", lines_of(rows), "--columns", "at,s"),
            ("a.json", json.dumps({"rows": objects})),
            ("a.jsonl", "\n".join(map(json.dumps, objects))),
            ("pairs", each("at={} s={}\n")),
            ("w3c", "#Fields: at s\n" + each("{} {}\n"), "--input-format", "w3c"),
            ("zeek", "#separator \\x09\n#fields\tat\ts\n" + each("{}\t{}\n")),
            ("a.xes", f"<log><trace>{each(event)}</trace></log>"),
            ("a.vl", each('l({}, "{}").\n')),
            ("a.db", (self.folder / "made.db").read_bytes()),
            ("raw", each("{} says {}\n"), "--pattern", r"(?P<at>\d+) says (?P<s>.*)"),
        ]:
            with self.subTest(name):
                self.recreate(NUMBERED)
                self.varve("load", "db", f"l={self.put(name, content)}", *flags)
                self.assertEqual(self.stored(), TWICE_NUMBERED)

    def test_rows_are_equal_once_they_are_read(self):
        self.assertEqual(
            self.read("x: float, s: text?, copy n: int", "x,s,other\n1.0,,a\n1,,b\n+1e0,,c\n"),
            [(1.0, None, n) for n in (1, 2, 3)])

    def test_each_member_of_an_archive_is_a_file(self):
        members = {"a.csv": TWICE, "b.csv": "at,s\n1,a\n2,b\n2,b\n"}
        with zipfile.ZipFile(self.folder / "a.zip", "w") as archive:
            for name, text in members.items():
                archive.writestr(name, text)
        with tarfile.open(self.folder / "a.tar.gz", "w:gz") as archive:
            for name, text in members.items():
                member = tarfile.TarInfo(name)
                member.size = len(text)
                archive.addfile(member, io.BytesIO(text.encode()))
        for name in ("a.zip", "a.tar.gz"):
            self.recreate(NUMBERED)
            self.assertIn("4 new, 2 repeated (2 stored before)",
                          self.messages("load", "db", f"l={name}"))
            self.assertEqual(self.stored(), [*TWICE_NUMBERED, (2, "b", 2)])

    def test_a_file_that_overlaps_adds_only_its_own_rows(self):
        self.create(NUMBERED)
        self.varve("load", "db", "l=-", feed=TWICE)
        self.assertIn(" 0 new", self.messages("load", "db", "l=-", feed=TWICE))
        self.assertIn(" 1 new", self.messages("load", "db", "l=-", feed=TWICE + "1,a\n"))
        self.assertIn("3 removed", self.messages("retract", "db", "l=-", feed=TWICE))
        self.assertEqual(self.stored(), [(1, "a", 3)])

    def test_a_field_of_its_name_is_not_read(self):
        for cells in (["7", "7", "7"], ["x", "y", "z"], ["3", "", "4"], ["0", "5", "-1"]):
            rows = [(1, "a", cells[0]), (2, "b", cells[1]), (1, "a", cells[2])]
            objects = (json.dumps(dict(zip(["at", "s", "n"], row))) for row in rows)
            for text in ("at,s,n\n" + lines_of(rows), "\n".join(objects)):
                self.recreate(NUMBERED)
                self.varve("load", "db", "l=-", feed=text)
                self.assertEqual(self.stored(), TWICE_NUMBERED)

    def test_an_export_loads_back_even_with_numbers_missing(self):
        self.create("input l(at: time, copy n: int, s: text).")
        self.varve("load", "db", "l=-", feed=TWICE + "1,a\n")
        self.varve("retract", "db", "l", "--where", "at = 1 AND n = 1")
        facts = self.stored()
        self.assertEqual(facts, [(1, 2, "a"), (1, 3, "a"), (2, 1, "b")])
        exports = [self.varve("sql", "db", "SELECT * FROM l", "--format", form)
                   for form in ("csv", "json", "jsonl")] + [self.varve("models", "db")]
        for export in exports:
            self.assertIn(" 0 new", self.messages("load", "db", "l=-", feed=export))
            self.varve("retract", "db", "l=-", feed=export)
            self.assertEqual(self.stored(), [])
            self.varve("load", "db", "l=-", feed=export)
            self.assertEqual(self.stored(), facts)

    def test_unsorted_files_beyond_the_memory_on_any_threads(self):
        for seed in seeds(3):
            rng = random.Random(seed)
            files = [[(rng.randrange(40), "long " * rng.choice([0, 40]) + rng.choice("abcdef"))
                      for _ in range(900)] + [(7, "hot")] * 300 for _ in range(2)]
            for number, rows in enumerate(files):
                rng.shuffle(rows)
                self.put(f"{number}.csv", "at,s\n" + lines_of(rows))
            columns = rng.choice(["at: time, s: text, copy n: int",
                                  "copy n: int, s: text, at: int"])
            for threads in (1, 3):
                with self.subTest(seed=seed, threads=threads):
                    self.recreate(f"input l({columns}).")
                    self.varve("load", "db", "l=0.csv", "l=1.csv", "--threads", str(threads),
                               "--memory", "64K", tiny=True)
                    self.assertEqual(sorted(self.stored("SELECT at, s, n FROM l")),
                                     sorted({*numbered(files[0]), *numbered(files[1])}))


class TwoReadings(ReadingTest):
    def test_the_refusal_names_the_fact_the_rule_and_both_ways_out(self):
        self.create(COUNTED)
        self.put("good.csv", "at,s\n5,z\n")
        message = self.messages("load", "db", "l=good.csv", f"l={self.put('a.csv', TWICE)}",
                                "--on-error", "skip", status=1)
        for part in ("a.csv", 'l(1, "a")', ".vl:2:1", "count(N sth", "`copy`", "--repeats merge"):
            self.assertIn(part, message)
        self.assertEqual(self.stored(), [])
        self.assertIn("2 new, 1 repeated (1 merged within a file)",
                      self.messages("load", "db", "l=a.csv", "--repeats", "merge"))
        self.assertEqual(self.stored("SELECT * FROM seen"), [(1, 1), (2, 2)])
        self.assertIn("2 removed, 0 not stored, 1 merged within a file",
                      self.messages("retract", "db", "l=a.csv"))

    def test_the_column_can_be_added_to_a_database(self):
        self.create(COUNTED)
        self.varve("load", "db", "l=-", "--repeats", "merge", feed=TWICE)
        self.varve("program", "db", self.put("new.vl", NUMBERED))
        self.assertIn(" 1 new", self.messages("load", "db", "l=-", feed=TWICE))
        self.assertEqual(self.stored(), TWICE_NUMBERED)

    def test_only_a_rule_that_would_tell_them_apart_refuses(self):
        self.put("a.csv", "k,x\n1,2\n1,2\n")
        counting = ["count(N sth l(_, _))", "count(N sth (d(K), l(K, _)))",
                    "count(N sth (d(K) or l(K, 2)))", "N = 1, not (count(M sth l(_, _)), M > 5)",
                    "max(N, M sth (d(K), count(M sth l(K, _))))", "sum(N, X sth l(_, X))",
                    *(f"{name}(F, X sth l(_, X)), N = 1" for name in ("avg", "median", "stddev")),
                    "percentile(F, X, 90 sth l(_, X)), N = 1"]
        others = ["l(N, _)", "count(N sth d(_))", "l(K, _), count(N sth d(K))",
                  "count(N sth (d(K), not l(K, 3)))", "sum(N, M sth (d(K), max(M, X sth l(K, X))))",
                  *(f"{name}(N, X sth l(_, X))" for name in ("min", "max", "count_distinct"))]
        for body in counting + others:
            with self.subTest(body):
                self.put("p.vl", "input l(k: int, x: int). derived d(k: int). derived r(n: int).\n"
                                 f"d(K) :- l(K, _). r(N) :- {body}.")
                message = self.messages("solve", "p.vl", "l=a.csv", status=int(body in counting))
                self.assertEqual("--repeats merge" in message, body in counting, message)

    def test_rows_that_two_files_share_have_one_reading(self):
        self.create(COUNTED)
        self.put("a.csv", "at,s\n1,a\n2,b\n")
        self.assertIn("2 new, 2 repeated (2 stored before)",
                      self.messages("load", "db", "l=a.csv", "l=a.csv"))

    def test_the_same_fact_is_named_on_any_threads(self):
        rows = [(at, "a") for at in [*range(2000), 1500, 300, 900]]
        random.Random(1).shuffle(rows)
        self.create(COUNTED)
        self.put("a.csv", "at,s\n" + lines_of(rows))
        for threads, memory in (("1", "1G"), ("1", "64K"), ("4", "64K")):
            message = self.messages("load", "db", "l=a.csv", "--threads", threads,
                                    "--memory", memory, tiny=True, status=1)
            self.assertIn('l(300, "a")', message)

    def test_the_summary_tells_merged_rows_from_stored_ones(self):
        self.create('input l(at: time, s: text). l(1, "a").')
        self.varve("load", "db", "l=-", feed="at,s\n2,b\n")
        self.assertIn("3 rows read, 1 new, 2 repeated (1 merged within a file, 1 stored before).",
                      self.messages("load", "db", "l=-", feed=TWICE))
        self.recreate('input l(at: time, s: text). l(1, "a").')
        self.assertIn("0 removed, 1 not stored, 1 merged within a file; the program states 1",
                      self.messages("retract", "db", "l=-", feed=TWICE))


class Suggesting(ReadingTest):
    def test_a_file_with_equal_rows_gets_a_column_for_them(self):
        for text, column in [("".join(map(LOGIN.format, "0100")), "n"), ("n\n1\n2\n1\n1\n", "n2"),
                             ('{"a": 1}\n{"a": 2, "b": 1}\n{"a": 1}\n{"a": 3}\n', "n")]:
            program = self.varve("suggest", self.put("l.log", text))
            self.assertIn(f", copy {column}: int).", program)
            self.recreate(program)
            self.assertIn("4 new", self.messages("load", "db", "l=l.log"))

    def test_no_other_file_does(self):
        self.assertNotIn("copy", self.varve("suggest", self.put("l.csv", "a,b\n1,\n,1\n1,1\n")))
        self.put("l.csv", TWICE)
        self.assertNotIn("copy", self.varve("suggest", "l.csv", "--row-number", "row"))
        merging = self.varve("suggest", "l.csv", "--repeats", "merge")
        self.assertNotIn("copy", merging)
        self.assertIn("--repeats merge", merging)


class Following(MonitorTest):
    def test_numbers_run_on_across_files_and_kills(self):
        for seed in seeds(2):
            rng, rows, name = random.Random(seed), [], f"log{seed}"
            self.recreate(rng.choice([NUMBERED, NUMBERED.replace("time", "int")]))
            self.put(name, "at,s\n")
            self.follow(f"l={name}")
            for step in range(8):
                more = [(step, "start")]
                more += [(rng.randrange(150), rng.choice(["a", "a long text"])) for _ in range(120)]
                self.append(name, lines_of(more))
                rows += more
                if step == 0 or rng.random() < 0.6:
                    self.await_rows(len(rows))
                if rng.random() < 0.5:
                    self.rename(name, f"{name}-2025030{step + 1}")
                    self.put(name, "at,s\n")
                if rng.random() < 0.5:
                    self.kill()
                    self.follow(f"l={name}")
            self.assertEqual(self.await_rows(len(rows)), numbered(rows))
            self.kill()
            self.varve("verify", "db")

    def test_every_file_may_have_the_same_lines(self):
        self.create(NUMBERED)
        line = "at=1 s=a\n"
        self.put("log", line * 2)
        self.follow("l=log")
        self.await_rows(2)
        self.rename("log", "log.1")
        self.put("log", line * 2)
        self.await_rows(4)
        self.kill()
        self.rename("log", "log-20250303")
        self.put("log", line)
        self.rename("log", "log-20250304")
        self.let_the_clock_tick()
        self.put("log", line)
        self.follow("l=log")
        self.assertEqual(self.await_rows(6), numbered([(1, "a")] * 6))

    def test_rows_that_came_another_way_do_not_count(self):
        self.create(NUMBERED)
        self.varve("load", "db", f"l={self.put('log', TWICE)}")
        self.append("log", "3,c\n")
        self.follow("l=log")
        self.assertEqual(self.await_rows(4), [*TWICE_NUMBERED, (3, "c", 1)])
        self.kill()
        self.append("log", "2,b\n")
        self.follow("l=log", "--reread")
        self.assertEqual(self.await_rows(5), [*TWICE_NUMBERED, (2, "b", 2), (3, "c", 1)])

    def test_a_pipe_begins_anew(self):
        self.create(NUMBERED)
        for _ in range(2):
            self.varve("load", "db", "l=-", "--follow", feed=TWICE)
            self.assertEqual(self.stored(), TWICE_NUMBERED)

    def test_a_row_with_two_readings_is_bad(self):
        self.create(COUNTED)
        message = self.messages("load", "db", "l=-", "--follow", "--on-error", "stop", feed=TWICE,
                                status=1)
        for part in ("line 4", 'l(1, "a")', "`copy`", "--repeats merge", "varve_rejects"):
            self.assertIn(part, message)
        self.assertIn("1 merged within a file", self.messages(
            "load", "db", "l=-", "--follow", "--repeats", "merge", feed=TWICE))

        self.put("log", "at,s\n1,a\n3,c\n")
        self.follow("l=log", "--rejects", "bad.csv")
        self.await_rows(3)
        self.kill()
        self.append("log", "3,c\n4,d\n")
        self.follow("l=log", "--rejects", "bad.csv")
        self.await_rows(4)
        self.assertEqual([(row["line"], row["row"]) for row in self.rejects()], [("4", "3,c")])


class Sshd(ReadingTest):
    def test_the_example_counts_folded_and_equal_lines(self):
        failure = "Failed password for root from 192.0.2.7 port 40001 ssh2"
        shutil.copy(ROOT / "examples/ssh/ssh.vl", self.folder)
        for later in ([f"message repeated 5 times: [ {failure}]"], [failure] * 5,
                      [f"message repeated 2 times: [ {failure}]"] * 2 + [failure]):
            log = [f"Mar  4 10:00:00 gate sshd[811]: {failure}\n",
                   *(f"Mar  4 10:00:14 gate sshd[811]: {message}\n" for message in later)]
            self.assertIn('attack(@2025-03-04T10:00:14, "192.0.2.7", 6).\n'
                          'attack_begins(@2025-03-04T10:00:14, "192.0.2.7").',
                          self.varve("solve", "ssh.vl", "line=-", "--year", "2025",
                                     feed="".join(log)))
