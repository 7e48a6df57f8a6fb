"""The shards' reports as one."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import astuple, replace
from itertools import chain
from typing import Any

from varve.program import Program
from varve.reports import Entities, Erasure, Forgetting, Remembered, Rows, Run, Time
from varve.values import Fact

SAMPLE = 10
# From the least news to the most.
STARTS = ("up to date", "resumed", "beginning", "repaired", "rewound")
OUTCOMES = ("complete", "paused", "limit", "interrupted")


def known(values: Iterable[Any]) -> list[Any]:
    return [value for value in values if value is not None]


def latest(times: Iterable[Time | None]) -> Time | None:
    return max(known(times), default=None)


def total_rows(shards: Sequence[dict[str, Rows]], keyed: Sequence[str]) -> dict[str, Rows]:
    """Every shard has the facts that have no key, and they count once."""
    totals = {}
    for name in dict.fromkeys(name for shard in shards for name in shard):
        columns = zip(*(astuple(shard[name]) for shard in shards if name in shard))
        totals[name] = Rows(*(sum(each) if name in keyed else max(each) for each in columns))
    return totals


def total_sample(shards: Sequence[Sequence[Fact]], program: Program) -> list[Fact]:
    """The earliest of each predicate, as many as one database would give."""
    facts: dict[str, dict[str, Fact]] = {}
    for fact in chain(*shards):
        facts.setdefault(fact.predicate, {})[str(fact)] = fact
    sample = []
    for name, distinct in facts.items():
        timed = program.predicates[name].timed
        sample += sorted(distinct.values(), key=lambda fact: timed and fact.values[0])[:SAMPLE]
    return sample


def total_forgetting(shards: Sequence[Forgetting], keyed: Sequence[str]) -> Forgetting:
    """As with rows, the facts that have no key count once."""
    def total(predicate: str, counts: Iterable[int]) -> int:
        return sum(counts) if predicate in keyed else max(counts)

    def of_predicates(counts: Sequence[dict[str, int]]) -> dict[str, int]:
        return {name: total(name, (each.get(name, 0) for each in counts))
                for name in dict.fromkeys(chain(*counts))}

    reasons: dict[Remembered, list[int]] = {}
    for reason in chain(*(shard.reasons for shard in shards)):
        reasons.setdefault(replace(reason, facts=0), []).append(reason.facts)
    sums: dict[str, Any] = {
        name: sum(getattr(shard, name) for shard in shards)
        for name in ("states", "entities_gone", "entities_kept_whole", "changes", "rejects")}
    kept = of_predicates([shard.kept for shard in shards])
    return replace(
        shards[0],
        dropped=of_predicates([shard.dropped for shard in shards]),
        kept=kept,
        remembered=sum(kept.values()),
        reasons=[replace(reason, facts=total(reason.predicate, counts))
                 for reason, counts in reasons.items()],
        **sums)


def total_run(runs: Sequence[Run]) -> Run:
    """Time points and derived facts that several shards have count in each."""
    counts = [run.models for run in runs]
    models = 0 if 0 in counts else None if None in counts else math.prod(known(counts))
    entities = [astuple(each) for each in known(run.entities for run in runs)]
    erasures = [astuple(each) for each in known(run.erased for run in runs)]
    worst = max(runs, key=lambda run: (OUTCOMES.index(run.outcome), bool(run.message)))
    return replace(
        worst,
        start=max((run.start for run in runs), key=STARTS.index),
        since=min(known(run.since for run in runs), default=None),
        through=latest(run.through for run in runs),
        time_points=sum(run.time_points for run in runs),
        derived=sum(run.derived for run in runs),
        withdrawn=sum(run.withdrawn for run in runs),
        models=models if models is not None and models < 2**64 - 1 else None,
        log10_models=sum(run.log10_models for run in runs),
        entities=Entities(*map(sum, zip(*entities))) if entities else None,
        entities_searched=sum(run.entities_searched for run in runs),
        profile=sorted((rule for run in runs for rule in run.profile), key=lambda r: -r.seconds),
        erased=Erasure(*map(sum, zip(*erasures))) if erasures else None,
    )
