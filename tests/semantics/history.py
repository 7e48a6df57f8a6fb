"""Random lives of a database.

Each command is a new process, with a random budget and number of threads. Most divide their work
by tiny sizes, so that a few facts fill many chunks, generations and strides.
"""

import shutil
import time

from harness import VARVE
from oracle import TooMany


class History:
    """Takes a database through random commands, and remembers what it should hold."""

    def __init__(self, test, random, program, batch, binary=VARVE, among=()):
        self.binary = binary
        self.test, self.random, self.program, self.batch = test, random, program, batch
        self.facts, self.until, self.log = set(), None, []
        self.waiting = sorted({*among, *(program.fact() for _ in range(4 * batch - len(among)))},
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
        budgets = ("4K", "200K") if self.batch < 10_000 else ("4M", "16M")
        options = self.random.choice([[], *(["--memory", budget] for budget in budgets)])
        options += ["--threads", self.random.choice("123")]
        way = "whole" if finish else self.random.choice(["whole"] * 4 + ["store", "pause", "first"])
        if way == "store" and name != "run":
            options.append("--no-run")
        elif way == "pause":
            until = self.random.randrange(self.program.times + 3)
            self.until = max(until, self.until or 0)
            options += ["--until", str(until)]
        elif way == "first":
            options += ["--models", self.random.choice("12")]
        tiny = self.random.random() < (0.7 if self.batch < 100 else 0.1 * (self.batch < 10_000))
        repair = self.random.choice(["", "", "always", "never", "midway"])
        words = [name, "db", *arguments, *options]
        self.log.append("VARVE_TINY=1 " * tiny + f"VARVE_REPAIR={repair} varve {' '.join(words)}")

        # The limit only keeps an explosion short. The oracle refuses such a state as well.
        def start():
            return self.test.start(*words, "--max-models", "2000", tiny=tiny, repair=repair,
                                   program=self.binary)

        if name != "init" and self.random.random() < 0.15:
            self.log[-1] += "  # After the same was killed."
            doomed = start()
            time.sleep(self.random.uniform(0.005, 0.04))
            doomed.kill()
            doomed.wait()
        process = start()
        errors = process.communicate()[1]
        if process.returncode == 3:
            raise TooMany
        self.test.assertEqual(process.returncode, 0, f"{errors}\n{self}")

    def change(self, name, facts):
        files = [f"{predicate}=" + self.file(f"{predicate}.vl", self.program.written(own))
                 for predicate in self.program.inputs
                 if (own := [f for f in facts if f[0] == predicate])]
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
