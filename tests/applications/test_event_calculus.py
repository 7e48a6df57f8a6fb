"""The event calculus against a simulation that steps through every instant."""

import datetime
from random import Random

from harness import ROOT, FolderTest

INTERVALS = (ROOT / "examples" / "event_calculus" / "intervals.sql").read_text(encoding="utf-8")
PROGRAM = """
time {kind}.
include "std/event_calculus.vl".
type fluent = lamp(int).
input event(at: time, action: text, lamp: int, colour: text, span: int).
initiates(T, lamp(L), C) :- event(T, "set", L, C, _).
initiates_until(T, lamp(L), C, T + Span * {unit}) :- event(T, "flash", L, C, Span).
terminates(T, lamp(L), C) :- event(T, "clear", L, C, _).
initiates(T, lamp(L), C) :- event(T, "swap", L, C, _), changed(S < T, lamp(L), Old), Old != null.
asks(T, lamp(L)) :- event(T, "look", L, _, _).
"""
LAMPS, END, FOREVER = range(4), 120, float("inf")


def random_event(random):
    action = random.choice(["set", "flash", "flash", "clear", "clear", "swap", "look"])
    return (random.randrange(END - 20), action, random.choice(LAMPS),
            random.choice(["red", "green", "blue"]), random.randrange(-1, 12))


def simulate(events):
    """The colour of one lamp at each instant."""
    colour, deadline, history = None, FOREVER, []
    for now in range(END):
        current = [event for event in events if event[0] == now]
        offers = [(new, now + span if action == "flash" else FOREVER)
                  for _, action, _, new, span in current
                  if action == "set" or action == "flash" and span > 0
                  or action == "swap" and colour]
        if deadline == now or any(event[1] == "clear" and event[3] == colour for event in current):
            colour = None
        if offers:
            colour, deadline = min(offers, key=lambda offer: (offer[0], -offer[1]))
        history.append(colour)
    return history


def expectation(events, stamp):
    """The maximal intervals, and the answers to the looks."""
    intervals, answers = [], set()
    for lamp in LAMPS:
        own, fluent = [event for event in events if event[2] == lamp], f"lamp({lamp})"
        history = simulate(own)
        edges = [now for now in range(END) if history[now] != (history[now - 1] if now else None)]
        intervals += [(fluent, history[since], stamp(since), stamp(until) if until else "")
                      for since, until in zip(edges, edges[1:] + [None]) if history[since]]
        answers |= {(stamp(now), fluent, history[now])
                    for now, action, *_ in own if action == "look" and history[now]}
    return sorted(intervals), sorted(answers)


def timestamp(minutes):
    return str(datetime.datetime(2024, 1, 1) + datetime.timedelta(minutes=minutes))


class EventCalculus(FolderTest):
    def change(self, command, database, events, stamp):
        lines = [",".join(map(str, (stamp(now), *rest))) + "\n" for now, *rest in events]
        self.write("events.csv", "at,action,lamp,colour,span\n" + "".join(lines))
        self.varve(command, database, "event=events.csv")

    def compare(self, database, events, stamp):
        intervals, answers = expectation(events, stamp)
        self.assertEqual(self.rows(INTERVALS, database), intervals)
        self.assertEqual(self.rows("SELECT fluent, value, since, at FROM held", database),
                         [interval for interval in intervals if interval[3]])
        self.assertEqual(self.rows("SELECT * FROM holds_at", database), answers)

    def check(self, kind, unit, stamp, seeds):
        self.write("rules.vl", PROGRAM.format(kind=kind, unit=unit))
        for seed in seeds:
            with self.subTest(seed=seed):
                random, database, known = Random(seed), f"db{seed}", set()
                events = sorted({random_event(random) for _ in range(250)},
                                key=lambda event: (event[0], event))
                # Mostly in order, but one in five comes late.
                events.sort(key=lambda event: event[0] + 60 * (random.random() < 0.2))
                self.varve("init", database, "rules.vl")
                for start in range(0, len(events), 50):
                    self.change("load", database, events[start:start + 50], stamp)
                    known.update(events[start:start + 50])
                    self.compare(database, known, stamp)
                self.change("retract", database, events[::7], stamp)
                self.compare(database, known - set(events[::7]), stamp)

    def test_integer_time(self):
        self.check("int", "1", str, range(3))

    def test_timestamps(self):
        self.check("timestamp", "1m", timestamp, range(3, 6))

    def test_inertia_stores_nothing(self):
        self.varve("init", "db", self.write("rules.vl", PROGRAM.format(kind="int", unit="1")))
        lit = [(0, "set", lamp, "red", 0) for lamp in range(100)]
        self.change("load", "db", lit + [(now, "idle", 0, "red", 0) for now in range(1000)], str)
        facts = self.varve("models", "db").splitlines()
        self.assertEqual(sum(fact.startswith("changed(") for fact in facts), len(lit))
        self.assertLess(sum(not fact.startswith("event(") for fact in facts), 5 * len(lit))
