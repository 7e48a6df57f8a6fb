"""Random programs have exactly the models that clingo finds."""

from collections import Counter
from random import Random

from additions import RichPartitionedProgram, RichProgram
from harness import seeds
from oracle import OracleTest, TooMany, expected_models
from programs import Program


class Clingo(OracleTest):
    def compare(self, count, kind=Program, **features):
        """Counts the kinds of outcome, so that a test can tell that its programs had variety."""
        outcomes = Counter()
        for seed in seeds(count):
            random = Random(seed)
            program = kind(random, **features)
            facts = {program.fact() for _ in range(random.randint(2, 10))}
            try:
                expected = expected_models(program, facts)
            except TooMany:
                continue
            text = program.text() + program.written(sorted(facts))
            self.write("rules.vl", text)
            with self.subTest(seed=seed):
                self.assert_models(self.varve("solve", "rules.vl"), expected, text)
            outcomes[("none", "one", "many")[min(len(expected), 2)]] += 1
            outcomes["revised"] += any({f for f in model if f[0] in "efs"} != facts
                                       for model in expected)
        return outcomes

    def test_one_model(self):
        self.assertGreaterEqual(self.compare(120)["one"], 120)

    def test_additions(self):
        self.assertGreaterEqual(self.compare(150, RichProgram)["one"], 150)

    def test_additions_with_choices_and_revisions(self):
        self.assertGreater(self.compare(100, RichProgram, choices=True)["many"], 15)
        self.assertGreater(self.compare(40, RichProgram, revisions=True)["revised"], 3)

    def test_additions_with_entities(self):
        self.assertGreater(self.compare(100, RichPartitionedProgram)["many"], 10)

    def test_choices(self):
        outcomes = self.compare(350, choices=True)
        self.assertGreater(outcomes["many"], 60)
        self.assertGreater(outcomes["none"], 20)

    def test_revisions(self):
        self.assertGreater(self.compare(80, revisions=True)["revised"], 12)

    def test_choices_and_revisions(self):
        outcomes = self.compare(120, choices=True, revisions=True)
        self.assertGreater(min(outcomes["many"], outcomes["revised"]), 15)
