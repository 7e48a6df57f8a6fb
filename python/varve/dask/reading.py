"""Questions about a sharded database."""

from pathlib import Path
from typing import Any

import dask.dataframe as dd
from dask.base import compute
from dask.delayed import delayed

from varve import _native, options
from varve.dask import shard as tasks
from varve.dask.answers import Query, data_frame
from varve.dask.layout import Layout, shard_folder
from varve.dask.shard import Shard
from varve.database import Database
from varve.display import Explanation
from varve.errors import warn
from varve.options import Settings, native_settings, whole
from varve.program import Program
from varve.reading import Snapshot
from varve.reports import Status
from varve.values import Fact


class ShardReader:
    """What a ShardedDatabase answers without changing."""

    def __init__(self, folder: options.Path, settings: Settings) -> None:
        self.folder = Path(folder).expanduser().absolute()
        self.shards = Layout.read(self.folder).shards
        # Dask gives each task one of a worker's threads.
        self._settings = Settings(threads=1) | settings | Settings(progress=False)
        native_settings(self._settings)

    def _shards(self, layout: Layout) -> list[Shard]:
        return [Shard(self.folder, number, layout.version, self._settings)
                for number in range(self.shards)]

    @property
    def program(self) -> Program:
        return Database(shard_folder(self.folder, 0), self._settings).program

    @property
    def incomplete(self) -> str | None:
        """The change that is under way or was cut off, if there is one."""
        return Layout.read(self.folder).change or None

    def _sharding(self, program: Program) -> _native.Sharding:
        return _native.Sharding(program._native, self.shards)

    def _readable(self) -> Layout:
        layout = Layout.read(self.folder)
        layout.require_whole(self.folder)
        if not layout.is_run:
            warn("some shards have not been run to the end; run() goes on")
        elif layout.left_out:
            warn(f"tables leave out the uncertain facts of {layout.left_out:,} impossible or "
                 "unfinished entities in all shards; see varve_entities")
        return layout

    def sql(self, query: str, *parameters: Any, best: bool = False, skip_unfinished: bool = False,
            per_shard: bool = False) -> dd.DataFrame:
        """Asks each shard, and gives their rows as the partitions of a frame.

        A query that crosses entities, as `count(*)` or `LIMIT` does, raises QueryError. With
        `per_shard` it gives each shard's own answer, for Dask to finish. With `best`, only the
        cheapest models count. `skip_unfinished` is as for one database.
        """
        layout = self._readable()
        return data_frame(self._shards(layout), layout.most_doubtful,
                          Query(query, parameters, best, skip_unfinished, per_shard))

    def shard(self, number: int) -> Snapshot:
        """One shard, read in this process."""
        number = whole("number", number, 0, self.shards - 1)
        return self._shards(self._readable())[number].snapshot()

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
