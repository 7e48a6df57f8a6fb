"""The values of the rule language that Python has no type for."""

import numbers
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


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


def plain(value: Any) -> object:
    """The built-in value for one of NumPy, pandas or `decimal`."""
    if type(value).__module__ == "numpy":
        if value.dtype.kind in "mM":  # Nanoseconds would come out as ints.
            value = value.astype(f"{value.dtype.kind}8[us]")
        if type(converted := value.tolist()) is not type(value):
            return converted
    if type(value).__name__ == "NAType":
        return None
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real) or type(value).__name__ == "Decimal":
        return float(value)
    raise TypeError(f"the rule language has no value for a {type(value).__name__}")
