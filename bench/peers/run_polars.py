"""Usage: FOLDER JOB PREDICATE=FILE..., or --version. Writes each table as a Parquet file."""

import sys
from collections.abc import Callable
from pathlib import Path

import polars as pl

from bench.peers import flights, orders, shapes, taxi
from bench.peers.frames import Tables
from bench.peers.inputs import Inputs, parse_inputs

JOBS: list[Callable[[Inputs], Tables]] = [
    flights.flights, orders.orders, taxi.taxi, shapes.many_rules, shapes.requests, shapes.seen,
    shapes.hot_key, shapes.running, shapes.traffic_lights, shapes.join_order, shapes.static_join,
]


def run(folder: str, name: str, *inputs: str) -> None:
    [job] = (job for job in JOBS if job.__name__ == name)
    tables = job(parse_inputs(*inputs))
    Path(folder).mkdir()
    pl.collect_all([table.sink_parquet(f"{folder}/{predicate}.parquet", lazy=True)
                    for predicate, table in tables.items()])


if __name__ == "__main__":
    if sys.argv[1:] == ["--version"]:
        print(pl.__version__)
    else:
        run(*sys.argv[1:])
