"""A synthetic supply chain, in which every hundredth pallet has six explanations of its own."""

import re

from bench.harness import WORKLOADS, Bench, Sample

PROGRAM = WORKLOADS / "pallets.vl"
MILLION = 1_000_000
ANSWERS = """SELECT * FROM (SELECT count(*) FROM certain.warmed),
                         (SELECT count(*) FROM possible.warmed)"""


def events(pallets: int, doubtful: bool) -> dict[str, str]:
    """A query for each input. A doubtful pallet misses its scan at the hub, and spoils."""
    lost = "n % 100 = 0" if doubtful else "false"
    rows = f"'p' || n as pallet {{}} from range({pallets}) r(n)"
    return {
        "scan": "select 7 * n + 3600 * h as second, " + rows.format(
            ", case h when 0 then 'farm' when 8 then 'store' "
            "else ['north', 'south'][(hash(n) % 2 + 1)::int] end as place"
        ) + f", (values (0), (4), (8)) v(h) where not (h = 4 and {lost}) order by n, h",
        "spoiled": f"select 7 * n + 3600 * 9 as second, {rows.format('')} where {lost}",
    }


def make_inputs(bench: Bench, pallets: int, doubtful: bool = True) -> list[str]:
    return [
        f"{name}=" + bench.make(
            f"pallets{pallets}.{'doubtful' if doubtful else 'plain'}.{name}.csv",
            f"""select timestamp '2024-01-01' + to_seconds(second) as "at", * exclude (second)
                from ({query})""")
        for name, query in events(pallets, doubtful).items()
    ]


def job(bench: Bench, database: str, *load: str) -> Sample:
    return bench.job(database, PROGRAM, *load).then(bench.varve("sql", database, ANSWERS))


def expect(bench: Bench, sample: Sample, doubtful: int) -> None:
    bench.agree("pallets", sample.output.splitlines()[1], f"0,{3 * doubtful}")


def against_clingo(bench: Bench) -> None:
    """clingo takes minutes, so it runs once."""
    pallets = bench.scaled(MILLION)
    queries = events(pallets, True)
    facts = bench.cached(f"pallets{pallets}.lp", lambda to: bench.duckdb(f"""
        copy (select format('scan({{}},{{}},{{}}).', second, pallet, place) from ({queries['scan']})
              union all select format('spoiled({{}},{{}}).', second, pallet)
                        from ({queries['spoiled']}))
        to '{to}' (format csv, header false, quote '', delimiter '|')"""))
    inputs = make_inputs(bench, pallets)
    [ours] = bench.medians(lambda: job(bench, "pallets", *inputs))
    theirs, counts = Sample(), []
    for mode in ("cautious", "brave"):
        theirs = theirs.then(bench.run("clingo", f"--enum-mode={mode}", "--quiet=1", facts,
                                       WORKLOADS / "pallets.clingo.lp", statuses=[30]))
        counts.append(str(len(re.findall(r"warmed\(", theirs.output))))
    bench.agree("pallets", ours.output.splitlines()[1], ",".join(counts))
    bench.race(f"{MILLION:,} pallets: load, `certain` and `possible`", ours, "clingo", theirs, 0.05)


def doubts(bench: Bench) -> None:
    pallets = bench.scaled(MILLION)
    inputs, plain = make_inputs(bench, pallets), make_inputs(bench, pallets, doubtful=False)
    ours, settled = bench.medians(lambda: job(bench, "pallets", *inputs),
                                  lambda: job(bench, "settled", *plain))
    expect(bench, ours, pallets // 100)
    expect(bench, settled, 0)
    bench.race("pallets: a hundredth doubtful", ours, "none", settled, 1.5)
    middle = pallets // 200 * 100
    for work, second, pallet, place, settles in (
        ("one new scan", 7 * pallets + 36_000, pallets, "farm", 0),
        ("one late scan of a doubtful pallet", 7 * middle + 4 * 3600, middle, "north", 1),
    ):
        scan = bench.make(f"scan{pallet}.csv", f"""
            select timestamp '2024-01-01' + to_seconds({second}) as "at", 'p{pallet}' as pallet,
                   '{place}' as place""")
        [one] = bench.medians(lambda: bench.append("pallets", f"scan={scan}"),
                              repeats=3 * bench.repeats)
        bench.agree(work, bench.answer("appended", ANSWERS), f"0,{3 * (pallets // 100) - settles}")
        bench.race(work, one, "the whole job", ours, 0.05)


def ten_times(bench: Bench) -> None:
    pallets = bench.scaled(MILLION)
    few, many = make_inputs(bench, pallets), make_inputs(bench, 10 * pallets)
    small, large, bounded = bench.medians(
        lambda: job(bench, "pallets", *few),
        lambda: job(bench, "pallets10", *many),
        lambda: job(bench, "pallets10", *many, "--memory", "256M"),
    )
    for sample in (large, bounded):
        expect(bench, sample, pallets // 10)
    bench.remove("pallets10")
    bench.race(f"{10 * MILLION:,} pallets", large, "a tenth", small, 13)
    bench.line("the same with `--memory 256M`", bounded, "400 MB", bounded.megabytes / 400, 1)
