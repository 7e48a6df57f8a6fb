"""Tables in memory that are not Arrow's: frames, dicts of columns, and lists of rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from varve.errors import DataError
from varve.program import Declaration
from varve.tables import Choose, Stream, Table, is_a

if TYPE_CHECKING:
    from varve.arrays import Column


def stream_of(columns: Sequence["Column"]) -> Stream:
    import pyarrow as pa

    table = pa.Table.from_arrays([values for _, values in columns],
                                 schema=pa.schema([field for field, _ in columns]))
    return table.schema, table.to_batches(), table.num_rows


def chosen_columns(columns: Sequence[tuple[str, Any]], choose: Choose) -> Stream:
    from varve.arrays import column_of

    chosen = set(choose([name for name, _ in columns]))
    return stream_of([column_of(name, values) for name, values in columns if name in chosen])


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
        return chosen_columns(
            levels + [(str(name), values) for name, values in self.frame.items()], choose)


@dataclass
class PolarsFrame(Table):
    name: str
    frame: Any

    def open(self, choose: Choose, threads: bool) -> Stream:
        frame = self.frame
        if is_a(frame, "polars", "LazyFrame"):
            frame = frame.select(choose(frame.collect_schema().names())).collect()
        return chosen_columns([(series.name, series) for series in frame.get_columns()], choose)


@dataclass
class Columns(Table):
    name: str
    columns: Mapping[str, Any]

    def open(self, choose: Choose, threads: bool) -> Stream:
        return chosen_columns([(str(name), values) for name, values in self.columns.items()],
                              choose)


@dataclass
class Records(Table):
    """Dicts, or tuples with a value for each of the `declared` columns, or for all but a `copy`."""

    name: str
    rows: Sequence[Any]
    declared: Declaration | None

    def open(self, choose: Choose, threads: bool) -> Stream:
        columns = list(self.declared.columns) if self.declared else []
        read = [name for name in columns if self.declared and name != self.declared.copy]
        shapes = {len(columns): columns, len(read): read}
        rows = []
        for number, row in enumerate(self.rows, 1):
            if not isinstance(row, Mapping):
                if not isinstance(row, tuple | list) or len(row) not in shapes:
                    raise DataError(f"row {number} is no tuple of {len(read)} values, "
                                    f"for {', '.join(read)}")
                row = dict(zip(shapes[len(row)], row))
            rows.append(row)
        fields = dict.fromkeys(name for row in rows for name in row) or read
        return chosen_columns([(str(name), [row.get(name) for row in rows]) for name in fields],
                              choose)
