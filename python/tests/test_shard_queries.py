"""A query of shards gives the rows of one database, or is refused."""

import random
import tempfile
import warnings

import dask
import pyarrow as pa

import varve
import varve.dask
from harness import seeds
from support import PackageTest

PROGRAM = """partition by k. input a(at: time, k: int, v: int). input b(at: time, v: int, k: int).
             input rate(v: int). derived c(at: time, k: int). derived d(at: time, k: int).
             c(T, K) or d(T, K) :- b(T, 0, K)."""
WITHIN = [
    "SELECT k, count(*), avg(v) FROM a GROUP BY k HAVING count(*) > 1",
    "SELECT v, k AS id, max(at) FROM a GROUP BY 1, id",
    "SELECT b.k, median(v) FROM b GROUP BY 1",
    "SELECT DISTINCT k, v FROM a", "SELECT max(k, v), random() * 0 FROM a",
    "SELECT * FROM a JOIN b USING (k)", "SELECT * FROM a NATURAL JOIN b",
    "SELECT a.v, b.v FROM a, rate, b WHERE (b.k, b.v) = (a.k, rate.v) AND a.at < b.at",
    "SELECT a.k, count(b.k) FROM a LEFT JOIN b ON a.k = b.k AND a.v = b.v GROUP BY a.k",
    "SELECT k, count(*) FROM a FULL JOIN b USING (k, v) GROUP BY k",
    "SELECT k, rate.v FROM rate RIGHT JOIN a ON a.v = rate.v",
    "SELECT x.k, y.v FROM a x LEFT JOIN (a y JOIN b ON y.k = b.k) ON b.k = x.k AND y.v > x.v",
    "SELECT k, value FROM a, json_each(json_array(v, at))",
    "SELECT k, v - lag(v) OVER (PARTITION BY k ORDER BY at, v) FROM a",
    "SELECT sum(v) OVER (w ORDER BY at) FROM a WINDOW w AS (PARTITION BY v, k)",
    "SELECT * FROM a WHERE k NOT IN (SELECT k FROM b WHERE v = 1)",
    "SELECT * FROM a WHERE (v, k) IN (SELECT v, k FROM b)", "SELECT * FROM a WHERE v NOT IN rate",
    "SELECT * FROM a WHERE NOT EXISTS (SELECT 1 FROM b WHERE b.k = a.k AND b.at > a.at)",
    "SELECT k, (SELECT v FROM b WHERE k = a.k ORDER BY at, v LIMIT 1) FROM a",
    "SELECT k, (SELECT count(*) FROM (SELECT DISTINCT v FROM b WHERE b.k = a.k)) FROM a",
    "SELECT * FROM a WHERE v > (SELECT avg(v) FROM rate)",
    "SELECT v FROM a UNION ALL SELECT k FROM b", "SELECT k FROM a EXCEPT SELECT k FROM b",
    "SELECT k, v FROM a UNION SELECT k, v FROM b INTERSECT SELECT k, 1 FROM a",
    "WITH n(id, n) AS (SELECT k, count(*) FROM b GROUP BY k) SELECT v, n FROM a JOIN n ON id = k",
    "WITH RECURSIVE r(k, n) AS (SELECT k, 0 FROM a UNION SELECT k, v FROM r JOIN b USING (k) "
    "WHERE v = n + 1) SELECT k, max(n) FROM r GROUP BY k",
    "WITH a AS (SELECT * FROM rate), unused AS (SELECT count(*) FROM b) SELECT count(*) FROM a",
    "SELECT DISTINCT v FROM a WHERE k = 3 ORDER BY v LIMIT 2",
    "SELECT a.v, count(*) FROM a, b WHERE a.k = 3 AND b.k = 3 GROUP BY 1",
    "SELECT DISTINCT v % 2 FROM rate ORDER BY 1 LIMIT 1",
    "SELECT k, model, count(*) FROM per_model.c GROUP BY k, model",
    "SELECT k, models FROM varve_entities JOIN possible.c USING (k)",
    "SELECT k, count(*) FROM varve_models GROUP BY k"]
