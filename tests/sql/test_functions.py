"""The functions that Varve adds to SQL, against Python's statistics, re and zoneinfo."""

import math
import re
import sqlite3
import statistics
from datetime import datetime, timedelta, timezone
from fractions import Fraction
from random import Random
from zoneinfo import ZoneInfo

from answers import AnswerTest
from harness import seeds

PROGRAM = """
time timestamp.
input sample(id: int, part: int, x: float?, n: int?).
input tick(at: time).
input line(id: int, body: text).
"""
EPOCH = datetime(1970, 1, 1)


def percentile(values, percent):
    if len(values) == 1:
        return values[0]
    return statistics.quantiles(values, n=100, method="inclusive")[percent - 1]


# Each with the fewest values that it needs.
STATISTICS = {
    "median({})": (statistics.median, 1),
    "percentile({}, 95)": (lambda values: percentile(values, 95), 1),
    "percentile({}, 0)": (min, 1),
    "percentile({}, 100)": (max, 1),
    "percentile_cont({}, 0.1)": (lambda values: percentile(values, 10), 1),
    "percentile_disc({}, 0.5)": (statistics.median_low, 1),
    "stddev({})": (statistics.stdev, 2), "stddev_samp({})": (statistics.stdev, 2),
    "variance({})": (statistics.variance, 2), "var_samp({})": (statistics.variance, 2),
    "stddev_pop({})": (statistics.pstdev, 1), "var_pop({})": (statistics.pvariance, 1)}
# Each with the slice of its partition that the row at an index sees.
FRAMES = {"ROWS UNBOUNDED PRECEDING": lambda i: slice(0, i + 1),
          "ROWS 3 PRECEDING": lambda i: slice(max(i - 3, 0), i + 1),
          "ROWS BETWEEN 1 FOLLOWING AND 2 FOLLOWING": lambda i: slice(i + 1, i + 3),
          "ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING": lambda i: slice(i, None)}


def truncated(unit, time):
    """Of a time with a zone. The start of a day or more is the first, if it comes twice."""
    if unit in ("second", "minute", "hour"):
        fields = {"second": {}, "minute": {"second": 0}, "hour": {"second": 0, "minute": 0}}
        return time.replace(**fields[unit])
    day = time.replace(hour=0, minute=0, second=0, fold=0)
    return {"day": day, "week": day - timedelta(days=day.weekday()), "month": day.replace(day=1),
            "quarter": day.replace(day=1, month=day.month - (day.month - 1) % 3),
            "year": day.replace(day=1, month=1)}[unit]


