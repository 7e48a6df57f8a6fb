"""Columns of Python values as Arrow arrays.

No type is inferred for a column, so no value is bent to fit another. Each value takes the Arrow
type of its own class, and a column or list of several classes is a union. The library then converts
each to the type that the program declares.
"""

import enum
import operator
from array import array
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import accumulate
from types import NoneType
from typing import Any, TypeAlias
from uuid import UUID

import pyarrow as pa

from varve.tables import is_a
from varve.values import HostValue, Term, duration_of, plain, spell

Column: TypeAlias = "tuple[pa.Field[Any], Any]"


@dataclass(frozen=True)
class Unreadable:
    """In place of a value, it makes the row a bad one if a column reads it."""

    cause: str


class Missing(enum.Enum):
    BLANK = "blank"  # An empty cell, which is read as one of a CSV file is.
    ABSENT = "absent"  # A key that only other rows' dicts have.


TYPES: dict[str, pa.DataType] = {
    "null": pa.null(), "bool": pa.bool_(), "int": pa.int64(), "float": pa.float64(),
    "text": pa.large_string(), "bytes": pa.large_binary(), "date": pa.date32(),
    "instant": pa.timestamp("us", "UTC"), "local": pa.timestamp("us"), "clock": pa.time64("us"),
    "duration": pa.duration("us"),
}
# Extension types, each `varve.NAME`. storage/arrow/field.cc reads them.
EXTENSIONS: dict[str, pa.DataType] = {
    "decimal": pa.large_string(), "literal": pa.large_string(), "fault": pa.large_string(),
    "blank": pa.null(), "absent": pa.null(), "row": pa.int64(),
}
# All values of these classes are taken as they are, or else pyarrow raises an error.
SIMPLE: dict[type, str] = {bool: "bool", int: "int", str: "text", bytes: "bytes", date: "date",
                           list: "list", tuple: "list"}
LONGEST = timedelta(microseconds=2**63 - 1)


def field_of(name: str, kind: str) -> "pa.Field[Any]":
    if kind in TYPES:
        return pa.field(name, TYPES[kind])
    return pa.field(name, EXTENSIONS[kind], metadata={"ARROW:extension:name": f"varve.{kind}"})


def with_local_times(value: Any) -> Any:
    """Within a term, a time with no zone goes as a text, so that the load's zone applies to it."""
    if isinstance(value, Term):
        return Term(value.constructor, with_local_times(tuple(value.arguments)))
    for container in (tuple, list, set, frozenset):
        if isinstance(value, container):
            return container(map(with_local_times, value))
    is_local = isinstance(value, date) and value == value and not getattr(value, "tzinfo", None)
    return value.isoformat() if is_local else value


def classify(value: Any, nan_is_null: bool) -> tuple[str, Any]:
    """The kind of a value, and what to hand pyarrow for it. Raises if it has none."""
    if value is None:
        return "null", None
    if isinstance(value, str):
        value.encode()  # It may hold half of a surrogate pair.
        return "text", value
    if isinstance(value, bool):
        return "bool", value
    if isinstance(value, int):
        return ("int", value) if -2**63 <= value < 2**63 else ("literal", str(int(value)))
    if isinstance(value, float | Decimal) and value != value:
        if nan_is_null:
            return "null", None
        raise ValueError("NaN is no value; write None for one that is missing")
    if isinstance(value, float):
        return "float", value
    if isinstance(value, datetime):
        if value != value:  # pandas' NaT.
            return "null", None
        return "local" if value.utcoffset() is None else "instant", value
    if isinstance(value, date):
        return "date", value
    if isinstance(value, timedelta):
        if abs(value) > LONGEST:
            raise ValueError("the duration is too long to count in microseconds")
        if getattr(value, "nanoseconds", 0):  # Of pandas. pyarrow would cut them off.
            return "duration", duration_of(getattr(value, "value"))
        return "duration", value
    if isinstance(value, time):
        if value.tzinfo is not None:
            raise ValueError(f"the time of day {value} has a zone, but no date")
        return "clock", value
    if isinstance(value, Missing):
        return value.value, None
    if isinstance(value, Unreadable):
        return "fault", value.cause
    if isinstance(value, Decimal):
        digits = format(value, "f" if abs(value.adjusted()) < 100 else "")
        return ("int", int(value)) if digits.isdigit() and value < 2**63 else ("decimal", digits)
    if isinstance(value, bytes | bytearray | memoryview):
        return "bytes", bytes(value)
    if isinstance(value, UUID):
        return "text", str(value)
    if isinstance(value, Term | HostValue):
        return "literal", spell(with_local_times(value))
    if isinstance(value, Mapping):
        if not all(isinstance(key, str) for key in value):
            raise TypeError("the keys of a dict must be texts")
        return "dict", value
    if isinstance(value, Set):
        return "list", sorted(value, key=repr)  # Its own order differs from process to process.
    if isinstance(value, Sequence) or (is_a(value, "numpy", "ndarray") and value.ndim > 0):
        return "list", value
    if isinstance(value, pa.Scalar) and not isinstance(value, pa.ExtensionScalar):
        return classify(value.as_py(), nan_is_null)
    return classify(plain(value), nan_is_null)


