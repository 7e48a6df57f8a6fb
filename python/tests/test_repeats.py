"""Equal rows in tables, Python values and shards."""

import random
from collections import Counter
from unittest import mock

import dask
import dask.dataframe as dd
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

import varve
import varve.dask
from support import PackageTest, rows

NUMBERED = "partition by k. input l(at: time, k: text, copy n: int)."
COUNTED = """partition by k. input l(at: time, k: text). derived seen(at: time, k: text, n: int).
             seen(T, K, N) :- l(T, K), count(N sth (l(S, K), S <= T))."""
TWICE = {"at": [1, 2, 1], "k": ["a", "b", "a"]}
TWICE_NUMBERED = [(1, "a", 1), (1, "a", 2), (2, "b", 1)]


def numbered(table):
    counts = Counter(zip(table["at"], table["k"]))
    return {(*row, n) for row, count in counts.items() for n in range(1, count + 1)}


class Tables(PackageTest):
    def test_every_kind_of_input_is_numbered(self):
        pq.write_table(pa.table(TWICE), "l.parquet", row_group_size=1)
        for data in (TWICE, pa.table(TWICE), pd.DataFrame(TWICE), pl.DataFrame(TWICE), "l.parquet",
                     list(zip(*TWICE.values())), pa.table(TWICE).to_pylist(),
                     pa.table({"at": ["1", "2", "01"], "k": TWICE["k"]}),
                     pa.table(TWICE | {"n": ["x", "y", "z"]}), pa.table(TWICE | {"n": [7, 7, 7]}),
                     pa.table(TWICE | {"n": [5, None, 6]})):
            with self.subTest(data):
                self.assertEqual(rows(varve.solve(NUMBERED, l=data), "l"), TWICE_NUMBERED)

    def test_an_export_keeps_its_numbers(self):
        db = varve.solve(NUMBERED, l=TWICE)
        self.assertEqual(db.program.predicates["l"].copy, "n")
        db.remove('l(1, "a", 1)')
        db.sql("SELECT * FROM l").to_parquet("l.parquet")
        for export in (db.sql("SELECT * FROM l").to_arrow(), db.sql("SELECT * FROM l").to_pandas(),
                       rows(db, "l"), "l.parquet"):
            self.assertEqual(rows(varve.solve(NUMBERED, l=export), "l"), TWICE_NUMBERED[1:])

    def test_a_table_with_two_readings_is_refused(self):
        db = varve.solve(COUNTED)
        with self.fails(varve.DataError, 'l(1, "a")', "count(N sth", "`copy`", "merge"):
            db.load(l=TWICE)
        db.load(l=[(2, "b")])
        change = db.load(l=TWICE, repeats="merge")
        self.assertEqual(change.rows["l"], varve.Rows(read=3, changed=1, merged=1))
        self.assertIn("1 new, 1 merged within a file, 1 stored before.", repr(change))

    def test_suggest_declares_the_column(self):
        self.assertIn("copy n: int", varve.suggest(pa.table(TWICE)))
        self.assertNotIn("copy", varve.suggest(pa.table(TWICE).slice(1)))


class Shards(PackageTest):
    def setUp(self):
        super().setUp()
        self.enterContext(dask.config.set(scheduler="synchronous"))
        self.enterContext(mock.patch("varve.dask.splitting.FEW_ROWS", 10))
        draw = random.Random(1)
        self.first, self.second = (
            {"at": draw.choices(range(9), k=200), "k": draw.choices("abcdefg", k=200)}
            for _ in range(2))
        pq.write_table(pa.table(self.first), "first.parquet", row_group_size=20)
        pd.DataFrame(self.second).to_csv("second.csv", index=False)
        self.frame = dd.from_pandas(pd.DataFrame(self.first), npartitions=5)

    def test_rows_are_numbered_as_in_one_database(self):
        sharded = varve.dask.create("db", NUMBERED, shards=3)
        expected = numbered(self.first) | numbered(self.second)
        for first in ("first.parquet", self.frame, self.first):
            change = sharded.load(l=[varve.Source(first), "second.csv"])
            self.assertEqual(change.rows["l"], varve.Rows(read=400, changed=len(expected)))
            found = sharded.sql("SELECT * FROM l").compute()
            self.assertCountEqual(found.itertuples(index=False, name=None), expected)
            change = sharded.retract(l=[varve.Source(first), "second.csv"])
            self.assertEqual(change.rows["l"].changed, len(expected))

    def test_two_readings_change_no_shard(self):
        sharded = varve.dask.create("db", COUNTED, shards=3)
        apart = dd.from_pandas(pd.DataFrame(TWICE), npartitions=3)
        for data in ("first.parquet", "second.csv", apart):
            with self.fails(varve.DataError, "several rows are the fact", "`copy`"):
                sharded.load(l=data)
        self.assertEqual(len(sharded.sql("SELECT * FROM l")), 0)
        ours = sharded.load(l=[self.frame, "second.csv"], repeats="merge")
        theirs = varve.solve(COUNTED).load(l=["first.parquet", "second.csv"], repeats="merge")
        self.assertEqual(ours.rows, theirs.rows)
        self.assertEqual(sharded.retract(l=["first.parquet", "second.csv"]).rows, theirs.rows)

    def test_bad_rows_of_a_frame_are_counted(self):
        sharded = varve.dask.create("db", NUMBERED, shards=2)
        frame = dd.from_pandas(pd.DataFrame({"at": ["1", "x", "1"], "k": "a"}), npartitions=3)
        with self.warns("skipped|left out"):
            change = sharded.load(l=frame, on_error="skip")
        self.assertEqual(change.rows["l"], varve.Rows(read=2, changed=2, skipped=1))
