"""Usage: JOB SYSTEM FOLDER HISTORY [NUMBER...]. The card monitor, after HISTORY events.

Prints a job's seconds and its answer. SYSTEM is `sqlite`, `python`, or the path of the command."""

import json
import multiprocessing
import random
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from multiprocessing.synchronize import Event as Signal
from pathlib import Path
from typing import Any, Protocol

import varve
from bench.harness import WORKLOADS
from bench.peers import payments
from bench.peers.payments import Event, Events

PROGRAM = WORKLOADS / "payments.vl"


class Monitor(Protocol):
    def send(self, events: list[Event]) -> float:
        """The seconds until they are durable, and the last one's alert is in hand."""

    def close(self) -> None: ...


class InSqlite:
    def __init__(self, folder: Path) -> None:
        self.db = payments.connect(str(folder / "db"))

    def send(self, events: list[Event]) -> float:
        start = time.perf_counter()
        payments.commit(self.db, events)
        alerts = self.db.execute("SELECT * FROM alert WHERE id >= ?", (events[0].id,)).fetchall()
        seconds = time.perf_counter() - start
        assert alerts[-1][1] == events[-1].id
        return seconds

    def close(self) -> None:
        self.db.close()


class InPython:
    def __init__(self, folder: Path) -> None:
        self.db = varve.create(folder / "db", PROGRAM)
        self.alerts: list[varve.Fact] = []
        self.db.watch("alert", lambda fact, holds: self.alerts.append(fact))

    def send(self, events: list[Event]) -> float:
        rows = [(event.time(), *event[1:]) for event in events]
        self.alerts.clear()
        start = time.perf_counter()
        self.db.load(payment=rows)
        seconds = time.perf_counter() - start
        assert len(self.alerts) == sum(event.amount >= 990 for event in events)
        return seconds

    def close(self) -> None:
        self.db.close()


class Followed:
    def __init__(self, folder: Path, command: str) -> None:
        subprocess.run([command, "init", "db", PROGRAM, "--quiet"], cwd=folder, check=True)
        self.log = (folder / "log.csv").open("w")
        self.log.write(payments.HEADER)
        self.follower = subprocess.Popen(
            [command, "load", "db", "payment=log.csv", "--follow", "--print", "alert",
             "--format", "jsonl", "--quiet"], cwd=folder, stdout=subprocess.PIPE)

    def send(self, events: list[Event]) -> float:
        assert self.follower.stdout
        text = "".join(event.line() for event in events)
        start = time.perf_counter()
        self.log.write(text)
        self.log.flush()
        while json.loads(self.follower.stdout.readline())["fact"]["id"] != events[-1].id:
            pass
        return time.perf_counter() - start

    def close(self) -> None:
        self.follower.terminate()
        self.follower.wait()


def create(system: str, folder: Path) -> Monitor:
    folder.mkdir()
    if system == "sqlite":
        return InSqlite(folder)
    return InPython(folder) if system == "python" else Followed(folder, system)


def reader(system: str, folder: Path) -> Callable[..., Any]:
    """Gives the first row of a query."""
    if system == "sqlite":
        peer = payments.connect(str(folder / "db"))
        return lambda query, *values: peer.execute(query, values).fetchall()[0]
    db = varve.open(folder / "db")
    return lambda query, *values: db.sql(query, *values).fetchall()[0]


def alerts(system: str, folder: Path, history: int, size: int, batches: int) -> None:
    """The median for single events, and otherwise the mean."""
    events, monitor = Events(), create(system, folder)
    try:
        monitor.send(events.batch(history))
        seconds = [monitor.send(events.batch(size)) for _ in range(batches)]
    finally:
        monitor.close()
    print(statistics.median(seconds) if size == 1 else statistics.mean(seconds),
          *reader(system, folder)(payments.TOTALS))


def write(system: str, folder: Path, history: int, ready: Signal, done: Signal) -> None:
    events, monitor = Events(), create(system, folder)
    monitor.send(events.batch(history))
    if isinstance(monitor, InPython):
        monitor.db.sql("CREATE INDEX by_account ON spent(account)")
    while not done.is_set():
        monitor.send(events.batch(1))
        ready.set()
    monitor.close()


def state(system: str, folder: Path, history: int, reads: int, pause_ms: int) -> None:
    """The median. Each answer must be a true total, and no older than the history."""
    events = Events()
    known = events.batch(history)
    oldest_allowed = {event.account: event.at for event in known}
    ready, done = multiprocessing.Event(), multiprocessing.Event()
    writer = multiprocessing.Process(target=write, args=(system, folder, history, ready, done))
    writer.start()
    seconds, answers = [], []
    try:
        while not ready.wait(0.1):
            assert writer.is_alive()
        ask = reader(system, folder)
        for account in random.Random(2).choices(list(oldest_allowed), k=reads):
            start = time.perf_counter()
            at, total = ask(payments.LATEST, account)
            seconds.append(time.perf_counter() - start)
            answers.append((account, at, total))
            if pause_ms:
                time.sleep(pause_ms / 1000)
    finally:
        done.set()
        writer.join()
    assert writer.exitcode == 0

    [stored] = ask("SELECT count(*) FROM payment")
    known += [events.batch(1)[0] for _ in range(stored - history)]
    of_account = defaultdict(list)
    for event in known:
        of_account[event.account].append(event)
    right = 0
    for account, at, total in answers:
        own = of_account[account]
        [end] = [event.at for event in own if at in (event.at, event.time())]
        right += end >= oldest_allowed[account] and total == sum(
            event.amount for event in own if end - payments.HOUR < event.at <= end)
    print(statistics.median(seconds), right)


JOBS: dict[str, Callable[..., None]] = {"alerts": alerts, "state": state}

if __name__ == "__main__":
    JOBS[sys.argv[1]](sys.argv[2], Path(sys.argv[3]), *map(int, sys.argv[4:]))
