"""What a second thread gains."""

from bench.harness import Bench
from bench.workload import Workload


def two_against_one(bench: Bench, work: Workload, *inputs: str) -> None:
    one, two = bench.medians(
        lambda: work.varve(bench, "one_thread", *inputs, "--threads", "1"),
        lambda: work.varve(bench, "two_threads", *inputs, "--threads", "2"),
    )
    work.duckdb(bench, *inputs)
    work.check(bench, "one_thread", "two_threads")
    work.remove(bench, "one_thread", "two_threads")
    speed_up = one.seconds / two.seconds
    bench.line(f"{work.name}: speed-up of two threads", two, f"one: {one}", speed_up,
               least=1.7 if work.name == "flights" else 1.6)
