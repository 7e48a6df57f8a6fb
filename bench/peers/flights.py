"""flights.vl for Polars."""

import polars as pl

from bench.peers.frames import Tables, kept, read_log
from bench.peers.inputs import Inputs

ROUTE = "origin", "destination"


def flights(inputs: Inputs) -> Tables:
    at, worst = pl.col("at"), pl.col("worst")
    flight = read_log(inputs["flight"], timestamps=True)
    leg = kept(
        flight.group_by("at", *ROUTE).agg(best=pl.min("delay"), worst=pl.max("delay")).sort("at")
        .with_columns(since=at.shift().over(ROUTE), before=worst.shift().over(ROUTE),
                      run=(worst < 15).cum_sum().over(ROUTE))
    )
    late = kept(leg.filter(worst >= 15).select("at", *ROUTE, "run"))
    late_at = kept(late.group_by("at", "origin").len().sort("at"))
    inbound = late.select(left="at", origin="destination")
    pause = at.diff().over("origin")
    return {
        "flight": flight,
        "late": late.drop("run"),
        "knock_on": late.join_asof(
            inbound, left_on="at", right_on="left", by="origin", tolerance="3h",
            allow_exact_matches=False, check_sortedness=False,
        ).drop_nulls("left").select("at", *ROUTE),
        "first_late": late_at.filter((pause > pl.duration(hours=6)).fill_null(True)).drop("len"),
        "recovered": leg.filter(pl.col("best") <= 0, pl.col("before") >= 60)
        .select("at", *ROUTE, "since"),
        "streak": late.select("at", *ROUTE, length=at.cum_count().over(*ROUTE, "run")),
        "meltdown": late_at
        .select("at", "origin", flights=pl.col("len").rolling_sum_by("at", "1h").over("origin"))
        .filter(pl.col("flights") >= 20),
    }
