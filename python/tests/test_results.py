"""Answers on their way out, against DuckDB, pyarrow and the rows that SQLite itself gives."""

import html
import json
from datetime import date, datetime, timedelta
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

import varve
from support import FIRST_DAY, FLIGHTS, PackageTest, command, rows, utc
from varve import Term

ALL_TYPES = """time timestamp. type shape = dot | box(int).
    input p(at: time, n: int?, x: float?, b: bool?, s: text?, d: duration?, t: time?,
            l: list<(int, text?)>?, e: set<int>, k: shape?)."""
FULL = (utc(1969, 1, 1, 0, 0, 0, 5), 2**63 - 1, 0.1, True, "é\0",
        timedelta(days=-40000, microseconds=1), utc(9999, 12, 31), [(1, "a"), (2, None)], {3, 1},
        Term("box", (4,)))
EMPTY = (utc(2024, 1, 1), *[None] * 7, set(), None)
COUNTING = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10) "


class Results(PackageTest):
    def test_every_type_keeps_its_values_and_loads_back(self):
        db = varve.solve(ALL_TYPES)
        db.insert(varve.Fact("p", FULL), varve.Fact("p", EMPTY))
        for query in ("SELECT * FROM p", "SELECT * FROM (SELECT * FROM p) ORDER BY at"):
            result = db.sql(query)
            self.assertEqual(result.fetchall(), [FULL, EMPTY])
            table = result.to_arrow()
            table.validate(full=True)
            pair = pa.struct({"1": pa.int64(), "2": pa.large_string()})
            self.assertEqual(table.schema.types, [
                pa.timestamp("us", "UTC"), pa.int64(), pa.float64(), pa.bool_(), pa.large_string(),
                pa.duration("us"), pa.timestamp("us", "UTC"), pa.large_list(pair),
                pa.large_list(pa.int64()), pa.large_string()])
            self.assertEqual([tuple(row.values()) for row in table.to_pylist()], [
                (*FULL[:7], [{"1": 1, "2": "a"}, {"1": 2, "2": None}], [1, 3], "box(4)"),
                (*EMPTY[:8], [], None)])
            result.to_parquet("p.parquet")
            for source in (table, "p.parquet", result.to_pandas(), result.to_polars()):
                self.assertEqual(rows(varve.solve(ALL_TYPES, p=source), "p"), [FULL, EMPTY])
        self.assertEqual(db.sql("SELECT * FROM p LIMIT 0").to_arrow().schema, table.schema)

    def test_queries_agree_with_duckdb(self):
        db = varve.solve(FLIGHTS, flight=FIRST_DAY)
        db.sql("CREATE INDEX by_origin ON flight(origin)")
        peer = duckdb.connect()
        peer.execute(f"SET TimeZone = 'UTC'; CREATE TABLE flight AS SELECT DISTINCT * REPLACE "
                     f"(\"at\"::timestamptz AS \"at\") FROM '{FIRST_DAY}'")
        for query, *parameters in [
            ("SELECT * FROM flight",),
            ("SELECT origin, f.delay, f.* FROM main.flight AS f WHERE distance > ?;", 2000),
            ("SELECT destination FROM flight WHERE origin = ? OR \"at\" < ?", "SFO",
             utc(2001, 1, 1, 6)),
            ("SELECT delay FROM flight WHERE origin IN ('SFO', 'LAX') AND delay % 2 = 0",),
            ("SELECT DISTINCT origin FROM flight",),
            ("SELECT delay late FROM flight WHERE late > 200",),
            ("SELECT origin FROM flight GROUP BY origin",),
            ("SELECT delay FROM flight ORDER BY delay DESC LIMIT 3",),
            ("SELECT origin FROM flight WHERE delay = (SELECT max(delay) FROM flight)",),
            ("SELECT a.origin FROM flight a, flight b WHERE a.delay > 300 AND b.delay > 300",),
            ("SELECT origin, count(*), max(\"at\"), min(delay) / 2.0 FROM flight GROUP BY 1",),
        ]:
            with self.subTest(query):
                ours = db.sql(query, *parameters).to_reader(batch_rows=999).read_all()
                theirs = peer.sql(query, params=parameters).to_arrow_table()
                self.assertGreater(len(ours), 0)
                self.assertEqual(*(sorted(zip(*(column.to_pylist() for column in table.columns)))
                                   for table in (ours, theirs)))
        some = db.sql("SELECT * FROM flight WHERE delay > 0 LIMIT 5 OFFSET 7")
        self.assertEqual([tuple(row.values()) for row in some.to_arrow().to_pylist()], list(some))
        self.assertEqual(duckdb.from_arrow(some).count("*").fetchall(), [(5,)])
        self.assertEqual(pl.DataFrame(some).shape, (5, 5))

    def test_a_view_may_hide_a_table_and_outlasts_a_load(self):
        db = varve.solve("input p(n: int).", p=[(1,), (2,)])
        made = db.sql("CREATE TEMP VIEW p AS SELECT n FROM main.p ORDER BY -n")
        self.assertEqual(made.fetchall(), [])
        db.load(p=[(3,)])
        self.assertEqual(db.sql("SELECT n FROM p").to_arrow()["n"].to_pylist(), [3, 2, 1])

    def test_computed_columns_take_the_type_of_their_values(self):
        db = varve.solve("time timestamp. input p(at: time). p(@2024-05-06T07:08:09).")
        result = db.sql("SELECT max(at), date(at), at + 1, count(*), NULL, zeroblob(2) FROM p")
        expected = [utc(2024, 5, 6, 7, 8, 9), date(2024, 5, 6), utc(2024, 5, 6, 7, 8, 10), 1, None]
        self.assertEqual(list(result.fetchone()[:5]), expected)
        self.assertEqual(list(result.to_arrow().to_pylist()[0].values()), [*expected, b"\0\0"])

        mixed = db.sql(COUNTING + "SELECT iif(i < 9, i, 0.5) AS x, iif(i < 9, i, 'z') AS y FROM n")
        self.assertEqual(mixed.to_reader(batch_rows=3).read_all().to_pydict(),
                         {"x": [*range(1, 9), 0.5, 0.5], "y": [*"12345678zz"]})
        with self.fails(varve.QueryError, 'row 9, column "x"', "CAST"):
            mixed.to_reader(batch_rows=3, typing_rows=3).read_all()

    def test_a_local_time_has_no_zone(self):
        db = varve.solve("time timestamp. input p(at: time).", p=[(utc(2024, 7, 1, 10),)])
        local = "local_time(at, 'Europe/Berlin')"
        for query in [f"SELECT {form.format(local)} FROM p" for form in [
            "{}", "min({})", "coalesce(NULL, {})", "CASE WHEN 1 THEN {} END", "(SELECT {})",
            "avg({})", "{} + 0", "datetime({}, '+0 days')", "date_trunc('hour', {})",
            "bucket({}, '1h')", "first_value({}) OVER ()", "datetime(strftime('%F %H:00', {}))"]
        ] + [f"WITH w AS (SELECT {local} AS x FROM p) SELECT * FROM (SELECT x FROM w)",
             f"SELECT at FROM p WHERE 0 UNION ALL SELECT {local} FROM p",
             f"SELECT * FROM (SELECT {local} FROM p UNION ALL SELECT at FROM p WHERE 0)"]:
            with self.subTest(query):
                result = db.sql(query)
                self.assertEqual(result.fetchall(), [(datetime(2024, 7, 1, 12),)])
                self.assertEqual(result.to_arrow().schema.types, [pa.timestamp("us")])
                self.assertEqual(result.to_pandas().iloc[0, 0], pd.Timestamp(2024, 7, 1, 12))
        mixed = db.sql(f"""SELECT datetime(at, 'localtime'), datetime(at, 'localtime', 'utc'),
                           date_trunc('day', at, 'Europe/Berlin'), at + ({local} - at) * 0,
                           iif({local} > '2024', at, NULL) FROM p""")
        self.assertEqual([each.tz for each in mixed.to_arrow().schema.types], [None] + ["UTC"] * 4)

    def test_a_frame_is_the_callers_own(self):
        result = varve.solve("input p(n: int, x: float).", p=[(1, 0.5)]).sql("SELECT * FROM p")
        frame = result.to_pandas()
        frame.loc[0] = 2, 1.5
        self.assertEqual((frame.values.tolist(), result.fetchall()), ([[2, 1.5]], [(1, 0.5)]))

    def test_a_failed_query_leaves_no_parquet_file(self):
        result = varve.solve("input p(n: int).").sql(COUNTING + "SELECT json(i || 'x') FROM n")
        with self.fails(varve.QueryError, "JSON"):
            result.to_parquet("out.parquet")
        self.assertEqual(list(Path().iterdir()), [])

    def test_fetching_and_parameters(self):
        db = varve.solve("input p(n: int).")
        result = db.sql(COUNTING + "SELECT i FROM n")
        self.assertEqual((result.fetchone(), result.fetchmany(2)), ((1,), [(2,), (3,)]))
        self.assertEqual((len(result.fetchall()), len(result.fetchall())), (7, 10))
        given = (np.int32(3), np.float32(0.5), np.bool_(True), pd.NA, pd.NaT, pd.Timedelta("2m"),
                 np.datetime64("2024-01-02T03:04:05", "ns"), pd.Timestamp("2024-01-02T03:00+02:00"))
        self.assertEqual(db.sql("SELECT ?, ?, ?, ?, ?, ?, '' || ?, '' || ?", *given).fetchone(),
                         (3, 0.5, 1, None, None, 120, "2024-01-02 03:04:05", "2024-01-02 01:00:00"))
        self.assertRaises(TypeError, db.sql, "SELECT ?", object())
        self.assertRaises(OverflowError, db.sql, "SELECT ?", 2**63)

    def test_files_are_those_of_the_command(self):
        db = varve.create("air", FLIGHTS)
        db.load(flight=FIRST_DAY)
        query = "SELECT * FROM meltdown"
        for format in ("csv", "jsonl", "markdown"):
            db.sql(query).write("out", format)
            self.assertEqual(Path("out").read_text(),
                             command("sql", "air", query, "--format", format).stdout)
        db.sql(query).to_parquet("out.parquet", compression="zstd")
        self.assertEqual(pq.read_table("out.parquet"), db.sql(query).to_arrow())
        with self.fails(varve.DatabaseError, "cannot write absent/out"):
            db.sql(query).write("absent/out")

    def test_users_text_stays_text_in_a_notebook(self):
        text = "<script>alert(1)</script>\x1b[2J&"
        db = varve.solve("input p(s: text). derived q(s: text). q(S) :- p(S).",
                         p=[(f"{text}{n:02}",) for n in range(30)])
        result = db.sql('SELECT s AS "<b>" FROM q')
        for shown in (result, db.why(f"q({json.dumps(text + '00')})"), db.model().text("q")):
            self.assertNotRegex(shown._repr_html_(), "<script|<b>|\x1b")
            self.assertIn(html.escape("<script>alert(1)</script>"), shown._repr_html_())
            self.assertNotIn("\x1b", repr(shown))
        self.assertEqual(result._repr_html_().count("<tr>"), 21)
        self.assertTrue(repr(result).endswith("&19\n(the first 20 rows)"), repr(result))
