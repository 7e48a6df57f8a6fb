"""Every fact of a random program's model has a proof, and every other one a reason against it."""

from random import Random

from harness import FolderTest, seeds
from oracle import parse_models
from programs import Program


class Why(FolderTest):
    def explain(self, database, model, program, facts):
        script = "".join(f".why {program.written([fact])}SELECT 'cut';\n" for fact in facts)
        output = self.varve("shell", database, "--model", str(model), feed=script)
        return output.split("'cut'\ncut\n")[:-1]

    def test_random_programs(self):
        proved = 0
        for seed in seeds(80):
            random, database = Random(seed), f"db{seed}"
            program = Program(random, choices=seed % 2 == 1, revisions=seed % 4 == 3)
            text = program.text() + program.written(program.fact() for _ in range(9))
            self.start("init", database, self.write("rules.vl", text), "--models", "5",
                       "--max-models", "50").communicate()
            models = parse_models(self.varve("models", database))
            if not models:
                continue
            holding = sorted(fact for fact in models[-1] if fact[0] in program.derived)
            others = {(name, random.randrange(7), *random.choices(range(3), k=program.arity[name]))
                      for name in program.derived * 4} - models[-1]
            facts = holding + sorted(others)
            answers = self.explain(database, len(models), program, facts)
            for fact, answer in zip(facts, answers, strict=True):
                with self.subTest(seed=seed, fact=fact):
                    if fact in others:
                        self.assertIn("[does not hold]", answer, text)
                        self.assertRegex(answer, "fails|no rule|chose|waits|head|clock", text)
                    else:
                        self.assertIn("by rules.vl:", answer, text)
                        self.assertNotRegex(answer, "does not hold|fails|no proof", text)
            proved += len(holding)
        self.assertGreater(proved, 300)
