"""Questions about one commit of a database."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from varve import _native
from varve.display import Explanation, Text, framed, width
from varve.errors import LimitError, warn
from varve.life import Life
from varve.models import Model, Models, models_html
from varve.options import Path, Settings, as_written, whole
from varve.program import Program
from varve.reports import FactChange, Index, Status, Time
from varve.result import Result
from varve.values import Fact
from varve.wording import in_python

if TYPE_CHECKING:
    from varve.lazy import Table


class Reader(ABC):
    """What a Database and a Snapshot both answer."""

    @abstractmethod
    def snapshot(self) -> "Snapshot":
        """The commit that is read. It stays as it is, whatever is written later."""

    @property
    def program(self) -> Program:
        snapshot = self.snapshot()
        return Program._wrap(snapshot._native.program(), snapshot._settings)

    def status(self) -> Status:
        return self.snapshot()._native.status()

    def indexes(self) -> list[Index]:
        return [Index(*index) for index in self.snapshot()._native.indexes()]

    def sql(self, query: str, *parameters: Any, model: int | None = None,
            skip_unfinished: bool = False) -> Result:
        """One statement, with a value for each `?`. The plain tables show `model`, or the first.

        `certain` and `possible` refuse to read an entity whose search is unfinished, unless
        `skip_unfinished` leaves those out.
        """
        snapshot = self.snapshot()
        native = snapshot._native.skip_unfinished() if skip_unfinished else snapshot._native
        connection = native.sql(None if model is None else whole("model", model))
        for statement in snapshot._views:
            connection.rows(statement, ())
        result = Result(lambda: connection.rows(query, parameters),
                        lambda size, ahead: connection.batches(query, parameters, size, ahead))
        if result.columns:
            return result
        # It has made or dropped a view, and must not do so again when it is read.
        snapshot._views.append(query)
        return Result(lambda: connection.rows("", ()))

    def table(self, name: str, *, model: int | None = None,
              skip_unfinished: bool = False) -> "Table":
        """A predicate's table, such as `flight` or `certain.cause`, for DuckDB and Polars to scan.

        It stays at the commit that is the latest now.
        """
        from varve.lazy import Table, quoted  # It takes long to import pyarrow's datasets.

        snapshot = self.snapshot()
        schema, _, predicate = name.rpartition(".")
        declared = snapshot.program.predicates.get(predicate)
        return Table(f"{quoted(schema or 'main')}.{quoted(predicate)}",
                     declared is not None and declared.timed,
                     partial(snapshot.sql, model=model, skip_unfinished=skip_unfinished))

    def why(self, fact: Fact | str, *, depth: int = 12, model: int | None = None) -> Explanation:
        """A proof in the first model that has the fact, or why it fails. `_` is any value."""
        model = None if model is None else whole("model", model)
        return Explanation._of(self.snapshot()._native.why(str(fact), whole("depth", depth), model))

    def model(self, number: int = 1) -> Model:
        """Numbered from 1. Raises QueryError, saying why, if there is no such model."""
        return Model(self.snapshot(), whole("number", number))

    def models(self) -> Models:
        """Under `partition by` these are all combinations: see `entity` for those of one."""
        snapshot = self.snapshot()
        status = snapshot.status()
        if not status.complete:
            warn("the answer is incomplete: the run has not ended, so the models may change")
        if status.models is None and status.entities is not None:
            raise LimitError("there are too many models to list; see one "
                             "entity's with entity(key), or ask certain and possible in SQL")
        return Models(snapshot, status.models)

    def entity(self, *key: Any) -> "Snapshot":
        """The models of one entity, for a value of each column of `partition by`."""
        snapshot = self.snapshot()
        return replace(snapshot, _native=snapshot._native.entity(key), _is_entity=True)

    def entities(self) -> Result:
        """Those that met a choice, a revision or a `fail`, with how many models each has."""
        return self.sql("SELECT * FROM varve_entities")

    def life(self, since: Time | str | None = None, until: Time | str | None = None, *,
             predicates: str | Sequence[str] = (), width: int = 1000) -> Life:
        """The life of an `entity`, or of a database without `partition by`, on a line.

        It has the times from `since` up to `until`, in one cell for each four pixels of `width`.
        """
        snapshot = self.snapshot()
        program = snapshot.program
        since, until = (None if time is None else program._native.parse_time(as_written(time))
                        for time in (since, until))
        native = _native.Life(snapshot._native, since, until, whole("width", width, 560, 8000) // 4,
                              [predicates] if isinstance(predicates, str) else list(predicates))
        return Life(native, program, width)

    def best(self, *, skip_unfinished: bool = False) -> "Snapshot":
        """Only the cheapest models under `minimize`, or with `weigh` alone the likeliest.

        `skip_unfinished` is as for `sql`.
        """
        snapshot = self.snapshot()
        native = snapshot._native.skip_unfinished() if skip_unfinished else snapshot._native
        return replace(snapshot, _native=native.best())

    def changes(self, after: int | None = None) -> Iterator[FactChange]:
        """Each fact that has entered or left a published table, from the one after that number."""
        number = None if after is None else whole("after", after, least=0)
        cursor = self.snapshot()._native.changes(number)
        return (FactChange(*each) for some in iter(lambda: cursor.fetch(1024), []) for each in some)

    def paths(self) -> Text:
        """The tree of models, with the choice or revision at each split."""
        return Text(in_python(self.snapshot()._native.paths(width())))

    def verify(self, deep: bool = False) -> str:
        """Checks checksums, records and indexes; if `deep`, computes the models again too."""
        return self.snapshot()._native.verify(deep)

    def backup(self, folder: Path) -> None:
        """Makes a new database of this commit."""
        self.snapshot()._native.backup(os.path.expanduser(folder))


@dataclass(frozen=True, repr=False, eq=False)
class Snapshot(Reader):
    """One commit. It takes no lock, and any thread may use it."""

    _native: _native.Snapshot
    _settings: Settings
    _views: list[str]  # The statements that made and dropped them.
    _is_entity: bool = False

    def snapshot(self) -> "Snapshot":
        return self

    def __repr__(self) -> str:
        return f"<varve.Snapshot of commit {self.status().commit}>"

    def _repr_html_(self) -> str | None:
        """An entity shows its life and its first models."""
        if not self._is_entity:
            return None
        # In a long life the next few models differ little from the first, and take long to rank.
        models = models_html(self, 1) if self.status().models is None else models_html(self)
        return self.life()._repr_html_() + framed(models)