class Functions(AnswerTest):
    def setUp(self):
        super().setUp()
        self.create(PROGRAM)

    def assert_statistic(self, form, values, found):
        function, fewest = STATISTICS[form]
        values = [value for value in values if value is not None]
        if len(values) < fewest:
            self.assertIsNone(found, (form, values))
        else:
            self.assertTrue(math.isclose(found, function(values), rel_tol=1e-12),
                            (form, values, found))

    def test_statistics_of_groups_and_of_moving_frames(self):
        for seed in seeds(2):
            random = Random(seed)
            # A huge value must leave no trace in the frames after it, nor an offset blur a spread.
            draws = {"x": lambda: random.choice([None, 1e18, 0.1, 1e9 + random.random(),
                                                 random.random(), random.random()]),
                     "n": lambda: random.choice([None, 2**52 + 1, *range(1, 6)])}
            parts = [[{column: draw() for column, draw in draws.items()} for _ in range(size)]
                     for size in (1, 2, 3, 40)]
            self.varve("retract", "db", "sample", "--where", "true")
            self.load("sample", ["id", "part", "x", "n"],
                      [(i, part, row["x"], row["n"])
                       for part, rows in enumerate(parts) for i, row in enumerate(rows)])
            for column in draws:
                groups = [[row[column] for row in rows] for rows in parts]
                shapes = {"FROM sample GROUP BY part ORDER BY part": groups}
                for frame, seen in FRAMES.items():
                    window = f"OVER (PARTITION BY part ORDER BY id {frame})"
                    shapes[f"{window} FROM sample ORDER BY part, id"] = [
                        values[seen(i)] for values in groups for i in range(len(values))]
                cases = [(form, shape) for form in STATISTICS for shape in shapes]
                answers = self.answers([f"SELECT {f.format(column)} {shape}" for f, shape in cases])
                for (form, shape), rows in zip(cases, answers):
                    for values, (found,) in zip(shapes[shape], rows, strict=True):
                        self.assert_statistic(form, values, found)

    def test_a_moving_sum_is_that_of_its_frame_rounded_once(self):
        random = Random(0)
        values = [1388.0, 3353.6, 0.1, 0.0, 0.0, 0.0, 0.0, None, None, None, None]
        values += [random.choice([None, 0.0, 0.1, -1e18, 1e300, random.random()])
                   for _ in range(200)]
        self.load("sample", ["id", "part", "x", "n"], [(i, 0, x, 0) for i, x in enumerate(values)])
        expected = {}
        for frame, seen in FRAMES.items():
            frames = [[Fraction(x) for x in values[seen(i)] if x is not None]
                      for i in range(len(values))]
            expected[f"SELECT sum(x) OVER w, total(x) OVER w, avg(x) OVER w FROM sample "
                     f"WINDOW w AS (ORDER BY id {frame}) ORDER BY id"] = [
                (float(sum(xs)), float(sum(xs)), float(sum(xs)) / len(xs)) if xs
                else (None, 0, None) for xs in frames]
        self.expect(expected)

    def test_a_value_that_has_left_the_frame_leaves_nothing_behind(self):
        def moving(values):
            return (f"SELECT quote(sum(column2) OVER (ORDER BY column1 ROWS 1 PRECEDING)) "
                    f"FROM (VALUES {', '.join(f'({i}, {x})' for i, x in enumerate(values))})")

        self.expect({moving(["0.5", 2**53, 1, 2]) + " LIMIT 2, 2": [(str(2**53 + 1),), ("3",)],
                     moving(["1e999", "-1e999", 1, 2]): [("Inf",), ("NULL",), ("-Inf",), ("3",)]})

    def test_sums_have_the_types_and_nulls_of_sqlite(self):
        peer = sqlite3.connect(":memory:")
        self.addCleanup(peer.close)
        queries = [
            f"SELECT quote(sum({x})), quote(total({x})), quote(avg({x})) "
            f"FROM (VALUES ({'), ('.join(values.split())})) WHERE {condition}"
            for values in ["1 2 2", "1 NULL", "NULL", "1 2.0", "'1' '2'", "'1.5' 2", "'a' '3x' 1",
                           "x'31' 1", f"{2**63 - 1} -1", f"{-2**63} 0.5", "1e999 1"]
            for x in ["column1", "DISTINCT column1"] for condition in ["true", "false"]]
        self.expect({query: peer.execute(query).fetchall() for query in queries})
        large = f"(column1) FROM (VALUES ({2**63 - 1}), (1))"
        self.expect_values({"total" + large: 2.0**63, "avg" + large: 2.0**62})
        self.expect_messages({"SELECT sum" + large: "integer overflow"}, 1)

    def test_statistics_of_no_rows_are_null(self):
        self.expect_values({form.format("x") + " FROM sample": None for form in STATISTICS})

    def test_zones_and_calendar_units(self):
        random = Random(0)
        # The clocks change near these, in São Paulo at midnight.
        changes = [datetime(2021, 3, 28), datetime(2021, 10, 31), datetime(2018, 11, 4),
                   datetime(2018, 2, 18), datetime(1969, 12, 31, 22)]
        times = sorted({start + timedelta(seconds=random.randrange(-7200, 6 * 3600))
                        for start in changes for _ in range(40)})
        self.load("tick", ["at"], [(str(time),) for time in times])
        zones = {name: ZoneInfo(name)
                 for name in ["UTC", "Europe/Berlin", "America/Sao_Paulo", "Asia/Kathmandu"]}
        zones["-03:30"] = timezone(-timedelta(hours=3, minutes=30))
        expected = {}
        for name, zone in zones.items():
            local = [time.replace(tzinfo=timezone.utc).astimezone(zone) for time in times]
            expected[f"local_time(at, '{name}')"] = local
            for unit in ["second", "minute", "hour", "day", "week", "month", "quarter", "year"]:
                starts = [truncated(unit, time).astimezone(timezone.utc) for time in local]
                expected[f"date_trunc('{unit}', at, '{name}')"] = starts
                if name == "UTC":
                    expected[f"date_trunc('{unit.upper()}', at)"] = starts
        for width, seconds in {"900": 900, "'15m'": 900, "'7d'": 7 * 86_400}.items():
            step = timedelta(seconds=seconds)
            expected[f"bucket(at, {width})"] = [time - (time - EPOCH) % step for time in times]
        self.expect({f"SELECT {sql} FROM tick ORDER BY at":
                     [(str(time.replace(tzinfo=None)),) for time in values]
                     for sql, values in expected.items()})

    def test_buckets_of_numbers_round_down(self):
        self.expect_values({"bucket(17, 5)": 15, "bucket(-1, 5)": -5, "bucket(2.6, 0.5)": 2.5,
                            "bucket(400, '5m')": 300, "bucket(NULL, 5)": None})

    def test_regular_expressions(self):
        bodies = ["", "user=ann id=7", "USER=Bob", "id=12 id=13", "größe=5", "it's"]
        self.load("line", ["id", "body"], enumerate(bodies))
        expected = {}
        for pattern in [r"id=(\d+)", r"(?i)^user=([a-z]+)( id)?", "gr..e", "^$", "(x)?s"]:
            matches = [re.search(pattern, body) for body in bodies]
            groups = re.compile(pattern).groups
            expected[f"body REGEXP '{pattern}'"] = [int(bool(match)) for match in matches]
            expected[f"body NOT REGEXP '{pattern}'"] = [int(not match) for match in matches]
            expected[f"regexp_extract(body, '{pattern}')"] = [
                match and match[min(groups, 1)] for match in matches]
            for group in range(groups + 1):
                expected[f"regexp_extract(body, '{pattern}', {group})"] = [
                    match and match[group] for match in matches]
        expected["'id=12' REGEXP body"] = [int(bool(re.search(body, "id=12"))) for body in bodies]
        self.expect({f"SELECT {sql} FROM line ORDER BY id": [(value,) for value in values]
                     for sql, values in expected.items()})

    def test_bad_arguments_are_errors(self):
        self.expect_messages({f"SELECT {sql}": part for sql, part in {
            "median('many')": "is no number", "stddev(1e999)": "infinite",
            "percentile(1, 101)": "from 0 to 100", "percentile_cont(1, 50)": "from 0 to 1,",
            "percentile(1, column1) FROM (VALUES (1), (2))": "the same in all rows",
            "'a' REGEXP '('": "bad regular expression", "regexp_extract('a', 'a', 1)": "no group 1",
            "date_trunc('2001-01-01', 'day')": "as in date_trunc('day', at)",
            "date_trunc('day', 5)": "datetime(N, 'unixepoch')",
            "local_time('2001-01-01', 'Europe/Atlantis')": "unknown time zone",
            "bucket(5, 0)": "must be positive", "bucket('2001-01-01', 'soon')": "is no width",
            "seconds_between('2001-01-01', 'noon')": "is no ISO 8601 time"}.items()}, 1)
