"""Synthetic machines with long lives, whose doubts leave far too many models to list."""

import json
import math
import re
import sys
from dataclasses import dataclass

from bench.harness import ROOT, WORKLOADS, Bench, Sample

EXAMPLE = ROOT / "examples/machines"
INPUTS = ("reading", "shutdown", "inspection")
TABLES = ("certain.cause", "possible.cause", "certain.stop", "possible.stop")
ANSWERS = f"SELECT {', '.join(f'(SELECT count(*) FROM {table})' for table in TABLES)}"
MILLION, READINGS, SHORTEST_LIFE = 1_000_000, 3000, 500


@dataclass(frozen=True)
class Fleet:
    """A folder of generated files, and the database of the same name that holds them."""

    bench: Bench
    name: str

    @staticmethod
    def make(bench: Bench, machines: int, readings: int) -> "Fleet":
        name = f"machines{machines}x{readings}"
        bench.cached(f"{name}.input", lambda to: bench.run(
            sys.executable, EXAMPLE / "generate.py", to, machines, readings))
        return Fleet(bench, name)

    def file(self, predicate: str) -> str:
        return f"{self.name}.input/{predicate}.csv"

    @property
    def inputs(self) -> list[str]:
        return [f"{predicate}={self.file(predicate)}" for predicate in INPUTS]

    def ask(self, database: str, *options: str) -> Sample:
        return self.bench.varve("sql", database, ANSWERS, *options)

    def job(self, *options: str) -> Sample:
        loaded = self.bench.job(self.name, EXAMPLE / "machines.vl", *self.inputs, *options)
        return loaded.then(self.ask(self.name, *options))

    def script(self, *further: str) -> Sample:
        return self.bench.python("peers.machines", *self.inputs, *further)

    def check(self, database: str, ours: Sample, script: Sample) -> None:
        bench, right = self.bench, json.loads(script.output)
        bench.agree(self.name, ours.output.splitlines()[1],
                    ",".join(str(right.get(table, 0)) for table in TABLES))
        least = bench.answer(database, "SELECT sum(cost ->> 0) FROM varve_models WHERE model <= 1")
        bench.agree(f"{self.name}: the least cost", least, str(right["least_stops"]))
        digits = bench.answer(database, "SELECT sum(log10_models) FROM varve_entities")
        if not math.isclose(float(digits), right["log10_models"], rel_tol=1e-9):
            bench.agree(f"{self.name}: log10 of the models", digits, str(right["log10_models"]))

    def changes(self, title: str, whole: Sample) -> None:
        """The late reading falls into two cool hours near the start, so that a model remains."""
        bench = self.bench
        own = f"from '{self.file('reading')}' where machine = 'm1'"
        queries = {
            "new": f"""select max("at") + interval 10 minute as "at", 'm1' as machine,
                              100 as degrees {own}""",
            "late hot": f"""
                select "at" + interval 3 minute as "at", machine, 100 as degrees {own}
                qualify row_number() over (order by "at") > 100 and
                        max(degrees) over (order by "at" rows between 7 preceding and 7 following)
                        <= 90
                order by 1 limit 1""",
        }
        for kind, query in queries.items():
            change = "reading=" + bench.make(f"{self.name}.{kind.split()[0]}.csv", query)
            [one] = bench.medians(
                lambda: bench.append(self.name, change).then(self.ask("appended")),
                repeats=3 * bench.repeats)
            self.check("appended", one, self.script(change))
            bench.race(f"{title}: one {kind} reading, `certain` and `possible`", one,
                       "the whole job", whole, 0.05)

    def for_clingo(self) -> str:
        """Only the hot readings, with minutes for times."""
        def facts(predicate: str, name: str, value: str = "", condition: str = "true") -> str:
            return f"""select '{name}(' || concat_ws(',', epoch("at"::timestamp)::bigint // 60,
                                                    machine, {value or 'null'}) || ').'
                       from '{self.file(predicate)}' where {condition}"""
        query = " union all ".join([facts("reading", "hot", "degrees", "degrees > 90"),
                                    facts("shutdown", "shutdown"),
                                    facts("inspection", "inspection", "marks")])
        return self.bench.cached(f"{self.name}.lp", lambda to: self.bench.duckdb(
            f"copy ({query}) to '{to}' (format csv, header false, quote '', delimiter '|')"))


def many_lives(bench: Bench) -> None:
    fleet = Fleet.make(bench, bench.scaled(1000), READINGS)
    ours, theirs = bench.medians(fleet.job, fleet.script)
    fleet.check(fleet.name, ours, theirs)
    bench.race("1,000 machines of 3,000 readings: load, `certain` and `possible`", ours,
               "a Python script for just these rules", theirs, 1)
    disk = bench.megabytes_on_disk(fleet.name)
    csv = bench.megabytes_on_disk(f"{fleet.name}.input")
    bench.line("1,000 machines: disk", f"{disk:.3g} MB", f"CSV: {csv:.3g} MB", disk / csv, 1)
    fleet.changes("1,000 machines", ours)


def weighed(bench: Bench) -> None:
    fleet = Fleet.make(bench, bench.scaled(1000), READINGS)
    program = bench.folder / "weighed.vl"
    program.write_text((EXAMPLE / "machines.vl").read_text() + "weigh odds(ratio).\n")
    query = f"{ANSWERS}, (SELECT sum(probability) FROM probable.cause WHERE what = 'scorch')"
    ours, plain = bench.medians(
        lambda: bench.job("weighed", program, *fleet.inputs).then(
            bench.varve("sql", "weighed", query)),
        fleet.job)
    counts, scorches = ours.output.splitlines()[1].rsplit(",", 1)
    bench.agree("weighed machines", counts, plain.output.splitlines()[1])
    right = json.loads(fleet.script().output)["expected_scorches"]
    if not math.isclose(float(scorches), right, rel_tol=1e-9):
        bench.agree("the expected scorches", scorches, str(right))
    bench.race("1,000 machines with `weigh`: also the expected scorches", ours, "without", plain, 2)


def against_clingo(bench: Bench) -> None:
    """clingo takes most of a minute, so it runs once."""
    fleet = Fleet.make(bench, bench.scaled(100), READINGS)
    facts = fleet.for_clingo()
    [ours] = bench.medians(fleet.job)
    theirs, counts = Sample(), {}
    for schema, mode in (("certain", "cautious"), ("possible", "brave")):
        theirs = theirs.then(bench.run("clingo", f"--enum-mode={mode}", "--quiet=1", facts,
                                       WORKLOADS / "machines.clingo.lp", statuses=[30]))
        for name in ("cause", "stop"):
            counts[f"{schema}.{name}"] = len(re.findall(rf"\b{name}\(", theirs.output))
    bench.agree("machines", ours.output.splitlines()[1],
                ",".join(str(counts[table]) for table in TABLES))
    bench.race("100 machines: load, `certain` and `possible`", ours, "clingo", theirs, 0.05)


def one_long_life(bench: Bench) -> None:
    readings = max(SHORTEST_LIFE, bench.scaled(MILLION // 10))
    short, long = (Fleet.make(bench, 1, times * readings) for times in (1, 10))
    small, large = bench.medians(lambda: short.job("--memory", "256M"),
                                 lambda: long.job("--memory", "256M"))
    for fleet, ours in ((short, small), (long, large)):
        fleet.check(fleet.name, ours, fleet.script())
    bench.race("one machine of a million readings, with `--memory 256M`", large, "a tenth", small,
               13)
    bench.line("the same: peak memory", large, "400 MB", large.megabytes / 400, 1)
    long.changes("a million readings", large)
