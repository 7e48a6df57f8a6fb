"""Logs of other shapes, all synthetic: against the faster peer, and against a tenth of the rows.

DuckDB makes the rows, as a function of their number `i`.
"""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bench.harness import ROOT, Bench, Sample
from bench.workload import Workload, faster, totals

SHAPES = ROOT / "bench/shapes"
GROWTH = 15  # Ten times the input may cost this much more before it counts as more than linear.
KINDS = 100


@dataclass(frozen=True)
class Shape:
    title: str
    rows: int
    inputs: dict[str, str]  # For each predicate, its columns in SQL; {n} is the number of rows.
    totals: str
    memory: str = ""  # A small budget, to be measured beside the default one.
    varve_totals: str = ""


def all_kinds(predicate: str) -> str:
    counts = (f"SELECT {k} AS kind, count(*) AS n FROM {predicate}{k}" for k in range(KINDS))
    return f"(SELECT sum(n), sum(n * kind) FROM ({' UNION ALL '.join(counts)}))"


PAYMENTS = {"payment": """i as "at", if(i % 100 = 0, 'a' || i % 7, 'hot') as account,
                          hash(i) % 500 as amount"""}
ALL = {
    "many_rules": Shape(
        "200 rules, each event at its own time", 2_000_000,
        {"event": f'i as "at", hash(i) % {KINDS} as kind, hash(i, 1) % 100 as value'},
        totals(high="kind", again="kind"),
        varve_totals=f"SELECT * FROM {all_kinds('high')}, {all_kinds('again')}",
    ),
    "requests": Shape(
        "distinct ids and long messages", 2_000_000,
        {"started": """2 * i as "at", md5(i::text) as id,
                       repeat(sha256(i::text), 3) as message""",
         "finished": """2 * i + 1 + hash(i) % 5000 * 2 as "at", md5(i::text) as id"""},
        totals(started="length(message)", finished="", latency="ticks"),
        "64M",
    ),
    "seen": Shape(
        "ever seen, and last seen at the start", 3_000_000,
        {"visit": 'i as "at", if(i % 100 = 99, i // 100, i) as key'},
        totals(visit="", first="key", gap="ticks"),
        "16M",  # Too little for either size, so that both read the disk.
    ),
    "hot_key": Shape(
        "one hot key, count and sum over a day", 3_000_000, PAYMENTS,
        totals(payment="", daily="payments total"),
    ),
    "running": Shape(
        "running count and sum", 3_000_000, PAYMENTS,
        totals(payment="", balance="payments total"),
        "64M",
    ),
    "traffic_lights": Shape(
        "traffic lights", 1_000_000,
        {"change": """i as "at", hash(i) % 10 + 1 as id,
                      ['green', 'yellow', 'red'][(hash(i, 1) % 3 + 1)::int] as color"""},
        totals(change="", state="id*length(color)", faulty="since",
               full_state="json_array_length(drive) json_array_length(stop)"),
    ),
    "join_order": Shape(
        "a body in a poor join order", 1_000_000,
        {"customer": "i as id, hash(i) % 5 as region",
         "product": "i as id, hash(i, 1) % 5 as region",
         "sale": 'i as "at", hash(i, 2) % {n} as customer, hash(i, 3) % {n} as product'},
        totals(customer="", product="", sale="", local="customer product"),
    ),
    "static_join": Shape(
        "a join with a large static table", 3_000_000,
        {"device": "i as id, hash(i) % 1000 as site",
         "reading": 'i as "at", hash(i, 1) % {n} as device'},
        totals(device="", reading="", located="site"),
    ),
}


def program_of(bench: Bench, name: str) -> Path:
    if name != "many_rules":
        return SHAPES / f"{name}.vl"
    lines = ["input event(at: time, kind: int, value: int)."]
    for k in range(KINDS):
        lines += [
            f"derived high{k}(at: time). derived again{k}(at: time).",
            f"high{k}(T) :- event(T, {k}, V), V >= 50.",
            f"again{k}(T) :- high{k}(T), high{k}(S < T), S >= T - 500.",
        ]
    path = bench.folder / "many_rules.vl"
    path.write_text("\n".join(lines))
    return path


def make_inputs(bench: Bench, name: str, n: int) -> list[str]:
    return [
        f"{predicate}=" + bench.make(
            f"{name}.{predicate}.{n}.csv",
            f"select {columns.format(n=n)} from range({n}) r(i) order by 1",
        )
        for predicate, columns in ALL[name].inputs.items()
    ]


def measure(bench: Bench, name: str) -> None:
    shape = ALL[name]
    work = Workload(name, program_of(bench, name), SHAPES / f"{name}.duckdb.sql", shape.totals,
                    shape.varve_totals)
    budget = ["--memory", shape.memory] if shape.memory else []
    few = make_inputs(bench, name, bench.scaled(shape.rows // 10))
    [tenth] = bench.medians(lambda: work.varve(bench, "shape", *few, *budget))
    work.duckdb(bench, *few)
    work.check(bench, "shape")

    inputs = make_inputs(bench, name, bench.scaled(shape.rows))
    budgets: dict[str, list[str]] = {"shape": []}
    if budget:
        budgets["bounded"] = budget
    jobs = [partial(work.varve, bench, database, *inputs, *options)
            for database, options in budgets.items()]
    *ours, duckdb, polars = bench.medians(
        *jobs, lambda: work.duckdb(bench, *inputs), lambda: work.polars(bench, *inputs)
    )
    work.check(bench, *budgets, polars=True)
    work.remove(bench, *budgets)

    peer, theirs = faster(duckdb, polars)
    bench.race(f"{shape.title}: {shape.rows:,} rows", ours[0], peer, theirs, 1)
    if budget:
        bench.race(f"the same with `--memory {shape.memory}`", ours[1],
                   f"with no memory limit, {peer}", theirs, 1)
    growth = f"its growth with `--memory {shape.memory}`" if budget else "its growth"
    bench.race(growth, ours[-1], "a tenth", tenth, GROWTH)


def tiny_loads(bench: Bench) -> None:
    """The same rows in ten thousand loads, each a process, and in one."""
    loads, program = 10 * bench.scaled(1000), SHAPES / "hot_key.vl"
    rows = [f"{i},a{i % 7},{i % 500}\n" for i in range(3 * loads)]

    def load(database: str, part: list[str]) -> Sample:
        (bench.folder / "tiny.csv").write_text("at,account,amount\n" + "".join(part))
        return bench.varve("load", database, "payment=tiny.csv")

    for database in ("many", "one"):
        bench.remove(database)
        bench.varve("init", database, program)
    load("one", rows)
    total = tenth = Sample()
    for i in range(loads):
        total = total.then(load("many", rows[3 * i:3 * i + 3]))
        tenth = total if i < loads // 10 else tenth
    bench.race("10,000 tiny loads", total, "the first 1,000", tenth, GROWTH)

    query = "SELECT count(*), sum(total) FROM daily WHERE account = 'a3'"
    many, one = bench.medians(
        lambda: bench.varve("sql", "many", query), lambda: bench.varve("sql", "one", query),
        repeats=7 * bench.repeats,
    )
    bench.agree("tiny loads", many.output, one.output)
    bench.race("open and query after them", many, "after one load", one, 1.25)