CROSSING = {
    "SELECT count(*) FROM a": "`count(*)` would sum up each shard's rows by themselves; add GROUP",
    "SELECT 1 + stddev(v) FROM a": "`stddev(v)`", "SELECT max(v) FROM a WHERE k = 3": "`max(v)`",
    "SELECT (SELECT max(a.v) FROM rate) FROM a": "`max(a.v)`",
    "SELECT v FROM a GROUP BY v": "`GROUP BY v`", "SELECT k % 2 FROM a GROUP BY 1": "GROUP BY",
    "SELECT k AS v FROM a GROUP BY v": "GROUP BY",
    "SELECT k FROM (SELECT v AS k FROM a) GROUP BY k": "GROUP BY",
    "SELECT b.k, count(*) FROM a LEFT JOIN b USING (k, v) GROUP BY b.k": "GROUP BY",
    "SELECT DISTINCT v FROM a": "DISTINCT", "SELECT * FROM a LIMIT 3": "LIMIT",
    "SELECT * FROM (SELECT * FROM a LIMIT 3) WHERE k = 1": "LIMIT",
    "SELECT * FROM a WHERE k = 1 OR k = 2 LIMIT 3": "LIMIT",
    "SELECT * FROM a ORDER BY at": "ORDER BY",
    "SELECT rank() OVER (PARTITION BY v ORDER BY k) FROM a": "PARTITION BY k",
    "SELECT * FROM a JOIN b USING (v)": "the join of `a` and `b`",
    "SELECT * FROM a, b WHERE a.k = b.k OR a.v = 1": "join",
    "SELECT * FROM a, b WHERE NOT a.k = b.k": "join", "SELECT * FROM a, b WHERE a.k = b.v": "join",
    "SELECT * FROM a, b LEFT JOIN rate ON a.k = b.k": "join",
    "SELECT * FROM a, b LEFT JOIN c ON c.k = a.k AND c.k = b.k": "join",
    "SELECT * FROM rate LEFT JOIN a USING (v)": "outer join",
    "SELECT * FROM a FULL JOIN rate USING (v)": "outer join",
    "SELECT * FROM a WHERE v NOT IN (SELECT v FROM b)": "`v NOT IN (SELECT v FROM b)`",
    "SELECT * FROM rate WHERE v NOT IN (SELECT k FROM a)": "NOT IN",
    "SELECT * FROM a WHERE k NOT IN (SELECT c.k FROM b LEFT JOIN c USING (k))": "NOT IN",
    "SELECT * FROM a WHERE EXISTS (SELECT 1 FROM b WHERE k = k)": "the subquery",
    "SELECT * FROM a WHERE v > (SELECT avg(v) FROM a)": "`avg(v)`",
    "SELECT (SELECT v FROM a WHERE k = 1)": "the subquery",
    "SELECT v FROM a UNION SELECT v FROM b": "UNION",
    "SELECT k FROM a EXCEPT SELECT v FROM b": "EXCEPT",
    "SELECT k FROM a UNION ALL SELECT 1": "UNION ALL",
    "WITH RECURSIVE r(k) AS (SELECT k FROM a UNION ALL SELECT v FROM r JOIN b USING (k) "
    "WHERE v < k) SELECT * FROM r": "the join of `r` and `b`",
    "SELECT * FROM a WHERE v IN (SELECT v FROM rate ORDER BY random() LIMIT 1)": "`random()`",
    "SELECT models FROM varve_status": "describes each shard"}


def random_select(draw, depth, outer=()):
    """With two columns, named as those of the tables are."""
    def column(aliases):
        return f"{draw.choice(aliases)}.{draw.choice('kkkv')}"

    def source():
        tables = ["a", "a", "b", "b", "(SELECT v AS k, v FROM rate)"]
        nested = depth > 0 and draw.random() < 0.25
        return f"({random_select(draw, depth - 1, outer)})" if nested else draw.choice(tables)

    own = [f"t{depth}{i}" for i in range(draw.choice([1, 1, 2, 2, 3]))]
    text = f"{source()} {own[0]}"
    for i, alias in enumerate(own[1:], 1):
        text += (f" {draw.choice(['', '', 'LEFT', 'LEFT', 'RIGHT', 'FULL'])} JOIN {source()} "
                 f"{alias} ON {column(own[:i])} = {column([alias] * 4 + own[:i])}"
                 + draw.choice(["", f" AND {alias}.v = {own[0]}.v", f" AND {alias}.k = 2"]))
    tests = ["true", "true", f"{column(own)} = {draw.randrange(4)}",
             *[f"{column(own)} = {column(outer or own)}"] * 3]
    where = draw.choice(tests)
    if depth > 0 and draw.random() < 0.4:
        inner = random_select(draw, depth - 1, [*own, *outer])
        where += f" AND {draw.choice(['', 'NOT'])} " + draw.choice(
            [f"EXISTS ({inner})", f"({column(own)}, {column(own)}) IN ({inner})"])
    key, value = column(own), column(own)
    items, end = draw.choice([
        *[(f"{key} AS k, {value} AS v", "")] * 4, (f"DISTINCT {key} AS k, {value} AS v", ""),
        (f"{key} AS k, count(*) AS v", "GROUP BY 1"), (f"min({key}) AS k, count(*) AS v", ""),
        (f"{key} AS k, count(*) OVER (PARTITION BY {value}) AS v", ""),
        (f"{key} AS k, {value} AS v", "ORDER BY 1, 2 LIMIT 2")])
    select = f"SELECT * FROM (SELECT {items} FROM {text} WHERE {where} {end})"
    if depth > 0 and draw.random() < 0.15:
        operator = draw.choice(["UNION", "UNION ALL", "EXCEPT", "INTERSECT"])
        return f"{select} {operator} SELECT * FROM ({random_select(draw, depth - 1, outer)})"
    return select


