"""Two million synthetic taxi rides: at once against DuckDB, and day by day."""

import sys

from bench.harness import ROOT, WORKLOADS, Bench, Sample

EXAMPLE = ROOT / "examples/taxi"
COLUMNS = "--columns", "_,driver,picked_up,at,_,_,from_lon,from_lat,to_lon,to_lat,_,_,_,_,_,_,_"
DUCKDB = (WORKLOADS / "taxi.duckdb.sql").read_text()
TOTALS = DUCKDB[DUCKDB.rindex("select (select count(*) from trip)"):]


def day_by_day(bench: Bench) -> Sample:
    first, *later = sorted(bench.folder.glob("rides-*.csv"))
    total = bench.job("daily", EXAMPLE / "taxi.vl", f"ride={first}", *COLUMNS)
    for day in later:
        total = total.then(bench.varve("load", "daily", f"ride={day}", *COLUMNS))
    return total


def rides(bench: Bench) -> None:
    planted = bench.folder / "planted.csv"
    if not planted.exists():
        bench.run(sys.executable, EXAMPLE / "generate.py", ".")
    at_once, daily, theirs = bench.medians(
        lambda: bench.job("taxi", EXAMPLE / "taxi.vl", "ride=rides-*.csv", *COLUMNS),
        lambda: day_by_day(bench),
        lambda: bench.duckdb(DUCKDB, "taxi.duckdb"),
    )
    for database in ("taxi", "daily"):
        bench.agree(database, bench.answer(database, TOTALS), theirs.output)
        found = bench.answer(database, "SELECT at, driver, since FROM anomaly").splitlines()
        bench.agree("planted anomalies", str(sorted(found)),
                    str(sorted(planted.read_text().splitlines()[1:])))
    bench.race("2 million synthetic taxi rides", at_once, "DuckDB", theirs, 1)
    bench.race("the same in 5 daily loads, together", daily, "DuckDB, only once", theirs, None)
