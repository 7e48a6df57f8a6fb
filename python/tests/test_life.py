"""An entity's life: its numbers against SQL and a listing of the models, and its picture."""

import math
import random
import re
import warnings
from collections import Counter
from datetime import timedelta
from pathlib import Path
from xml.etree import ElementTree

import varve
from harness import ROOT
from support import PackageTest, utc

PUMPS = """
partition by pump.
input   alarm(at: time, pump: text).
input   passed(at: time, pump: text).
derived cause(at: time, pump: text, what: text).
derived leak(at: time, pump: text).
derived odds(at: time, pump: text, ratio: float).
one(cause(T, P, C) sth choose(C, ["glitch", "leak"])) :- alarm(T, P).
fail :- cause(T, P, "glitch"), cause(S, P, "glitch"), T - 5 <= S < T.
fail :- passed(T, P), cause(S < T, P, C), C == "leak".
leak(T, P) :- cause(T, P, "leak").
odds(T, P, 0.25) :- leak(T, P).
"""
WEIGHED = PUMPS + "weigh odds(ratio)."
DOORS = """
input   opened(at: time, door: text).
input   closed(at: time, door: text).
derived open(at: time, door: text).
derived odds(at: time, door: text, ratio: float).
open(T, D) :- opened(T, D).
fail(-opened(T, D)) :- opened(T, D), opened(S < T, D), not (closed(U, D), S < U < T).
fail(+closed(T - 1, D)) :- opened(T, D), opened(S < T, D), not (closed(U, D), S < U < T).
odds(T, D, 0.3) :- closed(T, D).
weigh odds(ratio).
"""


def alarms(count, pump="p"):
    return [(3 * n, pump) for n in range(1, count + 1)]


def elements(life, name="*"):
    return list(ElementTree.fromstring(life._repr_svg_()).iterfind(f".//{{*}}{name}"))


def words(life):
    return [element.text for element in elements(life, "text")]


def marks(life):
    """What the pointer is told of each single fact."""
    return {each.get("data-fact"): each[0].text.partition("\n")[2]
            for each in elements(life, "rect") if each.get("data-fact")}


