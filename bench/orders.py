"""Synthetic orders, with a million keys: the whole job, a small budget, appending, and growth."""

import os

from bench import threads
from bench.harness import WORKLOADS, Bench
from bench.workload import Workload, totals

ORDERS = Workload(
    "orders", WORKLOADS / "orders.vl", WORKLOADS / "orders.duckdb.sql",
    totals(event="cents", moved="length(was)", unpaid_shipment="", due="", overdue="",
           spree="cents"),
)
MILLION = 1_000_000


def generate(bench: Bench, name: str, *arguments: object) -> str:
    return bench.cached(name, lambda to: bench.python("generate_orders", to, *arguments))


def make_log(bench: Bench, orders: int) -> str:
    return generate(bench, f"orders{bench.scaled(orders)}.csv", bench.scaled(orders))


def append(bench: Bench, database: str, orders: int) -> None:
    """New orders of the same customers, after the last event of the log."""
    log = make_log(bench, orders)
    with (bench.folder / log).open("rb") as file:
        file.seek(-200, os.SEEK_END)
        end = file.readlines()[-1].decode().split(",")[0]
    later = generate(bench, f"after_{log}", 1000, "--after", end, "--seed", 2,
                     "--customers", bench.scaled(orders) // 5)
    ours, again = bench.medians(
        lambda: bench.append(database, f"event={later}"),
        lambda: ORDERS.duckdb(bench, f"event={log}", f"event={later}"),
    )
    ORDERS.check(bench, "appended")
    bench.race(f"append 1,000 orders to {orders:,}", ours, "DuckDB, all again", again, 0.05)


def whole_job(bench: Bench) -> None:
    log = f"event={make_log(bench, MILLION)}"
    ours, bounded, duckdb, polars = bench.medians(
        lambda: ORDERS.varve(bench, "orders", log),
        lambda: ORDERS.varve(bench, "bounded", log, "--memory", "256M"),
        lambda: ORDERS.duckdb(bench, log),
        lambda: ORDERS.polars(bench, log),
    )
    ORDERS.check(bench, "orders", "bounded", polars=True)
    bench.race(f"{MILLION:,} orders: init, load and run", ours, "DuckDB", duckdb, 0.7)
    bench.race("the same", ours, "Polars", polars, None)
    disk, duck, parquet = map(bench.megabytes_on_disk,
                              ("orders", ORDERS.duckdb_file, ORDERS.polars_folder))
    bench.line("orders: disk", f"{disk:.0f} MB",
               f"DuckDB: {duck:.0f} MB (Polars: {parquet:.0f} MB)", disk / duck, 1)
    bench.race("orders with `--memory 256M`: time", bounded, "the default budget", ours, 2)
    bench.line("orders with `--memory 256M`: memory", bounded, "400 MB", bounded.megabytes / 400, 1)
    append(bench, "orders", MILLION)


def two_threads(bench: Bench) -> None:
    threads.two_against_one(bench, ORDERS, f"event={make_log(bench, MILLION)}")


def ten_times(bench: Bench) -> None:
    few, many = (f"event={make_log(bench, orders)}" for orders in (MILLION, 10 * MILLION))
    small, large = bench.medians(
        lambda: ORDERS.varve(bench, "orders", few), lambda: ORDERS.varve(bench, "orders10", many)
    )
    ORDERS.duckdb(bench, many)
    ORDERS.check(bench, "orders10")
    bench.race(f"{10 * MILLION:,} orders", large, "a tenth", small, 13)
    append(bench, "orders10", 10 * MILLION)
    ORDERS.remove(bench, "orders10", "appended")
