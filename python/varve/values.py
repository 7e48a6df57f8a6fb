"""The values of the rule language that Python has no type for."""

import numbers
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from typing import Any

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "m": 60 * 10**9, "h": 3600 * 10**9,
               "D": 86_400 * 10**9, "W": 7 * 86_400 * 10**9}


def spell(value: object) -> str:
    """As a program writes it."""
    from varve import _native  # It imports this module.

    return _native.spell(value)


@dataclass(frozen=True, slots=True)
class Term:
    """A value of a declared type: `Term("some", (Term("top"),))`."""

    constructor: str
    arguments: tuple[Any, ...] = ()

    def __str__(self) -> str:
        return spell(self)


@dataclass(frozen=True, slots=True)
class HostValue:
    """A value of a plugin's type. Its serialized `data` are its identity."""

    data: bytes
    text: str = field(default="", compare=False)

    def __str__(self) -> str:
        return spell(self)


@dataclass(frozen=True, slots=True)
class Fact:
    """A predicate's name, and a value for each of its columns."""

    predicate: str
    values: tuple[Any, ...] = ()

    def __str__(self) -> str:
        return self.predicate + spell(tuple(self.values))

    def _repr_html_(self) -> str:
        from varve.display import framed, table_html  # It imports this module.

        return framed(table_html((), [self.values], caption=self.predicate))


def duration_of(nanoseconds: int) -> timedelta:
    """To the nearest microsecond, as in files."""
    return timedelta(microseconds=(abs(nanoseconds) + 500) // 1000) * (-1 if nanoseconds < 0 else 1)


def numpy_time(value: Any) -> date | timedelta | None:
    """Counted in Python's ints, since NumPy's own conversions overflow in silence."""
    import numpy as np

    if np.isnat(value):
        return None
    unit, multiple = np.datetime_data(value.dtype)
    count, is_time = int(value.astype("int64")) * multiple, value.dtype.kind == "M"
    if is_time and unit in ("Y", "M"):
        years, months = divmod(count * 12 if unit == "Y" else count, 12)
        return date(1970 + years, 1 + months, 1)
    if unit not in NANOSECONDS:
        raise ValueError(f"a {value.dtype} cannot be counted in microseconds")
    if not is_time:
        return duration_of(count * NANOSECONDS[unit])
    local = EPOCH.replace(tzinfo=None) + timedelta(microseconds=count * NANOSECONDS[unit] // 1000)
    return local.date() if unit in ("W", "D") else local


def plain(value: Any) -> object:
    """The built-in value for one of NumPy, pandas or `decimal`."""
    if type(value).__module__.partition(".")[0] == "numpy" and hasattr(value, "dtype"):
        if value.dtype.kind in "mM":
            return [*map(plain, value)] if value.ndim > 0 else numpy_time(value[()])
        if type(converted := value.tolist()) is not type(value):
            return converted
    if type(value).__name__ == "NAType":
        return None
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real) or type(value).__name__ == "Decimal":
        return float(value)
    raise TypeError(f"the rule language has no value for a {type(value).__name__}")