def column_of_kind(name: str, kind: str, values: list[Any], nan_is_null: bool) -> Column:
    """Each of the values is of that kind, or None."""
    if kind not in ("list", "dict"):
        field = field_of(name, kind)
        return field, pa.array(values, field.type)
    mask = pa.array([value is None for value in values], pa.bool_())
    made: Any
    if kind == "list":
        lists = [() if value is None else value for value in values]
        item, items = column_of_values("item", [x for some in lists for x in some], nan_is_null)
        offsets = pa.array(accumulate(map(len, lists), initial=0), pa.int64())
        made = pa.LargeListArray.from_arrays(offsets, items, type=pa.large_list(item), mask=mask)
    elif keys := dict.fromkeys(key for value in values for key in value or ()):
        fields, arrays = zip(*(
            column_of_values(key, [None if value is None else value.get(key, Missing.ABSENT)
                                   for value in values], nan_is_null) for key in keys))
        made = pa.StructArray.from_arrays(arrays, fields=list(fields), mask=mask)
    else:
        made = pa.array([None if value is None else {} for value in values], pa.struct([]))
    return pa.field(name, made.type), made


def common_kind(values: list[Any]) -> str | None:
    """A short cut past `classify`, where it would give all but None one kind and change none."""
    classes = set(map(type, values)) - {NoneType}
    if classes == {float}:
        return "float" if all(map(operator.eq, values, values)) else None
    if classes == {datetime}:
        zones = {value.utcoffset() is None for value in values if value is not None}
        return None if len(zones) > 1 else "local" if zones.pop() else "instant"
    return SIMPLE.get(classes.pop()) if len(classes) == 1 else None


def column_of_values(name: str, values: list[Any], nan_is_null: bool = False) -> Column:
    if kind := common_kind(values):
        with suppress(OverflowError, UnicodeError):
            return column_of_kind(name, kind, values, nan_is_null)
    kinds, given = [], []
    for value in values:
        try:
            kind, value = classify(value, nan_is_null)
        except (TypeError, ValueError, ArithmeticError) as error:
            kind, value = "fault", str(error)
        kinds.append(kind)
        given.append(value)
    groups: dict[str, list[Any]] = {kind: [] for kind in dict.fromkeys(kinds)}
    present = groups.keys() - {"null"}
    if len(present) <= 1 and not present & {missing.value for missing in Missing}:
        return column_of_kind(name, min(present, default="null"), given, nan_is_null)
    offsets = array("i")
    for kind, value in zip(kinds, given):
        offsets.append(len(groups[kind]))
        groups[kind].append(value)
    codes = bytes(map({kind: code for code, kind in enumerate(groups)}.__getitem__, kinds))
    fields, arrays = zip(*(column_of_kind(kind, kind, some, nan_is_null)
                           for kind, some in groups.items()))
    union = pa.dense_union(list(fields))
    buffers: Any = [None, pa.py_buffer(codes), pa.py_buffer(memoryview(offsets))]
    return pa.field(name, union), pa.Array.from_buffers(union, len(codes), buffers,
                                                        children=list(arrays))


def column_of_pandas(name: str, values: Any) -> Column:
    """Of a series or an index."""
    if getattr(values.dtype, "categories", values).dtype != object:
        # Arrow has no type for a few of pandas' own, such as complex and sparse numbers.
        with suppress(pa.ArrowException, TypeError, UnicodeError):
            return column_of(name, pa.array(values, from_pandas=True))
    return column_of_values(name, list(values), nan_is_null=True)


def column_of_polars(name: str, series: Any) -> Column:
    import polars as pl

    if series.dtype == pl.Object or str(series.dtype) in ("Int128", "UInt128"):
        return column_of_values(name, series.to_list())  # Polars exports those in its own way.
    table = pa.table(series.to_frame())
    return table.field(0).with_name(name), table.column(0)


def column_of_numpy(name: str, values: Any) -> Column:
    dtype = values.dtype
    is_number = dtype.kind in "biuf" and dtype.itemsize <= 8
    # pyarrow would take no notice of the 10 in a unit such as `10s`.
    is_time = dtype.kind in "mM" and dtype.name.endswith(("[s]", "[ms]", "[us]", "[ns]"))
    if values.ndim == 1 and dtype.isnative and (is_number or is_time):
        return column_of(name, pa.array(values))
    return column_of_values(name, list(values))


def column_of(name: str, values: Any) -> Column:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return pa.field(name, values.type), values
    if is_a(values, "pandas", "Series") or is_a(values, "pandas", "Index") or is_a(
            values, "pandas.api.extensions", "ExtensionArray"):
        return column_of_pandas(name, values)
    if is_a(values, "polars", "Series"):
        return column_of_polars(name, values)
    if is_a(values, "numpy", "ndarray"):
        return column_of_numpy(name, values)
    if isinstance(values, str | bytes | Mapping | Set) or not hasattr(values, "__iter__"):
        raise TypeError(f"the column {name} is a {type(values).__name__}, and not a list of values")
    return column_of_values(name, list(values))
