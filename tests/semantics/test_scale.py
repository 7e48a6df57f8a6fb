"""The paths that only large inputs and programs take, against plain computations."""

import sqlite3
from random import Random

from harness import FolderTest

WINDOWS = """
input e(at: time, key: text, amount: int).
derived recent(at: time, key: text, n: int, total: int, least: int, most: int).
derived ever(at: time, key: text, n: int, total: int).
derived back(at: time, key: text, since: time).
recent(T, K, N, Total, Least, Most) :- e(T, K, _),
    count(N sth (e(S, K, _), S > T - 900, S <= T)),
    sum(Total, X sth (e(S, K, X), S > T - 900, S <= T)),
    min(Least, X sth (e(S, K, X), S > T - 900, S <= T)),
    max(Most, X sth (e(S, K, X), S > T - 900, S <= T)).
ever(T, K, N, Total) :- recent(T, K, _, _, _, _), count(N sth (recent(S, K, _, _, _, _), S < T)),
    sum(Total, X sth (e(S, K, X), S <= T)).
back(T, K, S) :- e(T, K, _), recent(S < T - 5000, K, _, _, _, _).
"""
WINDOWS_IN_SQL = {
    "recent": """SELECT DISTINCT at, key, count(*) OVER w, sum(amount) OVER w, min(amount) OVER w,
        max(amount) OVER w FROM e WINDOW w AS (PARTITION BY key ORDER BY at RANGE 899 PRECEDING)""",
    "ever": """SELECT DISTINCT at, key, dense_rank() OVER w - 1, sum(amount) OVER w FROM e
        WINDOW w AS (PARTITION BY key ORDER BY at)""",
    "back": """SELECT DISTINCT at, key, (SELECT max(at) FROM e f
        WHERE f.key = e.key AND f.at < e.at - 5000) AS since FROM e WHERE since NOT NULL""",
}
GRAPH = """
input edge(day: int, src: int, dst: int).
derived path(day: int, src: int, dst: int).
derived two(day: int, src: int, dst: int).
path(N, X, Y) :- edge(N, X, Y).
path(N, X, Z) :- path(N, X, Y), edge(N, Y, Z).
two(N, X, Z) :- edge(N, X, Y), edge(N, Y, Z), not edge(N, Z, X).
"""


def as_text(rows):
    return sorted(tuple(map(str, row)) for row in rows)


class Scale(FolderTest):
    def setUp(self):
        super().setUp()
        self.random = Random(1)
        self.peer = sqlite3.connect(":memory:")
        self.addCleanup(self.peer.close)

    def load(self, table, columns, rows, *options, database="db"):
        self.peer.execute(f"CREATE TABLE IF NOT EXISTS {table}({columns}, UNIQUE({columns}))")
        self.peer.executemany(
            f"INSERT OR IGNORE INTO {table} VALUES ({','.join('?' * len(rows[0]))})", rows)
        text = "".join(",".join(map(str, row)) + "\n" for row in rows)
        self.varve("load", database, f"{table}=-", "--columns", columns, "--repeats", "merge",
                   *options, feed=text)

    def assert_table(self, table, query, database="db"):
        expected = as_text(self.peer.execute(query))
        self.assertTrue(expected, table)
        self.assertTrue(self.rows(f"SELECT * FROM {table}", database) == expected, table)

    def test_windows_across_restarts_evictions_and_a_late_row(self):
        self.create(WINDOWS)
        keys = [f"a long key {n}" for n in range(40)]
        for start, count, memory in ((0, 70_000, "1G"), (40_000, 9000, "1G"), (35_000, 1, "1G"),
                                     (45_000, 9000, "256K")):
            rows = [(start + i * 5 // 9, self.random.choices(keys, range(1, 1600, 40))[0],
                     self.random.randrange(-500, 500)) for i in range(count)]
            self.load("e", "at,key,amount", rows, "--memory", memory)
        self.peer.execute("CREATE INDEX by_key ON e(key, at)")
        for table, query in WINDOWS_IN_SQL.items():
            self.assert_table(table, query)
        self.varve("verify", "db")

    def test_large_joins_and_closures_on_any_number_of_threads(self):
        edges = [(self.random.randrange(400), self.random.randrange(50), self.random.randrange(50))
                 for _ in range(20_000)]
        for threads in "13":
            self.varve("init", threads, self.write("rules.vl", GRAPH))
            self.load("edge", "day,src,dst", edges, "--threads", threads, database=threads)
        self.assertTrue(self.varve("models", "1") == self.varve("models", "3"))
        self.assert_table("path", """WITH RECURSIVE p AS (SELECT * FROM edge UNION
            SELECT p.day, p.src, e.dst FROM p JOIN edge e ON e.day = p.day AND e.src = p.dst)
            SELECT * FROM p""", "3")
        self.assert_table("two", """SELECT DISTINCT a.day, a.src, b.dst FROM edge a JOIN edge b
            ON b.day = a.day AND b.src = a.dst WHERE (a.day, b.dst, a.src) NOT IN edge""", "3")

    def test_a_static_table_from_disk_and_from_memory(self):
        self.create("""input device(id: int, site: text). input reading(at: time, id: int).
            derived seen(at: time, site: text). seen(T, Site) :- reading(T, D), device(D, Site).""")
        self.load("device", "id,site", [(i % 4000, f"site number {i}") for i in range(5000)])
        for start, memory in ((0, "1G"), (10_000, "64K"), (20_000, "2M")):
            rows = [(start + i, self.random.randrange(4500)) for i in range(10_000)]
            self.load("reading", "at,id", rows, "--memory", memory)
        self.assert_table("seen", "SELECT at, site FROM reading JOIN device USING (id)")

    def test_many_rules_that_differ_in_a_constant(self):
        self.create("input e(at: time, kind: text, n: int). derived p(at: time, n: int)." + "".join(
            f'p(T, {k}) :- e(T, "kind number {k}", _). p(T, {k + 10}) :- e(T, _, {k}).'
            f"p(T, {k + 1}) :- p(T, {k}), T % 2 == 0." for k in range(8)))
        rows = [(i // 2, f"kind number {self.random.randrange(12)}", self.random.randrange(20))
                for i in range(3000)]
        self.load("e", "at,kind,n", rows, "--memory", "16K")
        self.assert_table("p", """WITH RECURSIVE p(at, n) AS (
            SELECT at, substr(kind, 13) + 0 AS k FROM e WHERE k < 8
            UNION SELECT at, n + 10 FROM e WHERE n < 8
            UNION SELECT at, n + 1 FROM p WHERE n < 8 AND at % 2 = 0) SELECT * FROM p""")
