"""Runs Varve beside its peers, checks that the answers agree, and prints a Markdown table."""

import argparse
import os
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench import (alignment, entities, explorer, flights, forgetting, hidden, machines, nexmark,
                   orders, python_package, questions, reasoning, repairs, server_soak, service,
                   shapes, soak, taxi)
from bench.harness import ROOT, Bench, Skipped

PARTS: dict[str, Callable[[Bench], None]] = {
    "flights": flights.whole_job,
    "flights_threads": flights.two_threads,
    "ten_times": flights.ten_times,
    "queries": flights.queries,
    "questions": questions.against_duckdb,
    "questions_ten_times": questions.ten_times,
    "rule_growth": questions.growth_of_rules,
    "nexmark": nexmark.all_queries,
    "orders": orders.whole_job,
    "orders_threads": orders.two_threads,
    "orders_ten_times": orders.ten_times,
    "closure": reasoning.closure,
    "shortest": reasoning.shortest_paths,
    "components": reasoning.components,
    "choices": reasoning.choices,
    "shared_past": reasoning.shared_past,
    "pallets": entities.doubts,
    "pallets_clingo": entities.against_clingo,
    "pallets_ten_times": entities.ten_times,
    "machines": machines.many_lives,
    "machines_clingo": machines.against_clingo,
    "machines_long_life": machines.one_long_life,
    "machines_weighed": machines.weighed,
    "align_bpic2012": partial(alignment.against_pm4py, name="bpic2012", most=0.15),
    "align_sepsis": partial(alignment.against_pm4py, name="sepsis", most=0.25),
    "align_by_revision": alignment.by_revision,
    "hidden": hidden.against_hmmlearn,
    "hidden_problog": hidden.against_problog,
    "hidden_ten_times": hidden.one_more_step,
    "repair_flights": repairs.of_flights,
    "repair_watch_list": repairs.of_a_watch_list,
    "repair_orders": repairs.of_orders,
    "repair_closure": repairs.of_the_closure,
    "repair_ten_times": repairs.on_long_histories,
    "forget_flights": forgetting.five_months,
    "keep_flights": forgetting.flights_for_five_years,
    "keep_orders": forgetting.orders_for_a_month,
    "explorer_flights": explorer.of_flights,
    "explorer_pallets": explorer.of_pallets,
    "parquet": python_package.parquet,
    "pandas": python_package.to_pandas,
    "dask": python_package.two_workers,
    "dask_ten_times": partial(python_package.two_workers, millions=10),
    "taxi": taxi.rides,
    **{name: partial(shapes.measure, name=name) for name in shapes.ALL},
    "tiny_loads": shapes.tiny_loads,
    "one_event": service.one_event,
    "batches": service.batches,
    "many_clients": service.many_clients,
    "one_key": service.one_key,
    "server_soak": server_soak.for_an_hour,
    "soak": soak.beside_a_follower,
    "many_commits": soak.beside_many_commits,
}


def describe(bench: Bench) -> None:
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{os.cpu_count()} cores of {processor[0] if processor else 'an unnamed processor'}; "
          f"whole processes, median of {bench.repeats}.")
    if bench.scale != 1:
        print(f"A trial: the inputs have about {bench.scale:g} of the size that the rows name.")
    print(f"\n- {bench.varve('--version').output}")
    for peer in ("DuckDB", "Polars"):
        [idle] = bench.medians(lambda: bench.python(f"peers.run_{peer.lower()}", "--version"))
        print(f"- {peer} {idle.output}; starting Python and importing it takes {idle}")
    print(f"- {bench.run('clingo', '--version').output.splitlines()[0]}")
    print(f"- SQLite {bench.run('sqlite3', '--version').output.split()[0]}")


def main() -> int:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__,
                                     epilog="$VARVE names a binary to measure, instead of a build.")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--repeats", type=int, default=3, help="runs for each median")
    parser.add_argument("--scale", type=float, default=1,
                        help="shrinks the inputs for a trial, such as 0.01")
    parser.add_argument("--folder", type=Path, default=ROOT / "build/bench/work",
                        help="for the cached inputs and the databases, about 25 GB")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if options.repeats < 1 or not 0.001 <= options.scale <= 1:
        parser.error("--repeats must be at least 1, and --scale between 0.001 and 1")

    varve = Path(os.environ.get("VARVE") or ROOT / "build/varve").resolve()
    folder = options.folder.resolve() / f"scale-{options.scale:g}"
    bench = Bench(varve, folder, options.repeats, options.scale)
    describe(bench)
    bench.heading("work", "Varve", "compared with", "ratio", "target", "")
    for part in options.parts or PARTS:
        try:
            PARTS[part](bench)
        except Skipped as reason:
            bench.row(part, "", "", "", "", f"**SKIPPED**: {reason}")
    return 1 if bench.missed else 0


if __name__ == "__main__":
    sys.exit(main())
