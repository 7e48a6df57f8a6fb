"""The invariant, with forgetting at random points: from where history begins, a database equals
one that has forgotten nothing."""

import json
import shutil
from collections import Counter
from contextlib import suppress
from itertools import cycle
from random import Random

from additions import RichPartitionedProgram, RichProgram
from deadlines import Deadlines
from harness import FolderTest, seeds
from history import History
from oracle import TooMany
from partitioned import PartitionedProgram
from priced import Priced
from programs import Program
from readings import READINGS, STATICS, Full

AT_A_LIMIT = 3


def is_timed(fact):
    return fact[0] not in STATICS


class Forgetful(History):
    """Changes its static inputs only while it forgets nothing, unless `strays` is set."""

    begins = None
    strays = False

    def lateness(self):
        return self.random.choice([0, 0, 0, 2, self.program.times // 5])

    def may_change(self, fact):
        return self.begins is None or (fact[1] >= self.begins if is_timed(fact) else self.strays)

    def some_known(self):
        return [fact for fact in super().some_known() if self.may_change(fact)]

    def attempt(self, *words):
        """Returns its messages, or None if it was refused."""
        tiny = self.random.random() < 0.7
        options = [*self.random.choice([[], ["--memory", "4K"]]), "--max-models", "2000"]
        self.log.append("VARVE_TINY=1 " * tiny + f"varve {' '.join([*words, *options])}")
        process = self.test.start(*words, *options, tiny=tiny)
        errors = process.communicate()[1]
        self.log.append(errors)
        if process.returncode == AT_A_LIMIT:
            raise TooMany
        if process.returncode != 0:
            self.test.assertRegex(errors, "nothing was forgotten|--partial-history", self)
        return errors if process.returncode == 0 else None

    def forget(self):
        latest = max((fact[1] for fact in self.facts if is_timed(fact)), default=0)
        back = self.random.choice([0, 1, 2, 3, latest // 3])
        before = max(1, self.begins or 0, latest + 1 - back)
        if summary := self.attempt("forget", "db", "--before", str(before)):
            self.begins = before
            self.waiting = list(filter(self.may_change, self.waiting))
            self.test.seen.update(word for word in ("their count", "their sum", "the latest",
                                                    "have occurred", "summed up", "Nothing is left",
                                                    "met a revision") if word in summary)

    def change_program(self):
        rules, old = self.program.rules, list(self.program.rules)
        if self.random.random() < 0.6:
            rules.pop(self.random.randrange(1, len(rules)))
        if self.random.random() < 0.5:
            rules.append(self.program.any_derivation())
        partial = ["--partial-history"] * self.strays
        if self.attempt("program", "db", self.file("rules.vl", self.program.text()), *partial):
            self.test.seen["new program"] += self.begins is not None
        else:
            rules[:] = old

    def step(self):
        action = self.random.choices(["load", "retract", "forget", "program"], [9, 2, 4, 1])[0]
        if action == "load":
            size = self.random.randint(1, self.batch)
            batch, self.waiting = self.waiting[:size], self.waiting[size:]
            batch += [("s", self.random.randrange(3))] * (self.strays and size % 2 == 0)
            self.facts.update(batch)
            self.change("load", batch)
        elif action == "retract":
            gone = self.some_known()
            self.facts.difference_update(gone)
            self.change("retract", gone)
        elif action == "forget":
            self.forget()
        elif hasattr(self.program, "any_derivation"):
            self.change_program()


class Invariant(FolderTest):
    def setUp(self):
        super().setUp()
        self.seen = Counter()

    def records(self, database, queries, *options):
        process = self.start("sql", database, ";".join(queries), "--format", "jsonl", *options)
        output, errors = process.communicate()
        if process.returncode != 0:
            self.assertIn("no model", errors)
            return None
        rows = (json.loads(line).values() for line in output.splitlines())
        return sorted((tuple(round(cell, 8) if isinstance(cell, float) else cell for cell in row)
                       for row in rows), key=str)

    def compare(self, history):
        program, begins = history.program, history.begins or -99
        text = program.text()
        shutil.rmtree(self.folder / "whole", ignore_errors=True)
        until = max(history.until or 0, begins - 1)
        whole = self.write("whole.vl", text + program.written(history.facts))
        for words in (["init", "whole", whole, *["--until", str(until)] * bool(until)],
                      ["run", "whole"]):
            if self.start(*words, "--max-models", "2000").wait() == AT_A_LIMIT:
                raise TooMany
        names = self.rows("SELECT name, timed FROM varve_predicates", "whole")
        schemas = ["certain.", "possible."] + ["probable."] * ("\nweigh " in text)
        # Which revised input comes first depends on the order of the loads.
        schemas += [""] * ("fail(" not in text)
        prices = ["cost"] * ("minimize" in text) + ["probability, ln_weight"] * ("\nweigh " in text)
        for options in [[]] + [["--best"]] * bool(prices):
            found, expected = (
                self.records(database, [
                    f"SELECT '{schema}{name}' AS \"#\", * FROM {schema}{name}"
                    + f" WHERE at >= {first}" * (timed == "1")
                    for schema in schemas for name, timed in names
                ] + [f"SELECT {price} FROM varve_models WHERE model <= 1" for price in prices],
                    *options)
                for database, first in (("db", -99), ("whole", begins)))
            if found is None or expected is None:
                self.assertEqual(found, expected, history)
            else:
                self.assertEqual([row for row in found if row not in expected][:5],
                                 [row for row in expected if row not in found][:5],
                                 f"{options}\n{history}")

    def check(self, count, make, batch=4, rounds=3, steps=5, strays=False):
        forgotten = 0
        for seed in seeds(count):
            random = Random(seed)
            with self.subTest(seed=seed), suppress(TooMany):
                program = make(random)
                among = program.facts() if isinstance(program, Full) else ()
                among = [*among, *(program.fact() for _ in range(rounds * steps * batch // 4))]
                history = Forgetful(self, random, program, batch, among=among)
                history.strays = strays
                for _ in range(rounds):
                    for _ in range(steps):
                        history.step()
                    history.command("run", finish=True)
                    if not strays:
                        self.compare(history)
                    process = self.start("verify", "db", "--deep")
                    errors = process.communicate()[1]
                    self.assertEqual(process.returncode, 0, f"{errors}{history}")
                forgotten += history.begins is not None
        self.assertGreater(forgotten, count // 3)

    def assert_seen(self, *words):
        self.assertEqual([word for word in words if not self.seen[word]], [])

    def test_one_model(self):
        self.check(12, lambda random: Program(random, times=30), batch=16)
        self.check(12, lambda random: RichProgram(random, times=30), batch=16)
        self.assert_seen("the latest", "new program")

    def test_choices_and_revisions(self):
        self.check(8, lambda random: Program(random, choices=True, times=12))
        self.check(6, lambda random: Program(random, choices=True, revisions=True, times=12))
        self.check(6, lambda random: Deadlines(random, times=20))
        self.assert_seen("summed up")

    def test_entities(self):
        self.check(8, lambda random: PartitionedProgram(random, times=12))
        self.check(6, lambda random: RichPartitionedProgram(random, revisions=True, times=12))
        self.assert_seen("the latest")

    def test_every_reading_of_uncertain_and_of_settled_facts(self):
        def make(random):
            program = Full(random, [next(readings), random.choice(READINGS)], random.random() < 0.1)
            # With one way, what the readings see is settled.
            if random.random() < 0.5:
                program.rules[2] = program.rules[2]._replace(
                    varve="u(T, K, J, (T + J) % 3) :- e(T, K, J).")
                program.statements = [line for line in program.statements if "part" not in line]
            return program

        # The rest have their turn under VARVE_SEEDS.
        readings = cycle(READINGS[::2] + READINGS[1::2])
        self.check(len(READINGS) // 2, make, batch=8, rounds=2)
        self.assert_seen("their count", "have occurred", "summed up")

    def test_costs_and_probabilities(self):
        def make(random):
            program = Priced(random, False, None)
            if random.random() < 0.6:
                program.minimize(random.choice([None, None, 0, True]))
            if not program.costs or random.random() < 0.5:
                program.weigh()
            return program

        self.check(14, make, batch=8, rounds=2)

    def test_changes_that_apply_from_where_history_begins_can_be_verified(self):
        self.check(6, lambda random: RichProgram(random, times=20), batch=10, strays=True)
        self.check(5, lambda random: Program(random, choices=True, times=12), strays=True)
        self.check(5, lambda random: PartitionedProgram(random, times=12), strays=True)
