"""The real flights: the whole job, resuming, a late row, ten times the history, and queries."""

import shutil

from bench.harness import PEERS, ROOT, WORKLOADS, Bench, Sample

PROGRAM = ROOT / "examples/flights/flights.vl"
DUCKDB = (WORKLOADS / "flights.duckdb.sql").read_text()
COUNTS = DUCKDB[DUCKDB.rindex("select (select count(*) from flight)"):]
GROUP_BY = "SELECT origin, count(*), avg(delay) FROM flight GROUP BY 1"
DAYS = 182  # Each repetition of the flights lies this much later.


def shifted(days: object) -> str:
    return f"""select "at" + to_days(({days})::int) as "at", delay, distance, origin, destination"""


def make_flights(bench: Bench) -> str:
    return bench.make(
        "flights.csv",
        f"""select date::timestamp as "at", delay, distance, origin, destination
            from '{PEERS}/vega-datasets/data/flights-3m.parquet'""",
    )


def recompute(bench: Bench, *files: str) -> Sample:
    return bench.duckdb(DUCKDB.replace("'flights.csv'", str(list(files))), "flights.duckdb")


def append(bench: Bench, database: str, file: str) -> Sample:
    return bench.varve("load", bench.copy(database, "appended"), f"flight={file}")


def later_flights(bench: Bench, repetitions: int) -> str:
    query = f"{shifted(DAYS * repetitions)} from 'flights.csv' limit 1000"
    return bench.make(f"later{repetitions}.csv", query)


def whole_job(bench: Bench) -> None:
    flights = make_flights(bench)
    ours, theirs = bench.medians(
        lambda: bench.job("flights", PROGRAM, f"flight={flights}"),
        lambda: recompute(bench, flights),
    )
    bench.agree("flights", bench.answer("flights", COUNTS), theirs.output)
    bench.race("flights: init, load and run", ours, "DuckDB", theirs, 0.5)
    disk, csv = bench.megabytes_on_disk("flights"), bench.megabytes_on_disk(flights)
    duck = bench.megabytes_on_disk("flights.duckdb")
    bench.line("flights: disk", f"{disk:.0f} MB", f"CSV: {csv:.0f} MB (DuckDB: {duck:.0f} MB)",
               disk / csv, 1)
    if shutil.which("souffle"):
        race_souffle(bench, ours)

    later = later_flights(bench, 1)
    appended, again = bench.medians(
        lambda: append(bench, "flights", later), lambda: recompute(bench, flights, later)
    )
    bench.agree("append", bench.answer("appended", COUNTS), again.output)
    bench.race("append 1,000 flights", appended, "DuckDB, all again", again, 0.05)

    late = bench.make("late.csv", """select timestamp '2001-06-30 00:00:30' as "at", 99 as delay,
                                     1846 as distance, 'ORD' as origin, 'SFO' as destination""")
    [rewound] = bench.medians(lambda: append(bench, "flights", late))
    bench.agree("late", bench.answer("appended", COUNTS), recompute(bench, flights, late).output)
    bench.race("one flight, a day late", rewound, "the whole job", ours, 0.1)


def race_souffle(bench: Bench, ours: Sample) -> None:
    bench.duckdb("""copy (select epoch("at")::bigint, delay, distance, origin, destination
                    from 'flights.csv') to 'flight.facts' (delimiter '\t', header false)""")
    bench.run("souffle", "-j2", "-o", "flights_souffle", WORKLOADS / "flights.souffle.dl")
    [theirs] = bench.medians(lambda: bench.run("./flights_souffle", "-j2"))
    for line in theirs.output.splitlines():
        name, count = line.split()
        bench.agree(name, bench.answer("flights", f"SELECT count(*) FROM {name}"), count)
    bench.race("flights: init, load and run", ours, "Soufflé", theirs, 1)


def ten_times(bench: Bench) -> None:
    flights = make_flights(bench)
    many = bench.make(
        "flights30.csv", f"{shifted(f'{DAYS} * n')} from range(10) r(n), '{flights}' order by 1"
    )
    small, bounded, large = bench.medians(
        lambda: bench.job("flights", PROGRAM, f"flight={flights}"),
        lambda: bench.job("bounded", PROGRAM, f"flight={many}", "--memory", "256M"),
        lambda: bench.job("flights30", PROGRAM, f"flight={many}"),
    )
    expected = recompute(bench, many).output
    for database in ("bounded", "flights30"):
        bench.agree(database, bench.answer(database, COUNTS), expected)
    bench.race("30 million flights", large, "3 million", small, 12)
    bench.line("the same with `--memory 256M`", bounded, "400 MB", bounded.megabytes / 400, 1)

    first, tenth = later_flights(bench, 1), later_flights(bench, 10)
    short, long = bench.medians(
        lambda: append(bench, "flights", first), lambda: append(bench, "flights30", tenth)
    )
    bench.agree("append", bench.answer("appended", COUNTS), recompute(bench, many, tenth).output)
    bench.race("append to 30 million", long, "to 3 million", short, 1.5)


def queries(bench: Bench) -> None:
    flights = make_flights(bench)
    bench.job("flights", PROGRAM, f"flight={flights}")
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
        "one route's history": "SELECT * FROM flight WHERE origin = 'ORD' AND destination = 'SFO'",
        "one hour's flights":
            "SELECT * FROM flight WHERE at >= '2001-03-01 08:00:00' AND at < '2001-03-01 09:00:00'",
        "the latest ten": "SELECT at FROM flight ORDER BY at DESC LIMIT 10",
    }
    for work, query in lookups.items():
        [ours] = bench.medians(lambda: bench.varve("sql", "flights", query))
        rows = [line.replace('"', "") for line in plain(query).output.splitlines()]
        bench.agree(work, str(sorted(ours.output.splitlines()[1:])), str(sorted(rows)))
        bench.race(work, ours, "that `GROUP BY`", scan, 0.1)
    fact = f'streak(@{at.replace(" ", "T")}, "{origin}", "{destination}", 5)'
    [why] = bench.medians(lambda: bench.varve("why", "flights", fact))
    bench.race("`why` for a streak of 5", why, "that `GROUP BY`", scan, 0.1)
