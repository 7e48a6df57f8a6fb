"""Two million synthetic taxi rides, at once and day by day, against the faster peer."""

import sys

from bench.harness import ROOT, WORKLOADS, Bench, Sample
from bench.workload import Workload, faster, totals

EXAMPLE = ROOT / "examples/taxi"
COLUMNS = "--columns", "_,driver,picked_up,at,_,_,from_lon,from_lat,to_lon,to_lat,_,_,_,_,_,_,_"
TAXI = Workload(
    "taxi", EXAMPLE / "taxi.vl", WORKLOADS / "taxi.duckdb.sql",
    totals(ride="", trip="origin", dropped="", hotspot="pickups", cluster="id", busy="pickups",
           gap="origin", anomaly="cluster destination"),
)
FEWEST_A_DAY = 20_000  # With fewer, the day ends before any anomaly is planted.


def day_by_day(bench: Bench) -> Sample:
    first, *later = sorted(bench.folder.glob("rides-*.csv"))
    total = TAXI.varve(bench, "daily", f"ride={first}", *COLUMNS)
    for day in later:
        total = total.then(bench.varve("load", "daily", f"ride={day}", *COLUMNS))
    return total


def rides(bench: Bench) -> None:
    planted = bench.folder / "planted.csv"
    if not planted.exists():
        bench.run(sys.executable, EXAMPLE / "generate.py", ".",
                  "--rides-a-day", max(FEWEST_A_DAY, bench.scaled(400_000)))
    days = "ride=rides-*.csv"
    at_once, daily, duckdb, polars = bench.medians(
        lambda: TAXI.varve(bench, "taxi", days, *COLUMNS),
        lambda: day_by_day(bench),
        lambda: TAXI.duckdb(bench, days),
        lambda: TAXI.polars(bench, days),
    )
    TAXI.check(bench, "taxi", "daily", polars=True)
    for database in ("taxi", "daily"):
        found = bench.answer(database, "SELECT at, driver, since FROM anomaly").splitlines()
        bench.agree("planted anomalies", str(sorted(found)),
                    str(sorted(planted.read_text().splitlines()[1:])))
    peer, theirs = faster(duckdb, polars)
    bench.race("2 million synthetic taxi rides", at_once, peer, theirs, 1)
    bench.race("the same in 5 daily loads, together", daily, f"only once, {peer}", theirs, 1)
