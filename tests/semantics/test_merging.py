"""Candidates with equal states go on as one. That changes no model, and lets a life be long."""

import json
import math
import os
import re
from contextlib import suppress
from itertools import product
from random import Random
from unittest.mock import patch

from harness import FolderTest, seeds
from history import History
from oracle import OracleTest, TooMany, expected_models, parse_models
from readings import ARITY, READINGS, ROWS, STATICS, Bare, Full

AT_A_LIMIT = 3


def merging_off():
    return patch.dict(os.environ, VARVE_MERGING="off")


def entity_of(fact):
    return fact[1 if fact[0] in STATICS else 2]


def own_models(program, models, entity):
    if not program.is_partitioned:
        return set(models)
    return {frozenset(fact for fact in model if entity_of(fact) == entity) for model in models}


def varies(models, names):
    return len({frozenset(fact for fact in model if fact[0] in names) for model in models}) > 1


def doubtful_program(random, readings, revises):
    """Its readings see different things in different models, and its revision fires."""
    while True:
        program = Full(random, readings, revises)
        facts = program.facts()
        with suppress(TooMany):
            models = expected_models(program, facts)
            if (len(models) >= 8 and varies(models, "r") and varies(models, "z")
                    and varies(models, "eqm") == revises):
                return program, facts


class Life(History):
    """Loads all its facts in the end. What it retracts comes back late."""

    def step(self):
        if self.facts and self.random.random() < 0.25:
            gone = self.some_known()
            self.facts.difference_update(gone)
            self.waiting += gone
            self.change("retract", gone)
        else:
            size = self.random.randint(2, 8)
            batch, self.waiting = self.waiting[:size], self.waiting[size:]
            self.facts.update(batch)
            self.change("load", batch)


