"""Recursion against DuckDB, and enumeration against clingo."""

import re

from bench.flights import make_flights
from bench.harness import WORKLOADS, Bench
from bench.workload import Workload

CLOSURE = Workload("closure", WORKLOADS / "closure.vl", WORKLOADS / "closure.duckdb.sql",
                   "SELECT count(*), sum(day) FROM path")


def make_edges(bench: Bench) -> str:
    return bench.make(
        "edges.csv",
        f"""select distinct dayofyear("at") as day, origin as src, destination as dst
            from '{make_flights(bench)}' where delay >= 15 order by all""",
    )


def closure(bench: Bench) -> None:
    edges = make_edges(bench)
    ours, theirs = bench.medians(
        lambda: CLOSURE.varve(bench, "closure", f"edge={edges}"),
        lambda: CLOSURE.duckdb(bench, f"edge={edges}"),
    )
    CLOSURE.check(bench, "closure")
    bench.race("closure: init, load and run", ours, "DuckDB", theirs, 0.25)


def on_a_graph(bench: Bench, name: str, title: str, totals: str) -> None:
    """A million random edges among 250,000 nodes."""
    rows = bench.scaled(1_000_000)
    edges = bench.make(
        "graph.csv",
        f"""select i // 4 as src, hash(i) % {rows // 4} as dst, 1 + hash(-i) % 100 as weight
            from range({rows}) r(i) order by hash(i, 1)""")
    work = Workload(name, WORKLOADS / f"{name}.vl", WORKLOADS / f"{name}.duckdb.sql", totals)
    ours, theirs = bench.medians(lambda: work.varve(bench, name, f"edge={edges}"),
                                 lambda: work.duckdb(bench, f"edge={edges}"))
    work.check(bench, name)
    bench.race(f"{title}, a million edges", ours, "DuckDB", theirs, 1)


def shortest_paths(bench: Bench) -> None:
    on_a_graph(bench, "shortest", "shortest paths", "SELECT count(*), sum(length) FROM distance")


def components(bench: Bench) -> None:
    on_a_graph(bench, "components", "connected components",
               "SELECT count(*), sum(name) FROM component")


def choices(bench: Bench) -> None:
    exhausted = 30  # clingo's status for "satisfiable, and all models found".
    ours, theirs = bench.medians(
        lambda: bench.varve("solve", WORKLOADS / "choices.vl", "--count"),
        lambda: bench.run("clingo", "-n0", "-q", WORKLOADS / "choices.clingo.lp",
                          statuses=[exhausted]),
    )
    bench.agree("choices", re.findall(r"\d+", ours.output)[0],
                re.findall(r"Models\s*: (\d+)", theirs.output)[0])
    bench.race("choices: count the models", ours, "clingo", theirs, 1)


def shared_past(bench: Bench) -> None:
    """Six alarms near the end of a million events, each with two exclusive causes."""
    rows = bench.scaled(1_000_000)
    events = f'select i as "at", hash(i) % 1000 as value, {{}} as alarm from range({rows}) r(i)'
    disk = []
    for alarm, models in (("false", 1), (f"i >= {rows - 60} and i % 10 = 0", 64)):
        file = bench.make(f"alarms{models}.csv", events.format(alarm))
        bench.job("alarms", WORKLOADS / "alarms.vl", f"event={file}")
        found = bench.answer("alarms", "SELECT count(*) FROM varve_models")
        bench.agree("alarms", found, str(models))
        disk.append(bench.megabytes_on_disk("alarms"))
    bench.line("a million events: disk for 64 models", f"{disk[1]:.2f} MB",
               f"one model: {disk[0]:.2f} MB", disk[1] / disk[0], 1.5)
