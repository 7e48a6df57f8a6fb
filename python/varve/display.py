"""How answers look at a prompt and in a notebook. Users' text is always escaped."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from html import escape

from varve import _native

LONGEST_CELL = 200
SHOWN_ROWS = 20


def width() -> int:
    return shutil.get_terminal_size((100, 24)).columns


def inert(text: str) -> str:
    return escape(_native.printable(text))


class Text(str):
    """A string of several lines, which shows as it is."""

    def __repr__(self) -> str:
        return "\t".join(map(_native.printable, self.rstrip("\n").split("\t")))

    def _repr_html_(self) -> str:
        return f'<pre style="line-height: 1.2">{escape(repr(self))}</pre>'


@dataclass(frozen=True)
class PatternVerdict:
    """How a pattern with `_` stands as a whole: a model counts if it has any fact that matches."""

    facts: int
    """How many match in some model."""
    certain: bool
    probability: float | None


@dataclass(frozen=True, repr=False)
class Explanation:
    """The proof of a fact, or what ruled it out and where each rule for it fails.

    For a pattern, all but `pattern` is about the matching fact that is shown, if there is one.
    """

    holds: bool
    text: str
    model: int
    """The one that it shows."""
    certain: bool
    possible: bool
    probability: float | None
    """That of the fact, in a program with `weigh`."""
    pattern: PatternVerdict | None = None
    """If the question had a `_`."""

    @classmethod
    def _of(cls, native: "_native._Explanation") -> "Explanation":
        return cls(*native[:6], None if native[6] is None else PatternVerdict(*native[6]))

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        return repr(Text(self.text))

    def _repr_html_(self) -> str:
        return Text(self.text)._repr_html_()


def cell_html(value: object) -> str:
    if value is None:
        return '<td style="opacity: 0.5">null</td>'
    if isinstance(value, datetime):
        text = str(value.replace(tzinfo=None))
    else:
        text = value if isinstance(value, str) else _native.spell(value)
    if len(text) > LONGEST_CELL:
        text = text[:LONGEST_CELL] + "…"
    side = "right" if isinstance(value, int | float | timedelta) else "left"
    return f'<td style="text-align: {side}; white-space: pre-wrap">{inert(text)}</td>'


def table_html(columns: Sequence[str], rows: Sequence[Sequence[object]], more: bool = False, *,
               caption: str | None = None) -> str:
    """Without a caption, the number of rows stands below it."""
    head = "".join(f"<th>{inert(name)}</th>" for name in columns)
    body = "".join(f"<tr>{''.join(map(cell_html, row))}</tr>" for row in rows)
    table = f"<thead><tr>{head}</tr></thead>" * bool(head) + f"<tbody>{body}</tbody>"
    if caption is not None:
        style = "caption-side: top; text-align: left; white-space: nowrap"
        return f'<table><caption style="{style}">{inert(caption)}</caption>{table}</table>'
    count = f"the first {len(rows)} rows" if more else f"{len(rows)} row{'s' * (len(rows) != 1)}"
    return f"<table>{table}</table><small>{count}</small>"


def note_html(text: str) -> str:
    return f"<p>{inert(text)}</p>"


def framed(html: str) -> str:
    """The classes keep a notebook from typesetting what lies between two dollar signs."""
    return f'<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">{html}</div>'
