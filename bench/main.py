"""Runs Varve beside its peers, checks that the answers agree, and prints a Markdown table."""

import argparse
import os
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench import flights, reasoning, shapes, soak, taxi
from bench.harness import ROOT, Bench

PARTS: dict[str, Callable[[Bench], None]] = {
    "flights": flights.whole_job,
    "ten_times": flights.ten_times,
    "queries": flights.queries,
    "closure": reasoning.closure,
    "choices": reasoning.choices,
    "shared_past": reasoning.shared_past,
    "taxi": taxi.rides,
    **{name: partial(shapes.measure, name=name) for name in shapes.ALL},
    "tiny_loads": shapes.tiny_loads,
    "soak": soak.beside_a_follower,
    "many_commits": soak.beside_many_commits,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--repeats", type=int, default=3, help="runs for each median")
    parser.add_argument("--varve", type=Path, default=ROOT / "build/varve")
    parser.add_argument("--folder", type=Path, default=ROOT / "build/bench/work",
                        help="for the data and databases, about 5 GB")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")

    bench = Bench(options.varve.resolve(), options.folder.resolve(), options.repeats)
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{os.cpu_count()} cores of {processor[0] if processor else 'an unnamed processor'}; "
          f"DuckDB {bench.duckdb('select version()').output}; "
          f"whole processes, median of {options.repeats}")
    bench.heading("work", "Varve", "compared with", "ratio", "target", "")
    for part in options.parts or PARTS:
        PARTS[part](bench)
    return 1 if bench.missed else 0


if __name__ == "__main__":
    sys.exit(main())
