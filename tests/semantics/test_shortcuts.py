"""The rules that would be quadratic: they give what SQLite does, and look at few rows."""

import re
import sqlite3
from random import Random

from harness import FolderTest, seeds

INPUTS = """
input a(at: time, k: int, v: int).
input b(at: time, k: int, v: int).
input f(at: time, k: int, x: float).
input net(lo: int, hi: int, c: int).
"""
COLUMNS = {"a": "at,k,v", "b": "at,k,v", "f": "at,k,x", "net": "lo,hi,c"}
WINDOW, IN_WINDOW = "T - 300 < S <= T", "s.at > t.at - 300 AND s.at <= t.at"
SAMPLE = "at % 7 = 0 OR v > 980"
EITHER = "(SELECT * FROM a UNION SELECT * FROM b)"
# For each: the rule's body after `a(T, K, V)`, which gives N; and N in SQL, for that row as `t`.
RULES = {
    "absence": (f"not (a(S, K, W), W >= 998, {WINDOW}), N = 0",
                "0 WHERE NOT EXISTS (SELECT 1 FROM a s WHERE k = t.k AND v >= 998 "
                f"AND {IN_WINDOW})"),
    "absence_by_table": ("not (b(S, _, W), net(W, _, 0), S < T), N = 0",
                         "0 WHERE NOT EXISTS (SELECT 1 FROM b, net WHERE lo = v AND c = 0 "
                         "AND at < t.at)"),
    "presence": ("b(S, K, W), W >= 998, S <= T, N = 0",
                 "0 WHERE EXISTS (SELECT 1 FROM b WHERE k = t.k AND v >= 998 AND at <= t.at)"),
    "latest": ("a(N < T, K, W) sth W >= 997",
               "max(at) FROM a WHERE k = t.k AND v >= 997 AND at < t.at"),
    "earliest": ("b(N > T - 700, _, W) sth (W >= 997, N < T)",
                 "min(at) FROM b WHERE v >= 997 AND at > t.at - 700 AND at < t.at"),
    "record": ("not (a(S, K, W), S < T, W >= V), N = 0",
               "0 WHERE NOT EXISTS (SELECT 1 FROM a WHERE k = t.k AND at < t.at AND v >= t.v)"),
    "rank": ("count(N sth (a(S, K, W), S <= T, W > V))",
             "count(*) FROM a WHERE k = t.k AND at <= t.at AND v > t.v"),
    "top": ("count(M sth (a(S, _, W), S <= T, V < W)), N = M + 1, N <= 30",
            "count(*) + 1 FROM a WHERE at <= t.at AND v > t.v HAVING count(*) < 30"),
    "rank_in_window": (f"count(N sth (b(S, _, W), {WINDOW}, W <= V))",
                       f"count(*) FROM b s WHERE {IN_WINDOW} AND v <= t.v"),
    "rank_of_floats": ("X = V - 500.5, count(N sth (f(S, _, Y), S < T, Y < X))",
                       "count(*) FROM f WHERE at < t.at AND x < t.v - 500.5"),
    "rank_at_one_time": ("count(N sth (a(T, _, W), W > V))",
                         "count(*) FROM a WHERE at = t.at AND v > t.v"),
    "rank_with_ties": ("count(N sth (a(S, J, W), T - 30 < S <= T, (W, J) > (V, K)))",
                       "count(*) FROM a WHERE at BETWEEN t.at - 29 AND t.at "
                       "AND (v, k) > (t.v, t.k)"),
    "bucket": ("B = bucket(T - 200, 100), count(N sth (b(S, K, _), bucket(S, 200) == B, S < T))",
               "count(*) FROM b WHERE k = t.k AND t.at >= 200 AND at < t.at "
               "AND at / 200 * 200 = (t.at - 200) / 100 * 100"),
    "share": ("sum(N, W sth (b(S, K, W), S <= T, W >= V))",
              "ifnull(sum(v), 0) FROM b WHERE k = t.k AND at <= t.at AND v >= t.v"),
    "floor": ("max(N, Lo sth (net(Lo, _, _), Lo <= V))", "max(lo) FROM net WHERE lo <= t.v"),
    "ranges": ("sum(N, C sth (net(Lo, Hi, C), Lo <= V < Hi))",
               "ifnull(sum(c), 0) FROM net WHERE lo <= t.v AND t.v < hi"),
    "no_range": ("not (net(Lo, Hi, _), Hi >= V, V > Lo), N = 0",
                 "0 WHERE NOT EXISTS (SELECT 1 FROM net WHERE hi >= t.v AND t.v > lo)"),
    "band": ("Top = V + 3, count(N sth (b(T, _, W), V <= W <= Top))",
             "count(*) FROM b WHERE at = t.at AND v BETWEEN t.v AND t.v + 3"),
    "either": (f"sum(N, W sth ((a(S, J, W) or b(S, J, W)), {WINDOW}))",
               f"sum(v) FROM {EITHER} s WHERE {IN_WINDOW}"),
    "least_of_either": (f"min(N, W sth ((a(S, K, W) or b(S, K, W)), {WINDOW}))",
                        f"min(v) FROM {EITHER} s WHERE k = t.k AND {IN_WINDOW}"),
    "distinct_of_either": (f"count_distinct(N, W sth ((a(S, _, W) or b(S, _, W)), {WINDOW}))",
                           f"count(DISTINCT v) FROM {EITHER} s WHERE {IN_WINDOW}"),
    "greatest_text": (f'max(X, concat(to_text(W), "00000") sth (b(S, K, W), {WINDOW})), '
                      "N = coalesce(parse_int(X), 0)",
                      f"max(v || '00000') + 0 FROM b s WHERE k = t.k AND {IN_WINDOW}"),
    "least_pair": (f"min(X, (W, S) sth ((a(S, K, W) or b(S, K, W)), {WINDOW})), (_, N) = X",
                   f"at FROM {EITHER} s WHERE k = t.k AND {IN_WINDOW} ORDER BY v, at LIMIT 1"),
    "winner": ("arg_min(X, (W, J), (-(W / 100), S, W, J) sth (b(S, J, W), T - 20 < S <= T)), "
               "(N, _) = X",
               "v FROM b WHERE at BETWEEN t.at - 19 AND t.at ORDER BY -(v / 100), at, v LIMIT 1"),
    "pairs": ("count(N sth (a(S, _, W), S <= T, b(R, K, W), S - 9 <= R <= S))",
              "count(*) FROM a s JOIN b USING (v) WHERE s.at <= t.at AND b.k = t.k "
              "AND b.at BETWEEN s.at - 9 AND s.at"),
    "join_in_window": (f"sum(N, W sth (a(S, K, _), {WINDOW}, b(R <= S, K, W)))",
                       "ifnull(sum((SELECT sum(v) FROM b WHERE k = s.k AND at = (SELECT max(at) "
                       "FROM b WHERE k = s.k AND at <= s.at))), 0) "
                       f"FROM a s WHERE k = t.k AND {IN_WINDOW}"),
}