def rows_of(frame):
    table = pa.Table.from_pandas(frame.compute(), preserve_index=False)
    return list(zip(*(column.to_pylist() for column in table.columns)))


class Queries(PackageTest):
    @classmethod
    def setUpClass(cls):
        cls.enterClassContext(dask.config.set(scheduler="synchronous"))
        draw = random.Random(0)
        facts = {"a": [(draw.randrange(9), draw.randrange(7), draw.randrange(5))
                       for _ in range(18)],
                 "b": [(draw.randrange(9), draw.randrange(5), draw.randrange(2, 9))
                       for _ in range(14)], "rate": [(1,), (2,), (7,)]}
        folder = cls.enterClassContext(tempfile.TemporaryDirectory())
        cls.sharded = varve.dask.create(f"{folder}/db", PROGRAM, shards=3)
        cls.sharded.load(facts)
        cls.plain = varve.solve(PROGRAM, facts)

    def setUp(self):
        super().setUp()
        warnings.filterwarnings("ignore", ".*first model", varve.VarveWarning)

    def test_what_stays_within_entities_gives_the_rows_of_one_database(self):
        for query in WITHIN:
            with self.subTest(query):
                expected = self.plain.sql(query).fetchall()
                self.assertTrue(expected)
                self.assertCountEqual(rows_of(self.sharded.sql(query)), expected)

    def test_what_crosses_entities_is_refused_with_its_cause(self):
        for query, cause in CROSSING.items():
            with self.subTest(query), self.fails(varve.QueryError, cause, "per_shard=True"):
                self.sharded.sql(query)

    def test_the_parts_can_be_asked_for(self):
        query = "SELECT v, count(*) FROM a GROUP BY v"
        self.assertEqual(rows_of(self.sharded.sql(query, per_shard=True)),
                         [row for n in range(3) for row in self.sharded.shard(n).sql(query)])

    def test_unfinished_entities_are_left_out_only_on_request(self):
        warnings.simplefilter("ignore", varve.VarveWarning)
        sharded = varve.dask.create("db", PROGRAM + "c(T, K) :- b(T, 1, K).", shards=2)
        sharded.load(b=[(1, 1, 1), (1, 0, 2), (2, 0, 2)], models=1)
        with self.fails(varve.QueryError, "unfinished"):
            sharded.sql("SELECT k FROM possible.c").compute()
        self.assertEqual(rows_of(sharded.sql("SELECT k FROM possible.c", skip_unfinished=True)),
                         [(1,)])

    def test_parameters_are_the_same_only_by_name(self):
        query = "SELECT a.v, b.v FROM a, b WHERE a.k = {0} AND b.k = {0}"
        self.assertCountEqual(rows_of(self.sharded.sql(query.format(":k"), 3)),
                              self.plain.sql(query.format(3)))
        with self.fails(varve.QueryError, "the join"):
            self.sharded.sql(query.format("?"), 3, 4)

    def test_a_key_counts_only_whole_and_unchanged(self):
        sharded = varve.dask.create("db", "partition by k, s. input p(s: text, k: text).", shards=2)
        sharded.load(p=[("a", "b"), ("b", "a"), ("A", "b")])
        for query in ["SELECT count(*) FROM p GROUP BY s, k",
                      "SELECT x.k FROM p x JOIN p y ON x.k = y.k WHERE x.s = y.s"]:
            self.assertEqual(len(sharded.sql(query)), 3)
        for query in ["SELECT count(*) FROM p GROUP BY k",
                      "SELECT count(*) FROM p GROUP BY k, s COLLATE nocase",
                      "SELECT DISTINCT * FROM (SELECT k, s COLLATE nocase FROM p)",
                      "SELECT 1 FROM p x JOIN p y ON x.k = y.s AND x.s = y.k",
                      "SELECT k, s FROM p EXCEPT SELECT s, k FROM p",
                      "SELECT * FROM p WHERE k = 'b' LIMIT 1"]:
            with self.subTest(query), self.fails(varve.QueryError, "crosses entities"):
                sharded.sql(query)

    def test_every_random_query_that_passes_gives_the_rows_of_one_database(self):
        shards = [self.sharded.shard(number) for number in range(3)]
        answered = 0
        for seed in seeds(1200):
            query = random_select(random.Random(seed), 2)
            # This spares each query Dask's overhead.
            if shards[0]._native.sql(None).crossing(query, ()):
                continue
            if {"a", "b"}.isdisjoint(shards[0].sql(query).predicates):
                continue
            expected = self.plain.sql(query).fetchall()
            answered += bool(expected)
            self.assertCountEqual([row for shard in shards for row in shard.sql(query)], expected,
                                  f"seed {seed}: {query}")
        self.assertGreater(answered, 100)
