"""A server under steady requests, queries and other writers' turns, early and late in an hour."""

import http.client
import json
import os
import re
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from bench import service
from bench.harness import Bench
from bench.peers import payments
from bench.peers.payments import Event

MINUTES, PARTS = 60, 6
SENDERS, EVENTS_A_SECOND = 4, 200
MEMORY = "256M"
ADDITIONS = "publish alert.\ninput note(id: int).\n"


class Soak:
    def __init__(self, bench: Bench, server: service.Server) -> None:
        self.bench, self.server = bench, server
        self.start, self.seconds = time.monotonic(), 60 * MINUTES * bench.scale
        self.stop, self.dating, self.own = threading.Event(), threading.Lock(), threading.local()
        self.parts: list[dict[str, list[float]]] = [defaultdict(list) for _ in range(PARTS)]
        self.sent: list[Event] = []
        self.last_change = self.alerts = self.alerts_total = self.turns = 0

    def note(self, figure: str, value: float) -> None:
        part = int(PARTS * (time.monotonic() - self.start) / self.seconds)
        self.parts[min(part, PARTS - 1)][figure].append(value)

    def repeat(self, figure: str, period: float, work: Callable[[], object]) -> None:
        """Notes the milliseconds that it takes each time."""
        due = time.monotonic()
        while not self.stop.wait(due - time.monotonic()):
            start = time.monotonic()
            work()
            self.note(figure, 1000 * (time.monotonic() - start))
            due = start + period

    def ask(self, route: str, body: str | None = None) -> bytes:
        """On the thread's own connection. As a shipper does, it tries again after a 503."""
        if not hasattr(self.own, "connection"):
            self.own.connection = http.client.HTTPConnection(self.server.url.netloc, timeout=60)
        while True:
            self.own.connection.request("GET" if body is None else "POST",
                                        self.server.url.path + route, body and body.encode())
            response = self.own.connection.getresponse()
            answer: bytes = response.read()
            if response.status == 200:
                return answer
            if response.status != 503:
                sys.exit(f"{route}: {response.status} {answer.decode()}")
            time.sleep(0.1)

    def send(self) -> None:
        with self.dating:
            self.sent.append(event := self.server.events.at(service.now()))
        self.ask(service.LOAD, payments.HEADER + event.line())

    def query(self) -> None:
        account = self.server.history[len(self.sent) % len(self.server.history)].account
        query = payments.LATEST.replace("?", f"'{account}'")
        if not json.loads(self.ask("api/sql", json.dumps({"query": query})))["rows"]:
            sys.exit(f"the server has no total for {account}")

    def consume(self) -> None:
        for line in self.ask(f"api/changes?after={self.last_change}&wait=1").splitlines():
            self.replay(json.loads(line))

    def replay(self, change: Any) -> None:
        self.last_change += 1
        self.bench.agree("the next change", str(change["number"]), str(self.last_change))
        sign = 1 if change["holds"] else -1
        self.alerts += sign
        self.alerts_total += sign * change["fact"]["total"]

    def take_a_turn(self) -> None:
        self.turns += 1
        (self.bench.folder / "note.csv").write_text(f"id\n{self.turns}\n")
        self.bench.varve("load", "served", "note=note.csv", "--replace")

    def inspect(self) -> None:
        self.ask("metrics")
        process = Path(f"/proc/{self.server.process.pid}")
        [resident] = re.findall(r"VmRSS:\s*(\d+)", (process / "status").read_text())
        self.note("memory", int(resident) * 1024 / 1e6)
        self.note("files", len(os.listdir(process / "fd")))

    def run(self) -> None:
        part = self.seconds / PARTS
        tasks = [*SENDERS * [("event", SENDERS / EVENTS_A_SECOND, self.send)],
                 ("query", 0.1, self.query), ("changes", 0.0, self.consume),
                 ("turn", min(30, part / 2), self.take_a_turn),
                 ("metrics", min(1, part / 4), self.inspect)]
        with ThreadPoolExecutor(len(tasks)) as threads:
            running = [threads.submit(self.repeat, *task) for task in tasks]
            try:
                wait(running, self.seconds, FIRST_EXCEPTION)
            finally:
                self.stop.set()
        for task in running:
            task.result()

    def report(self, work: str, figure: str, unit: str, share: float = 0.5) -> None:
        values = [sorted(part[figure]) for part in (self.parts[0], self.parts[-1])]
        if not all(values):
            self.bench.row(work, "", "", "", "", "**SKIPPED**: too short a trial")
            return
        first, last = (each[int(share * len(each))] for each in values)
        self.bench.line(work, f"{last:.4g} {unit}", f"the first sixth: {first:.4g} {unit}",
                        last / first, 1.5)


def for_an_hour(bench: Bench) -> None:
    program = bench.folder / "served.vl"
    program.write_text(service.PROGRAM.read_text() + ADDITIONS)
    with service.serving(bench, program, "--memory", MEMORY) as server:
        bench.varve("sql", "served", "CREATE INDEX by_account ON spent(account)")
        soak = Soak(bench, server)
        soak.run()
    for line in bench.varve("changes", "served", "--after", soak.last_change).output.splitlines():
        soak.replay(json.loads(line))
    expected = service.in_sqlite(bench, server.history + soak.sent, []).output
    bench.agree("the soak", bench.answer("served", payments.TOTALS), expected)
    bench.agree("its changes", f"{soak.alerts} {soak.alerts_total}", expected.split(" ", 2)[2])
    bench.varve("verify", "served", "--deep")

    soak.report(f"the last sixth of a server's {MINUTES} minutes, at "
                f"{len(soak.sent) / soak.seconds:.0f} events a second: memory", "memory", "MB")
    soak.report("its open files", "files", "files")
    soak.report("an event, the median", "event", "ms")
    soak.report("an event, the 99th percentile", "event", "ms", 0.99)
    soak.report("a query of one account", "query", "ms")
    soak.report("a load by another process", "turn", "ms")
