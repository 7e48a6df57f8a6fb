"""Changing a database."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any, Self, Unpack, cast

from varve import _native
from varve.errors import InterruptError, LimitError, UsageError, warn
from varve.options import (
    Bounds, Limits, Path, Settings, native_limits, native_settings, what_to_forget,
)
from varve.program import Program, checked
from varve.reading import Reader, Snapshot
from varve.reports import Change, FactChange, Forgetting, ProgramChange, Rows, Run, Time, counted
from varve.result import Result
from varve.sources import sort_arguments
from varve.values import Fact
from varve.writers import WriterSlot

CHANGES_PAUSE = 0.005


def finished(run: Run) -> Run:
    if run.outcome == "limit":
        raise LimitError(run.message)
    if run.outcome == "interrupted":
        raise InterruptError("interrupted")
    return run


def warn_of_skipped(rows: Mapping[str, Rows]) -> None:
    for name, line in rows.items():
        if line.skipped > 0:
            warn(f"{name}: {counted(line.skipped, 'bad row')} skipped")


def way_to_retract(erase: object, run: bool) -> str:
    if erase and not run:
        raise UsageError("`erase` is for a run, so it cannot go with run=False")
    return "erase" if erase else "retract"


def take_erase(named: dict[str, Any], program: Program) -> object:
    """As with the other options, an input of that name comes first."""
    declared = program.predicates.get("erase")
    return not (declared and declared.input) and named.pop("erase", False)


class Database(Reader):
    """A database, as `varve.create`, `varve.open` and `varve.solve` give it.

    Its first change takes the folder's one write lock, which it holds until it is closed, or
    beside a follower only during each change. Between changes, it lets another Database of the same
    process have the lock. Reading takes none, and sees the last finished run.
    Each change is atomic, and durable when its call returns. Any thread may use it: changes take
    turns, and reading goes on beside them.
    """

    def __init__(self, folder: Path | None, settings: Settings, *, read_only: bool = False,
                 program: Program | None = None) -> None:
        self.folder = None if folder is None else os.path.abspath(os.path.expanduser(folder))
        """None if it is temporary."""
        self._settings = settings
        self._native_settings = native_settings(settings)
        self._read_only = read_only
        self._slot = WriterSlot(self.folder, self._native_settings, settings.get("wait", False))
        self._lock = threading.RLock()
        self._is_closed = False
        self._latest: Snapshot | None = None  # Of a temporary database.
        self._shared = threading.local()
        self._views: list[str] = []
        if program is not None:
            self._slot.create(program._native)
        if program is None or self.folder is None:
            self.snapshot()

    def snapshot(self) -> Snapshot:
        if self._is_closed:
            raise UsageError("the database is closed")
        if self.folder is not None:
            return self._stored_commit(self.folder)
        if self._latest is None:
            self._note_commit()
        assert self._latest is not None
        return self._latest

    def _stored_commit(self, folder: str) -> Snapshot:
        """A snapshot keeps files open, so a thread's results of one commit share one."""
        shared = vars(self._shared)
        if shared.get("process") != os.getpid():
            shared.update(process=os.getpid(),
                          reader=_native.SnapshotReader(folder, self._native_settings))
        if (native := shared["reader"].latest_if_new()) is not None:
            shared["snapshot"] = Snapshot(native, self._settings, self._views)
        return cast(Snapshot, shared["snapshot"])

    def _note_commit(self) -> None:
        """Only the writer knows a temporary database, and tells it only between its steps."""
        if self.folder is None and (writer := self._slot.writer) is not None:
            self._latest = Snapshot(writer.snapshot(), self._settings, self._views)

    @contextmanager
    def _writing(self, follows: bool = False) -> Iterator[_native.Writer]:
        # This comes before the lock, which a thread of the parent may have held at the fork.
        if self._slot.is_inherited():
            raise UsageError(f"process {self._slot.process} opened this database for writing, "
                             "and a forked process cannot use its writer; make the change there, "
                             "or close the database there and open it here")
        with self._lock:
            if self._is_closed or self._read_only:
                raise UsageError(f"the database is {'closed' if self._is_closed else 'read-only'}")
            if self._slot.thread is not None:
                raise UsageError("a callback cannot change the database that has called it")
            try:
                with self._slot.changing(follows) as writer:
                    yield writer
            finally:
                self._note_commit()

    def _change(self, action: str, change: Callable[[_native.Writer], dict[str, Rows]], run: bool,
                limits: Mapping[str, Any]) -> Change:
        if limits and not run:
            raise UsageError(f"`{next(iter(limits))}` is for a run, so it cannot go with run=False")
        with self._writing() as writer:
            options = native_limits(limits, writer.program())
            rows: dict[str, Rows] = {}

            def make() -> None:
                rows.update(change(writer))
                warn_of_skipped(rows)

            if run:
                return Change(action, rows, finished(writer.update(make, options)))
            make()
            return Change(action, rows)

    def load(self, inputs: Mapping[str, Any] | None = None, /, *, run: bool = True,
             **named: Any) -> Change:
        """Stores the rows of all the inputs or of none, and then runs.

        `load(flight=X)` takes a path or wildcard, a table of Arrow, pandas or Polars, a dict of
        columns, a list of rows, a `Source`, or a list of paths and tables. Other keywords are the
        options for reading, such as `timezone`, and those of `run`.
        """
        pieces, limits = sort_arguments(self.program, inputs, named)
        native = [piece.native(self._settings.get("threads") != 1) for piece in pieces]
        return self._change("load", lambda writer: writer.change(native, "load"), run, limits)

    def replace(self, inputs: Mapping[str, Any] | None = None, /, *, run: bool = True,
                **named: Any) -> Change:
        """As `load`, but also removes the loaded facts of those predicates that the inputs lack."""
        pieces, limits = sort_arguments(self.program, inputs, named)
        native = [piece.native(self._settings.get("threads") != 1) for piece in pieces]
        return self._change("replace", lambda writer: writer.replace(native), run, limits)

    def retract(self, inputs: Mapping[str, Any] | None = None, /, *, run: bool = True,
                dry_run: bool = False, **named: Any) -> Change:
        """Removes the input facts that `load` would add, and then runs.

        With `erase=True` it also rewrites the files, so that none holds those values or what was
        derived from them. That costs as much as computing everything again.
        """
        way = way_to_retract(take_erase(named, self.program), run)
        pieces, limits = sort_arguments(self.program, inputs, named)
        native = [piece.native(self._settings.get("threads") != 1) for piece in pieces]
        if dry_run:
            return self._preview(lambda writer: writer.preview(native))
        return self._change("retract", lambda writer: writer.change(native, way), run, limits)

    def retract_where(self, predicate: str, condition: str, *, run: bool = True,
                      dry_run: bool = False, erase: bool = False,
                      **limits: Unpack[Limits]) -> Change:
        """Removes the input facts for which a SQL condition holds, and then runs."""
        way_to_retract(erase, run)
        if dry_run:
            return self._preview(lambda writer: writer.preview_where(predicate, condition))
        return self._change(
            "retract", lambda writer: writer.retract_where(predicate, condition, erase), run,
            limits)

    def _preview(self,
                 ask: Callable[[_native.Writer], tuple[dict[str, Rows], list[Fact]]]) -> Change:
        with self._writing() as writer:
            rows, sample = ask(writer)
        return Change("dry run", rows, sample=sample)

    def insert(self, *facts: Fact | str, run: bool = True, **limits: Unpack[Limits]) -> Change:
        """Stores single facts, such as `'alarm(7, "door")'`, and then runs."""
        return self._change("load", partial(change_facts, facts, "load"), run, limits)

    def remove(self, *facts: Fact | str, run: bool = True, erase: bool = False,
               **limits: Unpack[Limits]) -> Change:
        """Retracts single facts, and then runs."""
        return self._change("retract", partial(change_facts, facts, way_to_retract(erase, run)),
                            run, limits)

    def forget(self, before: Time | str | None = None, *, keep: timedelta | int | str | None = None,
               dry_run: bool = False, **bounds: Unpack[Bounds]) -> Forgetting:
        """Runs, and then drops the history `before` a time, or further back than `keep`.

        From that time on, every conclusion is as if nothing had been forgotten. An earlier fact is
        a bad row.
        """
        with self._writing() as writer:
            program = writer.program()
            first, length = what_to_forget(before, keep, bounds, program)
            return writer.forget(first, length, dry_run, native_limits(bounds, program))

    def run(self, **limits: Unpack[Limits]) -> Run:
        """Computes whatever is left. A limit, an error or Ctrl-C keeps the work so far."""
        with self._writing() as writer:
            return finished(writer.run(native_limits(limits, writer.program())))

    def watch(self, predicates: str | Iterable[str],
              callback: Callable[[Fact, bool], object]) -> None:
        """After each run from now on, calls `callback(fact, holds)` for each fact that has entered
        the first model or left it. `certain.p` and `possible.p` stand for those tables."""
        def tell(fact: Fact, holds: bool) -> None:
            self._latest = None
            callback(fact, holds)

        names = [predicates] if isinstance(predicates, str) else list(predicates)
        with self._writing() as writer:
            writer.watch(names, tell)
            self._slot.watches.append((names, tell))

    def follow(self, inputs: Mapping[str, Any] | None = None, /, *,
               committed: Callable[[Change], object] | None = None, **named: Any) -> None:
        """Loads files and then whatever is added to them, until Ctrl-C or `interrupt`.

        It runs after each commit, and then calls `committed`.
        """
        pieces, limits = sort_arguments(self.program, inputs, named, following=True)

        def tell(rows: dict[str, Rows], run: Run) -> None:
            self._note_commit()
            if committed is not None:
                committed(Change("load", rows, run))
            if not run.only_entities_stopped:
                finished(run)

        with self._writing(follows=True) as writer:
            try:
                writer.follow([piece.native() for piece in pieces],
                              native_limits(limits, writer.program()), tell)
            except InterruptError:
                return

    def replace_program(self, program: Program | Path, *, dry_run: bool = False,
                        drop_inputs: bool = False, partial_history: bool = False, run: bool = True,
                        **limits: Unpack[Limits]) -> ProgramChange:
        """Keeps the input facts, and computes what the change affects."""
        program, _ = checked(program, self._settings)
        options = native_limits(limits, program._native)
        with self._writing() as writer:
            make = partial(writer.replace_program, program._native, dry_run, drop_inputs,
                           partial_history)
            if dry_run or not run:
                return make()
            made: list[ProgramChange] = []
            ran = writer.update(lambda: made.append(make()), options)
            return replace(made[0], run=finished(ran))

    def follow_changes(self, after: int | None = None) -> Iterator[FactChange]:
        """As `changes`, but it then waits for more, whichever process makes them."""
        seen = None
        while True:
            if (snapshot := self.snapshot()) is seen:
                time.sleep(CHANGES_PAUSE)
                continue
            for change in (seen := snapshot).changes(after):
                after = change.number
                yield change

    def sql(self, query: str, *parameters: Any, model: int | None = None,
            skip_unfinished: bool = False) -> Result:
        """One statement, with a value for each `?`. Only CREATE INDEX and DROP INDEX write."""
        if (statement := _native.index_statement(query)) is None:
            return super().sql(query, *parameters, model=model, skip_unfinished=skip_unfinished)
        drop, if_needed, name, predicate, columns = statement
        with self._writing() as writer:
            exists = any(index.name.lower() == name.lower() for index in self.indexes())
            if drop and (exists or not if_needed):
                writer.drop_index(name)
            elif not drop and not (exists and if_needed):
                writer.create_index(name, predicate, columns)
        return super().sql("")

    def interrupt(self) -> None:
        """Stops the calls that other threads are making, at their next safe point."""
        self._native_settings.interrupt()

    def close(self) -> None:
        """Gives up the write lock. Snapshots and results stay readable."""
        if self._slot.is_inherited():
            self._slot.close()
            self._latest, self._is_closed = None, True
            return
        with self._lock:
            if self._slot.thread is not None:
                raise UsageError("a callback cannot close the database that has called it")
            self._slot.close()
            self._latest, self._is_closed = None, True
            self._shared = threading.local()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        place = "in memory" if self.folder is None else f"at {self.folder!r}"
        return f"<varve.Database {place}{', closed' if self._is_closed else ''}>"


def change_facts(facts: Iterable[Fact | str], action: str,
                 writer: _native.Writer) -> dict[str, Rows]:
    parse = writer.program().parse_fact
    return writer.change_facts([parse(each) if isinstance(each, str) else each for each in facts],
                               action)
