"""Reads a load's inputs where Dask chooses, and divides their rows between the shards."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import dask.dataframe as dd
import pandas as pd
import pyarrow.dataset as ds
import pyarrow.parquet as pq
from dask.base import compute, persist
from dask.delayed import Delayed, delayed

from varve import _native
from varve.capsules import record_batch
from varve.dask.layout import shard_folder
from varve.dask.messages import Messages, pack, unpack
from varve.dask.shard import Shard
from varve.dask.shuffle import addressed_to, shuffled
from varve.delta import Delta
from varve.errors import UsageError, warn
from varve.frames import Frame
from varve.options import native_settings
from varve.parquet import ParquetFile
from varve.reports import Rows, Time
from varve.sources import Piece
from varve.tables import ArrowFile, Dataset, Exported

FEW_ROWS, MOST_ROWS = 250_000, 4_000_000  # Of one task, where a file can be divided.
Totals = tuple[int, int, int, int]  # Rows read, skipped and merged, and their checksum.
Dealt = tuple[tuple[Totals, list[str]], Messages]  # The list has the warnings.
NO_ROWS = (0, 0, 0, 0)


@dataclass(frozen=True)
class Splitter:
    """What the tasks that read one input have in common."""

    first: Shard
    shards: int
    source: int
    """The number of the input within its change."""
    begins: Time | None
    """Earlier rows are bad rows."""

    def split(self, piece: Piece, partition: pd.DataFrame | None = None) -> Dealt:
        """The rows of a partition are dealt as they are, since others may have the same."""
        if partition is not None:
            piece = replace(piece, data=Frame(piece.name, partition))
        messages: Messages = {}

        def deliver(shard: int, schema: object, array: object) -> None:
            message = pack(piece.predicate, self.source, record_batch(schema, array))
            messages.setdefault(shard, []).append(message)

        # Any version will do: when a worker dies, this runs again while shards are being changed.
        settings = native_settings(self.first.settings)
        program = _native.Snapshot(shard_folder(self.first.folder, 0), settings).program()
        totals = _native.Sharding(program, self.shards, self.begins).split(
            piece.native(self.first.settings["threads"] > 1), settings, deliver,
            partition is not None)
        return totals, messages

    def compare(self, name: str, repeats: str | None, *messages: list[bytes]) -> Dealt:
        """Numbers or refuses the equal rows that a frame's partitions have dealt to one shard."""
        gathered = next(unpack(chain(*messages)), None)
        if gathered is None:
            return (NO_ROWS, []), {}
        assert isinstance(gathered.data, Exported)
        return self.split(Piece(gathered.predicate, replace(gathered.data, name=name),
                                {"repeats": repeats}))


def only_skipped(report: tuple[Totals, list[str]]) -> Dealt:
    (_, skipped, _, _), warnings = report
    return ((0, skipped, 0, 0), warnings), {}


