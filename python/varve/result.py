"""The rows of an answer."""

import contextlib
import itertools
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime
from typing import TYPE_CHECKING, Any

from varve import _native
from varve.capsules import reader_of
from varve.display import SHOWN_ROWS, framed, table_html
from varve.errors import warn
from varve.options import Path, check_names, whole
from varve.wording import in_python

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa

Row = tuple[Any, ...]
BATCH_ROWS = 1 << 17
TIME_TYPES = frozenset({"time", "local_time", "date"})
FORMATS = ("table", "csv", "json", "jsonl", "markdown", "excel")  # As in varve::Format.


def typed(value: object, type_name: str) -> object:
    """SQL spells a computed time as text."""
    if isinstance(value, str) and type_name in TIME_TYPES:
        with contextlib.suppress(ValueError):
            if type_name == "date":
                return date.fromisoformat(value)
            time = datetime.fromisoformat(value)
            return time.replace(tzinfo=UTC) if type_name == "time" else time
    return value


class Result:
    """An answer, computed as it is read. Each way to read it starts afresh, on the same commit.

    Anything that takes the Arrow stream interface takes a Result, as DuckDB and Polars do.
    """

    def __init__(self, rows: Callable[[], _native.Rows],
                 batches: Callable[[int, int], _native.Batches] | None = None) -> None:
        self._rows = rows
        self._batches = batches or (lambda size, ahead: rows().batches(size, ahead))
        self._cursor: Iterator[Row] | None = None
        self._unread = [rows()]  # The first reading need not compile the query again.
        columns, types, predicates, warnings = self._unread[0].describe()
        self.columns: list[str] = columns
        self.types: list[str] = types or [""] * len(columns)
        """As a program writes them, or `date` or `local_time`. Empty where only the values tell."""
        self.predicates: list[str] = predicates
        """Those whose tables a query reads."""
        self.warnings = [in_python(warning) for warning in warnings]
        """Why the answer may mislead. Each is also issued once as a VarveWarning."""
        for warning in self.warnings:
            warn(warning)

    def __iter__(self) -> Iterator[Row]:
        try:
            rows = self._unread.pop()
        except IndexError:
            rows = self._rows()
        size = 1
        timed = not TIME_TYPES.isdisjoint(self.types)
        while some := rows.fetch(size):
            yield from (tuple(map(typed, row, self.types)) for row in some) if timed else some
            size = min(2 * size, 4096)

    def fetchmany(self, size: int = 1) -> list[Row]:
        """The next rows, after those that have been fetched."""
        self._cursor = self._cursor or iter(self)
        return list(itertools.islice(self._cursor, size))

    def fetchone(self) -> Row | None:
        return next(iter(self.fetchmany()), None)

    def fetchall(self) -> list[Row]:
        """The rows that have not been fetched. The next fetch starts afresh."""
        rest, self._cursor = self._cursor or iter(self), None
        return list(rest)

    def to_reader(self, batch_rows: int = BATCH_ROWS,
                  typing_rows: int = 1 << 20) -> "pa.RecordBatchReader":
        """A stream of batches, in bounded memory.

        SQL gives a computed column no type, so the first `typing_rows` of its values do. A later
        one that does not fit raises QueryError.
        """
        batches = self._batches(whole("batch_rows", batch_rows),
                                whole("typing_rows", typing_rows, least=0))
        return reader_of(batches)

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        reader: Any = self.to_reader()
        return reader.__arrow_c_stream__(requested_schema)

    def to_arrow(self) -> "pa.Table":
        return self.to_reader(typing_rows=sys.maxsize).read_all()

    def to_pandas(self) -> "pd.DataFrame":
        """A column of ints or bools that has nulls gets a nullable type, so it stays exact."""
        import pandas as pd
        import pyarrow as pa

        table = self.to_arrow()
        nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
        frame = table.to_pandas(date_as_object=False)
        for name, column in zip(table.column_names, table.columns):
            if column.null_count > 0 and column.type in nullable:
                frame[name] = column.to_pandas(types_mapper=nullable.get)
        return frame

    def to_polars(self) -> "pl.DataFrame":
        import polars as pl

        return pl.DataFrame(self.to_arrow())

    arrow, df = to_arrow, to_pandas

    def to_parquet(self, file: Path, **options: Any) -> None:
        """Streams the rows through pyarrow's ParquetWriter, which takes the options.

        The file appears once it is whole.
        """
        import pyarrow.parquet as pq

        reader = self.to_reader()
        unfinished = f"{os.path.expanduser(file)}.{os.getpid()}.unfinished"
        try:
            with pq.ParquetWriter(unfinished, reader.schema, **options) as writer:
                for batch in reader:
                    writer.write_batch(batch)
            os.replace(unfinished, os.path.expanduser(file))
        finally:
            with contextlib.suppress(FileNotFoundError):
                os.remove(unfinished)

    def write(self, file: Path, format: str = "csv") -> None:
        """The format is `table`, `csv`, `json`, `jsonl`, `markdown` or `excel`."""
        check_names([format], FORMATS, "a format")
        self._rows().write(os.path.expanduser(file), FORMATS.index(format))

    def __repr__(self) -> str:
        if not self.columns:
            return "(no columns)"
        table, more = self._rows().draw(SHOWN_ROWS, shutil.get_terminal_size((120, 24)).columns)
        table = table.rstrip("\n")
        return f"{table.rpartition(chr(10))[0]}\n(the first {SHOWN_ROWS} rows)" if more else table

    def _repr_html_(self) -> str:
        rows = self._rows().fetch(SHOWN_ROWS + 1)
        return framed(table_html(self.columns, rows[:SHOWN_ROWS], len(rows) > SHOWN_ROWS))
