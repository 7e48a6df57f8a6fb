"""Two million synthetic taxi rides: at once against DuckDB, and day by day."""

import sys

from bench.harness import ROOT, WORKLOADS, Bench

EXAMPLE = ROOT / "examples/taxi"
COLUMNS = "--columns", "_,driver,picked_up,at,_,_,from_lon,from_lat,to_lon,to_lat,_,_,_,_,_,_,_"
DUCKDB = (WORKLOADS / "taxi.duckdb.sql").read_text()
TOTALS = DUCKDB[DUCKDB.rindex("select (select count(*) from trip)"):]


def rides(bench: Bench) -> None:
    planted = bench.folder / "planted.csv"
    if not planted.exists():
        bench.run(sys.executable, EXAMPLE / "generate.py", ".")
    ours, theirs = bench.medians(
        lambda: bench.job("taxi", EXAMPLE / "taxi.vl", "ride=rides-*.csv", *COLUMNS),
        lambda: bench.duckdb(DUCKDB, "taxi.duckdb"),
    )
    bench.agree("taxi", bench.answer("taxi", TOTALS), theirs.output)
    bench.race("2 million synthetic taxi rides", ours, "DuckDB", theirs, 1)

    first, *later = sorted(bench.folder.glob("rides-*.csv"))
    daily = bench.job("taxi", EXAMPLE / "taxi.vl", f"ride={first}", *COLUMNS)
    for day in later:
        daily = daily.then(bench.varve("load", "taxi", f"ride={day}", *COLUMNS))
    bench.agree("taxi, day by day", bench.answer("taxi", TOTALS), theirs.output)
    found = bench.answer("taxi", "SELECT at, driver, since FROM anomaly").splitlines()
    bench.agree("planted anomalies", str(sorted(found)),
                str(sorted(planted.read_text().splitlines()[1:])))
    bench.race("the same, a process for each of 5 days", daily, "DuckDB, once", theirs, 1)
