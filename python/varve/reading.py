"""Questions about one commit of a database."""

import os
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from varve import _native
from varve.display import Explanation, Text
from varve.errors import LimitError, UsageError, warn
from varve.options import MAX_LISTED, Path, Settings, whole
from varve.program import Program
from varve.reports import FactChange, Index, Status, Time
from varve.result import Result
from varve.values import Fact

if TYPE_CHECKING:
    from varve.lazy import Table


def width() -> int:
    return shutil.get_terminal_size((100, 24)).columns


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
        return Explanation(*self.snapshot()._native.why(str(fact), whole("depth", depth), model))

    def model(self, number: int = 1) -> "Model":
        """Numbered from 1. Raises QueryError, saying why, if there is no such model."""
        return Model(self.snapshot(), whole("number", number))

    def models(self) -> Iterator["Model"]:
        """Under `partition by` these are all combinations: see `entity` for those of one."""
        snapshot = self.snapshot()
        status = snapshot.status()
        if not status.complete:
            warn("the answer is incomplete: the run has not ended, so the models may change")
        if status.models is not None:
            return (Model(snapshot, number) for number in range(1, status.models + 1))
        if status.entities is not None:
            raise LimitError("there are too many models to list; see one "
                             "entity's with entity(key), or ask certain and possible in SQL")
        return first_models(snapshot)

    def entity(self, *key: Any) -> "Snapshot":
        """The models of one entity, for a value of each column of `partition by`."""
        snapshot = self.snapshot()
        return replace(snapshot, _native=snapshot._native.entity(key))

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
        return Text(self.snapshot()._native.paths(width()))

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

    def snapshot(self) -> "Snapshot":
        return self

    def __repr__(self) -> str:
        return f"<varve.Snapshot of commit {self.status().commit}>"


def first_models(snapshot: Snapshot) -> Iterator["Model"]:
    """Of more than could ever be listed."""
    most = snapshot._settings.get("max_listed", MAX_LISTED)
    yield from (Model(snapshot, number) for number in range(1, most + 1))
    raise LimitError(f"there are too many models to list more than the first {most}; "
                     "ask certain and possible in SQL")


class Model:
    """One model of a snapshot."""

    def __init__(self, snapshot: Snapshot, number: int) -> None:
        self.number = number
        self._snapshot = snapshot
        self._native = snapshot._native.model(number)

    def facts(self, predicate: str, since: Time | None = None) -> Iterator[Fact]:
        """In time order, read as they are asked for."""
        cursor = self._native.facts(predicate, since)
        return (fact for some in iter(lambda: cursor.fetch(1024), []) for fact in some)

    def count(self, predicate: str) -> int:
        return self._native.count(predicate)

    @property
    def added(self) -> list[Fact]:
        """What its revisions added to the input."""
        return self._native.added()

    @property
    def removed(self) -> list[Fact]:
        return self._native.removed()

    @property
    def cost(self) -> list[Any]:
        """One value for each item of `minimize`; under `partition by`, summed over the entities."""
        return self._native.cost()

    @property
    def ln_weight(self) -> float | None:
        """The natural logarithm of its weight under `weigh`. None for a weight of 0."""
        return self._native.ln_weight()

    @property
    def probability(self) -> float | None:
        """Its share of the weight of all models. None if they all weigh 0."""
        return self._native.probability()

    def sql(self, query: str, *parameters: Any) -> Result:
        return self._snapshot.sql(query, *parameters, model=self.number)

    def why(self, fact: Fact | str, *, depth: int = 12) -> Explanation:
        return self._snapshot.why(fact, depth=depth, model=self.number)

    def ask(self, body: str) -> Result:
        """The solutions of a rule body, with a column for each named variable."""
        return Result(lambda: self._native.ask(body))

    def diff(self, other: "Model | int") -> Result:
        """The facts that only one of two models has."""
        if isinstance(other, int):
            other = self._snapshot.model(other)
        elif other._snapshot is not self._snapshot:
            raise UsageError("the two models must be of one snapshot; give the other's number")
        return Result(lambda: self._native.diff(other._native))

    def timeline(self, predicate: str, by: str = "") -> Text:
        """A predicate's facts over time, with a line for each frequent value of a column."""
        return Text(self._native.timeline(predicate, by, width()))

    def text(self, *predicates: str) -> Text:
        """One fact a line, of those predicates or of all."""
        return Text(self._native.text(predicates))

    def __repr__(self) -> str:
        counts = (f"{self.count(name):,} {name}" for name in self._snapshot.program.predicates)
        return f"<varve.Model {self.number}: {', '.join(counts)}>"
