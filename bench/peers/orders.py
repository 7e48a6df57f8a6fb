"""orders.vl for Polars. No two events of an order share a time."""

import polars as pl

from bench.peers.frames import Tables, kept, read_log
from bench.peers.inputs import Inputs


def not_preceded(events: pl.LazyFrame, by: pl.LazyFrame) -> pl.LazyFrame:
    """The events whose order has nothing in `by` up to their time."""
    earliest = by.group_by("id").agg(earliest=pl.min("at"))
    return (events.join(earliest, on="id", how="left")
            .filter((pl.col("earliest") > pl.col("at")).fill_null(True)).select("at", "id"))


def orders(inputs: Inputs) -> Tables:
    at, step = pl.col("at"), pl.col("step")
    event = read_log(inputs["event"], timestamps=True)
    paid = kept(event.filter(step == "paid"))
    shipped = kept(event.filter(step == "shipped").select("at", "id"))
    due = paid.select(at + pl.duration(days=1), "id")
    return {
        "event": event,
        "moved": event.select("at", "id", "step", was=step.shift().over("id"),
                              took=at - at.shift().over("id")).drop_nulls("was"),
        "unpaid_shipment": not_preceded(shipped, paid),
        "due": due,
        "overdue": not_preceded(due, shipped),
        "spree": paid.rolling("at", period="1d", group_by="customer").agg(pl.sum("cents"))
        .filter(pl.col("cents") > 100_000).unique(),
    }
