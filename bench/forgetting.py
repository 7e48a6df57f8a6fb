"""Forgetting most of a history at once, and keeping a week of a log that comes day by day."""

import re
import statistics
from dataclasses import replace

from bench.flights import FLIGHTS, make_flights, make_thirty_million
from bench.harness import Bench, Sample
from bench.orders import MILLION, ORDERS, make_log
from bench.workload import Workload

WEEK = 7


def check_what_is_left(bench: Bench, workload: Workload, database: str, log: str) -> None:
    """Against DuckDB on the whole log, from where history begins."""
    begins = bench.answer(database, "SELECT history_begins FROM varve_status")
    workload.duckdb(bench, log)
    # The first column is the time, whatever the peer calls it.
    later = re.sub(r"(FROM \w+)\)", rf"\1 AS facts(t) WHERE t >= '{begins}')", workload.totals)
    replace(workload, totals=later, varve_totals=workload.totals).check(bench, database)


def five_months(bench: Bench) -> None:
    log = f"flight={make_flights(bench)}"
    job, forget = bench.medians(
        lambda: FLIGHTS.varve(bench, "flights", log),
        lambda: bench.varve("forget", bench.copy("flights", "june"), "--before", "2001-06-01"),
    )
    check_what_is_left(bench, FLIGHTS, "june", log)
    bench.race("forget five of the flights' six months", forget, "the whole job", job, 0.3)
    left, whole = map(bench.megabytes_on_disk, ("june", "flights"))
    bench.line("the disk that is left", f"{left:.1f} MB", f"before: {whole:.1f} MB", left / whole,
               0.3)


def day_by_day(bench: Bench, workload: Workload, log: str) -> list[tuple[Sample, float]]:
    """Each day's load into the database `week`, and its megabytes on disk after it."""
    predicate, file = log.split("=")
    days = bench.cached(f"{file}.days", lambda to: bench.duckdb(
        f"""copy (select *, "at"::date as day from '{file}') to '{to}'
            (format csv, partition_by (day))"""))
    bench.remove("week")
    bench.varve("init", "week", workload.program)
    loads = []
    for day in sorted((bench.folder / days).iterdir()):
        sample = bench.varve("load", "week", *(f"{predicate}={part}" for part in day.iterdir()),
                             "--keep", f"{WEEK}d")
        loads.append((sample, bench.megabytes_on_disk("week")))
    check_what_is_left(bench, workload, "week", log)
    return loads


def typical(loads: list[tuple[Sample, float]]) -> Sample:
    return Sample(statistics.median(sample.seconds for sample, _ in loads),
                  statistics.median(sample.megabytes for sample, _ in loads))


def flights_for_five_years(bench: Bench) -> None:
    loads = day_by_day(bench, FLIGHTS, make_thirty_million(bench))
    tenth = len(loads) // 10
    first, last = loads[2 * WEEK:tenth], loads[-tenth:]
    bench.race("`--keep 7d` on 30 million flights: a day of the last tenth", typical(last),
               "of the first", typical(first), 1.25)
    early, late = (max(disk for _, disk in some) for some in (first, last))
    bench.line("the most disk in the last tenth", f"{late:.1f} MB", f"the first: {early:.1f} MB",
               late / early, 1.25)


def orders_for_a_month(bench: Bench) -> None:
    """The rules ask whether an order was ever paid or shipped, so each leaves something."""
    log = f"event={make_log(bench, MILLION)}"
    loads = day_by_day(bench, ORDERS, log)
    ORDERS.varve(bench, "orders", log)
    left, whole = map(bench.megabytes_on_disk, ("week", "orders"))
    bench.line("`--keep 7d` on 1,000,000 orders: disk at the end", f"{left:.0f} MB",
               f"with nothing forgotten: {whole:.0f} MB", left / whole)
    bench.race("a day of their fourth week", typical(loads[3 * WEEK:4 * WEEK]), "of the second",
               typical(loads[WEEK:2 * WEEK]), None)
