"""What a task does with one shard. Each can be repeated, as Dask does when a worker dies."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from varve import _native
from varve.capsules import reader_of
from varve.dask.layout import Layout, shard_folder
from varve.dask.parcels import unpack
from varve.errors import DatabaseError, InternalError
from varve.options import Settings, native_limits, native_settings
from varve.reading import Snapshot
from varve.reports import Rows, Run, Status, Time
from varve.result import BATCH_ROWS

Stored = tuple[dict[str, Rows], Time | None]  # With the shard's clock.


@dataclass(frozen=True)
class Shard:
    folder: Path
    number: int
    version: int
    settings: Settings

    def check_version(self) -> None:
        if Layout.read(self.folder).version != self.version:
            raise DatabaseError(f"{self.folder} has changed since this was asked of it; ask again")

    def snapshot(self) -> Snapshot:
        native = _native.Snapshot(shard_folder(self.folder, self.number),
                                  native_settings(self.settings))
        self.check_version()
        return Snapshot(native, self.settings, [])

    @contextmanager
    def writer(self) -> Iterator[_native.Writer]:
        # A worker that Dask has given up may hold the lock a little longer.
        settings = native_settings(self.settings | Settings(wait=True))
        folder = shard_folder(self.folder, self.number)
        with closing(_native.Writer.open(folder, settings)) as writer:
            self.check_version()
            yield writer


def store(shard: Shard, erase: bool, own: pd.DataFrame | None, *shared: pd.DataFrame) -> Stored:
    if own is not None and (own.index != shard.number).any():
        raise InternalError(f"the shuffle has brought shard {shard.number} the rows of another")
    inputs = [piece.native() for piece in unpack([*shared] if own is None else [own, *shared])]
    if not inputs:
        return {}, status(shard).clock
    with shard.writer() as writer:
        return writer.change(inputs, erase), writer.snapshot().status().clock


def run(shard: Shard, limits: Mapping[str, Any]) -> Run:
    with shard.writer() as writer:
        return writer.run(native_limits(limits, writer.program()))


def status(shard: Shard) -> Status:
    return shard.snapshot().status()


def query(shard: Shard, text: str, parameters: Sequence[Any], best: bool) -> pa.Table:
    """Its warnings would reach nobody. The client gives those of the query itself."""
    snapshot = shard.snapshot().best() if best else shard.snapshot()
    batches = snapshot._native.sql(None).batches(text, parameters, BATCH_ROWS, sys.maxsize)
    return reader_of(batches).read_all()
