"""What a change or a run did, and how far a database has got."""

import math
from dataclasses import dataclass, field
from datetime import datetime

from varve.display import framed, table_html
from varve.values import Fact, spell

Time = datetime | int


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def models_counted(models: int | None, log10: float) -> str:
    if models is None:
        return f"{10 ** (log10 % 1):.1f}e{math.floor(log10)} models"
    return counted(models, "model")


@dataclass(frozen=True)
class Rows:
    """What became of the rows for one predicate."""

    read: int
    changed: int
    """New, or removed. The rest were merged or stored before, or in a retraction not stored."""
    skipped: int = 0
    """Bad rows that were left out on request. They do not count as read."""
    in_program: int = 0
    """Not retracted, since the program states them."""
    of_others: int = 0
    """Passed over in a file of facts, being of other predicates."""
    set_aside: int = 0
    """Retracted by `follow`, since a rule raised an error on them."""
    merged: int = 0
    """Equal to an earlier row of the same file or table, and so no new fact."""
    removed: int = 0
    """By `replace`, since its inputs lack them."""


@dataclass(frozen=True)
class FactChange:
    """A fact that has entered a published table, or left it."""

    number: int
    fact: Fact
    holds: bool
    columns: list[str]
    """The names that its values had then."""
    is_erased: bool = False
    """Its values are gone for good, and are all None here."""


@dataclass(frozen=True)
class Entities:
    """Under `partition by`, how many have one model, several, none, or an unfinished search."""

    settled: int
    doubtful: int
    impossible: int
    unfinished: int

    def _repr_html_(self) -> str:
        return framed(table_html(list(vars(self)), [list(vars(self).values())], caption="Entities"))


@dataclass(frozen=True)
class RuleCost:
    place: str
    text: str
    seconds: float
    matches: int
    derived: int
    visited: int = 0


@dataclass(frozen=True)
class Remembered:
    """What one atom of a rule can still read of the forgotten time."""

    place: str
    text: str
    predicate: str
    keeps: str
    """Such as `the latest for each (user)`."""
    facts: int


@dataclass(frozen=True, repr=False)
class Forgetting:
    """What forgetting did, or in a dry run would do."""

    begins: Time | None
    """Where history begins. None if there is no history to forget."""
    dropped: dict[str, int]
    kept: dict[str, int]
    """The earlier facts of each predicate that stay for the rules alone. Nothing shows them."""
    reasons: list[Remembered]
    remembered: int
    """All the facts that are kept."""
    deferred: int
    """Under a run's `keep`, facts that are hidden and go later. The lists are empty then."""
    states: int
    """They stand for the explanations of the forgotten time."""
    entities_gone: int
    entities_kept_whole: int
    """Their searches met a revision or a limit, so they keep all their facts."""
    changes: int
    rejects: int
    unprinted_table: str
    """If not empty, further changes stay because a follower has yet to print this table's."""

    def summary(self) -> str:
        if self.begins is None:
            return "There is no history to forget."
        gone = counted(sum(self.dropped.values()) + self.deferred, "earlier fact")
        return (f"History begins at {spell(self.begins).lstrip('@')}: {gone} "
                f"{'hidden until more can go' if self.deferred else 'dropped'}, "
                f"{self.remembered:,} kept for the rules.")

    def __repr__(self) -> str:
        return "\n".join([self.summary()] + [
            f"  {each.place}  {each.text} keeps {each.keeps}"
            + f": {counted(each.facts, 'fact')} of {each.predicate}" * (each.facts > 0)
            for each in self.reasons])


@dataclass(frozen=True)
class Erasure:
    """What an erasure has removed besides the facts."""

    changes: int
    """They keep their numbers in the record, and lose their values."""
    rejects: int


