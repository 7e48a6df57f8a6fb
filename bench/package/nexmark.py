"""Usage: duckdb FILE QUERY PREDICATE=CSV..., which stores the inputs and the result, and prints the
CPU seconds; or compare FILE DATABASE QUERY, which prints how many rows only one side has."""

import sys
import time

import duckdb

import varve


def run_duckdb(file: str, query: str, *inputs: str) -> None:
    start = time.process_time()
    with duckdb.connect(file) as duck:
        for name, csv in (each.split("=") for each in inputs):
            duck.execute(f"CREATE TABLE {name} AS FROM read_csv('{csv}')")
        duck.execute(f"CREATE TABLE want AS {query}; CHECKPOINT")
    print(time.process_time() - start)


def compare(file: str, database: str, query: str) -> None:
    """Floats count to nine digits, and all else as text."""
    duck = duckdb.connect(file, read_only=True)
    duck.execute("SET TimeZone = 'UTC'")
    duck.register("got", varve.open(database).sql(query).to_arrow())

    def hashes(table: str) -> str:
        kinds = [kind for _, kind, *_ in duck.sql(f"DESCRIBE {table}").fetchall()]
        cells = [f"printf('%.9g', #{place})" if kind == "DOUBLE"
                 else f"#{place}{'::TIMESTAMP' * ('TIMESTAMP' in kind)}::VARCHAR"
                 for place, kind in enumerate(kinds, 1)]
        return f"(SELECT hash({', '.join(cells)}) FROM {table})"

    want, got = hashes("want"), hashes("got")
    [(count,)] = duck.sql(
        f"SELECT count(*) FROM (({want} EXCEPT {got}) UNION ALL ({got} EXCEPT {want}))").fetchall()
    print(count)


if __name__ == "__main__":
    run_duckdb(*sys.argv[2:]) if sys.argv[1] == "duckdb" else compare(*sys.argv[2:])
