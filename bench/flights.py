"""The real flights: the whole job, resuming, ten times the history, and queries."""

import os
import shutil
from pathlib import Path

from bench import threads
from bench.harness import ROOT, WORKLOADS, Bench, Sample, Skipped
from bench.workload import Workload, totals

FLIGHTS = Workload(
    "flights", ROOT / "examples/flights/flights.vl", WORKLOADS / "flights.duckdb.sql",
    totals(flight="delay", late="", knock_on="", first_late="", recovered="", streak="length",
           meltdown="flights"),
)
SHARED = Path(os.environ.get("VARVE_SHARED", ROOT.parent / "shared")) / "data/flights.csv.zst"
PACKAGE, PARQUET = "vega-datasets@3.3.1", "package/data/flights-3m.parquet"
GROUP_BY = "SELECT origin, count(*), avg(delay) FROM flight GROUP BY 1"
ROUTE = "origin = 'ORD' AND destination = 'SFO'"
DAYS = 182  # Each repetition of the flights lies this much later.


def shifted(days: object) -> str:
    return f"""select "at" + to_days(({days})::int) as "at", delay, distance, origin, destination"""


def published_flights(bench: Bench) -> str:
    """A query for the Bureau of Transportation Statistics' flights, as vega-datasets has them."""
    if SHARED.exists():
        return f"from '{SHARED.resolve()}'"
    if not shutil.which("npm"):
        raise Skipped(f"there is no {SHARED}, and no npm to fetch {PACKAGE}")
    tarball = bench.run("npm", "pack", "--silent", PACKAGE, statuses=(0, 1)).output
    if not tarball:
        raise Skipped(f"there is no {SHARED}, and `npm pack {PACKAGE}` failed")
    bench.run("tar", "-xzf", tarball, PARQUET)
    bench.remove(tarball)
    return f"""select date::timestamp as "at", delay, distance, origin, destination
               from '{PARQUET}'"""


def make_flights(bench: Bench) -> str:
    """At a smaller scale, that share of the routes."""
    if not (bench.folder / "flights.csv").exists():
        bench.make("flights.csv", f"""from ({published_flights(bench)})
                   where hash(origin, destination) % 1000 < {bench.scaled(1000)} or {ROUTE}""")
    return "flights.csv"


def later_flights(bench: Bench, repetitions: int) -> str:
    query = f"{shifted(DAYS * repetitions)} from 'flights.csv' limit 1000"
    return "flight=" + bench.make(f"later{repetitions}.csv", query)


def whole_job(bench: Bench) -> None:
    flights = f"flight={make_flights(bench)}"
    ours, duckdb, polars = bench.medians(
        lambda: FLIGHTS.varve(bench, "flights", flights),
        lambda: FLIGHTS.duckdb(bench, flights),
        lambda: FLIGHTS.polars(bench, flights),
    )
    FLIGHTS.check(bench, "flights", polars=True)
    bench.race("flights: init, load and run", ours, "DuckDB", duckdb, 0.25)
    bench.race("the same", ours, "Polars", polars, None)
    disk, csv, duck = map(bench.megabytes_on_disk, ("flights", "flights.csv", FLIGHTS.duckdb_file))
    bench.line("flights: disk", f"{disk:.0f} MB", f"CSV: {csv:.0f} MB (DuckDB: {duck:.0f} MB)",
               disk / csv, 1)

    later = later_flights(bench, 1)
    appended, again = bench.medians(
        lambda: bench.append("flights", later), lambda: FLIGHTS.duckdb(bench, flights, later)
    )
    FLIGHTS.check(bench, "appended")
    bench.race("append 1,000 flights", appended, "DuckDB, all again", again, 0.05)


def two_threads(bench: Bench) -> None:
    threads.two_against_one(bench, FLIGHTS, f"flight={make_flights(bench)}")


def make_thirty_million(bench: Bench) -> str:
    query = f"{shifted(f'{DAYS} * n')} from range(10) r(n), '{make_flights(bench)}' order by 1"
    return "flight=" + bench.make("flights30.csv", query)


def ten_times(bench: Bench) -> None:
    flights, many = make_flights(bench), make_thirty_million(bench)
    small, bounded, large = bench.medians(
        lambda: FLIGHTS.varve(bench, "flights", f"flight={flights}"),
        lambda: FLIGHTS.varve(bench, "bounded", many, "--memory", "256M"),
        lambda: FLIGHTS.varve(bench, "flights30", many),
    )
    FLIGHTS.duckdb(bench, many)
    FLIGHTS.check(bench, "bounded", "flights30")
    bench.race("30 million flights", large, "3 million", small, 12)
    bench.line("the same with `--memory 256M`", bounded, "400 MB", bounded.megabytes / 400, 1)

    first, tenth = later_flights(bench, 1), later_flights(bench, 10)
    short, long = bench.medians(
        lambda: bench.append("flights", first), lambda: bench.append("flights30", tenth)
    )
    FLIGHTS.duckdb(bench, many, tenth)
    FLIGHTS.check(bench, "appended")
    bench.race("append to 30 million", long, "to 3 million", short, 1.5)


def queries(bench: Bench) -> None:
    flights = make_flights(bench)
    FLIGHTS.varve(bench, "flights", f"flight={flights}")
    bench.remove("flights.sqlite")
    bench.run(
        "sqlite3", "flights.sqlite",
        "CREATE TEMP TABLE raw(at text, delay int, distance int, origin text, destination text)",
        f".import --csv --skip 1 {flights} raw",
        "CREATE TABLE flight AS SELECT DISTINCT * FROM raw",
    )

    def plain(query: str) -> Sample:
        return bench.run("sqlite3", "-csv", "flights.sqlite", query)

    scan, theirs = bench.medians(
        lambda: bench.varve("sql", "flights", GROUP_BY), lambda: plain(GROUP_BY)
    )
    exact = GROUP_BY.replace("avg", "sum")
    bench.agree("GROUP BY", bench.answer("flights", exact), plain(exact).output.replace("\r", ""))
    bench.race("`GROUP BY origin`", scan, "SQLite table", theirs, 1)

    at, origin, destination = bench.answer(
        "flights",
        "SELECT at, origin, destination FROM streak WHERE length = 5 ORDER BY 1 DESC, 2, 3"
    ).split("\n")[0].split(",")
    lookups = {
        "one route's history": f"SELECT * FROM flight WHERE {ROUTE}",
        "one hour's flights":
            "SELECT * FROM flight WHERE at >= '2001-03-01 08:00:00' AND at < '2001-03-01 09:00:00'",
        "the latest ten": "SELECT at FROM flight ORDER BY at DESC LIMIT 10",
    }
    for work, query in lookups.items():
        [ours] = bench.medians(lambda: bench.varve("sql", "flights", query))
        rows = [line.replace('"', "") for line in plain(query).output.splitlines()]
        bench.agree(work, str(sorted(ours.output.splitlines()[1:])), str(sorted(rows)))
        bench.race(work, ours, "SQLite's `GROUP BY`", theirs, 0.1)
    fact = f'streak(@{at.replace(" ", "T")}, "{origin}", "{destination}", 5)'
    [why] = bench.medians(lambda: bench.varve("why", "flights", fact))
    bench.race("`why` for a streak of 5", why, "SQLite's `GROUP BY`", theirs, 0.1)
