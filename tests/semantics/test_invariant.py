"""The models depend on the program, the input and the clock, and not on how they got there."""

import shutil
from random import Random

from additions import RichProgram
from deadlines import Deadlines, LongDeadlines
from harness import VARVE, seeds
from history import History
from oracle import OracleTest, TooMany, expected_models, parse_models
from programs import Program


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

    def check(self, count, reference, batch=3, kind=Program, rounds=2, steps=4, **features):
        finished = 0
        for seed in seeds(count):
            random = Random(seed)
            with self.subTest(seed=seed):
                try:
                    history = History(self, random, kind(random, **features), batch,
                                      self.first_binary)
                    for _ in range(rounds):
                        for _ in range(steps):
                            history.step()
                        history.binary = VARVE
                        history.command("run", finish=True)
                        if reference:
                            self.assert_models(self.varve("models", "db"), reference(history),
                                               history)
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

    def test_additions(self):
        self.check(20, self.by_clingo, kind=RichProgram)
        self.check(10, self.by_clingo, kind=RichProgram, choices=True)
        self.check(8, self.in_one_go, kind=RichProgram, batch=40, times=60, values=4)

    def test_choices_on_top_of_rules_that_wait(self):
        # Nearly any later load would set a search right again, so each one is checked.
        self.check(16, self.by_clingo, kind=Deadlines, batch=2, rounds=5, steps=1, times=12)

    def test_choices_that_look_far_back(self):
        self.check(12, self.in_one_go, kind=LongDeadlines, batch=60, rounds=1, steps=7, times=400)

    def test_choices_past_the_real_thresholds(self):
        self.check(1, None, kind=LongDeadlines, batch=60_000, rounds=1, steps=8, times=10**6)

    def test_long_logs(self):
        self.check(4, self.in_one_go, batch=3000, times=1500, values=6)
