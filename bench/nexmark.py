"""The queries of Nexmark, the benchmark of stream engines, in CPU seconds against DuckDB."""

import re
import statistics

from bench.harness import WORKLOADS, Bench, Sample
from bench.python_package import python

FOLDER = WORKLOADS / "nexmark"


def sibling(name: str, suffix: str) -> str | None:
    """A variant such as q4_join has the SQL of q4, unless it has its own."""
    files = [FOLDER / (each + suffix) for each in (name, name.partition("_")[0])]
    return next((file.read_text() for file in files if file.exists()), None)


def race(bench: Bench, name: str, data: str) -> float:
    """Both read the CSV files that the query names, and store them and the result."""
    query = sibling(name, ".duckdb.sql") or ""
    inputs = [f"{table}={data}/{table}.csv" for table in ("person", "auction", "bid", "side")
              if re.search(rf"(FROM|JOIN) {table}\b", query)]

    def varve() -> Sample:
        # The clock moves on, so that all windows close.
        job = bench.job("nexmark", FOLDER / f"{name}.vl", *inputs, "--until", "2025-03-05")
        return Sample(job.cpu_seconds, job.megabytes)

    def duckdb() -> Sample:
        bench.remove("nexmark.duckdb")
        job = python(bench, "-m", "bench.package.nexmark", "duckdb", "nexmark.duckdb", query,
                     *inputs)
        return Sample(float(job.output), job.megabytes)

    ours, theirs = bench.medians(varve, duckdb)
    differing = python(bench, "-m", "bench.package.nexmark", "compare", "nexmark.duckdb", "nexmark",
                       sibling(name, ".varve.sql") or "SELECT * FROM result")
    bench.agree(name, differing.output, "0")
    bench.race(f"Nexmark {name}", ours, "DuckDB", theirs, 1)
    return ours.seconds / theirs.seconds


def all_queries(bench: Bench) -> None:
    events = bench.scaled(1_000_000)
    data = bench.cached(f"nexmark{events}", lambda to: python(
        bench, "-m", "bench.package.generate_nexmark", to, events))
    ratios = [race(bench, f"q{number}", data) for number in range(23)]
    bench.line("Nexmark: the geometric mean of those 23", "", "DuckDB",
               statistics.geometric_mean(ratios), 0.5)
    for variant in sorted(FOLDER.glob("q*_*.vl")):
        race(bench, variant.stem, data)
