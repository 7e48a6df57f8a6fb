"""Reads a load's inputs where Dask chooses, and divides their rows between the shards."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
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
from varve.dask.messages import Messages, pack
from varve.dask.shard import Shard
from varve.dask.shuffle import addressed_to, shuffled
from varve.delta import Delta
from varve.errors import UsageError, warn
from varve.frames import Frame
from varve.options import native_settings
from varve.parquet import ParquetFile
from varve.reports import Rows
from varve.sources import Piece
from varve.tables import ArrowFile, Dataset

FEW_ROWS, MOST_ROWS = 250_000, 4_000_000  # Of one task, where a file can be divided.
Totals = tuple[int, int, int]  # Rows read, rows skipped, and their checksum.


def split(first: Shard, shards: int, piece: Piece, partition: pd.DataFrame | None = None
          ) -> tuple[tuple[Totals, list[str]], Messages]:
    if partition is not None:
        piece = replace(piece, data=Frame(piece.name, partition))
    messages: Messages = {}

    def deliver(shard: int, schema: object, array: object) -> None:
        messages.setdefault(shard, []).append(pack(piece.predicate, record_batch(schema, array)))

    # Any version will do: when a worker dies, this runs again while shards are being changed.
    settings = native_settings(first.settings)
    program = _native.Snapshot(shard_folder(first.folder, 0), settings).program()
    totals = _native.Sharding(program, shards).split(
        piece.native(first.settings["threads"] > 1), settings, deliver)
    return totals, messages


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


def tasks_for(piece: Piece, first: Shard, shards: int) -> list[Delayed]:
    if piece.options.get("rejects"):
        raise UsageError("many workers cannot share a file of rejects; use on_error=\"skip\"")
    data, task = piece.data, delayed(split)
    numbered = bool(piece.options.get("row_number"))
    if isinstance(data, Frame) and isinstance(data.frame, dd.DataFrame):
        if numbered:
            raise UsageError("row_number needs an order, which a Dask DataFrame does not have")
        return [task(first, shards, replace(piece, data=f"{data.name}, partition {number}"), part)
                for number, part in enumerate(data.frame.to_delayed())]
    if data == "-":
        raise UsageError("the workers cannot read standard input")
    parts: Sequence[Any] = [data]
    if isinstance(data, ParquetFile) and not numbered:
        parts = list(divide_parquet(data, shards))
    elif isinstance(data, Dataset) and not numbered:
        parts = list(divide_dataset(data))
    elif not isinstance(data, str | ParquetFile | ArrowFile | Dataset | Delta):
        # It is in this process, and may be a stream that cannot leave it.
        return [delayed(split(first, shards, piece), traverse=False)]
    return [task(first, shards, delayed(replace(piece, data=part), traverse=False))
            for part in parts]


@dataclass
class Split:
    """All inputs of one change, read and checked, in the workers' memory or on their disks."""

    totals: dict[str, Totals]
    messages: list[list[Delayed]]
    """For each shard, some lists of them: its own, and those that all shards get."""

    @staticmethod
    def read(pieces: Sequence[Piece], first: Shard, shards: int, keyed: Sequence[str]) -> "Split":
        yearless = [(piece.predicate, piece.options["year"]) for piece in pieces
                    if piece.options.get("year")]
        if len(set(yearless)) < len(yearless):
            raise UsageError("each worker would begin its file in `year`; load the files in turn, "
                             "or as one archive")
        tasks = [(piece.predicate, task) for piece in pieces
                 for task in tasks_for(piece, first, shards)]
        held = persist(*(task for _, task in tasks))
        senders = [(predicate in keyed, part[1]) for (predicate, _), part in zip(tasks, held)]
        own = shuffled([sender for has_key, sender in senders if has_key], shards)
        shared = [delayed(addressed_to)(0, sender) for has_key, sender in senders if not has_key]
        result = Split({}, [some + shared for some in own])
        reports = compute(*(part[0] for part in held))
        for (predicate, _), (totals, warnings) in zip(tasks, reports):
            for warning in warnings:
                warn(warning)
            read, skipped, checksum = map(sum, zip(totals, result.totals.get(predicate, (0, 0, 0))))
            result.totals[predicate] = read, skipped, checksum % 2**64
        return result

    def fingerprint(self) -> str:
        """The same for the same rows, whatever files or frames they have come in."""
        rows = sorted((name, read, checksum)
                      for name, (read, _, checksum) in self.totals.items() if read > 0)
        return hashlib.sha256(repr(rows).encode()).hexdigest()

    def with_skipped(self, rows: Mapping[str, Rows]) -> dict[str, Rows]:
        """The shards' report, with a line for each input and the bad rows that they never saw."""
        return {name: replace(rows.get(name, Rows(0, 0)), skipped=skipped)
                for name, (_, skipped, _) in self.totals.items()}
