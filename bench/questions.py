"""Warm queries over the flights against DuckDB, and rules that must not be quadratic."""

import statistics
from dataclasses import replace

from bench.flights import FLIGHTS, make_flights, make_thirty_million
from bench.harness import WORKLOADS, Bench, Sample
from bench.python_package import python

QUERIES = {file.stem[3:]: file.read_text() for file in sorted(WORKLOADS.glob("queries/*.sql"))}
ONE_TABLE = [name for name in QUERIES if name not in ("join", "window")]

INPUTS = """input a(at: time, k: int, v: int). input net(first: int, last: int, c: int).
            derived out(at: time, n: int). derived b(at: time, k: int, v: int).
            b(T, K, V) :- a(T, K, V), T % 3 == 0."""
# All rows lie within the window, and none has a negative value.
RULES = {
    "an absence with a test":
        "out(T, K) :- a(T, K, _), not (a(S, K, V), V < 0, T - 9000000 < S <= T).",
    "the latest with a test": "out(T, S) :- a(T, K, _), a(S < T, K, V) sth V < 0.",
    "a rank at one time": "out(0, N) :- net(_, _, V), count(N sth (net(_, _, W), W > V)).",
    "the top ten so far":
        "out(T, N) :- a(T, _, V), count(N sth (a(S, _, W), S <= T, W > V)), N < 10.",
    "a table of ranges": "out(T, C) :- a(T, _, V), net(A, Z, C), A <= V <= Z.",
    "a `min` column along a chain":
        """derived root(node: int, min root: int).
           root(X, X) :- net(X, _, _). root(Y + 1, R) :- root(X, R), net(X, Y, _).""",
    "a window over an `or`":
        """out(T, N) :- a(T, _, _),
               count(N sth ((a(S, 1, _) or b(S, 2, _)), T - 9000000 < S <= T)).""",
    "a window over a join":
        "out(T, N) :- a(T, K, _), sum(N, V sth (b(S, _, V), S <= T, a(R, K, V), R <= S)).",
    "a search with an unkeyed driver":
        """partition by v. derived u(at: time, v: int, x: int). derived c(at: time, x: int).
           one(u(T, V, X) sth choose(X, [T, -1])) :- a(T, _, V), T % 30 == 1.
           c(T, T - 998) :- b(T, _, _).
           fail :- c(T, X), u(S, _, X), S < T.""",
}


def ask(bench: Bench, system: str, database: str, name: str) -> Sample:
    sample = python(bench, "-m", "bench.package.questions", system, database, QUERIES[name])
    seconds, answer = sample.output.split()
    return replace(sample, seconds=float(seconds), output=answer)


def against_duckdb(bench: Bench) -> None:
    FLIGHTS.varve(bench, "flights", f"flight={make_flights(bench)}")
    bench.remove("questions.duckdb")
    for table in ("flight", "knock_on"):
        # Through a file, since a child's peak memory is never less than this process's.
        bench.run("sh", "-c", '"$0" sql flights "SELECT * FROM $1" > table.csv', bench.program,
                  table)
        bench.duckdb(f"create table {table} as from 'table.csv'", "questions.duckdb")

    def race(work: str, system: str, name: str, most: float | None) -> float:
        ours, theirs = bench.medians(lambda: ask(bench, system, "flights", name),
                                     lambda: ask(bench, "duckdb", "questions.duckdb", name))
        bench.agree(work, ours.output, theirs.output)
        bench.line(work, f"{ours.seconds:.3g} s", f"DuckDB: {theirs.seconds:.3g} s",
                   ours.seconds / theirs.seconds, most)
        return ours.seconds / theirs.seconds

    ratios = [race(f"warm query `{name}`", "varve", name, 6) for name in ONE_TABLE]
    bench.line("their geometric mean", "", "DuckDB", statistics.geometric_mean(ratios), 3)
    race("warm query `join`", "varve", "join", 10)
    for name in ("join", "window"):
        race(f"`{name}` by DuckDB on `db.table`", "table", name, 4)


def ten_times(bench: Bench) -> None:
    FLIGHTS.varve(bench, "flights", f"flight={make_flights(bench)}")
    FLIGHTS.varve(bench, "flights30", make_thirty_million(bench))
    growth = {}
    for name in ONE_TABLE:
        few, many = bench.medians(lambda: ask(bench, "varve", "flights", name),
                                  lambda: ask(bench, "varve", "flights30", name))
        growth[name] = many.seconds / few.seconds, few, many
    name = max(growth, key=lambda each: growth[each][0])
    ratio, few, many = growth[name]
    bench.line(f"on ten times the rows, the one that grows most: `{name}`", f"{many.seconds:.3g} s",
               f"a tenth: {few.seconds:.3g} s", ratio, 11)


def growth_of_rules(bench: Bench) -> None:
    def inputs(rows: int) -> list[str]:
        events = f"""select i as "at", i % 4 as k, i * 7919 % {10 * rows + 1} as v
                     from range({rows}) r(i)"""
        ranges = f"""select 10 * i as "first", 10 * i + 9 as "last", i * 7919 % {rows + 1} as c
                     from range({rows}) r(i)"""
        return [f"a={bench.make(f'growth_a{rows}.csv', events)}",
                f"net={bench.make(f'growth_net{rows}.csv', ranges)}"]

    small, large = (inputs(bench.scaled(rows)) for rows in (50_000, 500_000))
    program = bench.folder / "growth.vl"
    for name, rules in RULES.items():
        program.write_text(f"{INPUTS}\n{rules}\n")
        few, many = bench.medians(lambda: bench.job("growth", program, *small),
                                  lambda: bench.job("growth", program, *large))
        bench.race(f"{name}, on 500,000 rows", many, "a tenth", few, 15)
