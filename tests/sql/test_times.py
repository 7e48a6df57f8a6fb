"""Arithmetic, order and windows on times agree with Python's datetime, or are refused."""

import operator
from datetime import datetime, timedelta, timezone
from fractions import Fraction
from random import Random

from answers import AnswerTest

PROGRAM = """
time timestamp.
input job(at: time, id: int, done: time?, wait: duration, note: text).
"""
START = datetime(1969, 12, 31, 20)
MICRO = timedelta(microseconds=1)
COMPARISONS = {"<": operator.lt, "<=": operator.le, "=": operator.eq, "<>": operator.ne,
               ">=": operator.ge, ">": operator.gt}


def text(time):
    return time and (str(time).rstrip("0") if time.microsecond else str(time))


def spellings(time):
    east = time.replace(tzinfo=timezone.utc).astimezone(timezone(timedelta(hours=5, minutes=30)))
    return [str(time), time.isoformat(), time.isoformat() + "Z", east.isoformat()]


class Times(AnswerTest):
    def setUp(self):
        super().setUp()
        random = Random(1)
        self.jobs = []
        for number in range(120):
            at = START + timedelta(minutes=10 * random.randrange(150),
                                   milliseconds=random.choice([0, 0, 0, 250]))
            took = timedelta(seconds=random.choice([0, 90, 0.5, 86_400 * 400]))
            self.jobs.append((at, number, None if number % 7 == 0 else at + took))
        self.times = [at for at, _, _ in self.jobs]
        self.create(PROGRAM)
        self.load("job", ["at", "id", "done", "wait", "note"],
                  [(str(at), number, done and str(done), "90s", random.choice(spellings(at)))
                   for at, number, done in self.jobs])

    def test_a_difference_is_seconds_wherever_the_times_come_from(self):
        took = [(done and (done - at).total_seconds(),) for at, _, done in self.jobs]
        self.expect(dict.fromkeys([
            "SELECT done - at FROM job ORDER BY id",
            "SELECT seconds_between(at, done) FROM job ORDER BY id",
            "SELECT (j.done) - main.j.at FROM job j ORDER BY id",
            "SELECT done - note FROM job ORDER BY id",
            "SELECT b - a FROM (SELECT at AS a, done AS b, id FROM job) ORDER BY id",
            "WITH w(a, b, n) AS (SELECT at, done, id FROM job) SELECT b - a FROM w ORDER BY n",
            "SELECT max(done) - min(at) FROM job GROUP BY id ORDER BY id",
            "SELECT iif(id >= 0, done, NULL) - CASE WHEN 1 THEN at END FROM job ORDER BY id",
            "SELECT (SELECT done FROM job k WHERE k.id = j.id) - at FROM job j ORDER BY id",
            "SELECT done - at FROM job JOIN (SELECT id, at FROM job) USING (id, at) ORDER BY id",
            "SELECT done - at FROM plain ORDER BY id",
            "SELECT took FROM timed ORDER BY n",
            "WITH job AS (SELECT 1) SELECT temp.again.took FROM temp.again, job ORDER BY n",
            'SELECT "done - at" FROM (SELECT done - at, id FROM job) ORDER BY id'], took),
            """CREATE TEMP VIEW plain AS SELECT * FROM job;
               CREATE TEMP VIEW timed(took, n) AS SELECT done - at, id FROM job;
               CREATE TEMP VIEW again AS SELECT * FROM timed;""")

    def test_a_time_moves_by_seconds(self):
        later = [(text(at + timedelta(seconds=90)),) for at in self.times]
        self.expect({f"SELECT {sql} FROM job ORDER BY id": later
                     for sql in ["at + 90", "90 + at", "at + wait", "at - -90", "at + 90.5 - 0.5"]})
        self.expect({
            "WITH RECURSIVE t(x) AS (SELECT datetime('2001-01-01') UNION ALL "
            "SELECT x + 43200 FROM t WHERE x < '2001-01-02' LIMIT 9) SELECT x FROM t":
                [("2001-01-01 00:00:00",), ("2001-01-01 12:00:00",), ("2001-01-02 00:00:00",)],
            "SELECT id FROM job WHERE done - at = wait ORDER BY id":
                [(n,) for at, n, done in self.jobs if done == at + timedelta(seconds=90)]})

    def test_aggregates(self):
        ordered = sorted(self.times)
        mean = Fraction(sum((at - START) // MICRO for at in ordered), len(ordered))
        self.expect_values({
            "max(at) - min(at) FROM job": (ordered[-1] - ordered[0]).total_seconds(),
            "avg(at) FROM job": text(START + round(mean) * MICRO),
            "median(at) FROM job": text(ordered[59] + (ordered[60] - ordered[59]) / 2),
            "percentile_disc(at, 0.25) FROM job": text(ordered[29]),
            "avg(at) FROM job WHERE id < 0": None})
        gaps = [((b - a).total_seconds(),) for a, b in zip(ordered, ordered[1:])]
        self.expect({"SELECT at - lag(at) OVER (ORDER BY at, id) FROM job ORDER BY at, id":
                     [(None,)] + gaps})

    def test_range_counts_seconds(self):
        def counts(low, high):
            return [(sum(low <= (other - at).total_seconds() <= high for other in self.times),)
                    for at in self.times]

        frames = {
            "(ORDER BY at RANGE 3600 PRECEDING) FROM job": counts(-3600, 0),
            "(ORDER BY at DESC RANGE 3600 PRECEDING) FROM job": counts(0, 3600),
            "(ORDER BY at RANGE BETWEEN 0.25 PRECEDING AND 10 * 60 FOLLOWING) FROM job":
                counts(-0.25, 600),
            "w FROM job WINDOW w AS (ORDER BY at RANGE 600 PRECEDING)": counts(-600, 0),
            "(w RANGE 600 PRECEDING) FROM job WINDOW w AS (ORDER BY at)": counts(-600, 0)}
        self.expect({f"SELECT count(*) OVER {sql} ORDER BY id": rows
                     for sql, rows in frames.items()})

    def test_a_comparison_is_of_instants_on_either_side(self):
        bound = sorted(self.times)[40]
        sources = {"WITH b(lo) AS (SELECT '{}') SELECT count(*) FROM job, b WHERE {}": "lo",
                   "SELECT count(*) FROM job, json_each('[\"{}\"]') WHERE {}": "value",
                   "SELECT count(*) FROM job, (SELECT trim(' {}') AS lo) WHERE {}": "lo"}
        expected = {}
        for spelling in spellings(bound):
            for sign, holds in COMPARISONS.items():
                for form, name in sources.items():
                    for at in ["at", "coalesce(at, done)", "at + 0"]:
                        expected[form.format(spelling, f"{at} {sign} {name}")] = [
                            (sum(holds(time, bound) for time in self.times),)]
                        expected[form.format(spelling, f"{name} {sign} {at}")] = [
                            (sum(holds(bound, time) for time in self.times),)]
        self.expect(expected)

    def test_a_column_of_text_meets_times_as_instants(self):
        self.expect_values({f"count(*) FROM job WHERE {sql}": len(self.jobs) for sql in [
            "note = at", "at = note", "note BETWEEN at AND at", "note IN (at, done)",
            "note IN (SELECT at FROM job)", "at IN (SELECT note FROM job)",
            "(note, id) IN (SELECT at, id FROM job)", "(id, at) = (id, note)",
            "CASE note WHEN at THEN 1 END"]})

    def test_a_text_that_may_be_no_time_can_be_tried(self):
        self.expect_values({
            "count(*) FROM job WHERE at = try_datetime(iif(id < 5, note, 'unknown'))": 5,
            "try_datetime('2001-02-30')": None, "try_datetime(2001)": None,
            "try_datetime('2001-02-03T04:05:06.50+01:00')": "2001-02-03 03:05:06.5"})

    def test_a_range_of_times_still_bounds_the_scan(self):
        plans = self.answers([f"EXPLAIN QUERY PLAN {query}" for query in [
            "SELECT * FROM job WHERE at > '1970-01-01T03:00Z'",
            "SELECT * FROM job WHERE at > (SELECT max(at) FROM job) - 3600",
            "WITH b(lo) AS (VALUES ('1970-01-01T03:00Z')) SELECT * FROM b, job WHERE lo < at"]])
        for plan in plans:
            self.assertIn("SEARCH job USING PRIMARY KEY (at>?)", str(plan))

    def test_what_has_no_meaning_is_refused_with_what_works(self):
        self.expect_messages({f"SELECT {sql} FROM job": part for sql, part in {
            "at + done": "at + 3600", "5 - at": "done - at", "at + '1 day'": "'+1 month'",
            "at * 2": "unixepoch", "at / 60": "unixepoch", "-at": "unixepoch",
            "sum(at)": "unixepoch", "stddev(at)": "unixepoch", "round(at)": "unixepoch",
            "date(done) - date(at)": "julianday(a) - julianday(b)",
            "count(*) OVER (ORDER BY date(at) RANGE 7 PRECEDING)": "julianday(...) for days",
            "count(*) OVER (ORDER BY at RANGE '1h' PRECEDING)": "counts seconds",
            "at + 1e12": "outside the years", "at - (note || 'x')": "is no time"}.items()}, 1)

    def test_what_would_give_a_wrong_answer_is_refused(self):
        self.expect_messages({
            "SELECT count(*) FROM job WHERE at > unixepoch('1970-01-01')": "a time with a number",
            "SELECT count(*) FROM job WHERE at > '[5]' ->> 0": "a time with a number, 5",
            "SELECT count(*) FROM job WHERE at > '01/02/1970'": "is no ISO 8601 time",
            "SELECT count(*) FROM job WHERE strftime('%H', at) > 12": "CAST(... AS INTEGER)",
            "SELECT count(*) FROM job WHERE wait < '5m'": "a duration as seconds",
            "SELECT CAST(at AS INTEGER) FROM job": "keeps only the year",
            "SELECT date(2001-06-30)": "a date goes in quotes: '2001-06-30'",
            "SELECT json_array(at) ->> 0 - 1 FROM job": "is used as a number",
            "SELECT 1 FROM (SELECT note AS at FROM job) JOIN job USING (at)": "ON a.at = b.at",
            "SELECT 1 FROM (SELECT id AS at FROM job) JOIN job USING (at)": "time with a number",
            "SELECT count(*) FROM job WHERE at > note || '?'": "try_datetime(...)",
            "SELECT count(*) FROM job WHERE id < 0 AND at >= 2001-06-30": "goes in quotes"}, 1)
