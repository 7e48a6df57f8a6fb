"""Usage: SYSTEM DATABASE QUERY. Prints the median seconds of a query that has been asked before,
and a checksum of its answer. The system `table` is DuckDB on Varve's tables."""

import statistics
import sys
import time
import zlib
from typing import Any

import duckdb

import varve


def connect(system: str, database: str) -> Any:
    if system == "duckdb":
        return duckdb.connect(database, read_only=True)
    db = varve.open(database)
    if system == "varve":
        return db
    duck = duckdb.connect()
    for name in db.program.predicates:
        duck.register(name, db.table(name))
    return duck


def main(system: str, database: str, query: str) -> None:
    connection = connect(system, database)
    answer = connection.sql(query).fetchall()
    times: list[float] = []
    while len(times) < 9 and sum(times) < 2:
        start = time.perf_counter()
        connection.sql(query).fetchall()
        times.append(time.perf_counter() - start)
    print(statistics.median(times), zlib.crc32(repr(answer).encode()))


if __name__ == "__main__":
    main(*sys.argv[1:])
