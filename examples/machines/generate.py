#!/usr/bin/env python3
"""Writes reading.csv, shutdown.csv and inspection.csv for made-up machines.

Each machine is read every ten minutes, and inspected every ten days. Its true causes obey the
rules of machines.vl, so the files always have a model.
"""

import argparse
import random
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

START = datetime(2025, 1, 1)
HEADERS = {"reading": "at,machine,degrees", "shutdown": "at,machine",
           "inspection": "at,machine,marks"}
READINGS_PER_HOUR, READINGS_PER_INSPECTION = 6, 1440


@dataclass
class Machine:
    name: str
    next_inspection: int
    may_glitch_from: int = 0
    scorches: int = 0
    is_hot: bool = False

    def events(self, tick: int, source: random.Random) -> Iterator[tuple[str, int, str]]:
        """For one reading: each input, the minutes after the reading, and the other columns."""
        self.is_hot = tick > 0 and source.random() < (0.25 if self.is_hot else 0.015)
        lowest, spread = (91, 20) if self.is_hot else (50, 41)
        yield "reading", 0, f"{self.name},{lowest + int(spread * source.random())}"
        if self.is_hot and tick >= self.may_glitch_from and source.random() < 0.7:
            self.may_glitch_from = tick + READINGS_PER_HOUR + 1
        elif self.is_hot:
            self.scorches += 1
            if source.random() < 0.2:
                yield "shutdown", 1, self.name
        if tick in (0, self.next_inspection):
            yield "inspection", 5, f"{self.name},{self.scorches}"
            self.scorches = 0
        if tick == self.next_inspection:
            self.next_inspection += READINGS_PER_INSPECTION


def write(folder: Path, machines: int, readings: int, seed: int) -> None:
    source = random.Random(seed)
    fleet = [Machine(f"m{number}", 1 + int(READINGS_PER_INSPECTION * source.random()))
             for number in range(1, machines + 1)]
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        files = {name: stack.enter_context((folder / f"{name}.csv").open("w")) for name in HEADERS}
        for name, header in HEADERS.items():
            files[name].write(f"{header}\n")
        for tick in range(readings):
            for machine in fleet:
                for name, delay, columns in machine.events(tick, source):
                    at = START + timedelta(minutes=10 * tick + delay)
                    files[name].write(f"{at},{columns}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("machines", type=int)
    parser.add_argument("readings", type=int, help="of each machine")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    write(options.folder, options.machines, options.readings, options.seed)


if __name__ == "__main__":
    main()
