"""A table that DuckDB, Polars and pyarrow scan as they would a folder of Parquet files."""

import atexit
import bisect
import threading
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.fs

from varve.errors import InterruptError
from varve.result import Result

if TYPE_CHECKING:
    import polars as pl


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def no_file(guarantee: ds.Expression | None = None) -> ds.Fragment:
    """Whatever goes past Table.scanner to read it fails, with this advice."""
    return ds.IpcFileFormat().make_fragment("/a table of Varve has no files; use its scanner()",
                                            pyarrow.fs.LocalFileSystem(), guarantee)


def admits(condition: ds.Expression, guarantee: ds.Expression, schema: pa.Schema) -> bool:
    """False if Arrow can prove that no row has both, as it does to skip a folder's partitions."""
    files = ds.FileSystemDataset([no_file(guarantee)], schema, ds.IpcFileFormat())
    return any(files.get_fragments(condition))


def reads(condition: ds.Expression, column: str, schema: pa.Schema) -> bool:
    try:
        ds.dataset([], schema.remove(schema.get_field_index(column))).scanner(filter=condition)
    except pa.ArrowInvalid:
        return True
    return False


class Scans:
    """Arrow reads ahead on threads of its own, also for a scan that was given up. One that is in
    Python when the interpreter ends never returns, and Arrow would wait for it for ever."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._reading = 0
        self._is_ending = False
        atexit.register(self._end)

    def batches(self, reader: pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
        while not self._is_ending:
            self._count(1)
            try:
                batch = next(reader, None)
            finally:
                self._count(-1)
            if batch is None:
                return
            yield batch
        raise InterruptError("Python is ending")

    def _count(self, change: int) -> None:
        with self._changed:
            self._reading += change
            self._changed.notify_all()

    def _end(self) -> None:
        with self._changed:
            self._is_ending = True
            self._changed.wait_for(lambda: self._reading == 0)
            # A thread that is between two batches asks once more, and is refused.
            self._changed.wait(0.05)


SCANS = Scans()


class Table(ds.FileSystemDataset):
    """One table of one commit, as `db.table` gives it. It holds no rows.

    It is a pyarrow Dataset. Each scan reads the database anew, and only the columns and the times
    that the scan asks for.
    """

    def __init__(self, source: str, is_timed: bool, ask: Callable[..., Result]) -> None:
        self._source, self._ask = source, ask
        schema = ask(f"SELECT * FROM {source} LIMIT 0").to_reader().schema
        super().__init__([no_file()], schema, ds.IpcFileFormat())
        self._time = schema.names[source.startswith('"per_model"')] if is_timed else None

    def _times(self, condition: ds.Expression) -> list[Any]:
        """The first and the last time that the condition may admit, or none for all."""
        if self._time is None or not reads(condition, self._time, self.schema):
            return []
        column = quoted(self._time)
        ends = [end for order in ("ASC", "DESC") for end, in self._ask(
            f"SELECT {column} FROM {self._source} ORDER BY {column} {order} LIMIT 1")]
        if not ends:
            return []
        first, last = ends
        time, kind = ds.field(self._time), self.schema.field(self._time).type
        # Whatever lies within one of these steps of the bounds is read too.
        steps = 1 << 20
        unit = 1 if isinstance(first, int) else timedelta(microseconds=1)
        step = (last - first) // steps + unit

        def border(number: int) -> Any:
            return first + min(number * step, last - first)

        def admits_until(number: int) -> bool:
            return admits(condition, time <= pa.scalar(border(number), kind), self.schema)

        def refuses_from(number: int) -> bool:
            return not admits(condition, time >= pa.scalar(border(number), kind), self.schema)

        low, high = (bisect.bisect(range(steps + 1), False, key=test)
                     for test in (admits_until, refuses_from))
        return [border(max(low - 1, 0)), border(high)]

    def _read(self, columns: list[str], times: list[Any]) -> pa.RecordBatchReader:
        where = f" WHERE {quoted(self._time)} BETWEEN ? AND ?" if self._time and times else ""
        items = ", ".join(map(quoted, columns or self.schema.names[:1]))
        reader = self._ask(f"SELECT {items} FROM {self._source}{where}", *times).to_reader()
        return pa.RecordBatchReader.from_batches(reader.schema, SCANS.batches(reader))

    def scanner(self, columns: Any = None,  # type: ignore[override]
                filter: ds.Expression | None = None, batch_size: int | None = None,
                **options: Any) -> ds.Scanner:
        needed = [name for name in self.schema.names
                  if not isinstance(columns, list) or name in columns
                  or (filter is not None and reads(filter, name, self.schema))]
        reader = self._read(needed, [] if filter is None else self._times(filter))
        if batch_size is not None:
            options["batch_size"] = batch_size
        return ds.Scanner.from_batches(reader, columns=columns, filter=filter, **options)

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        reader: Any = self._read(self.schema.names, [])
        return reader.__arrow_c_stream__(requested_schema)

    def to_polars(self) -> "pl.LazyFrame":
        import polars as pl

        return pl.scan_pyarrow_dataset(self)

    def __repr__(self) -> str:
        return f"<varve table {self._source}({', '.join(self.schema.names)})>"
