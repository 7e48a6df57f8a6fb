"""The one clock of all shards, for `horizon latest.`

It is what one database's would be: the latest of all inputs, and of the times that runs have asked
for. The layout keeps the latter, and each shard is set to the clock before it runs.
"""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from varve import _native
from varve.dask.layout import Layout
from varve.program import Program
from varve.reports import Time


def spelled(time: Time | None) -> str:
    return "" if time is None else _native.spell(time)


def asked_so_far(layout: Layout, program: Program) -> Time | None:
    return program._native.parse_time(layout.until) if layout.until else None


def time_before(clock: Any, keep: Any) -> Any:
    """Where history begins under `keep`, which never counts from a time that is still to come."""
    if isinstance(clock, datetime):
        clock = min(clock, datetime.now(UTC).replace(tzinfo=clock.tzinfo))
    with suppress(OverflowError):
        return None if clock is None else clock - keep
