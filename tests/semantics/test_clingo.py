"""Random programs have exactly the models that clingo finds."""

from random import Random

from harness import seeds
from oracle import OracleTest, TooMany, expected_models
from programs import Program


class Clingo(OracleTest):
    def compare(self, count, **features):
        """Returns how many models each program had."""
        sizes = []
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
            sizes.append(len(expected))
        return sizes

    def test_one_model(self):
        self.assertEqual(set(self.compare(120)), {1})

    def test_choices(self):
        sizes = self.compare(350, choices=True)
        self.assertGreater(sum(size > 1 for size in sizes), 60)
        self.assertGreater(sizes.count(0), 20)

    def test_revisions(self):
        self.assertGreater(sum(size > 1 for size in self.compare(80, revisions=True)), 0)

    def test_choices_and_revisions(self):
        sizes = self.compare(120, choices=True, revisions=True)
        self.assertGreater(sum(size > 1 for size in sizes), 15)