def program(names):
    return INPUTS + "".join(f"derived {name}(at: time, k: int, v: int, n: int).\n"
                            f"{name}(T, K, V, N) :- a(T, K, V), {RULES[name][0]}.\n"
                            for name in names)


def events(random, first, end):
    """One time has many rows."""
    times = [*range(first, end), *[(first + end) // 2] * ((end - first) // 8)]
    return {(time, random.randrange(2), random.randrange(1000)) for time in times}


class Shortcuts(FolderTest):
    def change(self, verb, rows, *options, **more):
        operands = []
        for table, own in rows.items():
            lines = [COLUMNS[table], *(",".join(map(str, row)) for row in own)]
            operands.append(f"{table}={self.write(table + '.csv', chr(10).join(lines))}")
        return self.messages(verb, "db", *operands, *options, **more)

    def rows_of(self, random, first, end):
        rows = {table: events(random, first, end) for table in "abf"}
        rows["f"] = {(time, key, value / 2 - 250) for time, key, value in rows["f"]}
        return rows

    def compare(self, facts):
        peer = sqlite3.connect(":memory:")
        self.addCleanup(peer.close)
        for table, columns in COLUMNS.items():
            peer.execute(f"CREATE TABLE {table}({columns})")
            peer.executemany(f"INSERT INTO {table} VALUES (?, ?, ?)", facts[table])
        peer.executescript("CREATE INDEX by_key ON b(k, at); CREATE INDEX by_value ON b(v, k);"
                           "ANALYZE")
        for name, (_, query) in RULES.items():
            expected = peer.execute(f"SELECT *, (SELECT {query}) FROM a t WHERE {SAMPLE}")
            self.assertEqual(self.rows(f"SELECT * FROM {name} WHERE {SAMPLE}"),
                             sorted(tuple(map(str, row)) for row in expected if row[3] is not None),
                             name)

    def live(self, random):
        self.recreate(program(RULES))
        facts = {table: set() for table in COLUMNS}

        def load(rows, *options, **more):
            self.change("load", rows, *options, **more)
            for table, own in rows.items():
                facts[table] |= own

        starts = [random.randrange(1000) for _ in range(150)]
        load({"net": {(lo, lo + random.choice([0, 2, 9, 40]), lo % 40) for lo in starts}})
        load(self.rows_of(random, 0, 600))
        load(self.rows_of(random, 600, 700), "--memory", "256K", tiny=True)
        for table in "ab":
            load({table: {(random.randrange(700), random.randrange(2), 999)}}, tiny=True,
                 repair=random.choice(["always", "never"]))
        gone = {row for row in facts["a"] if row[2] >= 997 and row[0] % 2 == 0}
        self.change("retract", {"a": gone}, repair="always", tiny=True)
        facts["a"] -= gone
        load({"net": {(500, 520, 0)}}, repair=random.choice(["always", ""]), tiny=True)
        load(self.rows_of(random, 700, 800), "--threads", "3")
        self.compare(facts)

        self.varve("forget", "db", "--before", "650")
        self.change("load", self.rows_of(random, 800, 900))
        self.varve("verify", "db", "--deep")

    def test_through_loads_repairs_and_evictions(self):
        for seed in seeds(1):
            with self.subTest(seed=seed):
                self.live(Random(seed))

    def visited(self, text, rows):
        self.recreate(text)
        profile = self.change("load", rows, "--profile", "--threads", "1")
        return sum(int(count.replace(",", "")) for count in
                   re.findall(r"([\d,]+) +rules\.vl:", profile))

    def test_rows_visited_grow_with_the_input(self):
        def rows(size, at_one_time):
            """The rare values never come."""
            random = Random(size)
            made = {table: {(0, 0, random.randrange(size)) if at_one_time else
                            (time, random.randrange(2), random.randrange(990))
                            for time in range(size)} for table in "abf"}
            return made | {"net": {(lo, lo + 3, 1) for lo in range(0, size, 4)}}

        for name in RULES:
            with self.subTest(name):
                at_one_time = name in ("rank_at_one_time", "band")
                few, many = (self.visited(program([name]), rows(size, at_one_time))
                             for size in (2000, 8000))
                self.assertLess(few, many)
                self.assertLess(many, min(6 * few, 100 * 8000))

    def test_a_min_column_along_a_chain(self):
        self.create("""input net(lo: int, hi: int, c: int). derived root(node: int, min root: int).
            derived far(node: int, max steps: int).
            root(X, X) :- net(X, _, _). root(Y, R) :- root(X, R), net(X, Y, _).
            far(X, 0) :- net(X, _, _), X < 200.
            far(Y, N + 1) :- far(X, N), net(X, Y, _), X < 200.""")
        profile = self.change("load", {"net": {(i, i + 1, 0) for i in range(3000)}}, "--profile")
        [visited] = re.findall(r"([\d,]+) +rules\.vl:\S+ +root\(Y", profile)
        self.assertLess(int(visited.replace(",", "")), 100 * 3000)
        self.change("retract", {"net": {(999, 1000, 0)}}, repair="always")
        self.assertEqual(self.rows("SELECT root, count(*) FROM root GROUP BY 1"),
                         [("0", "1000"), ("1000", "2001")])
        self.assertEqual(self.rows("SELECT count(*) FROM far WHERE steps = node"), [("201",)])

    def test_a_search_comes_only_to_the_shared_facts_that_concern_it(self):
        """Each has a driver `b` that lacks the key. The partner is a part of it, settled or not."""
        for key, rule in (("k, v", "fail :- b(T, K, _), u(S, K, V, 1), S < T."),
                          ("v", "fail :- b(T, K, _), a(R, K, V), R < T, u(S, _, V, 1), S < T."),
                          ("v", "fail :- b(T, K, _), u(S, K, V, 1), S < T.")):
            with self.subTest(rule):
                text = INPUTS.replace("b(at: time, k: int, v", "b(at: time, k: int, w") + f"""
                    partition by {key}. derived u(at: time, k: int, v: int, c: int).
                    one(u(T, K, V, C) sth choose(C, [0, 1])) :- a(T, K, V). {rule}"""
                self.recreate(text)

                def load(table, rows, *options):
                    facts = "".join(f"{table}{row}." for row in rows)
                    return self.messages("load", "db", f"{table}=-", *options, feed=facts)

                load("b", [(10 + i, 2 * i, 0) for i in range(1000)], "--no-run")
                summary = load("a", [(i % 9, i, i) for i in range(200)])
                points = re.search(r"([\d,]+) time points", summary)[1]
                self.assertLess(int(points.replace(",", "")), 3000)
                load("b", [(50, 1, 0), (2000, 3, 0)])
                load("a", [(3, 400, 5), (1500, 2, 7)])
                self.assertEqual(
                    self.rows("SELECT k, v FROM possible.u WHERE c = 1 AND k < 12"), sorted(
                        [("2", "7"), ("7", "7"), ("9", "9"), ("11", "11")]
                        + [("5", "5")] * ("a(R" not in rule)))
                self.varve("verify", "db", "--deep")

    def test_check_names_only_the_rules_that_read_all_history(self):
        self.assertNotIn("note", self.messages("check", self.write("p.vl", program(RULES))))
        slow = self.write("p.vl", INPUTS + """derived n(at: time, n: int).
            n(T, N) :- a(T, K, V), count(N sth (a(S, J, W), S <= T, W > V || J > K)).
            n(T, S) :- a(T, K, _), b(S, K, _), S < T.""")
        output, notes = self.streams("check", slow, "--explain")
        self.assertRegex(notes, r"p.vl:7:13: .* all earlier facts of `a`, so ten times")
        self.assertRegex(notes, r"p.vl:8:13: .* `b` that have its k,")
        self.assertNotIn("updated", output)
