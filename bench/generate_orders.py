"""Writes a synthetic log of web-shop orders, in which each id occurs about three times."""

import argparse
import heapq
import random
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

# Each step's name, its probability, and the mean milliseconds since the step before.
STEPS = (("placed", 1.0, 0), ("paid", 0.97, 600_000), ("shipped", 0.98, 40_000_000),
         ("returned", 0.05, 900_000_000))


def events(orders: int, customers: int, seed: int) -> Iterator[tuple[int, str]]:
    """In order of time: the milliseconds since the start, and the other columns."""
    source = random.Random(seed)
    pending: list[tuple[int, str]] = []
    now = 0
    for _ in range(orders):
        now += source.randint(1, 5000)
        while pending and pending[0][0] <= now:
            yield heapq.heappop(pending)
        ids = f"{source.getrandbits(128):032x},user{int(customers * source.random() ** 2)}"
        at, cents = now, source.randint(100, 50000)
        for step, probability, wait in STEPS:
            if wait:
                at += 1 + int(source.expovariate(1 / wait))
            if source.random() < probability:
                heapq.heappush(pending, (at, f"{ids},{step},{cents}"))
    yield from sorted(pending)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("orders", type=int)
    parser.add_argument("--customers", type=int, help="by default a fifth of the orders")
    parser.add_argument("--after", type=datetime.fromisoformat, default=datetime(2025, 1, 1))
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    customers = options.customers or options.orders // 5
    millisecond = timedelta(milliseconds=1)
    with options.file.open("w", encoding="ascii") as out:
        out.write("at,id,customer,step,cents\n")
        for at, row in events(options.orders, customers, options.seed):
            time = options.after + at * millisecond
            out.write(f"{time.isoformat('T', 'milliseconds')},{row}\n")


if __name__ == "__main__":
    main()
