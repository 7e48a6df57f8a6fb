"""A hidden Markov model of synthetic hosts: the states' probabilities, and the likeliest path."""

import math
import random
from functools import partial

from bench.harness import WORKLOADS, Bench, Sample
from bench.peers.markov import MOVES, SHOWS, STATES

HEADER, STEPS = "at,host,symptom\n", 3000
TOTALS = """SELECT sum(probability) FROM probable.state GROUP BY state ORDER BY state;
            SELECT sum(ln_weight) FROM varve_models WHERE model <= 1"""
EVERY_PROBABILITY = "SELECT probability FROM probable.state ORDER BY host, at, state"


def log(bench: Bench, hosts: int, steps: int) -> str:
    """A longer log of the same hosts begins with the shorter."""
    def write(name: str) -> None:
        source, states = random.Random(3), [0] * hosts
        with (bench.folder / name).open("w") as file:
            file.write(HEADER)
            for step in range(steps):
                for host in range(hosts):
                    [states[host]] = source.choices(STATES, MOVES[states[host]])
                    [symptom] = source.choices(range(len(SHOWS[0])), SHOWS[states[host]])
                    file.write(f"{step},{host},{symptom}\n")
    return bench.cached(f"hidden{hosts}x{steps}.csv", write)


def job(bench: Bench, file: str, query: str) -> Sample:
    loaded = bench.job("hidden", WORKLOADS / "hidden.vl", f"seen={file}")
    return loaded.then(bench.varve("sql", "hidden", query))


def numbers(answer: Sample) -> list[float]:
    """Without the headers of the queries."""
    return [float(word) for word in answer.output.split() if not word[0].isalpha()]


def check(bench: Bench, work: str, ours: list[float], theirs: list[float]) -> None:
    bench.agree(f"{work}: the number of answers", str(len(ours)), str(len(theirs)))
    for mine, right in zip(ours, theirs):
        if not math.isclose(mine, right, rel_tol=1e-9, abs_tol=1e-9):
            bench.agree(work, str(mine), str(right))


def check_last(bench: Bench, file: str, steps: int) -> None:
    """The peer reads probabilities.csv. This process must stay small, since a child's peak memory
    starts from its parent's."""
    errors = bench.specialist("peers.run_hmmlearn", file, "probabilities.csv")
    check(bench, f"{file}: the probabilities' number and greatest error", numbers(errors),
          [steps * len(STATES), 0])


def against_hmmlearn(bench: Bench) -> None:
    hosts = bench.scaled(100)
    file = log(bench, hosts, STEPS)
    ours, theirs = bench.medians(lambda: job(bench, file, TOTALS),
                                 lambda: bench.specialist("peers.run_hmmlearn", file))
    check(bench, "hidden: the totals", numbers(ours), numbers(theirs))
    bench.run("sh", "-c", '"$@" > probabilities.csv', "sh", bench.program, "sql", "hidden",
              EVERY_PROBABILITY)
    check_last(bench, file, hosts * STEPS)
    bench.race("100 hosts of 3,000 steps: load, `probable` and the likeliest paths", ours,
               "hmmlearn", theirs, 5)


def against_problog(bench: Bench) -> None:
    """ProbLog is slow, so it runs once."""
    file = log(bench, 1, max(5, bench.scaled(40)))
    [ours] = bench.medians(lambda: job(bench, file, EVERY_PROBABILITY))
    theirs = bench.specialist("peers.run_problog", file)
    check(bench, "hidden: a probability", numbers(ours), numbers(theirs))
    bench.race("one host of 40 steps: load and `probable`", ours, "ProbLog", theirs, 0.01)


def one_more_step(bench: Bench) -> None:
    def step(steps: int) -> Sample:
        query = f"SELECT probability FROM probable.state WHERE at = {steps} ORDER BY state"
        return bench.append(f"hidden{steps}", f"seen=hidden{steps}.next.csv").then(
            bench.varve("sql", "appended", query))

    lengths = [times * bench.scaled(30_000) for times in (1, 10)]
    for steps in lengths:
        bench.job(f"hidden{steps}", WORKLOADS / "hidden.vl", f"seen={log(bench, 1, steps)}")
        bench.make(f"hidden{steps}.next.csv",
                   f"""from '{log(bench, 1, steps + 1)}' where "at" = {steps}""")
    short, long = bench.medians(*(partial(step, steps) for steps in lengths),
                                repeats=3 * bench.repeats)
    for steps, ours in zip(lengths, (short, long)):
        (bench.folder / "probabilities.csv").write_text(ours.output)
        check_last(bench, log(bench, 1, steps + 1), 1)
    bench.race("one more step of a host and its probabilities, after 300,000", long,
               "after 30,000", short, 1.5)
