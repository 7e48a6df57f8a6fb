"""Random programs have exactly the models that clingo finds."""

from collections import Counter
from random import Random

from harness import seeds
from oracle import OracleTest, TooMany, expected_models
from programs import Program


class Clingo(OracleTest):
    def compare(self, count, **features):
        """Counts the kinds of outcome, so that a test can tell that its programs had variety."""
        outcomes = Counter()
        for seed in seeds(count):
            random = Random(seed)
            program = Program(random, **features)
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

    def test_choices(self):
        outcomes = self.compare(350, choices=True)
        self.assertGreater(outcomes["many"], 60)
        self.assertGreater(outcomes["none"], 20)

    def test_revisions(self):
        self.assertGreater(self.compare(80, revisions=True)["revised"], 12)

    def test_choices_and_revisions(self):
        outcomes = self.compare(120, choices=True, revisions=True)
        self.assertGreater(min(outcomes["many"], outcomes["revised"]), 15)
