"""taxi.vl for Polars. It stores the same tables as the SQL for DuckDB."""

import polars as pl

from bench.peers.frames import Tables, kept
from bench.peers.inputs import Inputs

WEST, NORTH, WIDTH, HEIGHT = -74.916578, 41.477183, 0.005986, 0.004491556
NEIGHBOURS = -1001, -1000, -999, -1, 1, 999, 1000, 1001
COLUMNS = {"driver": 1, "picked_up": 2, "at": 3, "x1": 6, "y1": 7, "x2": 8, "y2": 9}
AT = pl.col("at")


def on_grid(x: str, y: str) -> pl.Expr:
    return (pl.col(x).is_between(WEST, WEST + 300 * WIDTH, closed="left")
            & pl.col(y).is_between(NORTH - 300 * HEIGHT, NORTH, closed="right"))


def cell_of(x: str, y: str) -> pl.Expr:
    row, column = (NORTH - pl.col(y)) / HEIGHT, (pl.col(x) - WEST) / WIDTH
    return (row.floor() * 1000 + column.floor()).cast(pl.Int32)


def hotspots(ride: pl.LazyFrame, trip: pl.LazyFrame) -> pl.LazyFrame:
    period = AT.dt.truncate("10m") + pl.duration(minutes=10)
    latest = ride.select(AT.max()).collect().item()
    visits = pl.concat([trip.select(period=period, cell="origin", pickup=True),
                        trip.select(period=period, cell="destination", pickup=False)])
    return (visits.filter(pl.col("period") <= latest).group_by("period", "cell")
            .agg(pickups=pl.sum("pickup"), dropoffs=(~pl.col("pickup")).sum())
            .filter(pl.col("pickups") + pl.col("dropoffs") >= 20))


def clusters(hotspot: pl.LazyFrame) -> pl.LazyFrame:
    """Each cell takes the least id around it, until none changes."""
    cells = hotspot.select("period", "cell")
    around = kept(
        pl.concat([cells.with_columns(other=pl.col("cell") + step) for step in (0, *NEIGHBOURS)])
        .join(cells, left_on=("period", "other"), right_on=("period", "cell"), how="semi")
    )
    cluster = cells.with_columns(id="cell").collect()
    while True:
        lower = (around.join(cluster.lazy().rename({"cell": "other"}), on=("period", "other"))
                 .group_by("period", "cell").agg(pl.min("id")).collect())
        if lower["id"].cast(pl.Int64).sum() == cluster["id"].cast(pl.Int64).sum():
            return cluster.lazy()
        cluster = lower


def gaps(trip: pl.LazyFrame, dropped: pl.LazyFrame) -> pl.LazyFrame:
    """Trips of a driver can end in the same second, so the previous time is joined to its trips."""
    since = pl.col("since")
    ends = trip.select("driver", since="at", origin="destination")
    return (
        trip.select("at", "driver", until="picked_up", destination="origin")
        .join_asof(ends.drop("origin"), left_on="at", right_on="since", by="driver",
                   allow_exact_matches=False, check_sortedness=False)
        .join_asof(dropped.select("driver", lost="at"), left_on="at", right_on="lost", by="driver",
                   check_sortedness=False)
        .filter(pl.col("until").is_between(since, since + pl.duration(minutes=30)),
                (pl.col("lost") <= since).fill_null(True))
        .join(ends, on=("driver", "since")).drop("lost").unique()
    )


def taxi(inputs: Inputs) -> Tables:
    ride = kept(
        pl.scan_csv(inputs["ride"], has_header=False, try_parse_dates=True)
        .select(pl.nth(index).alias(name) for name, index in COLUMNS.items()).unique()
    )
    on_the_map = on_grid("x1", "y1") & on_grid("x2", "y2")
    good = (on_the_map & (pl.col("picked_up") <= AT)).fill_null(False)
    trip = kept(ride.filter(good).select(
        "at", "driver", "picked_up", origin=cell_of("x1", "y1"), destination=cell_of("x2", "y2")
    ).unique().sort("at"))
    dropped = kept(ride.filter(~good).select("at", "driver").unique().sort("at"))
    hotspot = kept(hotspots(ride, trip))
    cluster = clusters(hotspot)
    busy = kept(cluster.join(hotspot, on=("period", "cell")).group_by("period", "id")
                .agg(pl.sum("pickups")).filter(pl.col("pickups") >= 50))
    gap = kept(gaps(trip, dropped))
    origin, destination = pl.col("origin"), pl.col("destination")
    anomaly = (
        gap.filter(((origin // 1000 - destination // 1000).abs() >= 4)
                   | ((origin % 1000 - destination % 1000).abs() >= 4))
        .with_columns(period=pl.col("since").dt.truncate("10m"))
        .join(cluster, left_on=("period", "origin"), right_on=("period", "cell"))
        .join(busy, on=("period", "id"), how="semi")
        .join(hotspot, left_on=("period", "destination"), right_on=("period", "cell"), how="anti")
        .select("at", "driver", "since", "destination", cluster="id").unique()
    )
    return {"ride": ride, "trip": trip, "dropped": dropped, "hotspot": hotspot, "cluster": cluster,
            "busy": busy, "gap": gap, "anomaly": anomaly}
