"""Aggregates that follow a window agree with Python's, through restarts and a late change."""

import statistics
from random import Random

from harness import FolderTest, seeds

RULES = """input hit(at: time, user: text, ms: int).
derived stats(at: time, users: int, names: int, p90: float, spread: float).
derived slowest(at: time, user: text).
stats(T, N, size(All), P, D) :- hit(T, _, _),
    count_distinct(N, U sth (hit(S, U, _), {0})), collect(All, U sth (hit(S, U, _), {0})),
    percentile(P, Ms, 90 sth (hit(S, _, Ms), {0})), stddev(D, Ms sth (hit(S, _, Ms), {0})).
slowest(T, Who) :- hit(T, _, _), arg_max(Who, U, Ms sth (hit(S, U, Ms), {0})).
"""
# With a choice, the present is not final, and is taken out of a window again after each answer.
CHOICE = """derived hit(at: time, user: text, ms: int). derived a(). derived b().
a or b. fail :- b. hit(T, U, Ms) :- raw(T, U, Ms), a."""


class Statistics(FolderTest):
    def change(self, verb, name, hits):
        rows = "".join(f"{at},{user},{ms}\n" for at, user, ms in hits)
        self.varve(verb, "db", f"{name}=" + self.write("hits.csv", "at,user,ms\n" + rows),
                   "--memory", "1M")

    def compare(self, hits, width):
        stats = {int(at): rest for at, *rest in self.rows("SELECT * FROM stats")}
        slowest = set()
        for now in {hit[0] for hit in hits}:
            window = [hit for hit in hits if now - width < hit[0] <= now]
            times = [ms for _, _, ms in window]
            slowest |= {(str(now), user) for _, user, ms in window if ms == max(times)}
            if len(window) < 2:
                continue
            users, names, p90, spread = map(float, stats.pop(now))
            self.assertEqual([users, names], [len({user for _, user, _ in window})] * 2)
            self.assertAlmostEqual(p90, statistics.quantiles(times, n=10, method="inclusive")[8])
            self.assertAlmostEqual(spread, statistics.stdev(times))
        self.assertEqual(stats, {})
        self.assertEqual(set(map(tuple, self.rows("SELECT * FROM slowest"))), slowest)

    def test_windows(self):
        for seed in seeds(6):
            random = Random(seed)
            width, name = [40, 1000, 3][seed % 3], ["hit", "raw"][seed % 2]
            rules = RULES.format(f"T - {width} < S <= T")
            self.recreate(rules if name == "hit" else rules.replace("hit", "raw", 1) + CHOICE)
            hits = sorted({(random.randrange(200), f"user number {random.randrange(60)}",
                            random.randrange(50)) for _ in range(500)})
            late = hits.pop(250)
            with self.subTest(seed=seed):
                for part in (hits[:300], hits[300:], [late]):
                    self.change("load", name, part)
                self.change("retract", name, [hits.pop(100)])
                self.compare([*hits, late], width)
