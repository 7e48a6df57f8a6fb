"""The Python package: Parquet, pandas and Dask. Its jobs are timed without their imports."""

from dataclasses import replace

from bench import entities, flights
from bench.flights import FLIGHTS
from bench.harness import ROOT, Bench, Sample, Skipped


def python(bench: Bench, *arguments: object) -> Sample:
    package = bench.program.parent / "python"
    if not list(package.glob("varve/_native.*")):
        raise Skipped(f"the package is not built in {package}")
    return bench.run("env", f"PYTHONPATH={ROOT}:{package}", ROOT / "build/python-tools/bin/python",
                     *arguments)


def job(bench: Bench, *arguments: object) -> Sample:
    sample = python(bench, "-m", "bench.package.jobs", *arguments)
    seconds, answer = sample.output.split(" ", 1)
    return replace(sample, seconds=float(seconds), output=answer)


def as_parquet(bench: Bench, given: str) -> str:
    predicate, csv = given.split("=")
    return f"{predicate}=" + bench.cached(
        csv.removesuffix("csv") + "parquet",
        lambda to: bench.duckdb(f"copy (from '{csv}') to '{to}' (format parquet)"))


def parquet(bench: Bench) -> None:
    csv = f"flight={flights.make_flights(bench)}"
    table = as_parquet(bench, csv)

    def in_python(given: str) -> Sample:
        bench.remove("flights")
        return job(bench, "load", "flights", FLIGHTS.program, given)

    def by_command(given: str) -> Sample:
        bench.remove("flights")
        bench.varve("init", "flights", FLIGHTS.program)
        sample = python(bench, "-m", "varve", "load", "flights", given)
        return replace(sample, output=bench.answer("flights", FLIGHTS.totals))

    for work, load in (("flights from Parquet, in Python", in_python),
                       ("the same by the package's command", by_command)):
        ours, theirs = bench.medians(lambda: load(table), lambda: load(csv))
        bench.agree(work, ours.output, theirs.output)
        bench.race(work, ours, "from CSV", theirs, 1)


def to_pandas(bench: Bench) -> None:
    csv = f"flight={flights.make_flights(bench)}"
    FLIGHTS.varve(bench, "flights", csv)
    FLIGHTS.duckdb(bench, csv)
    for work, query, most in (
        ("all flights to pandas", "SELECT * FROM flight", 2),
        ("those that pass a test", "SELECT * FROM flight WHERE distance > 100", 2),
        ("with a computed column", "SELECT *, delay * 60 AS seconds FROM flight", None),
    ):
        ours, theirs = bench.medians(
            lambda: job(bench, "to_pandas", "varve", "flights", query),
            lambda: job(bench, "to_pandas", "duckdb", FLIGHTS.duckdb_file, query))
        bench.agree(work, ours.output, theirs.output)
        bench.race(work, ours, "DuckDB", theirs, most)


def two_workers(bench: Bench, millions: int = 1) -> None:
    pallets = bench.scaled(millions * entities.MILLION)
    inputs = [as_parquet(bench, given) for given in entities.make_inputs(bench, pallets)]

    def on(workers: int) -> Sample:
        bench.remove("shards")
        return job(bench, "sharded", workers, "shards", entities.PROGRAM, *inputs)

    two, one = bench.medians(lambda: on(2), lambda: on(1))
    for sample in (one, two):
        bench.agree("shards", sample.output, f"0,{3 * (pallets // 100)}")
    bench.line(f"{millions * entities.MILLION:,} pallets in 4 shards, on two Dask workers",
               f"{two.seconds:.3g} s, {bench.megabytes_on_disk('shards'):.0f} MB on disk",
               f"one worker: {one}", one.seconds / two.seconds, least=1.5)
    bench.remove("shards")
