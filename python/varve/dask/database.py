"""The client's side of a change to a sharded database."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import timedelta
from typing import Any, Unpack

from dask.base import compute
from dask.delayed import Delayed, delayed

from varve import options
from varve.dask import shard as tasks
from varve.dask.clock import asked_so_far, spelled, time_before
from varve.dask.layout import Layout, locked
from varve.dask.reading import ShardReader
from varve.dask.shard import Shard
from varve.dask.splitting import Split
from varve.dask.totals import latest, total_forgetting, total_rows, total_run, total_sample
from varve.database import finished, take_erase, warn_of_skipped, way_to_retract
from varve.errors import ProgramError, UsageError, warn
from varve.options import Bounds, Limits, native_limits, what_to_forget
from varve.program import Program, checked
from varve.reports import Change, Forgetting, ProgramChange, Rows, Run, Time
from varve.sources import Piece, sort_arguments

PROGRAM_CHANGE = "the change of the program"
FORGETTING = "the forgetting of old history"


def check_limits(limits: Mapping[str, Any], program: Program, run: bool) -> None:
    """Before any shard is changed."""
    native_limits(limits, program._native)
    if limits and not run:
        warn(f"`{next(iter(limits))}` is for a run, so with run=False it does nothing")


def for_retraction(piece: Piece, program: Program) -> Piece:
    """Equal rows retract the same fact, so their file is not refused for them."""
    declared = program.predicates.get(piece.predicate)
    if declared is None or declared.copy:
        return piece
    return replace(piece, options={**piece.options, "repeats": "merge"})


class ShardedDatabase(ShardReader):
    """Ordinary databases, each with the entities whose keys hash to it. It holds nothing open.

    A change is atomic in each shard, but not across them. One that is cut off leaves the database
    marked as incomplete until it is repeated, which is safe since facts form a set.
    """

    def _locked(self) -> AbstractContextManager[Layout]:
        return locked(self.folder, self._settings.get("wait", False))

    def load(self, inputs: Mapping[str, Any] | None = None, /, *, run: bool = True,
             **named: Any) -> Change:
        """As `Database.load`; an input may also be a Dask DataFrame.

        All rows are read and checked before any shard is changed.
        """
        return self._change("load", inputs, run, named)

    def retract(self, inputs: Mapping[str, Any] | None = None, /, *, run: bool = True,
                dry_run: bool = False, **named: Any) -> Change:
        """As `Database.retract`."""
        way = way_to_retract(take_erase(named, self.program), run)
        return self._change("dry run" if dry_run else way, inputs, run, named)

    def _change(self, action: str, inputs: Mapping[str, Any] | None, run: bool,
                named: Mapping[str, Any]) -> Change:
        with self._locked() as layout:
            program = self.program
            sharding = self._sharding(program)
            pieces, limits = sort_arguments(program, inputs, named, absolute=True)
            check_limits(limits, program, run)
            if action != "load":
                pieces = [for_retraction(piece, program) for piece in pieces]
            first = self._shards(layout)[0]
            # An erasure also reaches what is kept of the forgotten time.
            begins = None if action == "erase" else tasks.status(first).history_begins
            split = Split.read(pieces, first, self.shards, sharding, begins)
            messages = split.messages
            if action == "dry run":
                layout.require_whole(self.folder)
                change = self._preview(
                    layout, program,
                    lambda shard: delayed(tasks.preview)(shard, *messages[shard.number]))
                return replace(change, rows=split.with_unsent(change.rows))
            names = ", ".join(piece.name for piece in pieces[:3]) + ", ..." * (len(pieces) > 3)
            layout, stored, last_inputs = self._store(
                layout, f"the {'load' if action == 'load' else 'retraction'} of {names}",
                f"{action} {split.fingerprint()}",
                lambda shard: delayed(tasks.store)(shard, action, *messages[shard.number]))
            rows = split.with_unsent(total_rows(stored, sharding.keyed()))
            warn_of_skipped(rows)
            return Change("load" if action == "load" else "retract", rows,
                          self._run(layout, program, limits, last_inputs) if run else None)

    def retract_where(self, predicate: str, condition: str, *, run: bool = True,
                      dry_run: bool = False, erase: bool = False,
                      **limits: Unpack[Limits]) -> Change:
        """Removes the input facts for which a SQL condition holds, and then runs.

        All shards try the condition before any is changed. It can have no subquery.
        """
        fingerprint = f"{way_to_retract(erase, run)} {predicate} where {condition}"
        with self._locked() as layout:
            program = self.program
            check_limits(limits, program, run)
            layout.require_whole(self.folder, unless_repeated_by=fingerprint)
            connection = self._shards(layout)[0].snapshot()._native.sql(None)
            if connection.has_subquery(predicate, condition):
                raise UsageError("a subquery would see only one shard, and something else if it "
                                 "had to be repeated; compute the rows first, and give them to "
                                 "retract()")
            preview = self._preview(
                layout, program,
                lambda shard: delayed(tasks.preview_where)(shard, predicate, condition))
            if dry_run:
                return preview
            layout, stored, last_inputs = self._store(
                layout, f"the retraction of {predicate} where {condition}", fingerprint,
                lambda shard: delayed(tasks.retract_where)(shard, predicate, condition, erase))
            return Change("retract", total_rows(stored, self._sharding(program).keyed()),
                          self._run(layout, program, limits, last_inputs) if run else None)

    def _preview(self, layout: Layout, program: Program, task: Callable[[Shard], Delayed]
                 ) -> Change:
        rows, samples = zip(*compute(*map(task, self._shards(layout))))
        return Change("dry run", total_rows(rows, self._sharding(program).keyed()),
                      sample=total_sample(samples, program))

    def _store(self, layout: Layout, change: str, fingerprint: str, task: Callable[[Shard], Delayed]
               ) -> tuple[Layout, Sequence[dict[str, Rows]], Sequence[Time | None]]:
        layout.require_whole(self.folder, unless_repeated_by=fingerprint)
        layout = layout.write(self.folder, change=change, fingerprint=fingerprint, is_run=False)
        rows, last_inputs = zip(*compute(*map(task, self._shards(layout))))
        layout = layout.write(self.folder, change="", fingerprint="")
        return layout, rows, last_inputs

    def run(self, **limits: Unpack[Limits]) -> Run:
        """Each shard goes on from where it stands."""
        with self._locked() as layout:
            layout.require_whole(self.folder)
            return self._run(layout, self.program, limits)

    def _run(self, layout: Layout, program: Program, limits: Mapping[str, Any],
             last_inputs: Sequence[Time | None] = ()) -> Run:
        native = native_limits(limits, program._native)
        asked = self._sharding(program).clock_asked_by(native)
        until = latest([asked, asked_so_far(layout, program)])
        layout = layout.write(self.folder, is_run=False, until=spelled(until))
        last_inputs = last_inputs or [status.latest_input for status in self.status()]
        clock = latest([until, *last_inputs])
        # Each shard would look at another time.
        limits = {**limits, "wall_clock": None, "keep": None}
        runs = compute(*(delayed(tasks.run)(shard, clock, limits)
                         for shard in self._shards(layout)))
        run = total_run(runs)
        left_out = run.entities.impossible + run.entities.unfinished if run.entities else 0
        doubtful = [each.entities.doubtful if each.entities else 0 for each in runs]
        layout = layout.write(self.folder, is_run=run.outcome == "complete", left_out=left_out,
                              most_doubtful=doubtful.index(max(doubtful)))
        if native.keep is None or not layout.is_run or run.models == 0:
            return finished(run)
        bounds = {name: limits.get(name) for name in Bounds.__annotations__}
        before = time_before(clock, native.keep)
        return replace(run, forgotten=self._forget(layout, program, before, False, bounds))

    def forget(self, before: Time | str | None = None, *, keep: timedelta | int | str | None = None,
               dry_run: bool = False, **bounds: Unpack[Bounds]) -> Forgetting:
        """As `Database.forget`. History begins at the same time in all shards."""
        with self._locked() as layout:
            layout.require_whole(self.folder, unless_repeated_by=FORGETTING)
            program = self.program
            first, length = what_to_forget(before, keep, bounds, program._native)
            if not layout.is_run and not dry_run:
                self._run(layout, program, bounds)
                layout = Layout.read(self.folder)
            statuses = self.status()
            if length is not None:
                first = time_before(latest([asked_so_far(layout, program),
                                            *(each.latest_input for each in statuses)]), length)
            # A forgetting that was cut off may have taken some shards further.
            first = latest([first, *(each.history_begins for each in statuses)])
            return (self._forget(layout, program, first, dry_run, bounds)
                    or Forgetting(None, {}, {}, [], 0, 0, 0, 0, 0, 0, 0, ""))

    def _forget(self, layout: Layout, program: Program, before: Time | None, dry_run: bool,
                bounds: Mapping[str, Any]) -> Forgetting | None:
        if before is None:
            return None

        def in_all(layout: Layout, dry_run: bool) -> Forgetting:
            reports = compute(*(delayed(tasks.forget)(shard, before, dry_run, bounds)
                                for shard in self._shards(layout)))
            return total_forgetting(reports, self._sharding(program).keyed())

        report = in_all(layout, True)  # Any shard may refuse, and then none must have changed.
        if not dry_run:
            layout = layout.write(self.folder, change=FORGETTING, fingerprint=FORGETTING)
            report = in_all(layout, False)
            layout.write(self.folder, change="", fingerprint="")
        return report

    def replace_program(self, program: Program | options.Path, *, drop_inputs: bool = False,
                        partial_history: bool = False, run: bool = True,
                        **limits: Unpack[Limits]) -> ProgramChange:
        """As `Database.replace_program`. The key, and which inputs have it, must stay."""
        program, _ = checked(program, self._settings)
        check_limits(limits, program, run)
        allowed = drop_inputs, partial_history
        with self._locked() as layout:
            fingerprint = hashlib.sha256(repr(list(program.sources.values())).encode()).hexdigest()
            layout.require_whole(self.folder, unless_repeated_by=fingerprint)
            current = self.program
            self._check_division(current, program, layout)
            for shard in self._shards(layout):  # Any may hold a value that does not convert.
                with shard.writer() as writer:
                    change = writer.replace_program(program._native, True, *allowed)
                    if (change.losses and not drop_inputs
                            or change.history_gaps and not partial_history):
                        writer.replace_program(program._native, False, *allowed)  # It refuses.
            keeps_times = program._native.has_timestamps() == current._native.has_timestamps()
            layout = layout.write(self.folder, change=PROGRAM_CHANGE, fingerprint=fingerprint,
                                  is_run=False, until=layout.until if keeps_times else "")
            for shard in self._shards(layout):
                with shard.writer() as writer:
                    change = writer.replace_program(program._native, False, *allowed)
            layout = layout.write(self.folder, change="", fingerprint="")
            return replace(change, run=self._run(layout, program, limits) if run else None)

    def _check_division(self, current: Program, program: Program, layout: Layout) -> None:
        keyed = set(self._sharding(program).keyed())
        if list(program.partition.items()) != list(layout.key.items()):
            raise ProgramError("the shards are divided by the key of `partition by`, so it cannot "
                               "change; load a new database instead")
        for name in sorted(keyed ^ set(self._sharding(current).keyed())):
            before, after = (each.predicates.get(name) for each in (current, program))
            if before and after and before.input and after.input:
                raise ProgramError(f"the input `{name}` would gain or lose the key, but its facts "
                                   "cannot move between shards; give it a new name")

    def accept_incomplete(self) -> None:
        """Keeps what a load or retraction that was cut off has done, if it cannot be repeated."""
        with self._locked() as layout:
            if layout.change == PROGRAM_CHANGE:
                raise UsageError("the shards need one program, so its change must be repeated")
            if layout.change == FORGETTING:
                raise UsageError("the shards' history must begin at one time, so repeat forget()")
            layout.write(self.folder, change="", fingerprint="")

    def __repr__(self) -> str:
        return f"<varve.dask.ShardedDatabase at {str(self.folder)!r}, {self.shards} shards>"
