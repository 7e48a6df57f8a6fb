#!/usr/bin/env python3
"""Writes synthetic taxi rides in the raw format of DEBS 2015, one file a day.

Most rides join a few busy districts, and a driver finds the next passenger near the last drop-off.
The exceptions are planted, and listed in planted.csv. Some rides have no coordinates, as in the
real data.
"""

import argparse
import datetime
import heapq
import random
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

Cell = tuple[int, int]  # Row and column.

WEST, NORTH, CELL_WIDTH, CELL_HEIGHT = -74.916578, 41.477183, 0.005986, 0.004491556
DISTRICTS = [(row, column) for row in range(150, 174, 6) for column in range(150, 168, 6)]
FIRST_DAY = datetime.date(2013, 1, 1)
CLOCK = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(86400)]

SMALLEST_FLEET = 6000  # Enough to keep every district busy.
MOST_RIDES_A_DRIVER = 67  # What fits in a day, with room to spare.
WARM_UP = 2400  # Seconds until the districts are known to be busy.
DISTRICT_SHARE, BAD_SHARE, PLANTED_SHARE = 0.7, 0.02, 0.01


class Ride(NamedTuple):
    end: int
    driver: int
    start: int
    origin: Cell
    destination: Cell
    bad: bool
    left_at: int | None = None  # When the driver left a district empty, if this ride is planted.


class City:
    def __init__(self, seed: int, fleet: int) -> None:
        self.source = random.Random(seed)
        self.random = self.source.random
        self.licences = [f"{self.source.getrandbits(128):032X}" for _ in range(fleet)]
        self.medallions = [f"{self.source.getrandbits(128):032X}" for _ in range(fleet)]

    def below(self, bound: int) -> int:
        return int(self.random() * bound)

    def near(self, cell: Cell) -> Cell:
        return cell[0] + self.below(3) - 1, cell[1] + self.below(3) - 1

    def anywhere(self) -> Cell:
        if self.random() < DISTRICT_SHARE:
            return self.near(DISTRICTS[self.below(len(DISTRICTS))])
        return 130 + self.below(60), 130 + self.below(60)

    def ride(self, driver: int, start: int, origin: Cell) -> Ride:
        end = start + 120 + self.below(1200)
        return Ride(end, driver, start, origin, self.anywhere(), self.random() < BAD_SHARE)

    def next_ride(self, last: Ride) -> Ride:
        start = last.end + 30 + self.below(660)
        if (self.random() < PLANTED_SHARE and last.destination in DISTRICTS
                and last.end >= WARM_UP and not last.bad):
            outskirts = 180 + self.below(10), 130 + self.below(60)
            return self.ride(last.driver, start, outskirts)._replace(bad=False, left_at=last.end)
        origin = self.near(last.destination) if self.random() < 0.2 else last.destination
        return self.ride(last.driver, start, origin)

    def day(self, rides: int) -> Iterator[Ride]:
        """From midnight until there are enough, in the order of their drop-offs."""
        under_way = [self.ride(driver, self.below(1080), self.anywhere())
                     for driver in range(len(self.licences))]
        heapq.heapify(under_way)
        for _ in range(rides):
            yield heapq.heapreplace(under_way, self.next_ride(under_way[0]))

    def point(self, cell: Cell) -> str:
        longitude = WEST + (cell[1] + 0.01 + 0.98 * self.random()) * CELL_WIDTH
        latitude = NORTH - (cell[0] + 0.01 + 0.98 * self.random()) * CELL_HEIGHT
        return f"{longitude:.6f},{latitude:.6f}"

    def line(self, date: str, ride: Ride) -> str:
        seconds = ride.end - ride.start
        fare = 2.5 + seconds // 40 * 0.5
        places = ("0.000000,0.000000,0.000000,0.000000" if ride.bad
                  else f"{self.point(ride.origin)},{self.point(ride.destination)}")
        return (f"{self.medallions[ride.driver]},{self.licences[ride.driver]},"
                f"{date} {CLOCK[ride.start]},{date} {CLOCK[ride.end]},{seconds},"
                f"{seconds / 300:.2f},{places},CSH,{fare:.2f},0.50,0.50,0.00,0.00,{fare + 1:.2f}\n")


def generate(folder: Path, days: int, rides_a_day: int, seed: int) -> None:
    city = City(seed, max(SMALLEST_FLEET, rides_a_day // MOST_RIDES_A_DRIVER))
    folder.mkdir(parents=True, exist_ok=True)
    planted = ["at,driver,since\n"]
    for number in range(days):
        date = str(FIRST_DAY + datetime.timedelta(days=number))
        with open(folder / f"rides-{date}.csv", "w", encoding="ascii") as file:
            for ride in city.day(rides_a_day):
                file.write(city.line(date, ride))
                if ride.left_at is not None:
                    planted.append(f"{date} {CLOCK[ride.end]},{city.licences[ride.driver]},"
                                   f"{date} {CLOCK[ride.left_at]}\n")
    (folder / "planted.csv").write_text("".join(planted), encoding="ascii")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--days", type=int, default=5)
    parser.add_argument("--rides-a-day", type=int, default=400_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    generate(arguments.folder, arguments.days, arguments.rides_a_day, arguments.seed)


if __name__ == "__main__":
    main()
