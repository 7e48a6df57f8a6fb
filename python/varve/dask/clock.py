"""The one clock of all shards, for `horizon latest.`

It is what one database's would be: the latest of all inputs, and of the times that runs have asked
for. The layout keeps the latter, and each shard is set to the clock before it runs.
"""

from varve import _native
from varve.dask.layout import Layout
from varve.program import Program
from varve.reports import Time


def spelled(time: Time | None) -> str:
    return "" if time is None else _native.spell(time)


def asked_so_far(layout: Layout, program: Program) -> Time | None:
    return program._native.parse_time(layout.until) if layout.until else None
