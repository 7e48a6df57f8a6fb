"""The contract's cases for the newer constructs, and its programs that must not be quadratic."""

import re

from harness import FolderTest

SLOW = {"group_by": ("SELECT * FROM best", [["0", "2"], ["1", "1"]]),
        "hub_triangles": ("SELECT * FROM answer", [["50000"]]),
        "unused_join": ("SELECT * FROM answer", [["50000"]]),
        "window_distinct": ("SELECT count(*), sum(n) FROM users", [["40000", "19875250"]])}

# Plain nested loops take n * n steps for each of these. Each comes with its answer for a given n.
NATURAL = {
    "an aggregate for each row of its group": ("""
        derived e(g: int, v: int).  derived best(g: int, v: int).
        e(V % 2, V) :- choose(V, 1..n).
        best(G, M) :- e(G, _), max(M, V sth e(G, V)).
        answer(N) :- sum(N, M sth best(_, M)).""", lambda n: 2 * n - 1),
    "triangles around a hub": ("""
        derived e(x: int, y: int).
        e(I, 0) and e(0, n + I) and e(I, n + I) :- choose(I, 1..n).
        answer(N) :- count(N sth (e(X, Y), e(Y, Z), e(X, Z))).""", lambda n: n),
    "a join that cannot change the head": ("""
        derived a(x: int).  derived b(x: int).  derived c(x: int).  derived d(x: int).
        b(X) and c(X) and d(X) :- choose(X, 1..n).
        a(X) :- b(X), c(Y), d(Y).
        answer(N) :- count(N sth a(_)).""", lambda n: n),
    "the distinct values in a moving window": ("""
        derived e(at: time, user: int).  derived users(at: time, count: int).
        e(T, T % 20) :- choose(T, 1..n).
        users(T, size(All)) :- e(T, _), collect(All, U sth (e(S, U), S > T - n / 4, S <= T)).
        result(T, N) :- users(T, N), T = n.""", lambda n: 20),
    "a running sum": ("""
        derived e(at: time, v: int).  derived total(at: time, v: int).
        e(T, T) :- choose(T, 1..n).
        total(T, N) :- e(T, _), sum(N, V sth (e(S, V), S <= T)).
        result(T, N) :- total(T, N), T = n.""", lambda n: n * (n + 1) // 2),
    "the latest fact of a key": ("""
        derived e(at: time, key: int).  derived gap(at: time, length: int).
        e(T, T % 3) :- choose(T, 1..n).
        gap(T, T - S) :- e(T, K), e(S < T, K).
        result(T, N) :- gap(T, N), T = n.""", lambda n: 3)}

# No index can serve the test, so all pairs are tried, though hardly any match.
QUADRATIC = ("""
    derived b(x: int).  derived pair(x: int, y: int).
    b(X) :- choose(X, 1..n).
    pair(X, Y) :- b(X), b(Y), X * Y = 6.
    answer(N) :- count(N sth pair(_, _)).""", lambda n: 4)


class Additions(FolderTest):
    def test_cases(self):
        files = sorted(self.shared("../cases/additions").glob("*.vl"))
        self.assertGreater(len(files), 5)
        for file in files:
            with self.subTest(file.stem):
                shown = re.match(r"// show: (.*)", file.read_text(encoding="utf-8"))[1]
                self.assertEqual(self.varve("solve", file, "--show", shown),
                                 file.with_suffix(".expected").read_text(encoding="utf-8"))

    def test_natural_rules(self):
        for name, (query, rows) in SLOW.items():
            with self.subTest(name):
                self.varve("init", name, self.shared(f"../slow/{name}.vl"))
                self.assertEqual([list(row) for row in self.rows(query, name)], rows)


class Growth(FolderTest):
    def rows_visited(self, rules, answer, n):
        """By all rules together, in a run that gives the right answer."""
        self.write("rules.vl", f"const n = {n}.  derived answer(value: int).  "
                               f"derived result(at: time, value: int).{rules}")
        facts, profile = self.streams("solve", "rules.vl", "--show", "answer,result", "--profile",
                                      "--threads", "1")
        self.assertEqual(re.findall(r"(\d+)\)\.", facts), [str(answer(n))])
        counts = re.findall(r"([\d,]+)  rules\.vl:\d+:\d+  ", profile)
        visited = sum(int(count.replace(",", "")) for count in counts)
        self.assertGreaterEqual(visited, n, profile)
        return visited

    def check_linear(self, rules, answer, size):
        """Four times the input takes a linear plan 4 times the rows, and a quadratic one 16."""
        small, large = (self.rows_visited(rules, answer, n) for n in (size, 4 * size))
        self.assertLess(large, 5 * small, "the rows visited grow faster than the input")

    def test_natural_rules_are_linear(self):
        for name, program in NATURAL.items():
            with self.subTest(name):
                # An aggregate is remembered only once it reads a few hundred rows.
                self.check_linear(*program, size=1000)

    def test_a_quadratic_rule_is_noticed(self):
        with self.assertRaisesRegex(AssertionError, "grow faster than the input"):
            self.check_linear(*QUADRATIC, size=200)
