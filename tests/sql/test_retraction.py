"""A retraction refuses a condition that misuses a time, and a dry run tells what it would do."""

from random import Random

from answers import AnswerTest
from harness import seeds

PROGRAM = """
time timestamp.
input flight(at: time, delay: int, taxi: duration, note: text).
derived late(at: time).
late(T) :- flight(T, D, _, _), D > 10.
"""
FLIGHTS = [("2001-06-29", 5, "4m", "[993859200]"), ("2001-06-30", 20, "9m", "[993859200]"),
           ("2001-07-01", 30, "9m", '["2001-01-01"]')]
NUMBER = "compares a time with a number"
MISTAKEN = {
    "at >= 2001-06-30": "a date goes in quotes: '2001-06-30'",
    "date(at) >= date(2001-06-30)": "a date goes in quotes",
    **dict.fromkeys([
        "at >= 2001-6-30", "at >= 2001/06/30", "at > unixepoch('2001-06-30')", "1965 < at",
        "at > julianday('2001-06-30')", "at > delay", "at NOT BETWEEN 1 AND 2", "at NOT IN (1, 2)",
        "at > (SELECT max(delay) FROM flight)", "at NOT IN (SELECT delay FROM flight)",
        "(at, delay) > (1965, 0)", "date(at) > 20010630", "coalesce(at, NULL) > 5", "at + 60 > 5",
        "at > CASE WHEN delay > 0 THEN 5 ELSE '2001' END", "max(at, 5) = at", "at IS NOT 5",
        "unixepoch(at) < '2001-06-30'", "at > note ->> 0", "at COLLATE binary > 5",
        "EXISTS (WITH b(lo) AS (VALUES (5)) SELECT 1 FROM b WHERE lo < at)"], NUMBER),
    **dict.fromkeys(["at < '30.06.2001'", "at < 'June' || delay", "at < note",
                     "at < strftime('%s', '2001-06-30')"], "is no ISO 8601 time"),
    "strftime('%Y', at) > 2001": "compares a text with a number",
    "at < datetime('2001-07-08', '-1 week')": "write '-7 days'",
    "date(note) IS NULL": "is no ISO 8601 time",
    "taxi < '5m'": "a duration as seconds",
    # The first two rows are taken before the third fails.
    "note ->> 0 > 5": "is used as a number"}


class Retraction(AnswerTest):
    def setUp(self):
        super().setUp()
        self.create(PROGRAM)

    def load_flights(self, rows):
        self.load("flight", ["at", "delay", "taxi", "note"], rows)

    def state(self):
        return self.varve("models", "db"), self.rows("SELECT commit_number FROM varve_status")

    def test_a_mistaken_condition_removes_nothing(self):
        self.load_flights(FLIGHTS)
        before = self.state()
        for condition, part in MISTAKEN.items():
            with self.subTest(condition):
                query = f"SELECT count(*) FROM flight WHERE {condition}"
                self.assertIn(part, self.messages("sql", "db", query, status=1))
                for flags in ([], ["--dry-run"]):
                    self.assertIn(part, self.messages("retract", "db", "flight", "--where",
                                                      condition, *flags, status=1))
        self.assertEqual(self.state(), before)

    def test_every_warning_is_an_error(self):
        self.varve("load", "db", "flight=-", "--no-run",
                   feed="at,delay,taxi,note\n2001-01-01,99,1m,x\n")
        errors = self.messages("retract", "db", "flight", "--where", "at NOT IN late", status=1)
        self.assertIn("a warning is an error in a retraction", errors)
        self.assertEqual(self.rows("SELECT delay FROM flight"), [("99",)])

    def test_a_sound_condition_removes_what_it_selects(self):
        for condition in ["at >= '2001-06-30'", "at > '2001-06-30T01:00+02:00'", "taxi > 300",
                          "unixepoch(at) >= 993859200", "at >= datetime(993859200, 'unixepoch')",
                          "at - '2001-06-29' > 60", "date(at) > '2001-06-29'", "delay > '10'",
                          "at IN late"]:
            with self.subTest(condition):
                self.load_flights(FLIGHTS)
                self.varve("retract", "db", "flight", "--where", condition)
                self.assertEqual(self.rows("SELECT delay FROM flight"), [("5",)])

    def test_a_dry_run_shows_what_then_goes(self):
        for seed in seeds(2):
            random = Random(seed)
            self.load_flights([(f"2001-06-0{random.randint(1, 3)}", random.randrange(3000), "1m",
                                random.choice(["a", "a longer note"])) for _ in range(20_000)])
            for condition in ["delay % 7 = 0", "delay = 77 AND at > '2001-06-02'", "delay < 0"]:
                command = ["retract", "db", "flight", "--where", condition]
                before = self.state()
                shown = self.varve(*command, "--dry-run").splitlines()
                self.assertEqual(self.state(), before)
                self.varve(*command)
                left = set(self.varve("models", "db").splitlines())
                gone = [line for line in before[0].splitlines()
                        if line.startswith("flight") and line not in left]
                self.assertEqual(int(shown[0].split()[1].replace(",", "")), len(gone))
                self.assertEqual(shown[1:11], gone[:10])
                self.assertEqual(shown[11:], [f"// and {len(gone) - 10:,} more"] * (len(gone) > 10))
