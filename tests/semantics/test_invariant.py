"""The models depend on the program, the input and the clock, and not on how they got there.

Each command is a new process, with a random budget and number of threads. Most divide their work
by tiny sizes, so that a few facts fill many chunks, generations and strides.
"""

import shutil
from random import Random

from harness import VARVE, seeds
from oracle import OracleTest, TooMany, expected_models, parse_models
from programs import Program


class History:
    """Takes a database through random commands, and remembers what it should hold."""

    def __init__(self, test, random, program, batch, binary=VARVE):
        self.binary = binary
        self.test, self.random, self.program, self.batch = test, random, program, batch
        self.facts, self.until, self.log = set(), None, []
        self.waiting = sorted({program.fact() for _ in range(4 * batch)},
                              key=lambda fact: (fact[1] + self.lateness(), fact))
        shutil.rmtree(test.folder / "db", ignore_errors=True)
        self.command("init", self.file("rules.vl", program.text()))

    def lateness(self):
        return self.random.choice([0, 0, 0, 0, self.program.times // 2])

    def file(self, name, text):
        self.test.write(name, text)
        self.log.append(f"{name}:\n{text[:3000]}")
        return name

    def command(self, name, *arguments, finish=False):
        options = self.random.choice([[], ["--memory", "4K"], ["--memory", "200K"]])
        options += ["--threads", self.random.choice("123")]
        way = "whole" if finish else self.random.choice(["whole"] * 4 + ["store", "pause", "first"])
        if way == "store" and name != "run":
            options.append("--no-run")
        elif way == "pause":
            time = self.random.randrange(self.program.times + 3)
            self.until = max(time, self.until or 0)
            options += ["--until", str(time)]
        elif way == "first":
            options += ["--models", self.random.choice("12")]
        tiny = self.random.random() < (0.7 if self.batch < 100 else 0.1)
        words = ["VARVE_TINY=1"] * tiny + ["varve", name, "db", *arguments, *options]
        self.log.append(" ".join(words))
        # The limit only keeps an explosion short. The oracle refuses such a state as well.
        process = self.test.start(name, "db", *arguments, *options, "--max-models", "2000",
                                  tiny=tiny, program=self.binary)
        errors = process.communicate()[1]
        if process.returncode == 3:
            raise TooMany
        self.test.assertEqual(process.returncode, 0, f"{errors}\n{self}")

    def change(self, name, facts):
        files = [f"{predicate}=" + self.file(f"{predicate}.vl", self.program.written(own))
                 for predicate in "efs" if (own := [f for f in facts if f[0] == predicate])]
        if files:
            self.command(name, *files)

    def some_known(self):
        return self.random.sample(sorted(self.facts), min(len(self.facts), 1 + self.batch // 50))

    def step(self):
        action = self.random.choices(["load", "retract", "run", "program"], [8, 2, 1, 2])[0]
        if action == "load":
            size = self.random.randint(1, self.batch)
            batch, self.waiting = self.waiting[:size], self.waiting[size:]
            batch += self.some_known() * (self.random.random() < 0.3)
            self.random.shuffle(batch)
            self.facts.update(batch)
            self.change("load", batch)
        elif action == "retract":
            gone = self.some_known()
            self.facts.difference_update(gone)
            self.change("retract", gone)
        elif action == "run":
            self.command("run")
        else:
            rules = self.program.rules
            if self.random.random() < 0.5:
                rules.pop(self.random.randrange(len(rules)))
            rules.append(self.program.any_derivation())
            self.command("program", self.file("rules.vl", self.program.text()))

    def __str__(self):
        return "\n".join(self.log)


class Invariant(OracleTest):
    first_binary = VARVE  # Of the first few commands.

    def by_clingo(self, history):
        return expected_models(history.program, history.facts, history.until)

    def in_one_go(self, history):
        program = history.program
        self.write("whole.vl", program.text() + program.written(history.facts))
        shutil.rmtree(self.folder / "whole", ignore_errors=True)
        until = ["--until", str(history.until)] * (history.until is not None)
        self.varve("init", "whole", "whole.vl", "--threads", "1", *until)
        self.varve("run", "whole")
        return set(parse_models(self.varve("models", "whole")))

    def check(self, count, reference, batch=3, **features):
        finished = 0
        for seed in seeds(count):
            random = Random(seed)
            with self.subTest(seed=seed):
                try:
                    history = History(self, random, Program(random, **features), batch,
                                      self.first_binary)
                    for _ in range(2):
                        for _ in range(4):
                            history.step()
                        history.binary = VARVE
                        history.command("run", finish=True)
                        self.assert_models(self.varve("models", "db"), reference(history), history)
                except TooMany:
                    continue
                self.varve("verify", "db", "--deep")
                finished += 1
        self.assertGreater(finished, count // 2)

    def test_one_model(self):
        self.check(40, self.by_clingo)

    def test_one_model_of_many_facts(self):
        self.check(20, self.in_one_go, batch=40, times=60, values=4)

    def test_choices(self):
        self.check(30, self.by_clingo, choices=True)

    def test_choices_and_revisions(self):
        self.check(30, self.by_clingo, choices=True, revisions=True)

    def test_long_logs(self):
        self.check(4, self.in_one_go, batch=3000, times=1500, values=6)
