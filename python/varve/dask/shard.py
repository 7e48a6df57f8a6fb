"""What a task does with one shard. Each can be repeated, as Dask does when a worker dies."""

import pickle
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from varve import _native
from varve.dask.layout import Layout, shard_folder
from varve.dask.messages import unpack
from varve.errors import DatabaseError, EvaluationError
from varve.options import Settings, native_limits, native_settings
from varve.reading import Snapshot
from varve.reports import Forgetting, Rows, Run, Status, Time
from varve.values import Fact

Stored = tuple[dict[str, Rows], Time | None]  # With the time of the shard's latest input.
Preview = tuple[dict[str, Rows], list[Fact]]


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


def inputs_in(messages: Iterable[list[bytes]]) -> list[_native.Input]:
    return [piece.native() for piece in unpack(chain(*messages))]


def store(shard: Shard, action: str, *messages: list[bytes]) -> Stored:
    inputs = inputs_in(messages)
    if not inputs:
        return {}, status(shard).latest_input
    with shard.writer() as writer:
        return writer.change(inputs, action), writer.snapshot().status().latest_input


def retract_where(shard: Shard, predicate: str, condition: str, erase: bool) -> Stored:
    with shard.writer() as writer:
        return (writer.retract_where(predicate, condition, erase),
                writer.snapshot().status().latest_input)


def forget(shard: Shard, before: Time, dry_run: bool, bounds: Mapping[str, Any]) -> Forgetting:
    with shard.writer() as writer:
        return writer.forget(before, None, dry_run, native_limits(bounds, writer.program()))


def preview(shard: Shard, *messages: list[bytes]) -> Preview:
    with shard.writer() as writer:
        return writer.preview(inputs_in(messages))


def preview_where(shard: Shard, predicate: str, condition: str) -> Preview:
    with shard.writer() as writer:
        return writer.preview_where(predicate, condition)


def run(shard: Shard, clock: Time | None, limits: Mapping[str, Any]) -> Run:
    with shard.writer() as writer:
        writer.set_clock(clock)
        try:
            return writer.run(native_limits(limits, writer.program()))
        except EvaluationError as error:
            # Dask would turn an error that it cannot pickle into a plain Exception.
            if not can_travel(error.__cause__):
                error.__cause__ = error.__context__ = None
            raise


def can_travel(exception: BaseException | None) -> bool:
    try:
        pickle.loads(cloudpickle.dumps(exception))
    except Exception:
        return False
    return True


def status(shard: Shard) -> Status:
    return shard.snapshot().status()
