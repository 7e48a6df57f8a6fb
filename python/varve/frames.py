"""Tables that are made of Python objects: pandas' frames, and lists of rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from varve.errors import DataError
from varve.tables import Choose, Stream, Table
from varve.values import spell

if TYPE_CHECKING:
    import pyarrow as pa


def spelled(value: object, name: str, row: int) -> str | None:
    try:
        text = value if isinstance(value, str) else spell(value)
    except (TypeError, OverflowError) as error:
        raise DataError(f"row {row}, field {name}: {error}") from error
    is_missing = text == "null" or (isinstance(value, float) and value != value)
    return text if isinstance(value, str) or not is_missing else None


def column_of(name: str, values: Any) -> "pa.Array[Any]":
    """What Arrow has no one type for goes as a program would write it, for the load to judge."""
    import pyarrow as pa

    try:
        column: pa.Array[Any] = pa.array(values, from_pandas=True)
        return column
    except (pa.ArrowException, OverflowError):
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
