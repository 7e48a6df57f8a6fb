"""The engine stays warm between the runs of one process, and must agree with a cold one."""

import os
import sys
import warnings
from pathlib import Path
from random import Random

import varve
from harness import ROOT, seeds
from support import PackageTest, command, rows

sys.path.append(str(ROOT / "tests/semantics"))

from additions import RichProgram  # noqa: E402
from programs import Program  # noqa: E402


class Payments:
    """Windows, running sums, waiting rules and recursions, with the interface of `Program`."""

    inputs, times = ("pay", "ack", "link"), 80
    RULES = {
        "burst": "burst(T, K, N) :- pay(T, K, _), count(N sth (pay(S, K, _), S <= T, S > T - 9)).",
        "total": "total(T, K, N) :- pay(T, K, _), sum(N, V sth (pay(S, K, V), S <= T)).",
        "peak": "peak(T, K, N) :- ack(T, K, _), max(N, V sth (pay(S, K, V), S < T, S >= T - 20)).",
        "last": "last(T, K, V) :- ack(T, K, _), pay(S < T, K, V).",
        "novel": "novel(T, K, V) :- pay(T, K, V), not (pay(S, K, V), S < T).",
        "due": "due(T + 6, K, V) :- pay(T, K, V), not (ack(U, K, _), U > T, U <= T + 6).",
        "held": """held(T, K, V) :- pay(T, K, V).
                   held(T, K, V) :- step(T, P), held(P, K, V), not ack(T, K, _).""",
        "echo": "echo(T, K, V) :- ack(T, K, V). echo(T + 2, K, V - 1) :- echo(T, K, V), V > 0.",
        "reach": """reach(T, K, K) :- pay(T, K, _).
                    reach(T, K, B) :- reach(T, K, A), link(S, A, B), S <= T, S > T - 15.""",
    }

    def __init__(self, random):
        self.random, self.horizon = random, random.random() < 0.5
        self.derived = random.sample(list(self.RULES), random.randint(1, 5))

    def text(self):
        return "\n".join(["horizon latest."] * self.horizon
                         + [f"input {name}(at: time, k: int, v: int)." for name in self.inputs]
                         + [f"derived {name}(at: time, k: int, v: int). {self.RULES[name]}"
                            for name in self.derived]) + "\n"

    def fact(self):
        return (self.random.choices(self.inputs, [4, 2, 1])[0],
                *map(self.random.randrange, (self.times, 4, 4)))

    def written(self, facts):
        return "".join(f"{name}{tuple(values)}.\n" for name, *values in facts)


class DoubtfulPayments(Payments):
    def text(self):
        return super().text() + f"""partition by k. derived guess(at: time, k: int, v: int).
            guess(T, K, 0) or guess(T, K, 1) :- link(T, K, _), {self.derived[0]}(S, K, _), S <= T.
            fail :- ack(T, K, 0), guess(S, K, 0), S < T, S > T - 20.
            """


def tables(reader, names):
    return {varve.Fact(name, row) for name in names for row in rows(reader, name)}


class SmallLoads(PackageTest):
    def live(self, random, program, folder):
        names = [*program.inputs, *program.derived]
        if isinstance(program, DoubtfulPayments):
            names += ["certain.guess", "possible.guess"]
        published = names if random.random() < 0.5 else []
        text = program.text() + "".join(f"publish {name}.\n" for name in published)
        settings = {"memory": random.choice(["4K", "200K", "1G", "1G"]),
                    "threads": random.randint(1, 2)}
        lateness = random.choice([[0], [0] * 9 + [2, 30], [0, 0, 3]])
        waiting = sorted(sorted({program.fact() for _ in range(70)}),
                         key=lambda fact: fact[1] + random.choice(lateness))
        facts, replayed, number, log = set(), set(), 0, [text, str(settings)]
        with varve.create(folder, text, **settings) as db:
            while waiting:
                if facts and random.random() < 0.1:
                    verb, batch = "retract", [random.choice(sorted(facts))]
                    facts.difference_update(batch)
                else:
                    size = random.choice([1, 1, 1, 2, 6])
                    verb, batch, waiting = "load", waiting[:size], waiting[size:]
                    facts.update(batch)
                files = {fact[0]: Path(f"{fact[0]}.vl") for fact in batch}
                for name, file in files.items():
                    file.write_text(program.written(fact for fact in batch if fact[0] == name))
                runs = not waiting or random.random() < 0.93
                log.append(f"{verb}, run={runs}: {program.written(batch)}")
                getattr(db, verb)(files, run=runs)
                if not runs or waiting and random.random() < 0.85:
                    continue
                with varve.solve(program.text() + program.written(facts)) as fresh:
                    expected = tables(fresh, names)
                self.assertEqual(tables(db, names), expected, "\n".join(log))
                for change in db.changes(number):
                    self.assertNotEqual(change.fact in replayed, change.holds, "\n".join(log))
                    replayed ^= {change.fact}
                    number = change.number
                self.assertEqual(replayed, expected if published else set(), "\n".join(log))
            db.verify(deep=True)

    def check(self, count, make):
        warnings.filterwarnings("ignore", "<program>")  # Random rules have idle tests.
        for seed in seeds(count):
            with self.subTest(seed=seed):
                random = Random(seed)
                self.live(random, make(random), None if seed % 3 != 1 else f"db{seed}")

    def test_windows_sums_deadlines_and_recursions(self):
        self.check(8, Payments)

    def test_random_programs(self):
        self.check(3, lambda random: Program(random, times=40, values=4))

    def test_random_programs_with_additions(self):
        self.check(3, lambda random: RichProgram(random, times=40, values=4))

    def test_choices_beside_them(self):
        self.check(4, DoubtfulPayments)


class TinySizes(PackageTest):
    def test_small_loads(self):
        """The sizes are fixed when a process starts."""
        done = command("-B", "-m", "unittest", "test_warm_engine.SmallLoads",
                       program=[sys.executable], cwd=Path(__file__).parent,
                       env=os.environ | {"VARVE_TINY": "1"})
        self.assertEqual(done.returncode, 0, done.stderr)
