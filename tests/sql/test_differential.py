"""Random queries give the same rows from the virtual tables as from ordinary SQLite tables."""

import datetime
import json
import os
import re
import sqlite3
from random import Random
from unittest import mock

from harness import FolderTest, seeds

PROGRAM = """
time {kind}.
input a(at: time, n: int, x: float, s: text, o: int?, t: text?).
input b(at: time, n: int, s: text, ok: bool).
input c(n: int, s: text, x: float?).
"""
INDEXES = """CREATE INDEX a_s ON a(s); CREATE INDEX a_no ON a(n, o); CREATE INDEX a_t ON a(t);
             CREATE INDEX a_x ON a(x); CREATE INDEX b_n ON b(n); CREATE INDEX c_s ON c(s);"""
COLUMNS = {"a": ["at", "n", "x", "s", "o", "t"], "b": ["at", "n", "s", "ok"], "c": ["n", "s", "x"]}
TYPES = {"n": "INTEGER", "o": "INTEGER", "ok": "BOOLEAN", "x": "REAL", "s": "TEXT", "t": "TEXT"}
TEXTS = ["", "a", "A", "a ", "b", "2", "2.0", "02", "é", "a longer text", "A LONGER TEXT", "it's"]
ODD = ["NULL", "'2'", "2.0", "2.5", "' 2'", "-1", "lower('a')", "x'32'", "1e100",
       "9223372036854775807"]
# SQLite reads these decimals as a neighbour of the nearest float.
MISREAD = [48.855518, 8.481433]
COLLATIONS = [" COLLATE NOCASE", " COLLATE RTRIM", " COLLATE BINARY"]
START = datetime.datetime(2001, 3, 1)


def quoted(text):
    return "'" + text.replace("'", "''") + "'"


def with_exact_floats(query):
    """For the peer, which has Python read them."""
    return re.sub("|".join(re.escape(repr(x)) for x in MISREAD), r"nearest('\g<0>')", query)


def compare_instants(a, b):
    """The collation of timestamps, for the spellings that the queries use."""
    def key(text):
        try:
            instant = datetime.datetime.fromisoformat(text)
            return str(instant.replace(tzinfo=None) - (instant.utcoffset() or datetime.timedelta()))
        except ValueError:
            return text
    return (key(a) > key(b)) - (key(a) < key(b))