class Numbers(PackageTest):
    def assert_agrees_with_sql(self, entity, life, predicate, since, until):
        cells = [cell for cell in life.cells if cell.predicate == predicate]
        self.assertTrue(cells)
        columns = list(entity.program.predicates[predicate].columns)
        for schema, field in [("possible", "possible"), ("certain", "certain"),
                              ("main", "in_first"), ("probable", "expected")]:
            with warnings.catch_warnings(action="ignore"):
                rows = entity.sql(f"SELECT * FROM {schema}.{predicate} WHERE at >= ? AND at < ?",
                                  since, until).fetchall()
            told = 0
            for cell in cells:
                own = [row for row in rows if cell.since <= row[0] < cell.until and all(
                    row[columns.index(name)] == value for name, value in cell.lane.items())]
                told += len(own)
                self.assertAlmostEqual(getattr(cell, field), sum(
                    row[-1] if schema == "probable" else 1 for row in own), msg=(schema, cell))
            self.assertEqual(told, len(rows))

    def test_a_long_life_agrees_with_the_tables_in_every_range(self):
        db = varve.solve(WEIGHED, alarm=alarms(700) + alarms(5, "other"),
                         passed=[(100, "p"), (1501, "p")])
        pump = db.entity("p")
        self.assertGreater(pump.status().log10_models, 30)
        for since, until in [(None, None), (7, 1999), (760, 790), (1490, None), (None, 101)]:
            with self.subTest(since=since, until=until):
                life = pump.life(since, until)
                for predicate in ("cause", "leak"):
                    self.assert_agrees_with_sql(pump, life, predicate, since or 0, until or 9999)
                self.assertEqual(
                    sum(cell.possible for cell in life.cells if cell.predicate == "alarm"),
                    sum((since or 0) <= at < (until or 9999) for at, _ in alarms(700)))
        edges = pump.life(7, 1999).cells
        self.assertEqual((min(cell.since for cell in edges), max(cell.until for cell in edges)),
                         (7, 1999))
        self.assertEqual(pump.life(80, 120).stretches, [(81, 94), (105, 118)])

    def test_hidden_states_agree_with_the_tables(self):
        source = random.Random(1)
        start = utc(2025, 1, 1)
        probes = [(start + timedelta(minutes=10 * n), "h", source.choice(["fast", "slow", "none"]))
                  for n in range(400)]
        host = varve.solve(ROOT / "examples/hidden_markov/hosts.vl", probe=probes).entity("h")
        self.assert_agrees_with_sql(host, host.life(), "state", start, utc(2026, 1, 1))
        life = host.life("2025-01-02T06:05:00", utc(2025, 1, 2, 8))
        self.assert_agrees_with_sql(host, life, "state", utc(2025, 1, 2, 6, 5), utc(2025, 1, 2, 8))
        self.assertEqual({cell.predicate for cell in life.cells}, {"probe", "state"})
        self.assertEqual({cell.predicate for cell in host.life(predicates="chance").cells},
                         {"chance"})

    def assert_agrees_with_listing(self, entity, loaded):
        """Each cell is one time here, so each fact can be told."""
        models = list(entity.models())
        held = [{("uncertain", fact.predicate, fact.values[0], fact.values[-1])
                 for name, declared in entity.program.predicates.items()
                 if name in ("cause", "open") for fact in model.facts(name)}
                | {(role, fact.predicate, fact.values[0], fact.values[-1])
                   for role in ("added", "removed") for fact in getattr(model, role)}
                for model in models]
        weights = [math.exp(model.ln_weight) for model in models]
        wanted = {fact: (1, all(fact in each for each in held), fact in held[0], round(
            sum(w for w, each in zip(weights, held) if fact in each) / sum(weights), 9))
            for fact in set().union(*held)}
        cells = entity.life().cells
        self.assertEqual(wanted, {
            (cell.role, cell.predicate, cell.since, *cell.lane.values()):
            (cell.possible, cell.certain, cell.in_first, round(cell.expected, 9))
            for cell in cells if cell.role != "loaded" and cell.predicate != "leak"})
        self.assertEqual(sum(cell.possible for cell in cells if cell.role == "loaded"), loaded)

    def test_choices_agree_with_a_listing(self):
        for program in (WEIGHED, WEIGHED + "minimize leak."):
            pump = varve.solve(program, alarm=alarms(10), passed=[(13, "p")]).entity("p")
            self.assert_agrees_with_listing(pump, 11)
            self.assert_agrees_with_listing(pump.best(), 11)

    def test_revisions_agree_with_a_listing_without_a_key(self):
        db = varve.solve(DOORS, opened=[(1, "a"), (5, "a"), (9, "a"), (20, "a"), (7, "b")],
                         closed=[(15, "a")])
        self.assertEqual({cell.role for cell in db.life().cells},
                         {"loaded", "uncertain", "added", "removed"})
        self.assert_agrees_with_listing(db, 6)
        self.assert_agrees_with_listing(db.best(), 6)

    def test_lanes_leave_out_measurements_and_gather_rare_values(self):
        program = """
            input e(at: time, size: int, kinds: list<int>).
            derived pick(at: time, size: int, kind: int).
            one(pick(T, S, K) sth choose(K, Ks)) :- e(T, S, Ks)."""
        events = [(n, n * n, [0, 1] if n % 10 else [0, 100 + n]) for n in range(1000)]
        lanes = Counter()
        for cell in varve.solve(program, e=events).life(predicates="pick").cells:
            lanes[cell.lane.get("kind"), "size" in cell.lane] += cell.possible
        self.assertEqual(len(lanes), 9)
        self.assertEqual((lanes[0, False], lanes[1, False], lanes[None, False]), (1000, 900, 94))


