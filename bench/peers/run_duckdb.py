"""Usage: DATABASE SQL [PREDICATE=FILE...], or --version.

Runs the statements, in which `getvariable('PREDICATE')` is a list of files, and prints the rows of
the last one.
"""

import sys

import duckdb

from bench.peers.inputs import parse_inputs


def run(database: str, sql: str, *inputs: str) -> None:
    with duckdb.connect(database) as connection:
        connection.execute("set enable_progress_bar = false")
        for predicate, files in parse_inputs(*inputs).items():
            connection.execute(f"set variable {predicate} = {files}")
        for row in connection.execute(sql).fetchall():
            print(",".join("" if value is None else str(value) for value in row))


if __name__ == "__main__":
    if sys.argv[1:] == ["--version"]:
        print(duckdb.__version__)
    else:
        run(*sys.argv[1:])