class RandomPrograms(OracleTest):
    def check_tables(self, models, life, *options):
        expected = {"certain": frozenset.intersection(*models),
                    "possible": frozenset.union(*models)}
        query = ";".join(f"SELECT '{schema}', '{name}', * FROM {schema}.{name}"
                         for schema in expected for name in [*ARITY, *STATICS])
        lines = self.varve("sql", "db", query, "--format", "jsonl", *options).splitlines()
        self.assertCountEqual([tuple(json.loads(line).values()) for line in lines],
                              [(schema, *fact) for schema in expected for fact in expected[schema]],
                              life)

    def check_costs(self, listed, life):
        costs = [life.program.cost(model, life.facts) for model in listed]
        self.assertEqual(costs[0], min(costs), life)
        if not life.program.is_partitioned:
            self.assertEqual(costs, sorted(costs), life)
        best = {model for model, cost in zip(listed, costs) if cost == costs[0]}
        self.assert_models(self.varve("models", "db", "--best"), best, life)
        self.check_tables(best, life, "--best")

    def check_why(self, listed, life):
        doubts = sorted(frozenset.union(*listed) - frozenset.intersection(*listed))
        fact = life.random.choice([fact for fact in doubts if fact[0] in "rz"] or doubts)
        own = own_models(life.program, listed, entity_of(fact))
        self.assertIn(f"it holds in {sum(fact in model for model in own)} of the {len(own)} models",
                      self.varve("why", "db", life.program.written([fact])), f"{fact}\n{life}")

    def check_models(self, life):
        life.command("run", finish=True)
        models = expected_models(life.program, life.facts, life.until)
        listing = self.varve("models", "db")
        self.assert_models(listing, models, life)
        return parse_models(listing)

    def check_answers(self, listed, life):
        """All that is answered without a listing agrees with the listing."""
        self.assertRegex(self.varve("models", "db", "--count"), rf"^// {len(listed)} model", life)
        self.check_tables(listed, life)
        number = life.random.randint(1, len(listed))
        self.assertEqual(parse_models(self.varve("models", "db", "--model", str(number))),
                         [listed[number - 1]], life)
        if life.program.costs:
            self.check_costs(listed, life)
        if len(listed) > 1:
            with self.subTest("why"):
                self.check_why(listed, life)

    def fits(self, *arguments):
        process = self.start(*arguments)
        errors = process.communicate()[1]
        self.assertIn(process.returncode, (0, AT_A_LIMIT), errors)
        return process.returncode == 0

    def check_unmerged(self, listed, life):
        """Returns whether only merging lets the program hold fewer states than it has models."""
        program = life.program
        solve = ["solve", self.write("whole.vl", program.text() + program.written(life.facts))]
        times = [fact[1] for fact in life.facts if fact[0] not in STATICS]
        solve += ["--until", str(max(life.until or 0, *times))] * program.horizon
        most = max(len(own_models(program, listed, entity)) for entity in (0, 1))
        tight = [*solve, "--count", "--max-models", str(max(1, most // 2))]
        with merging_off():
            self.assert_models(self.varve(*solve), set(listed), life)
            fits_unmerged = self.fits(*tight)
        return not fits_unmerged and self.fits(*tight)

    def test_every_reading_through_a_random_life(self):
        finished, merged, pairs = set(), set(), len(READINGS) // 2
        for seed in seeds(2 * pairs):
            # Each turn has all readings, in new pairs. A reading revises in every other turn.
            turn, pair = divmod(seed, pairs)
            readings = READINGS[pair], READINGS[pairs + (pair + 2 * turn) % pairs]
            random, revises = Random(seed), (pair + turn) % 2 == 1
            program, facts = doubtful_program(random, readings, revises)
            with self.subTest(seed=seed, readings=readings), suppress(TooMany):
                life = Life(self, random, program, 1, among=facts)
                for _ in range(2):
                    life.step()
                self.check_models(life)
                while life.waiting:
                    life.step()
                listed = self.check_models(life)
                self.varve("verify", "db", "--deep")
                if listed:
                    self.check_answers(listed, life)
                if self.check_unmerged(listed, life):
                    merged.update(row for row, _ in readings)
                finished.update((row, revises) for row, _ in readings)
        self.assertEqual(finished, set(product(ROWS, (False, True))))
        self.assertEqual(merged, set(ROWS))


class EveryReadingMerges(FolderTest):
    def test_few_states_hold_many_models(self):
        doubts, limit = 14, 300
        facts = [("s", 0), ("s", 1)]
        for time in range(doubts):
            facts += [(name, time, 0, int(time % 5 == 0)) for name in "eq" + "m" * (time % 4 == 0)]
        for seed in seeds(len(READINGS)):
            reading = READINGS[seed % len(READINGS)]
            program = Bare(Random(seed), reading)
            text = program.text() + program.written(facts)
            solve = ["solve", self.write("rules.vl", text), "--count", "--max-models", str(limit)]
            with self.subTest(seed=seed, reading=reading, text=text):
                models = re.search(r"[\d,]+", self.varve(*solve))[0]
                self.assertGreaterEqual(int(models.replace(",", "")), 2 ** doubts)
                with merging_off():
                    self.varve(*solve, status=AT_A_LIMIT)


COINS = """
partition by coin.
minimize side(up).
input toss(at: time, coin: text).
input sighting(at: time, coin: text).
derived side(at: time, coin: text, up: int).
derived seen(at: time, coin: text, up: int).
one(side(T, C, Up) sth choose(Up, [0, 1])) :- toss(T, C).
seen(T, C, Up) :- sighting(T, C), side(S < T, C, Up).
"""
NEVER_TWICE = "fail :- side(T, C, 1), side(S, C, 1), T - 10 <= S < T.\n"


def tosses(count, coin="a"):
    return "".join(f'toss({10 * number}, "{coin}").\n' for number in range(count))


def without_two_running(count):
    """How many sequences of tosses have no 1 after a 1."""
    shorter, ways = 1, 1
    for _ in range(count):
        shorter, ways = ways, ways + shorter
    return ways


class LongLives(FolderTest):
    def test_counts_beyond_64_bits(self):
        lives = {"a": 62, "b": 63, "c": 200}
        self.create(COINS + "".join(tosses(count, coin) for coin, count in lives.items()))
        rows = self.rows("SELECT coin, models, log10_models FROM varve_entities")
        self.assertEqual([row[:2] for row in rows], [("a", str(2 ** 62)), ("b", ""), ("c", "")])
        for coin, _, log10 in rows:
            self.assertAlmostEqual(float(log10), lives[coin] * math.log10(2), places=9)

    def test_the_first_models_need_no_listing(self):
        self.create(COINS + tosses(200))
        self.assertEqual(self.rows("SELECT model, cost FROM varve_models WHERE model <= 3"),
                         [("1", "[0]"), ("2", "[1]"), ("3", "[1]")])
        self.assertEqual(self.rows("SELECT model, count(*), sum(up) FROM per_model.side "
                                   "WHERE model <= 3 GROUP BY 1"),
                         [("1", "200", "0"), ("2", "200", "1"), ("3", "200", "1")])
        for entity in [], ["--entity", "a"]:
            listing = self.varve("models", "db", "--show", "side", "--models", "3", *entity)
            models = [re.findall(r"side\(.*", model) for model in listing.split("// model ")[1:]]
            self.assertEqual([len(model) for model in models], [200] * 3)
            self.assertEqual(len(set(map(frozenset, models))), 3)

    def test_whole_listings_are_refused(self):
        self.create(COINS + tosses(200))
        for table in "varve_models", "per_model.side":
            self.assertIn("model <= N", self.messages("sql", "db", f"SELECT * FROM {table}",
                                                      status=AT_A_LIMIT))
        self.assertIn("--models", self.messages("models", "db", "--entity", "a",
                                                status=AT_A_LIMIT))

    def test_the_limit_names_the_atom_and_a_finer_partition(self):
        program = """partition by shop.
input toss(at: time, shop: int, coin: int).
derived side(at: time, shop: int, coin: int, up: int).
derived before(at: time, shop: int, coin: int, up: int).
one(side(T, K, C, Up) sth choose(Up, [0, 1])) :- toss(T, K, C).
before(T, K, C, Up) :- toss(T, K, C), side(S < T, K, C, Up).
""" + "".join(f"toss({time}, 1, {time % 8}).\n" for time in range(24))
        options = "--count", "--max-models", "50"
        message = self.messages("solve", self.write("shops.vl", program), *options,
                                status=AT_A_LIMIT)
        self.assertRegex(message, r"kept apart by `side\(S < T, K, C, Up\)` at shops.vl:6:")
        self.assertIn("`partition by shop, coin.`", message)
        self.write("shops.vl", program.replace("by shop.", "by shop, coin."))
        self.assertIn(str(2 ** 24), self.varve("solve", "shops.vl", *options).replace(",", ""))

    def test_explain_shows_the_state(self):
        states = {
            "side(S, C, 1), T - 10 <= S < T": "the latest, with its time, for 10",
            "side(S < T, C, Up), Up > T": "the latest (up)",
            "side(S, C, Up), S < T, Up > T": "which (up) have occurred",
            "not (side(S, C, 1), S < T)": "whether there was one",
            "sum(N, Up sth (side(S, C, Up), S < T)), N > 3": "their sum",
            "toss(A < T, C), count(N sth (side(S, C, 1), A < S <= T)), N > 3":
                "their count, since the latest toss",
            "side(S, C, Up), S < T, S % 7 == Up": "all its facts (up)",
        }
        rules = "".join(f"fail :- sighting(T, C), {body}.\n" for body in states)
        plan = self.varve("check", self.write("rules.vl", COINS + rules), "--explain")
        lines = plan.split("State, which keeps candidates apart:\n")[1].split("\n\n")[0]
        self.assertEqual([line.split("): ")[1] for line in lines.splitlines()],
                         ["the latest (up)", *states.values()])

    def contents(self, database):
        tables = [f"{schema}.{name}" for schema in ("certain", "possible")
                  for name in ("side", "seen")]
        [(log10,)] = self.rows("SELECT log10_models FROM varve_entities", database)
        return [round(float(log10), 6), *(self.rows(query, database) for query in (
            "SELECT cost FROM varve_models WHERE model <= 2",
            *(f"SELECT count(*), sum(at), sum(at * up) FROM {table}" for table in tables)))]

    def test_a_late_change_derives_few_facts(self):
        doubts = 20_000
        program = self.write("rules.vl", COINS + NEVER_TWICE)
        files = {"toss": tosses(doubts),
                 "sighting": "".join(f'sighting({time}, "a").\n' for time in range(5, 2000, 30))}

        def build(database):
            self.varve("init", database, program)
            return self.messages("load", database, *(f"{name}={self.write(f'{name}.vl', text)}"
                                                     for name, text in files.items()))

        def derived(summary):
            return sum(int(number.replace(",", "")) for number in re.findall(
                r"([\d,]+) facts? (?:derived|added)", summary) or self.fail(summary))

        self.assertGreater(derived(build("db")), doubts)
        self.assertAlmostEqual(self.contents("db")[0], math.log10(without_two_running(doubts)), 5)
        for verb, name, fact in (("load", "toss", 'toss(1003, "a").\n'),
                                 ("retract", "toss", 'toss(50000, "a").\n'),
                                 ("load", "sighting", 'sighting(100001, "a").\n')):
            before = self.contents("db")
            summary = self.messages(verb, "db", f"{name}={self.write('change.vl', fact)}")
            with self.subTest(verb=verb, fact=fact):
                self.assertLess(derived(summary), doubts // 10, summary)
            self.assertNotEqual(self.contents("db"), before)
            files[name] = files[name] + fact if verb == "load" else files[name].replace(fact, "")
        build("fresh")
        self.assertEqual(self.contents("db"), self.contents("fresh"))
        self.varve("verify", "db", "--deep")
