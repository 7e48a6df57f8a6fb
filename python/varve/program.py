"""Checked programs."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from varve import _native
from varve.display import Text
from varve.errors import warn
from varve.options import Path, Settings, native_settings
from varve.values import Fact


@dataclass(frozen=True)
class Declaration:
    name: str
    input: bool
    timed: bool
    columns: dict[str, str]
    """The type of each, as a program writes it."""
    copy: str | None = None
    """The name of its `copy` column."""


class Program:
    """Rules that have passed all checks, from a file or a text. Raises ProgramError otherwise."""

    def __init__(self, source: Path, *, functions: Sequence[Callable[..., Any]] = (),
                 plugins: Sequence[Path] = ()) -> None:
        self._extensions = Settings(functions=functions, plugins=plugins)
        settings = native_settings(self._extensions)
        if isinstance(source, str) and re.search(r'[(\n"]', source) and not os.path.isfile(source):
            self._native = _native.Program.from_text(source, settings)
        else:
            self._native = _native.Program.from_file(os.path.expanduser(source), settings)
        for warning in self._native.warnings():
            warn(warning, verbatim=True)

    @classmethod
    def _wrap(cls, native: _native.Program, extensions: Settings) -> "Program":
        program = cls.__new__(cls)
        program._native = native
        program._extensions = Settings(functions=extensions.get("functions", ()),
                                       plugins=extensions.get("plugins", ()))
        return program

    @property
    def text(self) -> str:
        """Of the main file."""
        return self._native.sources()[0][1]

    @property
    def sources(self) -> dict[str, str]:
        """The text of the main file, and of each that it includes."""
        return dict(self._native.sources())

    @property
    def predicates(self) -> dict[str, Declaration]:
        return {name: Declaration(name, is_input, timed, dict(columns), copy)
                for name, is_input, timed, columns, copy in self._native.declarations()}

    @property
    def partition(self) -> dict[str, str]:
        """The columns of `partition by`, with their types."""
        return dict(self._native.partition())

    def rules(self, predicate: str = "") -> list[str]:
        """As written: all, or those with that predicate in their head."""
        return self._native.rules(predicate)

    def explain(self) -> Text:
        """Strata, join orders and indexes."""
        return Text(self._native.explain())

    def extended(self, statements: str) -> "Program":
        """With more statements at its end, as for `Database.replace_program`."""
        extended = self._native.extended(statements, native_settings(self._extensions))
        return Program._wrap(extended, self._extensions)

    def fact(self, text: str) -> Fact:
        """Reads a fact as a program writes it."""
        return self._native.parse_fact(text)

    def _reads_as(self, other: "Program") -> bool:
        """Whether it has the same text, wherever its files lie."""
        return list(self.sources.values()) == list(other.sources.values())

    def __repr__(self) -> str:
        return repr(Text(self.text))


def checked(program: Program | Path, settings: Settings) -> tuple[Program, Settings]:
    """The program, and the settings with its functions and plugins."""
    if isinstance(program, Program):
        return program, program._extensions | settings
    return Program(program, functions=settings.get("functions", ()),
                   plugins=settings.get("plugins", ())), settings
