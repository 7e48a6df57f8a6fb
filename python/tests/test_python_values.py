"""Each value in a list or a frame arrives as it was given, whatever its neighbours are."""

import itertools
import uuid
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

import varve
from support import PackageTest, rows, utc
from varve import Term

PROGRAM = "time timestamp. type visit = seen(time). input p(n: int, v: {})."
LOCAL = datetime(2025, 2, 3, 10, 30)
BERLIN = {"timezone": "Europe/Berlin"}
# For each type, values of many classes, and what each of them is in Berlin.
SAMPLES = {
    "time": [
        (date(2025, 2, 3), utc(2025, 2, 2, 23)), (LOCAL, utc(2025, 2, 3, 9, 30)),
        (LOCAL.replace(tzinfo=UTC), utc(2025, 2, 3, 10, 30)),
        (datetime(2024, 10, 27, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Berlin")),
         utc(2024, 10, 27, 1, 30)),
        (1738576800, utc(2025, 2, 3, 10)), ("2025-02-03 12:00", utc(2025, 2, 3, 11)),
        (np.datetime64("2025-02-03T10:30:00", "10s"), utc(2025, 2, 3, 9, 30)),
        (np.datetime64("2025-02"), utc(2025, 1, 31, 23)),
        (pd.Timestamp("2025-02-03 10:30:00.000001999Z"), utc(2025, 2, 3, 10, 30, 0, 1)),
    ],
    "duration": [
        (timedelta(minutes=1), timedelta(minutes=1)), (90, timedelta(seconds=90)),
        (0.25, timedelta(milliseconds=250)), ("5m", timedelta(minutes=5)),
        (time(1, 30), timedelta(minutes=90)), (np.timedelta64(2, "15s"), timedelta(seconds=30)),
        (pd.Timedelta(1500), timedelta(microseconds=2)),
    ],
    "int": [(2**53 + 1, 2**53 + 1), (2.0, 2), (Decimal(-2**53 - 1), -2**53 - 1), (np.int8(1), 1),
            (np.uint64(2**63 - 1), 2**63 - 1), (np.float32(3), 3), (Decimal("1.2e3"), 1200)],
    "float": [(1, 1.0), (0.1, 0.1), (np.float32(0.5), 0.5), (Decimal("0.1"), 0.1),
              (2**70, 2.0**70)],
}
TEXTS = [(1, "1"), (2.5, "2.5"), (True, "true"), (Decimal("1.5"), "1.5"), ("null", "null"),
         (Decimal("12345678901234567890.125"), "12345678901234567890.125"), (2**70, str(2**70)),
         (b"ab", "ab"), (uuid.UUID(int=5), str(uuid.UUID(int=5))), (LOCAL, LOCAL.isoformat()),
         (date(2025, 2, 3), "2025-02-03"), ({"a": 1}, '{"a":1}'), ({"b": None}, '{"b":null}'),
         ({}, "{}"), ([1, "x"], '[1,"x"]')]


def values_of(data, declared, **options):
    found = varve.solve(PROGRAM.format(declared), p=data, **options).sql("SELECT n, v FROM p")
    return [value for _, value in sorted(found, key=lambda row: row[0])]


def loaded(column, declared, **options):
    return values_of({"n": range(len(column)), "v": column}, declared, **options)


class Values(PackageTest):
    def test_whichever_comes_first(self):
        for declared, samples in [*SAMPLES.items(), ("text", TEXTS)]:
            for start in range(len(samples)):
                given, expected = map(list, zip(*samples[start:], *samples[:start]))
                with self.subTest(declared, first=given[0]):
                    self.assertEqual(loaded(given, declared, **BERLIN), expected)
                    self.assertEqual(loaded(given[:1], declared, **BERLIN), expected[:1])

    def test_in_every_container(self):
        for declared, samples in SAMPLES.items():
            given, expected = map(list, zip(*samples, (None, None)))
            optional = declared + "?"
            with self.subTest(declared):
                for column in (pd.Series(given, dtype=object), tuple(given),
                               pl.Series(given, dtype=pl.Object), np.array(given, object)):
                    self.assertEqual(loaded(column, optional, **BERLIN), expected)
                self.assertEqual(loaded([given], f"list<{optional}>", **BERLIN), [expected])
                self.assertEqual(
                    loaded([list(itertools.pairwise(given))], f"list<({optional}, {optional})>",
                           **BERLIN), [list(itertools.pairwise(expected))])
                records = [{"n": n, "u": {"x": value}} for n, value in enumerate(given)]
                self.assertEqual(values_of(records, optional, map={"v": "u.x"}, **BERLIN), expected)

    def test_a_tuple_has_a_type_for_each_place(self):
        for declared, value in [("(time, int)", (utc(2025, 2, 3), 5)),
                                ("(float, bool)", (1.5, True)),
                                ("(duration, int)", (timedelta(1), 5))]:
            self.assertEqual(loaded([value], declared), [value])

    def test_a_local_time_within_a_term(self):
        self.assertEqual(loaded([[Term("seen", (LOCAL,))]], "list<visit>", **BERLIN),
                         [[Term("seen", (utc(2025, 2, 3, 9, 30),))]])

    def test_arrays_of_numpy_pandas_and_polars(self):
        for column, declared, expected in [
            (np.array([LOCAL], "datetime64[10s]"), "time", [utc(2025, 2, 3, 10, 30)]),
            (np.array([2, "NaT"], "timedelta64[15s]"), "duration?", [timedelta(seconds=30), None]),
            (np.array(["a\0b"]), "text", ["a\0b"]),
            (np.array([1, 2], ">i4"), "int", [1, 2]),
            (np.ma.array([1, 2], mask=[0, 1]), "int?", [1, None]),
            (np.ma.array(["a", "b"], mask=[0, 1]), "text?", ["a", None]),
            (np.array([[1, 2]]), "list<int>", [[1, 2]]),
            (pd.Series(pd.Categorical([date(2025, 2, 3), LOCAL, None])), "time?",
             [utc(2025, 2, 3), utc(2025, 2, 3, 10, 30), None]),
            (pd.Series(pd.arrays.SparseArray([0, 1])), "int", [0, 1]),
            (pd.Series(["a", 1, pd.NA, np.nan, pd.NaT]), "text?", ["a", "1", None, None, None]),
            (pl.Series([2**100], dtype=pl.Int128), "text", [str(2**100)]),
        ]:
            with self.subTest(column=column):
                self.assertEqual(loaded(column, declared), expected)

    def test_what_has_no_value_is_a_bad_row_only_where_it_is_read(self):
        for bad, cause in [
            (object(), "no value for a object"), (float("nan"), "NaN"), ("\ud800", "surrogates"),
            (timedelta.max, "too long"), (np.timedelta64(1, "M"), "timedelta64[M]"),
            (time(1, tzinfo=UTC), "has a zone"), (pd.Period("2024-01"), "Period"),
            (np.datetime64(2**62, "s"), ""), ({1: 2}, "keys"), ([1j], "complex"),
        ]:
            with self.subTest(bad=bad):
                with self.fails(varve.DataError, 'row 2: field "v"', cause):
                    loaded(["a", bad], "text?")
                with self.warns("1 bad row"):
                    self.assertEqual(loaded(["a", bad], "text?", on_error="skip"), ["a"])
                record = {"n": 1, "other": bad, "u": {"x": 2, "y": bad}}
                self.assertEqual(values_of([record], "int", map={"v": "u.x"}), [2])
        with self.fails(varve.DataError, '"true" is not a float'):
            loaded([2.5, True], "float")

    def test_a_nan_among_floats_is_null_only_in_pandas(self):
        column = [1.5, None, float("nan")]
        with self.fails(varve.DataError, "row 3", "NaN"):
            loaded(column, "text?")
        self.assertEqual(loaded(pd.Series(column, dtype=object), "float?"), [1.5, None, None])

    def test_a_tuple_may_leave_out_a_copy_column(self):
        program, both = "input p(copy n: int, s: text).", [(1, "a"), (2, "a")]
        for given in ([("a",), ("a",)], both, [{"s": "a"}] * 2):
            self.assertEqual(rows(varve.solve(program, p=given), "p"), both)
        with self.fails(varve.DataError, "row 2 is no tuple of 1 values"):
            varve.solve(program, p=[("a",), (1, "a", 2)])

    def test_a_column_must_be_a_list(self):
        for column in ("abc", {0: "a"}, {"a"}, 7):
            with self.fails(varve.DataError, "the column v is a", "not a list"):
                values_of({"n": [1], "v": column}, "text")

    def test_an_absent_field_lists_all_that_there_are(self):
        for record, names in [({"n": 1, "v_": 0, "w": {"x": 2}}, '"w.x"'),
                              ({"n": 1, "u": {"y": 2}, "w": 3}, '"u.y", "w"')]:
            with self.fails(varve.DataError, 'no field is named "u.x"', names):
                values_of([record], "int", map={"v": "u.x"})

    def test_a_suggestion_reads_mixed_values(self):
        records = [{"at": date(2025, 2, 3), "x": 1, "s": 1, "l": [1], "u": {"a": 1}},
                   {"at": LOCAL, "x": Decimal("2.5"), "s": "a", "l": ["a"], "u": {"b": [2.5, 1]}}]
        program = varve.suggest(records)
        self.assertIn("input event(at: time, x: float, s: text, l: text, u_a: int?, "
                      "u_b: list<float>?).", program)
        self.assertEqual(len(rows(varve.solve(program, event=records), "event")), 2)


class ArrowTypes(PackageTest):
    def test_an_extension_type_is_not_read_as_its_storage(self):
        periods = pd.period_range("2024-01", periods=2, freq="M")
        for column, name in [(periods, "pandas.period"), (pd.Categorical(periods), "pandas.period"),
                             (pd.interval_range(0, 2), "pandas.interval")]:
            frame = pd.DataFrame({"n": [1, 2], "v": column})
            with self.subTest(name):
                with self.fails(varve.DataError, 'field "v"', name):
                    values_of(frame, "text")
                self.assertEqual(rows(varve.solve("input p(n: int).", p=frame), "p"), [(1,), (2,)])
        marked = pa.field("v", pa.int64(), metadata={"ARROW:extension:name": "acme.cents"})
        for field, value in [(marked, 5), (pa.field("v", pa.list_(marked)), [5])]:
            table = pa.table([[1], [value]], schema=pa.schema([("n", pa.int8()), field]))
            pq.write_table(table, "prices.parquet")
            for source in (table, "prices.parquet"):
                with self.fails(varve.DataError, "acme.cents"):
                    values_of(source, "text")
        self.assertIn("prices(n: int).", varve.suggest("prices.parquet"))

    def test_those_with_a_known_meaning_are_converted(self):
        flags = pa.ExtensionArray.from_storage(pa.bool8(), pa.array([0, 2, None], pa.int8()))
        self.assertEqual(loaded(flags, "bool?"), [False, True, None])
        self.assertEqual(loaded(flags, "text?"), ["false", "true", None])
        self.assertEqual(loaded(pa.array(["[1]"], pa.json_()), "list<int>"), [[1]])

    def test_unions(self):
        codes, parts = pa.array([5, 9, 5], pa.int8()), [pa.array([1, 0, 3]), pa.array(list("aba"))]
        sparse = pa.UnionArray.from_sparse(codes, parts, type_codes=[5, 9])
        dense = pa.UnionArray.from_dense(codes, pa.array([0, 1, 2], pa.int32()), parts,
                                         type_codes=[5, 9])
        for union in (sparse, dense):
            self.assertEqual(loaded(union[1:], "text"), ["b", "3"])

    def test_the_ends_of_ranges(self):
        midnight = pa.array([86_400_000_000]).cast(pa.time64("us"))
        self.assertEqual(loaded(midnight, "duration"), [timedelta(days=1)])
        self.assertEqual(loaded(pa.array([Decimal(0)], pa.decimal128(5, -2)), "text"), ["0"])

    def test_a_frame_of_polars_with_a_type_that_arrow_lacks(self):
        frame = pl.DataFrame({"n": [1], "v": [2], "x": pl.Series([[1]], dtype=pl.List(pl.Int128))})
        self.assertEqual(values_of(frame, "int"), [2])
