"""The answers of examples/machines/machines.vl, by a dynamic program for just those rules.

Takes its inputs as PREDICATE=FILE, and prints the totals as JSON.
"""

import csv
import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

# The minute, the kind, and the degrees or marks.
Event = tuple[int, str, int]
# The scorches since the inspection, the last cause, and the minute of a recent glitch.
State = tuple[int, str | None, int | None]
Facts = tuple[str, ...]
# From, to, the facts on the way, the weight of the former, and the way's own factor.
Edge = tuple[State, State, Facts, float, float]


def ways(state: State, at: int, kind: str, value: int) -> Iterator[tuple[State, Facts, float]]:
    marks, last, glitch = state
    if glitch is not None and at - glitch > 60:
        glitch = None
    if kind == "hot":
        stop = ("stop",) if value > 107 and marks else ()
        if glitch is None:
            yield (marks, "glitch", at), ("glitch", *stop), 1.0
        yield (marks + 1, "scorch", glitch), ("scorch", *stop), (value - 90) / 10
    elif (last != "glitch") if kind == "shutdown" else (marks == value):
        yield (marks if kind == "shutdown" else 0, last, glitch), (), 1.0


def solve(events: list[Event], totals: defaultdict[str, float]) -> None:
    layers: list[tuple[list[Edge], float]] = []
    # Each state's number of models, least cost and weight.
    front: dict[State, tuple[int, float, float]] = {(0, None, None): (1, 0, 1.0)}
    for event in sorted(events):
        edges: list[Edge] = []
        after: dict[State, tuple[int, float, float]] = {}
        for state, (models, cost, weight) in front.items():
            for target, facts, factor in ways(state, *event):
                edges.append((state, target, facts, weight, factor))
                m, c, w = after.get(target, (0, math.inf, 0.0))
                after[target] = m + models, min(c, cost + ("stop" in facts)), w + weight * factor
        scale = sum(w for _, _, w in after.values())
        front = {state: (m, c, w / scale) for state, (m, c, w) in after.items()}
        layers.append((edges, scale))
    totals["log10_models"] += math.log10(sum(m for m, _, _ in front.values()))
    totals["least_stops"] += min(c for _, c, _ in front.values())

    ahead = dict.fromkeys(front, 1.0)
    for edges, scale in reversed(layers):
        before: dict[State, float] = defaultdict(float)
        seen = []
        for state, target, facts, weight, factor in edges:
            if target in ahead:
                onward = factor * ahead[target] / scale
                before[state] += onward
                seen.append(set(facts))
                if "scorch" in facts:
                    totals["expected_scorches"] += weight * onward
        for table, held in ("possible", set.union(*seen)), ("certain", set.intersection(*seen)):
            for fact in held:
                totals[f"{table}.{'stop' if fact == 'stop' else 'cause'}"] += 1
        ahead = before


def minute(text: str) -> int:
    return int(datetime.fromisoformat(text + "Z").timestamp()) // 60


def main() -> None:
    lives: dict[str, list[Event]] = defaultdict(list)
    for argument in sys.argv[1:]:
        name, path = argument.split("=", 1)
        with open(path) as file:
            rows = csv.reader(file)
            next(rows)
            if name == "reading":
                for at, machine, degrees in rows:
                    if int(degrees) > 90:
                        lives[machine].append((minute(at), "hot", int(degrees)))
            else:
                for at, machine, *marks in rows:
                    lives[machine].append((minute(at), name, int(marks[0]) if marks else 0))
    totals: defaultdict[str, float] = defaultdict(int)
    for events in lives.values():
        solve(events, totals)
    print(json.dumps(totals, sort_keys=True))


if __name__ == "__main__":
    main()
