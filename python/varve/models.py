"""Models and their facts, and the tables that a notebook shows of them."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from varve import _native
from varve.display import SHOWN_ROWS, Explanation, Text, framed, note_html, table_html, width
from varve.errors import LimitError, QueryError, UsageError
from varve.options import MAX_LISTED, whole
from varve.reports import Time, counted, models_counted
from varve.result import Result
from varve.values import Fact, spell

if TYPE_CHECKING:
    from varve.reading import Snapshot

SHOWN_MODELS = 6
SHOWN_PREDICATES = 12
SHOWN_OF_EACH = 5
SHOWN_DIFFERENCES = 4
DIFFERENCE = "difference from model 1"


class Facts(Iterator[Fact]):
    """Those of one predicate. Showing them does not use them up."""

    def __init__(self, snapshot: "Snapshot", predicate: str,
                 read: Callable[[], _native.Facts]) -> None:
        self._snapshot, self._predicate, self._read = snapshot, predicate, read
        cursor = read()
        self._rest = (fact for some in iter(lambda: cursor.fetch(1024), []) for fact in some)

    def __next__(self) -> Fact:
        return next(self._rest)

    def __repr__(self) -> str:
        facts = self._read().fetch(SHOWN_ROWS + 1)
        lines = [f"{fact}." for fact in facts[:SHOWN_ROWS]] + ["..."] * (len(facts) > SHOWN_ROWS)
        return repr(Text("\n".join(lines or ["(no facts)"])))

    def _repr_html_(self) -> str:
        rows = [fact.values for fact in self._read().fetch(SHOWN_ROWS + 1)]
        columns = list(self._snapshot.program.predicates[self._predicate].columns)
        return framed(table_html(columns, rows[:SHOWN_ROWS], len(rows) > SHOWN_ROWS))


class FactList(list[Fact]):
    """Of any predicates."""

    def _repr_html_(self) -> str:
        rows = [(str(fact),) for fact in self[:SHOWN_ROWS]]
        return framed(table_html(["fact"], rows, len(self) > SHOWN_ROWS))


class Model:
    """One model of a snapshot."""

    def __init__(self, snapshot: "Snapshot", number: int) -> None:
        self.number = number
        self._snapshot = snapshot
        self._native = snapshot._native.model(number)

    def facts(self, predicate: str, since: Time | None = None) -> Facts:
        """In time order, read as they are asked for."""
        return Facts(self._snapshot, predicate, lambda: self._native.facts(predicate, since))

    def count(self, predicate: str) -> int:
        return self._native.count(predicate)

    @property
    def added(self) -> list[Fact]:
        """What its revisions added to the input."""
        return FactList(self._native.added())

    @property
    def removed(self) -> list[Fact]:
        return FactList(self._native.removed())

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
        return Explanation._of(self._native.why(str(fact), whole("depth", depth)))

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

    def _price(self) -> dict[str, object]:
        """Its cost and its probability, as far as it has them and they can be told."""
        price: dict[str, object] = {}
        with suppress(QueryError):
            if cost := self.cost:
                price["cost"] = cost[0] if len(cost) == 1 else cost
            if (probability := self.probability) is not None:
                price["probability"] = self._rounded(probability)
        return price

    def _rounded(self, probability: float) -> object:
        if probability == 0 and self.ln_weight is not None:
            return "below 1e-300"
        return float(f"{probability:.4g}")

    def _repr_html_(self) -> str:
        program = self._snapshot.program
        key = program.partition.items() if self._snapshot._is_entity else ()
        own = [each for each in program.predicates.values()
               if all(column in each.columns.items() for column in key)]
        own.sort(key=lambda each: each.input)
        price = (f", {name} {value if isinstance(value, str) else spell(value)}"
                 for name, value in self._price().items())
        parts = [note_html(f"Model {self.number}{''.join(price)}"), left_open_html(self._snapshot)]
        for each in own[:SHOWN_PREDICATES]:
            rows = [fact.values for fact in itertools.islice(self.facts(each.name), SHOWN_OF_EACH)]
            count = self.count(each.name)
            some = f"the first {len(rows)} of " if count > len(rows) else ""
            parts.append(table_html(list(each.columns), rows,
                                    caption=f"{each.name}: {some}{counted(count, 'fact')}"))
        if len(own) > SHOWN_PREDICATES:
            parts.append(note_html(f"and {counted(len(own) - SHOWN_PREDICATES, 'more predicate')}"))
        return framed("".join(parts))


class Models(Iterator[Model]):
    """Those of a snapshot, each worked out when it is asked for."""

    def __init__(self, snapshot: "Snapshot", count: int | None) -> None:
        """There is no `count` if they are more than could ever be listed."""
        self._snapshot, self._count = snapshot, count
        self._last = snapshot._settings.get("max_listed", MAX_LISTED) if count is None else count
        self._numbers = itertools.count(1)

    def __next__(self) -> Model:
        if (number := next(self._numbers)) <= self._last:
            return Model(self._snapshot, number)
        if self._count is not None:
            raise StopIteration
        raise LimitError(f"there are too many models to list more than the first {self._last}; "
                         "ask certain and possible in SQL")

    def __repr__(self) -> str:
        log10 = self._snapshot.status().log10_models
        return f"<varve.Models: {models_counted(self._count, log10)}>"

    def _repr_html_(self) -> str:
        return framed(models_html(self._snapshot))


def left_open_html(snapshot: "Snapshot") -> str:
    """Why what is shown of its models is not the whole truth, if so."""
    status = snapshot.status()
    reason = Text(status.no_model)._repr_html_() if status.no_model else ""
    return reason + note_html("The run has not ended, so this may change.") * (not status.complete)


def differences(model: Model) -> str:
    if model.number == 1:
        return ""
    rows = list(itertools.islice(model.diff(1), SHOWN_DIFFERENCES + 1))
    lines = [f"{'−' if number == 1 else '+'} {fact}" for number, fact in rows[:SHOWN_DIFFERENCES]]
    return "\n".join(lines + ["…"] * (len(rows) > SHOWN_DIFFERENCES))


def models_html(snapshot: "Snapshot", most: int = SHOWN_MODELS) -> str:
    status = snapshot.status()
    shown = most if status.models is None else min(status.models, most)
    if shown == 0:
        return left_open_html(snapshot)
    rows = [{"model": model.number, **model._price(), DIFFERENCE: differences(model)}
            for model in (Model(snapshot, number) for number in range(1, shown + 1))]
    if shown == 1:
        del rows[0][DIFFERENCE]
    first = "the first of " if shown == 1 else f"the first {shown} of "
    caption = first * (shown != status.models) + models_counted(status.models, status.log10_models)
    return left_open_html(snapshot) + table_html(
        list(rows[0]), [list(row.values()) for row in rows], caption=caption)
