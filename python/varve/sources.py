"""From the arguments of a load to the library's inputs."""

import glob
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from varve import _native
from varve.delta import Delta
from varve.errors import UsageError, warn
from varve.frames import Columns, Frame, PolarsFrame, Records
from varve.options import READING, Limits, check_names, native_reading
from varve.paths import tables_at
from varve.program import Declaration, Program
from varve.tables import Dataset, Exported, Table, is_a


class Source:
    """A file or table with options of its own: `Source("eu.csv", timezone="Europe/Berlin")`."""

    def __init__(self, data: Any, **options: Any) -> None:
        native_reading(options)
        self.data = data
        self.options = options


@dataclass(frozen=True)
class Piece:
    """One file or table of one predicate."""

    predicate: str
    data: Table | str
    options: Mapping[str, Any]

    @property
    def name(self) -> str:
        return self.data if isinstance(self.data, str) else self.data.name

    def native(self, threads: bool = True) -> _native.Input:
        read = None if isinstance(self.data, str) else partial(self.data.read, threads=threads)
        return _native.Input(self.predicate, os.fsencode(self.name), native_reading(self.options),
                             read)


def is_source(data: object) -> bool:
    return (isinstance(data, str | os.PathLike | Source) or hasattr(data, "__arrow_c_stream__")
            or hasattr(data, "__arrow_c_array__") or is_a(data, "polars", "LazyFrame")
            or is_a(data, "pyarrow.dataset", "Dataset") or is_a(data, "deltalake", "DeltaTable")
            or hasattr(data, "__dask_graph__"))


def pieces_of(predicate: str, data: Any, options: Mapping[str, Any], declared: Declaration | None,
              absolute: bool = False, expands: bool = True) -> Iterator[Piece]:
    name = f"the {type(data).__name__}" + (f" for {predicate}" if predicate else "")
    if isinstance(data, Source):
        yield from pieces_of(predicate, data.data, {**options, **data.options}, declared, absolute,
                             expands)
    elif isinstance(data, str | os.PathLike):
        pattern = os.path.expanduser(data)
        matches = sorted(glob.glob(pattern)) if expands and not os.path.exists(pattern) else []
        for path in matches or [pattern]:
            path = os.path.abspath(path) if absolute and path != "-" else path
            tables: Sequence[Table | str] = tables_at(path, predicate, native_reading(options))
            yield from (Piece(predicate, table, options) for table in tables or [path])
    elif is_a(data, "pandas", "DataFrame") or is_a(data, "dask.dataframe", "DataFrame"):
        yield Piece(predicate, Frame(name, data), options)
    elif is_a(data, "polars", "DataFrame") or is_a(data, "polars", "LazyFrame"):
        yield Piece(predicate, PolarsFrame(name, data), options)
    elif is_a(data, "deltalake", "DeltaTable"):
        yield Piece(predicate, Delta(name, bool(options.get("row_number")), data), options)
    elif is_a(data, "pyarrow.dataset", "Dataset"):
        yield Piece(predicate, Dataset(name, data), options)
    elif is_source(data):
        yield Piece(predicate, Exported(name, data), options)
    elif isinstance(data, Mapping):
        yield Piece(predicate, Columns(name, data), options)
    elif not isinstance(data, Iterable) or isinstance(data, bytes) or hasattr(data, "read"):
        raise UsageError(f"{name} is neither a path, a table nor a list of rows")
    elif (items := list(data)) and all(map(is_source, items)):
        for item in items:
            yield from pieces_of(predicate, item, options, declared, absolute, expands)
    else:
        yield Piece(predicate, Records(name, items, declared), options)


def sort_arguments(program: Program, inputs: Mapping[str, Any] | None, keywords: Mapping[str, Any],
                   absolute: bool = False,
                   following: bool = False) -> tuple[list[Piece], dict[str, Any]]:
    """The pieces to read, and the limits of the run. A predicate hides an option of its name.

    Paths are made `absolute` for workers, which may have another working folder. A follower
    expands wildcards itself, again and again.
    """
    if not isinstance(inputs, Mapping | None):
        raise UsageError("name the predicate for each input, as in load(flight=...)")
    predicates = program.predicates
    check_names(keywords, {*predicates, *READING, *Limits.__annotations__},
                "a predicate of the program, or an option")
    given, reading, limits = list((inputs or {}).items()), {}, {}
    for name, value in keywords.items():
        if name in predicates and predicates[name].input:
            given.append((name, value))
        elif name in READING:
            reading[name] = value
        elif name in Limits.__annotations__:
            limits[name] = value
        else:
            given.append((name, value))
    native_reading(reading)
    pieces = [piece for name, data in given for piece in
              pieces_of(name, data, reading, predicates.get(name), absolute, not following)]
    if not following and any(piece.options.get("max_ahead") is not None for piece in pieces):
        warn("max_ahead goes with follow(), so here it refuses no row")
    return pieces, limits
