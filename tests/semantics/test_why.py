"""Every fact of a random program's model has a proof, and every other one a reason against it.

What an explanation says of single facts is checked against the model.
"""

import re
from collections import Counter
from random import Random

from additions import RichProgram
from harness import FolderTest, seeds
from oracle import parse_facts, parse_models
from programs import TEXT, Program

LINE = re.compile(r"^([│ ]*)[├└]─ (.*?)(?:  \[(.*)\])?$", re.MULTILINE)
GROUND = re.compile(r'(?!now|step)[a-z]\w*\((-?\d+|"\d+")(, (-?\d+|"\d+"))*\)')
# What ruled a fact out is about other candidates than the model, and has a test of its own.
RULED_OUT = re.compile(r"^([│ ]*)[├└]─ .*\[ruled out.*\n(?:\1[│ ]  .*\n)*", re.MULTILINE)
REASONS = ("fails", "differs", "waits", "not chosen")


def ground_fact(text):
    text = text.replace(TEXT, "")
    return next(iter(parse_facts(text + "."))) if GROUND.fullmatch(text) else None


class Why(FolderTest):
    def explain(self, database, model, program, facts):
        script = "".join(f".why {program.written([fact])}SELECT 'cut';\n" for fact in facts)
        output = self.varve("shell", database, "--model", str(model), feed=script)
        return [RULED_OUT.sub("", answer) for answer in output.split("'cut'\ncut\n")[:-1]]

    def check_facts(self, answer, model):
        for _, text, note in LINE.findall(answer):
            if fact := ground_fact(text):
                self.assertEqual(fact in model, not note.startswith("fails"), f"{text} [{note}]")
                self.seen["absent" if note.startswith("fails") else "present"] += 1

    def check_reasons(self, answer, program):
        """Each rule that might have derived the fact ends in exactly one reason why it did not."""
        first, *rules = re.split(r"^[├└]─ (?=rules.vl:)", answer, flags=re.MULTILINE)
        self.assertIn("[does not hold]", first)
        self.assertEqual("no rule has a head that fits it" in first, not rules)
        for rule in rules:
            notes = [note.split(":")[0] for indent, _, note in LINE.findall(rule)
                     if len(indent) == 3]
            self.assertEqual([note for note in notes if note in REASONS], notes[-1:])
            self.seen[notes[-1]] += 1
            if notes[-1] == "not chosen":
                self.assertIn(" or ", rule.splitlines()[0])
            if notes[-1] == "waits":
                self.assertTrue(program.horizon)

    def test_random_programs(self):
        self.seen = Counter()
        for seed in seeds(80):
            random, database = Random(seed), f"db{seed}"
            kind = RichProgram if seed % 3 == 0 else Program
            program = kind(random, choices=seed % 2 == 1, revisions=seed % 4 == 3)
            text = program.text() + program.written(program.fact() for _ in range(9))
            init = self.start("init", database, self.write("rules.vl", text), "--models", "5",
                              "--max-models", "50")
            errors = init.communicate()[1]
            self.assertEqual(init.returncode, 3 if "more than 50 models" in errors else 0, errors)
            models = parse_models(self.varve("models", database))
            if init.returncode != 0 or not models:
                continue
            holding = sorted(fact for fact in models[-1] if fact[0] in program.derived)
            others = {(name, random.randrange(7), *random.choices(range(3), k=program.arity[name]))
                      for name in program.derived * 4} - models[-1]
            facts = holding + sorted(others)
            answers = self.explain(database, len(models), program, facts)
            for fact, answer in zip(facts, answers, strict=True):
                with self.subTest(seed=seed, answer=answer):
                    self.check_facts(answer, models[-1])
                    if fact in others:
                        self.check_reasons(answer, program)
                    else:
                        self.assertIn("by rules.vl:", answer, text)
                        self.assertNotRegex(answer, "does not hold|fails|no proof", text)
            self.seen["proved"] += len(holding)
        self.assertGreater(self.seen["proved"], 300)
        for kind in ("absent", "present", "fails", "not chosen"):
            self.assertGreater(self.seen[kind], 0, kind)
