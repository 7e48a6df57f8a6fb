"""Tables on disk and in memory, as streams of record batches.

pyarrow is imported only once a table is read, so that the command starts quickly.
"""

import os
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from varve import _native
from varve.errors import DataError

if TYPE_CHECKING:
    from pyarrow import RecordBatch, Schema

Choose = Callable[[list[str]], list[str]]
Stream: TypeAlias = "tuple[Schema, Iterable[RecordBatch], int]"
BATCH_ROWS = 1 << 14  # Few enough to be still in the cache when they are converted.


class Table(ABC):
    name: str

    @abstractmethod
    def open(self, choose: Choose, threads: bool) -> Stream:
        """The schema, the batches, and their rows or 0. Only the chosen fields are needed."""

    def read(self, choose: Choose, threads: bool) -> Stream:
        with self.blamed():
            return self.open(choose, threads)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise DataError(_native.printable(f"{self.name}: {error}")) from error


@dataclass
class ParquetFile(Table):
    name: str
    path: str
    row_groups: range | None = None

    def open(self, choose: Choose, threads: bool) -> Stream:
        import pyarrow as pa
        import pyarrow.parquet as pq

        with pq.ParquetFile(self.path) as file:
            metadata, fields = file.metadata, choose(file.schema_arrow.names)
        groups = list(self.row_groups or range(metadata.num_row_groups))
        # Texts that take so little room repeat, and are then decoded and looked up only once.
        first = metadata.row_group(groups[0]) if groups else None
        chunks = [first.column(i) for i in range(first.num_columns)] if first else []
        repeating = [chunk.path_in_schema for chunk in chunks
                     if chunk.physical_type == "BYTE_ARRAY" and chunk.path_in_schema in fields
                     and chunk.total_uncompressed_size < 3 * chunk.num_values]
        file = pq.ParquetFile(self.path, metadata=metadata, read_dictionary=repeating,
                              coerce_int96_timestamp_unit="us", pre_buffer=False,
                              page_checksum_verification=True)
        # The library's own threads are busy with the batches before, so pyarrow's gain nothing.
        batches = file.iter_batches(BATCH_ROWS, groups, fields, use_threads=False)
        head = next(batches, None)
        if head is None:
            return pa.schema([file.schema_arrow.field(name) for name in fields]), [], 0
        rows = sum(metadata.row_group(group).num_rows for group in groups)
        return head.schema, (batch for part in ([head], batches) for batch in part), rows


@dataclass
class ArrowFile(Table):
    name: str

    def open(self, choose: Choose, threads: bool) -> Stream:
        import pyarrow as pa

        file = pa.ipc.open_file(pa.OSFile(self.name, "r"))

        def batches() -> Iterable[pa.RecordBatch]:
            for number in range(file.num_record_batches):
                batch = file.get_batch(number)
                batch.validate(full=True)  # Its offsets come straight from the file.
                yield batch

        return file.schema, batches(), 0


@dataclass
class Dataset(Table):
    """One of pyarrow's, or a folder of Parquet files, whose `key=value` folders are fields."""

    name: str
    given: Any = None

    def dataset(self) -> Any:
        if self.given is None:
            from varve.folders import parquet_folder

            self.given = parquet_folder(self.name)
        return self.given

    def open(self, choose: Choose, threads: bool) -> Stream:
        dataset = self.dataset()
        reader = dataset.scanner(columns=choose(dataset.schema.names), use_threads=threads,
                                 batch_readahead=2, fragment_readahead=1).to_reader()
        return reader.schema, reader, 0


@dataclass
class Exported(Table):
    """Anything with the Arrow PyCapsule interface."""

    name: str
    data: Any

    def open(self, choose: Choose, threads: bool) -> Stream:
        import pyarrow as pa

        data = self.data
        if is_a(data, "polars", "LazyFrame"):
            data = data.select(choose(data.collect_schema().names())).collect()
        elif not hasattr(data, "__arrow_c_stream__"):
            data = pa.Table.from_batches([pa.record_batch(data)])
        # A reader of pyarrow's own keeps the exceptions of a generator behind it.
        is_reader = isinstance(data, pa.RecordBatchReader)
        reader = data if is_reader else pa.RecordBatchReader.from_stream(data)
        is_sized = isinstance(data, pa.Table) or is_a(data, "polars", "DataFrame")
        return reader.schema, reader, len(data) if is_sized else 0


def is_a(data: object, module: str, name: str) -> bool:
    """Without importing the module: if nobody has, there is no such object."""
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def table_at(path: str) -> Table | None:
    """None for what the library reads itself, or has its own words for."""
    if path != "-" and os.path.isdir(path):
        return Dataset(path)
    if path == "-" or not os.path.isfile(path) or not os.access(path, os.R_OK):
        return None
    with open(path, "rb") as file:
        start = file.read(8)
    # A header may begin with those letters too, but not with the bytes after them.
    if start[:4] == b"PAR1" and start[4:5] < b" " and start[4:5] not in b"\t\r\n":
        return ParquetFile(path, path)
    return ArrowFile(path) if start == b"ARROW1\0\0" else None
