#!/usr/bin/env python3
"""Prints a made-up log of permit applications. About one in ten lacks a step, or has it late."""

import argparse
import random
from collections.abc import Iterator
from datetime import datetime, timedelta

STEPS = ("receive", "check", "decide", "notify")


def events(permits: int) -> Iterator[tuple[datetime, str, str]]:
    source = random.Random(1)
    for number in range(1, permits + 1):
        at = datetime(2024, 1, 1) + timedelta(minutes=10 * number)
        for step in STEPS:
            at += timedelta(hours=1 + int(72 * source.random()))
            fate = source.random() if step != STEPS[-1] else 1
            if fate > 0.025:
                yield at + timedelta(days=10 * (fate < 0.035)), f"p{number}", step


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("permits", type=int)
    print("at,permit,step")
    for at, permit, step in sorted(events(parser.parse_args().permits)):
        print(f"{at},{permit},{step}")


if __name__ == "__main__":
    main()
