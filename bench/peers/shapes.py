"""The programs of bench/shapes for Polars. They assume what the SQL beside each program does."""

import polars as pl

from bench.peers.frames import Tables, kept, read_log, read_set
from bench.peers.inputs import Inputs

AT = pl.col("at")


def many_rules(inputs: Inputs) -> Tables:
    event = read_log(inputs["event"])
    high = event.filter(pl.col("value") >= 50).select("at", "kind")
    return {"event": event, "high": high, "again": high.filter(AT.diff().over("kind") <= 500)}


def requests(inputs: Inputs) -> Tables:
    started, finished = read_set(inputs["started"]), read_set(inputs["finished"])
    latency = (finished.join(started.select("id", since="at"), on="id")
               .select("at", "id", ticks=AT - pl.col("since")).filter(pl.col("ticks") >= 0))
    return {"started": started, "finished": finished, "latency": latency}


def seen(inputs: Inputs) -> Tables:
    visit = read_log(inputs["visit"])
    previous = kept(visit.with_columns(ticks=AT - AT.shift().over("key")))
    first = previous.filter(pl.col("ticks").is_null()).drop("ticks")
    return {"visit": visit, "first": first, "gap": previous.drop_nulls("ticks")}


def hot_key(inputs: Inputs) -> Tables:
    def over_a_day(column: str) -> pl.Expr:
        return pl.col(column).rolling_sum_by("at", "86400i").over("account")

    payment = read_log(inputs["payment"])
    daily = payment.with_columns(one=1).select(
        "at", "account", payments=over_a_day("one"), total=over_a_day("amount")
    )
    return {"payment": payment, "daily": daily}


def running(inputs: Inputs) -> Tables:
    payment = read_log(inputs["payment"])
    balance = payment.select("at", payments=AT.cum_count(), total=pl.col("amount").cum_sum())
    return {"payment": payment, "balance": balance}


def traffic_lights(inputs: Inputs) -> Tables:
    light, color = pl.col("id"), pl.col("color")
    change = read_log(inputs["change"])

    def latest(condition: pl.Expr, value: pl.Expr) -> pl.Expr:
        return pl.when(condition).then(value).forward_fill()

    def history(number: int) -> pl.LazyFrame:
        this = light == number
        return change.select(
            "at", id=pl.lit(number), color=latest(this, color),
            since=latest(this & (color == "green"), AT),
            yellow=latest(this & (color == "yellow"), AT).fill_null(-1),
        ).drop_nulls("color")

    snapshot = kept(pl.concat([history(number) for number in range(1, 11)]))
    return {
        "change": change,
        "state": snapshot.select("at", "id", "color"),
        "full_state": snapshot.group_by("at")
        .agg(drive=light.filter(color == "green"), stop=light.filter(color != "green")),
        "faulty": snapshot.filter(color == "red", pl.col("since") > pl.col("yellow"))
        .select("at", "id", "since"),
    }


def join_order(inputs: Inputs) -> Tables:
    tables = {predicate: read_set(files) for predicate, files in inputs.items()}
    local = (tables["sale"]
             .join(tables["customer"].select(customer="id", home="region"), on="customer")
             .join(tables["product"].select(product="id", origin="region"), on="product")
             .filter(pl.col("home") == pl.col("origin")).select("at", "customer", "product"))
    return {**tables, "local": local}


def static_join(inputs: Inputs) -> Tables:
    device, reading = read_set(inputs["device"]), read_set(inputs["reading"])
    located = reading.join(device, left_on="device", right_on="id").select("at", "site")
    return {"device": device, "reading": reading, "located": located}