class Queries:
    def __init__(self, random, timestamps):
        self.random, self.timestamps = random, timestamps

    def value(self, table, column):
        if (table, column) in (("a", "o"), ("a", "t"), ("c", "x")) and self.random.random() < 0.3:
            return None
        if column == "at":
            hours = self.random.randrange(-10, 60)
            return str(START + datetime.timedelta(hours=hours)) if self.timestamps else hours
        return self.random.choice({"TEXT": TEXTS, "REAL": [-1.5, 0.0, 2.0, 2.5, 1e100, *MISREAD],
                                   "BOOLEAN": [0, 1], "INTEGER": range(-1, 5)}[TYPES[column]])

    def constant(self, column):
        value = self.value("b", column)
        if column == "at" and self.timestamps:
            iso = value.replace(" ", "T")
            return quoted(self.random.choice([value, value[:10], iso, iso + "Z", iso + "+02:00"]))
        if self.random.random() < 0.25:
            return self.random.choice(ODD)
        return quoted(value) if isinstance(value, str) else repr(value)

    def condition(self, alias, table, depth=2):
        choice = self.random.choice
        if depth > 0 and self.random.random() < 0.55:
            left, right = (self.condition(alias, table, depth - 1) for _ in range(2))
            return f"{choice(['', '', '', 'NOT '])}({left} {choice(['AND', 'AND', 'OR'])} {right})"
        form = choice([self.comparison] * 4 + [self.alternatives, self.row_comparison])
        return form(alias, table)

    def collated(self, operand, chance=0.25):
        return operand + (self.random.choice(COLLATIONS) if self.random.random() < chance else "")

    def selection(self, columns):
        """A subquery, whose columns may bring their own affinity and collation."""
        choice = self.random.choice
        items = ", ".join(
            self.constant(column) if column == "at" and self.timestamps
            else self.collated(choice(["", "", "+"]) + choice(COLUMNS["c"]), 0.4)
            for column in columns)
        select = f"SELECT {items} FROM c WHERE n {choice(['= 2', '> 1'])}"
        return choice([select, select, f"SELECT * FROM ({select})"])

    def comparison(self, alias, table):
        choice = self.random.choice
        column = choice(COLUMNS[table])
        name = self.collated(f"{alias}.{column}")
        constants = [self.collated(self.constant(column), 0.15)
                     for _ in range(self.random.randint(2, 4))]
        if self.random.random() < 0.1:
            return f"{constants[0]} {choice(['=', '<', '>=', 'IS'])} {name}"
        members = self.selection([column])
        return name + choice([
            *(f" {op} {constants[0]}" for op in ["=", "=", "<", "<=", ">", ">=", "<>", "IS"]),
            f" IN ({', '.join(constants)})", f" IN ({', '.join(constants)})", " IS NULL",
            f" IN ({constants[0]})", f" NOT IN ({constants[0]})",
            f" BETWEEN {constants[0]} AND {constants[1]}", " LIKE 'a%'",
            f" IN ({members})", f" IN ({members})"])

    def alternatives(self, alias, table):
        """SQLite makes one IN of equalities on the same column."""
        column = self.random.choice(COLUMNS[table])
        sides = [[f"{alias}.{column}", self.collated(self.constant(column), 0.6)]
                 for _ in range(self.random.randint(2, 3))]
        order = self.random.choice([1, 1, -1])
        return "(" + " OR ".join(" = ".join(pair[::order]) for pair in sides) + ")"

    def row_comparison(self, alias, table):
        columns = self.random.sample(COLUMNS[table], 2)
        names = ", ".join(self.collated(f"{alias}.{column}", 0.1) for column in columns)
        rows = [f"({', '.join(self.collated(self.constant(c), 0.1) for c in columns)})"
                for _ in range(6)]
        members = self.selection(columns)
        return f"({names})" + self.random.choice([
            f" IN ({members})", f" IN ({members})",
            f" IN (VALUES {', '.join(rows)})", f" IN ({', '.join(rows)})",
            f" NOT IN (VALUES {rows[0]})", f" = {rows[0]}", f" > {rows[0]}", f" <= {rows[0]}"])

    def link(self, left, right):
        shared = sorted(set(COLUMNS[left]) & set(COLUMNS[right]))
        ours = theirs = self.random.choice(shared)
        if self.random.random() < 0.3:
            ours, theirs = (self.random.choice([c for c in COLUMNS[t] if c != "at"])
                            for t in (left, right))
        operator = self.random.choice(["=", "=", "=", "IS"] + ["<", ">="] * (ours == "at"))
        collation = " COLLATE NOCASE" * (self.random.random() < 0.2)
        return f"p.{ours} {operator} q.{theirs}{collation}"

    def aggregate(self, table):
        """No sum is of floats, which SQLite's own would round."""
        choice = self.random.choice
        column = "p." + choice(COLUMNS[table])
        whole = "p." + choice([c for c in COLUMNS[table] if c in ("n", "o", "ok")])
        call = choice(["count(*)", f"count({column})", f"count(DISTINCT {column})",
                       f"{choice(['min', 'max'])}({column})", f"sum({whole} > 1)",
                       f"{choice(['sum', 'total', 'avg'])}({whole})", f"sum(DISTINCT {whole})",
                       f"count(nullif({whole}, 2))", f"max(length({column}))"])
        return call + choice([""] * 4 + [f" FILTER (WHERE {self.condition('p', table, 0)})"])

    def summary(self):
        """One that the scan can summarise, in a subquery or not."""
        choice, table = self.random.choice, self.random.choice("aaabc")
        columns = [f"p.{c}" for c in self.random.sample(COLUMNS[table], self.random.randint(1, 3))]
        source = f"FROM {table} p" + choice(["", *[f" WHERE {self.condition('p', table, 1)}"] * 2])
        form = choice(["group", "group", "total", "distinct", "top"])
        if form in ("group", "total"):
            keys = [choice([c, c, f"length({c})"]) for c in columns[:2]] * (form == "group")
            columns = keys + [self.aggregate(table) for _ in range(self.random.randint(1, 3))]
            if keys:
                source += f" GROUP BY {', '.join(keys)}" + choice(["", " HAVING count(*) > 2"])
        names = [f"c{i}" for i in range(len(columns))]
        order = " ORDER BY " + ", ".join(
            choice([name, str(i + 1), column]) + choice(["", " DESC", " NULLS LAST"])
            for i, (name, column) in enumerate(zip(names, columns)))
        limit = choice([" LIMIT 1", " LIMIT 5", " LIMIT 7 OFFSET 3"] + [""] * (form != "top"))
        items = ", ".join(f"{column} AS {name}" for column, name in zip(columns, names))
        cells = " || ',' || ".join(f"quote({name})" for name in names)
        return (f"SELECT {cells} AS r FROM (SELECT {'DISTINCT ' * (form == 'distinct')}{items} "
                f"{source}{order}{limit}) ORDER BY r")

    def query(self):
        """Its order is total over what it shows, so LIMIT leaves no freedom."""
        choice = self.random.choice
        if self.random.random() < 0.4:
            return self.summary()
        table, other = choice("aabc"), choice("bc")
        shown = [f"p.{c}" for c in self.random.sample(COLUMNS[table], self.random.randint(1, 3))]
        if table != "c" and self.random.random() < 0.5:
            shown.insert(0, "p.at")
        source, where, group = f"{table} p", self.condition("p", table), ""
        form = choice(["plain", "plain", "join", "exists", "group", "window"])
        if form == "join":
            source += (f" {choice(['', '', 'CROSS', 'LEFT', 'RIGHT', 'FULL'])} JOIN {other} q ON "
                       f"{self.link(table, other)} AND {self.condition('q', other, 0)}")
            shown.append(f"q.{choice(COLUMNS[other])}")
        elif form == "exists":
            where += (f" AND {choice(['', 'NOT '])}EXISTS (SELECT 1 FROM {other} q WHERE "
                      f"{self.link(table, other)} AND {self.condition('q', other, 0)})")
        order = ", ".join(f"{c} {choice(['ASC', 'DESC'])}" for c in shown)
        if form == "group":
            group = f" GROUP BY {', '.join(shown)}"
            shown += ["count(*)", "sum(p.n)", "max(p.s)"]
        elif form == "window":
            shown.append(f"count(*) OVER (PARTITION BY {shown[0]} ORDER BY {shown[-1]} DESC)")
        limit = choice(["", " LIMIT 200", " LIMIT 5", " LIMIT 7 OFFSET 3"])
        cells = " || ',' || ".join(f"quote({c})" for c in shown)
        distinct = "DISTINCT " * (form == "plain" and self.random.random() < 0.2)
        return (f"SELECT {distinct}{cells} AS r FROM {source} WHERE {where}{group} "
                f"ORDER BY {order}{limit}")


