"""The ways to a database."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack, cast

from varve import _native
from varve.database import Database
from varve.display import Text
from varve.errors import DatabaseError, LimitError, UsageError, warn
from varve.options import Path, Settings, native_settings
from varve.program import Program, checked
from varve.sources import Source, pieces_of
from varve.writers import free


def create(folder: Path, program: Program | Path, *, exist_ok: bool = False, run: bool = True,
           **settings: Unpack[Settings]) -> Database:
    """Makes a database with the program inside, from its file or its text, and runs it.

    The folder must not exist, or be empty. With `exist_ok` it may also be a database, which keeps
    its facts, and gets this program as by `Database.replace_program` if it has another.
    """
    program, settings = checked(program, settings)
    exists = folder is not None and os.path.isfile(f"{os.path.expanduser(folder)}/FORMAT")
    if exists and not exist_ok:
        raise DatabaseError(f"{os.fspath(folder)}: is a database already; `exist_ok=True` keeps "
                            "its facts and gives it this program, and `varve.open()` takes it as "
                            "it is")
    database = Database(folder, settings, program=None if exists else program)
    try:
        if exists and not database.program._reads_as(program):
            database.replace_program(program, run=run)
        elif run:
            database.run()
    except BaseException:
        database.close()  # A traceback would keep it, and its lock, alive.
        raise
    return database


def open(folder: Path, *, read_only: bool = False, **settings: Unpack[Settings]) -> Database:
    """Opens a database, also beside a writer. To run it, give the program's `functions` again."""
    return Database(folder, settings, read_only=read_only)


def solve(program: Program | Path, inputs: Mapping[str, Any] | None = None, /,
          **named: Any) -> Database:
    """Loads and runs a temporary database, which lives in memory up to its budget.

    The keywords are those of `open` and of `Database.load`. At a limit it warns, and gives what it
    has found.
    """
    settings = {name: named.pop(name) for name in Settings.__annotations__ if name in named}
    program, all_settings = checked(program, cast(Settings, settings))
    database = Database(None, all_settings, program=program)
    try:
        database.load(inputs, **named)
    except LimitError as limit:
        if not database.status().stopped:
            raise
        warn(f"stopped at a limit: {limit}")
    return database


def suggest(data: Any, predicate: str = "", **options: Any) -> Text:
    """The text of a program that declares an input for a file or table, which is read whole."""
    if not predicate and not isinstance(data, str | os.PathLike):
        predicate = "event"
    pieces = list(pieces_of(predicate, data, options, None))
    while isinstance(data, Source):
        data = data.data
    if isinstance(data, str | os.PathLike) and os.path.isdir(folder := os.path.expanduser(data)):
        whole = replace(pieces[0], data=folder)
        return Text(_native.suggest_tables(whole.native(), [piece.native() for piece in pieces]))
    if len(pieces) != 1:
        raise UsageError(f"suggest takes one file or table, and not {len(pieces)}")
    return Text(_native.suggest(pieces[0].native(), native_settings({})))


def migrate(folder: Path, **settings: Unpack[Settings]) -> str:
    """Brings a database to this release's format, and says what it did."""
    free(os.path.expanduser(folder))
    return _native.migrate(os.path.expanduser(folder), native_settings(settings))
