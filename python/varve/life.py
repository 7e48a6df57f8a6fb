"""An entity's life on a line."""

import os
from dataclasses import dataclass
from typing import Any

from varve import _native
from varve.display import framed
from varve.options import Path
from varve.program import Program
from varve.reports import Time


@dataclass(frozen=True)
class LifeCell:
    """The facts of one lane, from a time up to another."""

    predicate: str
    role: str
    """`loaded`, `settled` or `uncertain`, or for the revisions of an input `added` or `removed`."""
    lane: dict[str, Any]
    """The values that they share. Empty for all the predicate's other facts."""
    since: Time
    until: Time
    possible: int
    """How many some model has. The next two count those of all models, and of model 1."""
    certain: int
    in_first: int
    expected: float | None
    """Under `weigh`, the sum of their probabilities."""


class Life:
    """Events, doubts, alternatives and model 1 over time. A notebook shows it as a picture."""

    def __init__(self, native: _native.Life, program: Program, width: int) -> None:
        self._native, self._program, self._width = native, program, width
        self.kind = native.kind()
        """`settled`, `doubtful`, `impossible`, `unfinished` or `not run`."""

    @property
    def stretches(self) -> list[tuple[Time, Time]]:
        """Where its models differ, each from a time up to another, rounded out to whole cells."""
        return self._native.stretches()

    @property
    def cells(self) -> list[LifeCell]:
        """The numbers that are drawn."""
        names = {name: list(each.columns) for name, each in self._program.predicates.items()}
        return [LifeCell(name, role, {names[name][i]: value for i, value in lane.items()}, *counts)
                for name, role, lane, counts in self._native.cells()]

    def save(self, file: Path) -> None:
        """Writes the picture as SVG."""
        with open(os.path.expanduser(file), "w", encoding="utf-8") as out:
            out.write(self._repr_svg_())

    def __repr__(self) -> str:
        stretches = len(self.stretches)
        doubt = f", {stretches:,} stretch{'es' * (stretches != 1)} in doubt" if stretches else ""
        return f"<varve.Life: {self.kind}{doubt}>"

    def _repr_svg_(self) -> str:
        return self._native.svg(self._width, True)

    def _repr_html_(self) -> str:
        return framed(self._native.svg(self._width, False))