@dataclass(frozen=True, repr=False)
class Run:
    start: str
    """`up to date`, `beginning`, `resumed`, `repaired` or `rewound`."""
    since: Time | None
    through: Time | None
    outcome: str
    """`complete` or `paused`. Where that raises no error, also `limit`."""
    message: str
    """With no model: why. At a limit: which."""
    time_points: int
    derived: int
    withdrawn: int
    models: int | None
    """None from 2**64 on."""
    log10_models: float
    entities: Entities | None
    entities_searched: int
    only_entities_stopped: bool
    profile: list[RuleCost]
    """If asked for; the most costly first."""
    forgotten: Forgetting | None = None
    """Under `keep`, if history has moved on."""
    erased: Erasure | None = None
    """If it has completed an erasure."""

    def __repr__(self) -> str:
        models = models_counted(self.models, self.log10_models)
        start = "Ran from the beginning" if self.start == "beginning" else self.start.capitalize()
        if self.since is not None:
            start += f" from {spell(self.since).lstrip('@')}"
        withdrawn = f", {self.withdrawn:,} withdrawn" if self.withdrawn else ""
        so_far = "" if self.outcome == "complete" else " so far"
        lines = [f"{start}: {counted(self.derived, 'fact')} derived{withdrawn}, {models}{so_far}."]
        if self.entities:
            counts = ", ".join(f"{count:,} {kind}" for kind, count in vars(self.entities).items())
            lines.append(f"Entities: {counts}.")
        if self.erased:
            lines.append("Erased: the files are rewritten.")
        if self.forgotten:
            lines.append(self.forgotten.summary())
        return "\n".join(lines + [self.message] * bool(self.message))


@dataclass(frozen=True, repr=False)
class Change:
    """What a load or a retraction did, or in a dry run would do."""

    action: str
    """`load`, `replace`, `retract` or `dry run`."""
    rows: dict[str, Rows]
    run: Run | None = None
    sample: list[Fact] = field(default_factory=list)
    """In a dry run, the earliest ten facts of each predicate that would go."""

    def __repr__(self) -> str:
        verb, changed = {"load": ("Loaded", "new"), "replace": ("Loaded", "new"),
                         "retract": ("Retracted", "removed"),
                         "dry run": ("Would retract", "to be removed")}[self.action]
        lines = [f"{verb} {name}: {counted(rows.read, 'row')} read, {rows.changed:,} {changed}"
                 + (f", {rows.merged:,} merged within a file" if rows.merged else "")
                 + (f", {before:,} stored before" if verb == "Loaded"
                    and (before := rows.read - rows.changed - rows.merged) else "")
                 + (f", {rows.removed:,} removed" if self.action == "replace" else "")
                 + (f", {rows.skipped:,} skipped." if rows.skipped else ".")
                 for name, rows in self.rows.items()]
        lines += [f"{fact}." for fact in self.sample]
        return "\n".join(lines + ([repr(self.run)] if self.run else []))


@dataclass(frozen=True)
class ProgramChange:
    """What replacing the program does, or would do."""

    kept: list[str]
    recomputed: list[str]
    dropped: list[str]
    migrations: list[str]
    """A sentence for each input that is converted."""
    losses: list[str]
    """A sentence for each loss of input data."""
    run: Run | None = None
    history_gaps: list[str] = field(default_factory=list)
    """A sentence for each place at which the new program reads history that is forgotten."""


@dataclass(frozen=True)
class Status:
    complete: bool
    """All input is run, and all models are found."""
    provisional: bool
    """No candidate has reached the end of the input, so unfinished ones stand in as models."""
    models: int | None
    """None from 2**64 on."""
    log10_models: float
    entities: Entities | None
    revised_inputs: int
    computed_through: Time | None
    latest_input: Time | None
    clock: Time | None
    """Under `horizon latest.`"""
    stopped: str
    """The error or limit that ended the last run."""
    no_model: str
    missing_extensions: list[str]
    """Functions and types that a run needs."""
    disk_bytes: int
    commit: int
    format: int
    last_change: int = 0
    """The number of the latest change to a published table."""
    rejects: int = 0
    """How many rows have ever been added to varve_rejects."""
    history_begins: Time | None = None
    """If anything is forgotten."""
    is_erasing: bool = False
    """An erasure is not complete until a run has finished."""


@dataclass(frozen=True)
class Index:
    name: str
    predicate: str
    columns: list[str]
    by_user: bool
