#!/usr/bin/env python3
"""Prints one day of made-up probes as CSV: one for each host, every ten minutes.

The hosts follow the model of hosts.vl, and each day goes on where the one before it ended.
"""

import argparse
import random
from datetime import datetime, timedelta

START, INTERVAL, PROBES_PER_DAY = datetime(2025, 1, 1), timedelta(minutes=10), 144
REPLIES = ("fast", "slow", "none")
# The states are healthy, strained and failing, in that order.
BEGINS = (0.9, 0.07, 0.03)
MOVES = ((0.95, 0.04, 0.01), (0.13, 0.8, 0.07), (0.25, 0.05, 0.7))
SHOWS = ((0.85, 0.12, 0.03), (0.3, 0.59, 0.11), (0.06, 0.21, 0.73))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("day", type=int, help="counted from 1")
    parser.add_argument("--hosts", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    source, chances = random.Random(options.seed), [BEGINS] * options.hosts
    print("at,host,reply")
    for step in range(options.day * PROBES_PER_DAY):
        for host in range(options.hosts):
            [state] = source.choices(range(len(BEGINS)), chances[host])
            [reply] = source.choices(REPLIES, SHOWS[state])
            chances[host] = MOVES[state]
            if step // PROBES_PER_DAY == options.day - 1:
                print(f"{START + step * INTERVAL},h{host + 1},{reply}")


if __name__ == "__main__":
    main()
