"""Tables that are made of Python objects: pandas' frames, and lists of rows."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

from varve.errors import DataError
from varve.tables import Choose, Stream, Table
from varve.values import spell

if TYPE_CHECKING:
    import pyarrow as pa


def spelled(value: object, name: str, row: int) -> str | None:
    if isinstance(value, str):
        return value
    if isinstance(value, float | date) and value != value:  # NaN or NaT.
        return None
    try:
        text = value.isoformat() if isinstance(value, date) else spell(value)
    except (TypeError, OverflowError) as error:
        raise DataError(f"row {row}, field {name}: {error}") from error
    return None if text == "null" else text


def is_faithful(column: "pa.Array[Any]", values: Any) -> bool:
    """pyarrow bends times to the first one's type: after a date, a datetime loses its hours."""
    import pyarrow as pa

    if str(getattr(values, "dtype", "object")) != "object":
        return True
    if pa.types.is_list(column.type):
        return not pa.types.is_date(column.type.value_type)
    if not pa.types.is_temporal(column.type):
        return True
    return len({(type(value), getattr(value, "tzinfo", None) is None)
                for value, valid in zip(values, column.is_valid().to_pylist()) if valid}) <= 1


def column_of(name: str, values: Any) -> "pa.Array[Any]":
    """What Arrow has no one type for goes as a program would write it, for the load to judge."""
    import pyarrow as pa

    with suppress(pa.ArrowException, OverflowError, TypeError):
        column: pa.Array[Any] = pa.array(values, from_pandas=True)
        if isinstance(values, pa.Array | pa.ChunkedArray) or is_faithful(column, values):
            return column
    return pa.array([spelled(value, name, row) for row, value in enumerate(values, 1)],
                    pa.large_string())


def stream_of(columns: Sequence[tuple[str, Any]], choose: Choose) -> Stream:
    import pyarrow as pa

    chosen = set(choose([name for name, _ in columns]))
    columns = [(name, values) for name, values in columns if name in chosen]
    table = pa.table([column_of(*column) for column in columns], [name for name, _ in columns])
    return table.schema, table.to_batches(), table.num_rows


@dataclass
class Frame(Table):
    """Of pandas. The named levels of its index are fields too."""

    name: str
    frame: Any

    def open(self, choose: Choose, threads: bool) -> Stream:
        if hasattr(self.frame, "to_delayed"):
            raise DataError("a Dask DataFrame goes into a database of varve.dask; or compute() it")
        index = self.frame.index
        levels = [(str(name), index.get_level_values(name)) for name in index.names
                  if name is not None and name not in self.frame.columns]
        return stream_of(levels + [(str(name), values) for name, values in self.frame.items()],
                         choose)


@dataclass
class Columns(Table):
    name: str
    columns: Mapping[str, Any]

    def open(self, choose: Choose, threads: bool) -> Stream:
        return stream_of(list(self.columns.items()), choose)


@dataclass
class Records(Table):
    """Dicts, or tuples with a value for each of `fields`."""

    name: str
    rows: Sequence[Any]
    fields: Sequence[str]

    def open(self, choose: Choose, threads: bool) -> Stream:
        rows = []
        for number, row in enumerate(self.rows, 1):
            if not isinstance(row, Mapping):
                if not isinstance(row, tuple | list) or len(row) != len(self.fields):
                    raise DataError(f"row {number} is no tuple of {len(self.fields)} values, "
                                    f"for {', '.join(self.fields)}")
                row = dict(zip(self.fields, row))
            rows.append(row)
        fields = dict.fromkeys(name for row in rows for name in row) or self.fields
        return stream_of([(str(name), [row.get(name) for row in rows]) for name in fields], choose)
