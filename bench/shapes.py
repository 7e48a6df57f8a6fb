"""Logs of other shapes, all synthetic, each at two sizes ten times apart.

DuckDB makes the rows, as a function of their number `i`, and computes the answer to compare with.
"""

from dataclasses import dataclass
from pathlib import Path

from bench.harness import ROOT, Bench, Sample

SHAPES = ROOT / "bench/shapes"
GROWTH = 15  # Ten times the input may cost this much more before it counts as more than linear.
KINDS = 100


@dataclass(frozen=True)
class Shape:
    title: str
    rows: int
    inputs: dict[str, str]  # For each predicate, its columns in SQL; {n} is the number of rows.
    ours: str
    theirs: str
    memory: str = "1G"


PAYMENTS = {"payment": """i as "at", if(i % 100 = 0, 'a' || i % 7, 'hot') as account,
                          hash(i) % 500 as amount"""}
ALL = {
    "many_rules": Shape(
        "200 rules, each event at its own time", 2_000_000,
        {"event": f'i as "at", hash(i) % {KINDS} as kind, hash(i, 1) % 100 as value'},
        "SELECT " + " + ".join(f"(SELECT count(*) FROM again{k})" for k in range(KINDS)),
        """select count(*) from (select "at" - lag("at") over (partition by kind order by "at") as d
           from event where value >= 50) where d <= 500""",
    ),
    "requests": Shape(
        "distinct ids and long messages, `--memory 64M`", 2_000_000,
        {"started": """2 * i as "at", md5(i::text) as id,
                       repeat(sha256(i::text), 3) as message""",
         "finished": """2 * i + 1 + hash(i) % 5000 * 2 as "at", md5(i::text) as id"""},
        "SELECT count(*), sum(ticks) FROM latency",
        'select count(*), sum(f."at" - s."at") from finished f join started s using (id)',
        "64M",
    ),
    "seen": Shape(
        "ever seen, and last seen at the start, `--memory 16M`", 3_000_000,
        {"visit": 'i as "at", if(i % 100 = 99, i // 100, i) as key'},
        "SELECT (SELECT count(*) FROM first), count(*), sum(ticks) FROM gap",
        """select count(*) - count(d), count(d), sum(d) from
           (select "at" - lag("at") over (partition by key order by "at") as d from visit)""",
        "16M",  # Too little for either size, so that both read the disk.
    ),
    "hot_key": Shape(
        "one hot key, count and sum over a day", 3_000_000, PAYMENTS,
        "SELECT sum(payments), sum(total) FROM daily",
        """select sum(n), sum(s) from (select count(*) over w as n, sum(amount) over w as s
           from payment window w as (partition by account order by "at" range 86399 preceding))""",
    ),
    "running": Shape(
        "running count and sum, `--memory 64M`", 3_000_000, PAYMENTS,
        "SELECT sum(payments), sum(total) FROM balance",
        """select sum(n), sum(s) from (select count(*) over w as n, sum(amount) over w as s
           from payment window w as (order by "at"))""",
        "64M",
    ),
    "traffic_lights": Shape(
        "traffic lights", 1_000_000,
        {"change": """i as "at", hash(i) % 10 + 1 as id,
                      ['green', 'yellow', 'red'][(hash(i, 1) % 3 + 1)::int] as color"""},
        "SELECT count(*) FROM faulty",
        """select sum(until - "at") from (select "at", color,
             lead("at", 1, (select count(*) from change)) over w as until,
             max("at") filter (color = 'green') over w as green,
             max("at") filter (color = 'yellow') over w as yellow
           from change window w as (partition by id order by "at"))
           where color = 'red' and green > coalesce(yellow, -1)""",
    ),
    "join_order": Shape(
        "a body in a poor join order", 1_000_000,
        {"customer": "i as id, hash(i) % 5 as region",
         "product": "i as id, hash(i, 1) % 5 as region",
         "sale": 'i as "at", hash(i, 2) % {n} as customer, hash(i, 3) % {n} as product'},
        "SELECT count(*) FROM local",
        """select count(*) from sale join customer c on c.id = customer
           join product p on p.id = product where c.region - p.region = 0""",
    ),
    "static_join": Shape(
        "a join with a large static table", 3_000_000,
        {"device": "i as id, hash(i) % 1000 as site",
         "reading": 'i as "at", hash(i, 1) % {n} as device'},
        "SELECT count(*), sum(site) FROM located",
        "select count(*), sum(site) from reading join device d on d.id = reading.device",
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


def measure(bench: Bench, name: str) -> None:
    shape = ALL[name]
    program = program_of(bench, name)
    samples = []
    for n in (shape.rows // 10, shape.rows):
        files = {
            predicate: bench.make(f"{name}.{predicate}.{n}.csv",
                                  f"select {columns.format(n=n)} from range({n}) r(i) order by 1")
            for predicate, columns in shape.inputs.items()
        }
        load = [f"{predicate}={file}" for predicate, file in files.items()]
        samples += bench.medians(lambda: bench.job(name, program, *load, "--memory", shape.memory))
        tables = "".join(f"create table {p} as from '{file}';" for p, file in files.items())
        theirs = bench.duckdb(tables + shape.theirs)
        bench.agree(name, bench.answer(name, shape.ours), theirs.output)
    bench.remove(name)
    bench.race(f"{shape.title}: {shape.rows:,} rows", samples[1], "a tenth", samples[0], GROWTH)


def tiny_loads(bench: Bench) -> None:
    """The same rows in ten thousand loads, each a process, and in one."""
    loads, program = 10_000, SHAPES / "hot_key.vl"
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
