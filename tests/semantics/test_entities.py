"""`partition by` changes no model, and `minimize` only orders them."""

import json
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from random import Random

from harness import seeds
from history import History
from oracle import OracleTest, TooMany, expected_models, optimal_models, parse_models
from partitioned import PartitionedProgram
from programs import TEXT


def doubtful_program(random, **features):
    """Most random programs never choose. This one does, for several entities of its facts."""
    while True:
        program = PartitionedProgram(random, **features)
        facts = {program.fact() for _ in range(random.randint(4, 10))}
        with suppress(TooMany):
            models = expected_models(program, facts)
            doubts = frozenset().union(*(one ^ other for one, other in pairwise(models)))
            if len({fact[1 if fact[0] in "ab" else 2] for fact in doubts}) > 1:
                return program, facts, models


class Entities(OracleTest):
    def table(self, schema, program, *options):
        """The facts of all predicates, each with its model's number first in per_model."""
        names = [*program.arity, "a", "b", "c", "d", "s"]
        output = self.varve("sql", "db", ";".join(f"SELECT '{name}' AS p, * FROM {schema}.{name}"
                                                  for name in names), "--format", "jsonl", *options)
        rows = [list(json.loads(line).values()) for line in output.replace(TEXT, "").splitlines()]
        facts = [(name, *map(int, values)) for name, *values in rows]
        self.assertEqual(len(facts), len(set(facts)))
        return set(facts)

    def check_tables(self, program, models, context, *options):
        self.assert_models(self.varve("models", "db", *options), models, context)
        if not models:
            return
        self.assertEqual(self.table("certain", program, *options), frozenset.intersection(*models),
                         context)
        self.assertEqual(self.table("possible", program, *options), frozenset.union(*models),
                         context)
        self.assertIn(self.table("main", program, *options), models, context)

    def check_per_model(self, program, models, context):
        def own(facts, entity):
            return frozenset(fact for fact in facts if fact[0] in [*program.uncertain, "a", "b"]
                             and fact[1 if fact[0] in "ab" else 2] == entity)

        rows = self.table("per_model", program)
        for entity in range(program.values):
            expected = {own(model, entity) for model in models}
            found = [own({(name, *rest) for name, model, *rest in rows if model == number}, entity)
                     for number in range(1, len(expected) + 2)]
            self.assertEqual((set(found[:-1]), found[-1]), (expected, set()), context)

    def live(self, count, **features):
        outcomes = Counter()
        for seed in seeds(count):
            random = Random(seed)
            program, facts, _ = doubtful_program(random, **features)
            with self.subTest(seed=seed):
                try:
                    history = History(self, random, program, 4, among=facts)
                    for _ in range(2):
                        for _ in range(4):
                            history.step()
                        history.command("run", finish=True)
                        models = expected_models(program, history.facts, history.until)
                        self.check_tables(program, models, history)
                except TooMany:
                    continue
                self.varve("verify", "db", "--deep")
                if models:
                    self.check_per_model(program, models, history)
                outcomes["none" if not models else "one" if len(models) == 1 else "many"] += 1
                outcomes["several doubtful"] += len(self.rows(
                    "SELECT x FROM varve_entities WHERE models > 1")) > 1
                # Without the statement and with it again, the same database has the same models.
                for program.statements in ([], ["partition by x."]):
                    history.command("program", history.file("rules.vl", program.text()),
                                    finish=True)
                    self.assert_models(self.varve("models", "db"), models, history)
        return outcomes

    def test_choices(self):
        outcomes = self.live(18)
        self.assertGreater(outcomes["several doubtful"], 5)
        self.assertGreater(outcomes["none"] + outcomes["one"], 0)

    def test_choices_and_revisions(self):
        self.assertGreater(self.live(14, revisions=True)["several doubtful"], 2)

    def test_the_best_models_are_clingos(self):
        narrowed = 0
        for seed in seeds(24):
            program, facts, models = doubtful_program(Random(seed))
            if program.horizon or program.textual:
                continue
            others = ", Y" * (program.arity["u1"] - 1)
            objective = ("#minimize { Y@2, T, X, Y : u0(T, X, Y); 0@0; "
                         f"1@1, T, X{others} : u1(T, X{others}) }}.")
            best = optimal_models(program, facts, objective)
            narrowed += len(best) < len(models)
            # A cost may count only uncertain predicates, and this idle rule makes them so.
            doubt = " ".join(f"{head} or {head} :- e(T, K), K < 0." for head in (
                "u0(T, K, K)", f"u1(T{', K' * program.arity['u1']})"))
            for program.statements in (["minimize u0(y), u1.", doubt],
                                       ["minimize u0(y), u1.", doubt, "partition by x."]):
                text = program.text() + program.written(sorted(facts))
                with self.subTest(seed=seed):
                    self.recreate(text)
                    self.check_tables(program, best, text, "--best")
                    self.assertIn(parse_models(self.varve("models", "db", "--model", "1"))[0], best)
        self.assertGreater(narrowed, 5)
