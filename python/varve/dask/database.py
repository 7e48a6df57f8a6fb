"""The client's side of a sharded database."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import dask.dataframe as dd
from dask.base import compute
from dask.delayed import Delayed, delayed

from varve import _native, options
from varve.dask import shard as tasks
from varve.dask.answers import data_frame
from varve.dask.clock import asked_in_format_1, asked_so_far, latest, spelled
from varve.dask.layout import FORMAT, Layout, locked, shard_folder
from varve.dask.shard import Shard
from varve.dask.splitting import Split
from varve.dask.totals import total_rows, total_run
from varve.database import Database, finished, warn_of_skipped
from varve.display import Explanation
from varve.errors import ProgramError, UsageError, warn
from varve.options import Limits, Settings, native_limits, native_settings, whole
from varve.program import Program, checked
from varve.reading import Snapshot
from varve.reports import Change, ProgramChange, Rows, Run, Status, Time
from varve.sources import sort_arguments
from varve.values import Fact

PROGRAM_CHANGE = "the change of the program"


class ShardedDatabase:
    """Ordinary databases, each with the entities whose keys hash to it. It holds nothing open.

    A change is atomic in each shard, but not across them. One that is cut off leaves the database
    marked as incomplete until it is repeated, which is safe since facts form a set.
    """

    def __init__(self, folder: options.Path, settings: Settings) -> None:
        self.folder = Path(folder).expanduser().absolute()
        self.shards = Layout.read(self.folder).shards
        self._wait = settings.get("wait", False)
        # Dask gives each task one of a worker's threads.
        self._settings = Settings(threads=1) | settings | Settings(progress=False)
        native_settings(self._settings)

    def _shards(self, layout: Layout) -> list[Shard]:
        return [Shard(self.folder, number, layout.version, self._settings)
                for number in range(self.shards)]

    @contextmanager
    def _locked(self) -> Iterator[Layout]:
        with locked(self.folder, self._wait) as layout:
            if layout.format < FORMAT:
                until = spelled(asked_in_format_1(self.status()))
                layout = layout.write(self.folder, format=FORMAT, until=until)
            yield layout

    @property
    def program(self) -> Program:
        return Database(shard_folder(self.folder, 0), self._settings).program

    @property
    def incomplete(self) -> str | None:
        """The change that is under way or was cut off, if there is one."""
        return Layout.read(self.folder).change or None

    def _sharding(self, program: Program) -> _native.Sharding:
        return _native.Sharding(program._native, self.shards)

    def load(self, inputs: Mapping[str, Any] | None = None, /, *, run: bool = True,
             **named: Any) -> Change:
        """As `Database.load`; an input may also be a Dask DataFrame.

        All rows are read and checked before any shard is changed.
        """
        return self._change("load", inputs, run, named)

    def retract(self, inputs: Mapping[str, Any] | None = None, /, *, run: bool = True,
                **named: Any) -> Change:
        """Removes the input facts that `load` would add, and then runs."""
        return self._change("retract", inputs, run, named)

    def _change(self, action: str, inputs: Mapping[str, Any] | None, run: bool,
                named: Mapping[str, Any]) -> Change:
        with self._locked() as layout:
            program = self.program
            keyed = self._sharding(program).keyed()
            pieces, limits = sort_arguments(program, inputs, named, absolute=True)
            native_limits(limits, program._native)
            split = Split.read(pieces, self._shards(layout)[0], self.shards, keyed)
            names = ", ".join(piece.name for piece in pieces[:3]) + ", ..." * (len(pieces) > 3)
            parcels = split.parcels(self.shards)
            layout, stored, last_inputs = self._store(
                layout, f"the {'load' if action == 'load' else 'retraction'} of {names}",
                f"{action} {split.fingerprint()}",
                lambda shard: delayed(tasks.store)(shard, action == "retract",
                                                   *parcels[shard.number]))
            rows = total_rows(stored, keyed)
            rows = {name: replace(rows.get(name, Rows(0, 0)), skipped=skipped)
                    for name, (_, skipped, _) in split.totals.items()}
            warn_of_skipped(rows)
            return Change(action, rows, self._run(layout, limits, last_inputs) if run else None)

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
            return self._run(layout, limits)

    def _run(self, layout: Layout, limits: Mapping[str, Any],
             last_inputs: Sequence[Time | None] = ()) -> Run:
        program = self.program
        asked = self._sharding(program).clock_asked_by(native_limits(limits, program._native))
        until = latest([asked, asked_so_far(layout, program)])
        layout = layout.write(self.folder, is_run=False, until=spelled(until))
        last_inputs = last_inputs or [status.latest_input for status in self.status()]
        clock = latest([until, *last_inputs])
        limits = {**limits, "wall_clock": None}  # Each shard would look at another time.
        runs = [delayed(tasks.run)(shard, clock, limits) for shard in self._shards(layout)]
        run = total_run(compute(*runs))
        left_out = run.entities.impossible + run.entities.unfinished if run.entities else 0
        layout.write(self.folder, is_run=run.outcome == "complete", left_out=left_out)
        return finished(run)

    def replace_program(self, program: Program | options.Path, *, drop_inputs: bool = False,
                        run: bool = True, **limits: Unpack[Limits]) -> ProgramChange:
        """As `Database.replace_program`. The key, and which inputs have it, must stay."""
        program, _ = checked(program, self._settings)
        native_limits(limits, program._native)
        with self._locked() as layout:
            fingerprint = hashlib.sha256(repr(list(program.sources.values())).encode()).hexdigest()
            layout.require_whole(self.folder, unless_repeated_by=fingerprint)
            self._check_division(program, layout)
            for shard in self._shards(layout):  # Any may hold a value that does not convert.
                with shard.writer() as writer:
                    change = writer.replace_program(program._native, True, drop_inputs)
                    if change.losses and not drop_inputs:
                        writer.replace_program(program._native, False, False)  # It refuses.
            keeps_times = program._native.has_timestamps() == self.program._native.has_timestamps()
            layout = layout.write(self.folder, change=PROGRAM_CHANGE, fingerprint=fingerprint,
                                  is_run=False, until=layout.until if keeps_times else "")
            for shard in self._shards(layout):
                with shard.writer() as writer:
                    change = writer.replace_program(program._native, False, drop_inputs)
            layout = layout.write(self.folder, change="", fingerprint="")
            return replace(change, run=self._run(layout, limits) if run else None)

    def _check_division(self, program: Program, layout: Layout) -> None:
        current, keyed = self.program, set(self._sharding(program).keyed())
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
            layout.write(self.folder, change="", fingerprint="")

    def _readable(self) -> list[Shard]:
        layout = Layout.read(self.folder)
        layout.require_whole(self.folder)
        if not layout.is_run:
            warn("some shards have not been run to the end; run() goes on")
        elif layout.left_out:
            warn(f"tables leave out the uncertain facts of {layout.left_out:,} impossible or "
                 "unfinished entities in all shards; see varve_entities")
        return self._shards(layout)

    def sql(self, query: str, *parameters: Any, best: bool = False) -> dd.DataFrame:
        """Asks each shard, and gives their rows as the partitions of a frame.

        So joins, groups, DISTINCT, ORDER BY and LIMIT hold within a shard. What crosses entities is
        for Dask to finish. With `best`, only the cheapest models under `minimize` count.
        """
        return data_frame(self._readable(), query, parameters, best)

    def shard(self, number: int) -> Snapshot:
        """One shard, read in this process."""
        return self._readable()[whole("number", number, 0, self.shards - 1)].snapshot()

    def shard_of(self, *key: Any) -> int:
        return self._sharding(self.program).shard_of(key)

    def entity(self, *key: Any) -> Snapshot:
        """The models of one entity, read in this process."""
        return self.shard(self.shard_of(*key)).entity(*key)

    def why(self, fact: Fact | str, *, depth: int = 12) -> Explanation:
        """Of a whole fact, since its key names the shard to ask."""
        program = self.program
        fact = program.fact(str(fact))
        values = dict(zip(program.predicates[fact.predicate].columns, fact.values))
        is_keyed = fact.predicate in self._sharding(program).keyed()
        number = self.shard_of(*(values[name] for name in program.partition)) if is_keyed else 0
        return self.shard(number).why(fact, depth=depth)

    def status(self) -> list[Status]:
        """Of each shard."""
        return list(compute(*map(delayed(tasks.status), self._shards(Layout.read(self.folder)))))

    def __repr__(self) -> str:
        return f"<varve.dask.ShardedDatabase at {str(self.folder)!r}, {self.shards} shards>"
