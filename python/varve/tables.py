"""Tables on disk and in memory, as streams of record batches.

pyarrow is imported only once a table is read, so that the command starts quickly.
"""

import importlib
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias

from varve import _native
from varve.errors import DataError

if TYPE_CHECKING:
    from pyarrow import RecordBatch, Schema

Choose = Callable[[list[str]], list[str]]  # The fields to read, or none if a needed one is absent.
Stream: TypeAlias = "tuple[Schema, Iterable[RecordBatch], int]"
BATCH_ROWS = 1 << 14  # Few enough to be still in the cache when they are converted.


class Table(ABC):
    name: str

    @abstractmethod
    def open(self, choose: Choose, threads: bool) -> Stream:
        """The schema, the batches, and their rows or 0. Only the chosen fields are needed."""

    def read(self, choose: Choose, threads: bool) -> Stream:
        with self.blamed():
            # With all of them, the error can list the fields within structs too.
            return self.open(lambda names: choose(names) or names, threads)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise DataError(_native.printable(f"{self.name}: {error}")) from error


@dataclass
class Refused(Table):
    """Its error comes when it is read, in the same way and order as those of other inputs."""

    name: str
    cause: str

    def open(self, choose: Choose, threads: bool) -> Stream:
        raise DataError(self.cause)


@dataclass
class ArrowFile(Table):
    """In Arrow's format for files, or in that for streams."""

    CONTINUES: ClassVar = b"\xff\xff\xff\xff"  # It begins each message of a stream.

    name: str

    def open(self, choose: Choose, threads: bool) -> Stream:
        import pyarrow as pa

        file: Any = pa.OSFile(self.name, "r")
        is_stream = file.read_at(4, 0) == self.CONTINUES
        file.seek(0)
        reader: Any = pa.ipc.open_stream(file) if is_stream else pa.ipc.open_file(file)

        def batches() -> Iterable[pa.RecordBatch]:
            for batch in reader if is_stream else map(reader.get_batch,
                                                      range(reader.num_record_batches)):
                batch.validate(full=True)  # Its offsets come straight from the file.
                yield batch
            # pyarrow stops at the first mark of an end, and where the file stops between batches.
            if is_stream and file.tell() < file.size():
                raise DataError("the file goes on after the end of its stream")
            if is_stream and file.read_at(8, file.size() - 8) != self.CONTINUES + bytes(4):
                raise DataError("the stream is cut short")

        return reader.schema, batches(), 0


@dataclass
class Dataset(Table):
    """One of pyarrow's."""

    name: str
    dataset: Any

    def open(self, choose: Choose, threads: bool) -> Stream:
        reader = self.dataset.scanner(columns=choose(self.dataset.schema.names),
                                      use_threads=threads, batch_readahead=2,
                                      fragment_readahead=1).to_reader()
        return reader.schema, reader, 0


@dataclass
class Exported(Table):
    """Anything with the Arrow PyCapsule interface."""

    name: str
    data: Any

    def open(self, choose: Choose, threads: bool) -> Stream:
        import pyarrow as pa

        data = self.data
        if not hasattr(data, "__arrow_c_stream__"):
            data = pa.Table.from_batches([pa.record_batch(data)])
        # A reader of pyarrow's own keeps the exceptions of a generator behind it.
        is_reader = isinstance(data, pa.RecordBatchReader)
        reader = data if is_reader else pa.RecordBatchReader.from_stream(data)
        return reader.schema, reader, len(data) if isinstance(data, pa.Table) else 0


def is_a(data: object, module: str, name: str) -> bool:
    """Without importing the module: if nobody has, there is no such object."""
    return isinstance(data, getattr(sys.modules.get(module), name, ()))


def extra(module: str, name: str, what: str) -> Any:
    """Imports a module that comes with the package's extra of that name."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise DataError(f"this is {what}, which needs the package's extra `{name}`: "
                        f"pip install {module.replace('_', '-')}") from error
