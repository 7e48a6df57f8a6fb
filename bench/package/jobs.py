"""Usage: JOB [ARGUMENT...]. Prints a job's seconds, without its imports, and its answer."""

import logging
import sys
import time
from collections.abc import Callable

import duckdb
import pyarrow.parquet  # noqa: F401

import varve
from bench.peers.inputs import parse_inputs


def timed(work: Callable[[], object]) -> None:
    start = time.perf_counter()
    answer = work()
    print(time.perf_counter() - start, answer)


def load(folder: str, program: str, *inputs: str) -> None:
    def work() -> object:
        run = varve.create(folder, program).load(parse_inputs(*inputs)).run
        return run and run.derived

    timed(work)


def to_pandas(system: str, database: str, query: str) -> None:
    import pandas  # noqa: F401

    def work() -> str:
        if system == "varve":
            frame = varve.open(database).sql(query).to_pandas()
        else:
            frame = duckdb.connect(database, read_only=True).sql(query).df()
        return f"{frame.shape} {frame['delay'].sum()}"

    timed(work)


def sharded(workers: str, folder: str, program: str, *inputs: str) -> None:
    from distributed import Client, LocalCluster

    import varve.dask

    def work() -> str:
        db = varve.dask.create(folder, program, shards=4)
        db.load(parse_inputs(*inputs))
        return ",".join(str(len(db.sql(f"SELECT * FROM {table}.warmed")))
                        for table in ("certain", "possible"))

    with LocalCluster(n_workers=int(workers), threads_per_worker=1, host="127.0.0.1",
                      dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
                      preload=["varve.dask"], silence_logs=logging.ERROR) as cluster:
        with Client(cluster):
            timed(work)


JOBS: dict[str, Callable[..., None]] = {"load": load, "to_pandas": to_pandas, "sharded": sharded}

if __name__ == "__main__":
    JOBS[sys.argv[1]](*sys.argv[2:])