class Differential(FolderTest):
    def fill(self, database, queries, peer, rows):
        kind = "timestamp" if queries.timestamps else "int"
        self.varve("init", database, self.write("rules.vl", PROGRAM.format(kind=kind)))
        types = TYPES | {"at": "TEXT COLLATE instant" if queries.timestamps else "INTEGER"}
        for table, columns in COLUMNS.items():
            facts = dict.fromkeys(tuple(queries.value(table, column) for column in columns)
                                  for _ in range(rows if table == "a" else 40))
            peer.execute(f"CREATE TABLE {table}({', '.join(f'{c} {types[c]}' for c in columns)})")
            peer.executemany(f"INSERT INTO {table} VALUES ({','.join('?' * len(columns))})", facts)
            self.write("rows.json", json.dumps([dict(zip(columns, fact)) for fact in facts]))
            self.varve("load", database, f"{table}=rows.json", tiny=rows < 1000)

    def answers(self, database, queries, summaries, *options, tiny):
        script = "".join(f"{query};SELECT 'end' AS r;\n" for query in queries)
        with mock.patch.dict(os.environ, VARVE_SUMMARIES=summaries):
            output = self.varve("shell", database, "--format", "jsonl", *options, feed=script,
                                tiny=tiny)
        cells = (",".join(map(str, json.loads(line).values())) for line in output.splitlines())
        return [list(iter(cells.__next__, "end")) for _ in queries]

    def compare(self, seed, count, rows):
        random, database = Random(seed), f"db{seed}"
        queries, peer = Queries(random, seed % 2 == 1), sqlite3.connect(":memory:")
        self.addCleanup(peer.close)
        peer.create_collation("instant", compare_instants)
        peer.create_function("nearest", 1, float, deterministic=True)
        peer.execute("PRAGMA automatic_index = OFF")  # It is to test every row, with no shortcut.
        self.fill(database, queries, peer, rows)
        answered = 0
        for preparation, memory in (("", "1G"), (INDEXES, "1G"), ("", "16K")):
            batch = [queries.query() for _ in range(count)]
            expected = [[row[0] for row in peer.execute(with_exact_floats(query))]
                        for query in batch]
            answered += sum(map(bool, expected))
            self.varve("shell", database, feed=preparation)
            for summaries in ("never", "always"):
                found = self.answers(database, batch, summaries, "--memory", memory,
                                     tiny=rows < 1000)
                for query, ours, theirs in zip(batch, found, expected):
                    self.assertTrue(ours == theirs, f"{seed}, {summaries}: {query}")
        self.assertGreater(answered, count)

    def test_small_tables(self):
        for seed in seeds(4):
            self.compare(seed, 250, 150)

    def test_tables_of_several_chunks(self):
        for seed in seeds(2):
            self.compare(seed, 25, 10_000)

    def test_summaries_of_what_only_varve_has(self):
        """Exact sums, percentiles, times, and tables that have layers."""
        random = Random(1)
        self.create("""time timestamp. partition by k.
            input e(at: time, k: int, x: float, y: float?, s: text).
            derived u(at: time, k: int, x: float, y: float?, s: text).
            one(u(T, K, X, Y, C) sth choose(C, [S, "other"])) :- e(T, K, X, Y, S), K < 9.
            u(T, K, X, Y, S) :- e(T, K, X, Y, S), K >= 9.""")
        self.varve("load", "db", "e=-", tiny=True, feed=json.dumps([
            {"at": str(START + datetime.timedelta(0, random.randrange(-10**7, 10**7) // 7 ** i)),
             "k": random.randrange(-3, 40), "x": random.choice([0.1, 1e17, -1e17, random.random()]),
             "y": random.choice([None, 0.3, 2]), "s": random.choice(TEXTS)}
            for i in range(6) for _ in range(80)]))
        keys = ["s", "date(at)", "date_trunc('week', at)", "date_trunc('hour', at)",
                "at > '2001-03-01'", "strftime('%m %H', at)", "strftime('%M', at)",
                "strftime('%S', at)", "bucket(k, 4)",
                "bucket(at, '7h') || date(at)", "bucket(at, 90)", "date(at, '+5 hours')", "1 + 1"]
        measures = ["sum(x)", "avg(y)", "total(x * 3)", "median(k)", "percentile(x, 30)",
                    "percentile_disc(y, 0.5)", "stddev(k)", "avg(at)", "median(at)", "min(at)",
                    "max(y)", "sum(count(*)) OVER ()", "length(group_concat(s))"]
        conditions = ["1", "at >= '2001-03-01T00:00:00+02:00'", "s NOT LIKE 'a_%'", "y IS NOT NULL",
                      "x > (SELECT avg(y) FROM e)", "k = 3", "s GLOB '[a2]*' OR k > 8.5",
                      "k > (SELECT count(*) FROM e WHERE e.s = t.s AND k < 0)"]
        queries = [f"SELECT {random.choice(keys)}, {', '.join(random.sample(measures, 2))} FROM "
                   f"{random.choice(['e', 'certain.u', 'possible.u', 'u'])} t WHERE "
                   f"{random.choice(conditions)} GROUP BY 1"
                   for _ in range(150)]
        plain, summarised = (self.answers("db", queries, wish, "--threads", "3", tiny=True)
                             for wish in ("never", "always"))
        for query, theirs, ours in zip(queries, plain, summarised):
            self.assertEqual(ours, theirs, query)
        plans = self.answers("db", ["EXPLAIN QUERY PLAN " + query for query in queries], "always",
                             tiny=True)
        self.assertGreater(sum(" t SUMMARISED" in str(plan) for plan in plans), len(queries) / 3)