class Picture(PackageTest):
    def test_it_tells_probabilities_only_under_weigh(self):
        weighed = varve.solve(WEIGHED, alarm=alarms(3)).entity("p").life()
        self.assertEqual(marks(weighed)['cause(6, "p", "leak")'],
                         "probability 0.862069, in model 1")
        self.assertLessEqual({"86%", "14%", "5 explanations", "model 1 (most likely)"},
                             set(words(weighed)))
        plain = varve.solve(PUMPS, alarm=alarms(3)).entity("p").life()
        self.assertRegex(marks(plain)['cause(6, "p", "leak")'], "^possible, ")
        self.assertNotRegex(plain._repr_svg_(), "%|probab|likel|expected|cost")
        self.assertEqual({cell.expected for cell in plain.cells}, {None})

    def test_models_that_weigh_nothing_have_no_probability(self):
        life = varve.solve(WEIGHED.replace("0.25", "0.0"), alarm=alarms(3)).entity("p").life()
        self.assertEqual(life.kind, "doubtful")
        self.assertNotRegex(life._repr_svg_(), "%|probab|likel|nan")

    def test_settled_and_impossible(self):
        db = varve.solve(WEIGHED, alarm=alarms(3, "bad") + alarms(1, "ok"),
                         passed=[(4, "bad"), (7, "bad"), (4, "ok"), (1, "idle")])
        self.assertEqual(marks(db.entity("ok").life())['cause(3, "ok", "glitch")'], "certain")
        for key in ("ok", "idle"):
            self.assertIn("Settled: one explanation", words(db.entity(key).life()))
        bad = db.entity("bad").life()
        self.assertEqual((bad.kind, {cell.role for cell in bad.cells}), ("impossible", {"loaded"}))
        self.assertIn("the last candidates fail at 7", words(bad))
        failed = varve.solve("input r(at: time, v: int). fail :- r(_, V), V < 0.",
                             r=[(1, 1), (4, -1), (9, 1)]).life()
        self.assertEqual((failed.kind, len(failed.cells)), ("impossible", 3))
        self.assertIn("the last candidates fail at 4", words(failed))

    def test_nothing_is_called_certain_or_settled_before_the_end(self):
        def check(db, kind, events):
            life = db.entity("p").life()
            self.assertEqual(life.kind, kind)
            self.assertNotRegex(life._repr_svg_(), "certain|Settled|%|possible")
            self.assertEqual(sum(c.possible for c in life.cells if c.role == "loaded"), events)
            return words(life)

        db = varve.create("db", WEIGHED)
        db.load(alarm=alarms(5), run=False)
        check(db, "not run", 5)
        db.run(until=7)
        self.assertIn("not computed after 6", check(db, "not run", 5))
        db.run(models=1)
        check(db, "unfinished", 5)
        db.run()
        db.load(alarm=alarms(8), run=False)
        db.close()
        self.assertIn("not computed after 15", check(varve.open("db"), "not run", 8))

    def test_it_shows_where_history_begins(self):
        db = varve.create("db", WEIGHED)
        db.load(alarm=alarms(40))
        before = db.entity("p").life(61, 200).cells
        db.forget(61)
        for life in (db.entity("p").life(), db.entity("p").life(0, 200)):
            self.assertIn("history begins at 61", words(life))
            self.assertEqual([(c.since, c.lane, round(c.expected, 9)) for c in life.cells],
                             [(c.since, c.lane, round(c.expected, 9)) for c in before])
        self.assertIn("history begins at 61", words(db.entity("p").life(0, 30)))

    def test_doubt_without_a_time_is_told(self):
        life = varve.solve("""
            derived pick(n: int). derived odds(ratio: float). weigh odds(ratio).
            one(pick(N) sth choose(N, [1, 2])). odds(3.0) :- pick(2).""").life()
        self.assertEqual(marks(life), {"pick(1)": "probability 0.25, not in model 1",
                                       "pick(2)": "probability 0.75, in model 1"})

    def test_users_text_stays_text(self):
        key = '</text><script>alert("&amp;")</script>\x1b\uffff'
        life = varve.solve(PUMPS.replace('"leak"]', '"<a href=\\"x\\">]]>"]'),
                           alarm=alarms(2, key)).entity(key).life()
        self.assertLessEqual({each.tag.partition("}")[2] for each in elements(life)},
                             {"rect", "path", "text", "title"})
        self.assertIn('<a href="x">]]>', words(life))
        self.assertIn('</text><script>alert(\\"&amp;\\")', words(life)[0])
        life.save("life.svg")
        self.assertEqual(Path("life.svg").read_text(), life._repr_svg_())

    def test_its_size_does_not_grow_with_the_life(self):
        db = varve.solve("input e(at: time, n: int).", e={"at": range(200_000), "n": [1] * 200_000})
        self.assertLess(len(db.life()._repr_svg_()), 100_000)
        self.assertIn("200,000", words(db.life()))

    def test_the_first_and_last_times_of_all(self):
        for times, head in [([-2**63, 2**63 - 1], ""),
                            ([utc(1, 1, 1), utc(9999, 12, 31, 23, 59, 59, 999999)],
                             "time timestamp.")]:
            for some in (times, times[:1], times[1:]):
                life = varve.solve(head + "input e(at: time).", e={"at": some}).life()
                self.assertEqual(len(marks(life)), len(some))
                self.assertIsNone(re.search("nan|inf", life._repr_svg_()))

    def test_bad_arguments(self):
        db = varve.solve(PUMPS, alarm=alarms(3))
        with self.fails(varve.UsageError, "name one by its key"):
            db.life()
        with self.fails(varve.UsageError, "must begin before it ends"):
            db.entity("p").life(5, 5)
        with self.fails(varve.QueryError, "cause"):
            db.entity("p").life(predicates="cuase")
        self.assertIn("No fact lies in this range.", words(db.entity("p").life(50, 60)))
        self.assertEqual(db.entity("p").life(since=50).cells, [])
