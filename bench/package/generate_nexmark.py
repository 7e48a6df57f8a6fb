"""Usage: FOLDER EVENTS. Writes a seeded log of people, auctions and bids, shaped like Nexmark's.

Of 50 events, 1 is a person, 3 are auctions and 46 are bids. There are 10,000 events a second, from
a minute before midnight. Half the bids go to a hot auction, and three quarters come from a hot
bidder. An id may be named a little before it is announced.
"""

import pathlib
import sys
from typing import Any

import numpy as np
import polars as pl

START_MS = 1740873540000  # 2025-03-01 23:59:00 UTC
FIRST_ID = 1000


def generate(folder: pathlib.Path, events: int) -> None:
    rng = np.random.default_rng(1)

    def words(count: int, length: int) -> pl.Series:
        letters = rng.integers(97, 123, (count, length), dtype=np.uint8)
        return pl.Series(letters.view(f"S{length}").ravel()).cast(pl.String)

    def pick(options: list[str], count: int) -> pl.Series:
        return pl.Series(options).gather(rng.integers(0, len(options), count))

    def prices(count: int) -> Any:
        return np.rint(100 * 10 ** rng.uniform(0, 6, count)).astype(np.int64)

    def hot_or_recent(newest: Any, hot_share: float, active: int, hot_offset: int = 0) -> Any:
        recent = rng.integers(np.maximum(newest - active, 0), newest + 11)
        hot = newest // 100 * 100 + hot_offset
        return FIRST_ID + np.where(rng.random(len(newest)) < hot_share, hot, recent)

    def instants(numbers: Any, later_ms: Any = 0) -> pl.Series:
        return pl.Series(START_MS + numbers // 10 + later_ms).cast(pl.Datetime("ms"))

    n = np.arange(events)
    p, a, b = n[n % 50 == 0], n[(n % 50 >= 1) & (n % 50 <= 3)], n[n % 50 > 3]
    person = pl.DataFrame({
        "at": instants(p), "id": FIRST_ID + p // 50,
        "name": pick(["Ada", "Ben", "Cleo", "Dev", "Eli", "Fay"], len(p)) + " " + words(len(p), 6),
        "email": words(len(p), 7) + "@example.org",
        "card": pl.Series(rng.integers(10**15, 10**16, len(p))).cast(pl.String) + "x",
        "city": pick(["Tucson", "Fresno", "Nampa", "Salem", "Tacoma", "Casper"], len(p)),
        "state": pick(["AZ", "CA", "ID", "OR", "WA", "WY"], len(p)), "extra": words(len(p), 40)})
    auction = pl.DataFrame({
        "at": instants(a), "id": FIRST_ID + np.arange(len(a)),
        "item": words(len(a), 12), "description": words(len(a), 40),
        "initial": prices(len(a)), "reserve": prices(len(a)),
        "expires": instants(a, rng.integers(1, 334, len(a))),
        "seller": hot_or_recent(a // 50, 0.75, 1000), "category": rng.integers(10, 15, len(a)),
        "extra": words(len(a), 40)})
    channels = pl.Series(["Google", "Facebook", "Baidu", "Apple"]
                         + [f"channel-{i}" for i in range(10000)])
    urls = ("https://shop.example/" + words(10004, 4) + "/" + words(10004, 4) + "/"
            + words(10004, 4) + "/item.htm?query=1"
            + pl.Series([f"&channel_id={i * 7919}" if i >= 4 and i % 10 else ""
                         for i in range(10004)]))
    channel = np.where(rng.random(len(b)) < 0.5, rng.integers(0, 4, len(b)),
                       rng.integers(4, 10004, len(b)))
    bid = pl.DataFrame({
        "at": instants(b), "auction": hot_or_recent(b // 50 * 3 + 2, 0.5, 100),
        "bidder": hot_or_recent(b // 50, 0.75, 1000, 1), "price": prices(len(b)),
        "channel": channels.gather(channel), "url": urls.gather(channel),
        "extra": words(len(b), 16)})
    side = pl.DataFrame({"key": np.arange(10000), "value": [f"v{i}" for i in range(10000)]})

    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in ("person", person), ("auction", auction), ("bid", bid), ("side", side):
        rows.write_csv(folder / f"{name}.csv")


if __name__ == "__main__":
    generate(pathlib.Path(sys.argv[1]), int(sys.argv[2]))