def divide_parquet(file: ParquetFile, shards: int) -> Iterator[ParquetFile]:
    with file.blamed():
        metadata = pq.read_metadata(file.path)
    count, rows = metadata.num_row_groups, metadata.num_rows
    parts = min(count, max(math.ceil(rows / MOST_ROWS), min(shards, rows // FEW_ROWS)))
    if parts <= 1:
        yield file
        return
    for part in range(parts):
        groups = range(count * part // parts, count * (part + 1) // parts)
        yield replace(file, name=f"{file.name} from row group {groups[0]}", row_groups=groups)


def divide_dataset(whole: Dataset) -> Iterator[Dataset]:
    dataset = whole.dataset
    if not isinstance(dataset, ds.FileSystemDataset):
        yield whole
        return
    for fragment in dataset.get_fragments():
        yield Dataset(fragment.path, ds.FileSystemDataset([fragment], dataset.schema,
                                                          dataset.format, dataset.filesystem))


def tasks_for_frame(piece: Piece, frame: dd.DataFrame, splitter: Splitter,
                    sharding: _native.Sharding) -> list[Delayed]:
    if piece.options.get("row_number"):
        raise UsageError("row_number needs an order, which a Dask DataFrame does not have")
    parts = [delayed(splitter.split)(replace(piece, data=f"{piece.name}, partition {number}"), part)
             for number, part in enumerate(frame.to_delayed())]
    if not sharding.compares_rows(replace(piece, data=piece.name).native()):
        return parts
    # Equal rows have the same key, so they meet when they are shuffled by it.
    held = persist(*parts)
    gathered = shuffled([part[1] for part in held],
                        splitter.shards if piece.predicate in sharding.keyed() else 1)
    return ([delayed(only_skipped)(part[0]) for part in held]
            + [delayed(splitter.compare)(piece.name, piece.options.get("repeats"), *messages)
               for messages in gathered])


def tasks_for(piece: Piece, splitter: Splitter, sharding: _native.Sharding) -> list[Delayed]:
    if piece.options.get("rejects"):
        raise UsageError("many workers cannot share a file of rejects; use on_error=\"skip\"")
    if piece.options.get("on_error") == "keep":
        raise UsageError("a bad row belongs to no shard, so none can keep it; "
                         "use on_error=\"skip\"")
    data = piece.data
    if isinstance(data, Frame) and isinstance(data.frame, dd.DataFrame):
        return tasks_for_frame(piece, data.frame, splitter, sharding)
    if data == "-":
        raise UsageError("the workers cannot read standard input")
    stays_whole = piece.options.get("row_number") or sharding.compares_rows(piece.native())
    parts: Sequence[Any] = [data]
    if isinstance(data, ParquetFile) and not stays_whole:
        parts = list(divide_parquet(data, splitter.shards))
    elif isinstance(data, Dataset) and not stays_whole:
        parts = list(divide_dataset(data))
    elif not isinstance(data, str | ParquetFile | ArrowFile | Dataset | Delta):
        # It is in this process, and may be a stream that cannot leave it.
        return [delayed(splitter.split(piece), traverse=False)]
    return [delayed(splitter.split)(delayed(replace(piece, data=part), traverse=False))
            for part in parts]


@dataclass
class Split:
    """All inputs of one change, read and checked, in the workers' memory or on their disks."""

    totals: dict[str, Totals]
    messages: list[list[Delayed]]
    """For each shard, some lists of them: its own, and those that all shards get."""

    @staticmethod
    def read(pieces: Sequence[Piece], first: Shard, shards: int, sharding: _native.Sharding,
             begins: Time | None) -> "Split":
        keyed = sharding.keyed()
        yearless = [(piece.predicate, piece.options["year"]) for piece in pieces
                    if piece.options.get("year")]
        if len(set(yearless)) < len(yearless):
            raise UsageError("each worker would begin its file in `year`; load the files in turn, "
                             "or as one archive")
        tasks = [(piece.predicate, task) for source, piece in enumerate(pieces)
                 for task in tasks_for(piece, Splitter(first, shards, source, begins), sharding)]
        held = persist(*(task for _, task in tasks))
        senders = [(predicate in keyed, part[1]) for (predicate, _), part in zip(tasks, held)]
        own = shuffled([sender for has_key, sender in senders if has_key], shards)
        shared = [delayed(addressed_to)(0, sender) for has_key, sender in senders if not has_key]
        result = Split({}, [some + shared for some in own])
        reports = compute(*(part[0] for part in held))
        for (predicate, _), (totals, warnings) in zip(tasks, reports):
            for warning in warnings:
                warn(warning)
            so_far = result.totals.get(predicate, NO_ROWS)
            read, skipped, merged, checksum = map(sum, zip(totals, so_far))
            result.totals[predicate] = read, skipped, merged, checksum % 2**64
        return result

    def fingerprint(self) -> str:
        """The same for the same rows, whatever files or frames they have come in."""
        rows = sorted((name, read, checksum)
                      for name, (read, _, _, checksum) in self.totals.items() if read > 0)
        return hashlib.sha256(repr(rows).encode()).hexdigest()

    def with_unsent(self, rows: Mapping[str, Rows]) -> dict[str, Rows]:
        """The shards' report, with a line for each input and the rows that they never saw."""
        lines = {}
        for name, (_, skipped, merged, _) in self.totals.items():
            sent = rows.get(name, Rows(0, 0))
            lines[name] = replace(sent, read=sent.read + merged, merged=sent.merged + merged,
                                  skipped=skipped)
        return lines
