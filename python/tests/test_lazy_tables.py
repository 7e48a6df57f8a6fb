"""db.table, as DuckDB, Polars and pyarrow scan it."""

import sys
from datetime import timedelta
from unittest import mock

import duckdb
import polars as pl
import pyarrow.dataset as ds

import varve
from support import PackageTest, command, utc

START = utc(2024, 1, 1)


class LazyTables(PackageTest):
    def setUp(self):
        super().setUp()
        self.db = self.enterContext(varve.create("db", """time timestamp.
            input e(at: time, k: int, note: text?). input site(k: int, name: text).
            derived c(at: time, k: int, x: int).
            one(c(T, K, X) sth choose(X, [0, 1])) :- e(T, K, _), K == 999."""))
        self.db.load(e=[(START + timedelta(hours=k), k, f"n{k}" if k % 2 else None)
                        for k in range(1000)], site=[(1, "one"), (2, "two")])

    def queries(self, scan):
        """What the table has asked of the database for its rows, and the scan's result."""
        table = self.db.table("e")
        with mock.patch.object(table, "_ask", wraps=table._ask) as ask:
            result = scan(table)
        return ask.call_args.args, result

    def test_duckdb_scans_again_and_again_at_one_commit(self):
        duck = duckdb.connect()
        duck.register("e", self.db.table("e"))
        duck.register("site", self.db.table("site"))
        self.db.load(e=[(START, 1, "later")])
        for _ in range(2):
            self.assertEqual(duck.sql("SELECT name, note FROM e JOIN site USING (k) JOIN "
                                      "(SELECT k FROM e) USING (k) ORDER BY 1").fetchall(),
                             [("one", "n1"), ("two", None)])
        self.assertEqual(duck.sql("SELECT count(*) FROM e").fetchall(), [(1000,)])

    def test_only_the_columns_and_times_that_are_needed_are_read(self):
        day = utc(2024, 1, 20)

        def with_duckdb(table):
            return duckdb.sql(f"""SELECT sum(k) FROM "table" WHERE "at" >= '{day}'
                                  AND "at" < '{day + timedelta(hours=3)}'""").fetchall()[0][0]

        def with_polars(table):
            hours = pl.col("at").is_between(day, day + timedelta(hours=2))
            return table.to_polars().filter(hours).select(pl.col("k").sum()).collect().item()

        for scan in (with_duckdb, with_polars):
            (query, first, last), total = self.queries(scan)
            self.assertEqual(total, 456 + 457 + 458)
            self.assertNotIn("note", query)
            self.assertLess(last - first, timedelta(hours=4))

    def test_any_filter_gives_the_rows_of_a_plain_table(self):
        table = self.db.table("e")
        whole = self.db.sql("SELECT * FROM e").to_arrow()
        at, last = ds.field("at"), START + timedelta(hours=999)
        for condition in (at == START, at >= last, at > last, at < START, at != START,
                          (at <= START) | (at == last), (at < START) | (ds.field("k") == 7),
                          ~(at > START), at.isin([last]), ds.field("note").is_null()):
            self.assertEqual(table.to_table(filter=condition).to_pylist(),
                             whole.filter(condition).to_pylist(), condition)

    def test_a_script_ends_although_its_scan_was_given_up(self):
        self.db.load(site={"k": list(range(1_500_000)), "name": ["x"] * 1_500_000})
        script = "import varve; print(varve.open('db').table('site').head(1).num_rows)"
        for _ in range(3):
            done = command("-c", script, program=[sys.executable])
            self.assertEqual((done.returncode, done.stdout, done.stderr), (0, "1\n", ""))

    def test_schemas_and_errors(self):
        self.assertEqual([self.db.table(name).count_rows()
                          for name in ("possible.c", "certain.c", "per_model.c")], [2, 0, 2])
        self.assertEqual(pl.DataFrame(self.db.table("c", model=2)).height, 1)
        with self.fails(varve.QueryError, "no such table"):
            self.db.table("sight")
