"""The monitor of a service: from an event to its alert, many senders, and one key's state."""

import selectors
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import SplitResult, urlsplit

from bench import python_package
from bench.harness import WORKLOADS, Bench, Sample
from bench.peers import payments
from bench.peers.payments import Event, Events

PROGRAM = WORKLOADS / "payments.vl"
HISTORY, SINGLE_EVENTS, BATCH, READS = 100_000, 1000, 10_000, 1000
CLIENTS, REQUESTS = 64, 30_000
LOAD = "api/load?predicate=payment&format=csv"


def now() -> int:
    return time.time_ns() // 1000


def milliseconds(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms"


def job(bench: Bench, name: str, system: object, *numbers: int) -> Sample:
    bench.remove("monitor")
    sample = python_package.python(bench, "-m", "bench.package.monitor", name, system, "monitor",
                                   bench.scaled(HISTORY), *numbers)
    seconds, answer = sample.output.split(" ", 1)
    return replace(sample, seconds=float(seconds), output=answer)


def compare_times(bench: Bench, work: str, ours: Sample, theirs: Sample, most: float) -> None:
    bench.agree(work, ours.output, theirs.output)
    bench.line(work, milliseconds(ours.seconds), f"SQLite: {milliseconds(theirs.seconds)}",
               ours.seconds / theirs.seconds, most)


def compare_rates(bench: Bench, work: str, events: int, ours: Sample, peer: str, theirs: Sample,
                  least: float) -> None:
    bench.agree(work, ours.output, theirs.output)
    bench.line(work, f"{events / ours.seconds:,.0f} events/s",
               f"{peer}: {events / theirs.seconds:,.0f} events/s", theirs.seconds / ours.seconds,
               least=least)


def one_event(bench: Bench) -> None:
    def through(system: object) -> Sample:
        return job(bench, "alerts", system, 1, bench.scaled(SINGLE_EVENTS))

    in_python, followed, theirs = bench.medians(
        lambda: through("python"), lambda: through(bench.program), lambda: through("sqlite"))
    compare_times(bench, "one durable event to its alert, in Python", in_python, theirs, 10)
    compare_times(bench, "the same through `--follow`", followed, theirs, 20)


def batches(bench: Bench) -> None:
    size = bench.scaled(BATCH)
    ours, theirs = bench.medians(lambda: job(bench, "alerts", "python", size, 15),
                                 lambda: job(bench, "alerts", "sqlite", size, 15))
    compare_rates(bench, f"batches of {BATCH:,} events, in Python", size, ours, "SQLite", theirs, 2)


def one_key(bench: Bench) -> None:
    """After a pause, the reader always finds a new commit."""
    reads = bench.scaled(READS)
    for work, pause_ms in (("one account's total by `db.sql`, beside a writer that never rests", 0),
                           ("the same with 5 ms between reads", 5)):
        ours, theirs = bench.medians(lambda: job(bench, "state", "python", reads, pause_ms),
                                     lambda: job(bench, "state", "sqlite", reads, pause_ms))
        bench.agree(work, ours.output, str(reads))
        compare_times(bench, work, ours, theirs, 30)


@dataclass(frozen=True)
class Server:
    process: "subprocess.Popen[str]"
    url: SplitResult
    history: list[Event]
    events: Events


@contextmanager
def serving(bench: Bench, program: Path, *options: str) -> Iterator[Server]:
    """On the database `served`, whose history ends now. The server is killed at the end, so what
    is found afterwards does not rest on a clean stop."""
    size = bench.scaled(HISTORY)
    events = Events(now() - size * payments.GAP)
    history = events.batch(size)
    (bench.folder / "history.csv").write_text(payments.HEADER + "".join(map(Event.line, history)))
    bench.job("served", program, "payment=history.csv")
    with subprocess.Popen([bench.program, "serve", "served", "--quiet", *options], text=True,
                          cwd=bench.folder, stdout=subprocess.PIPE) as process:
        assert process.stdout
        try:
            yield Server(process, urlsplit(process.stdout.readline().strip()), history, events)
        finally:
            process.kill()


def send_from_many(server: Server, requests: int) -> list[Event]:
    """Each client dates and sends an event once its last is acknowledged, so they overtake each
    other. One loop on plain sockets plays them all, to leave the processor to the server."""
    head = f"POST {server.url.path}{LOAD} HTTP/1.1\r\nHost: {server.url.netloc}\r\nContent-Length: "
    sent: list[Event] = []

    def send(client: socket.socket) -> None:
        sent.append(server.events.at(now()))
        body = payments.HEADER + sent[-1].line()
        client.sendall(f"{head}{len(body)}\r\n\r\n{body}".encode())

    with selectors.DefaultSelector() as selector:
        for _ in range(min(CLIENTS, requests)):
            client = socket.create_connection((server.url.hostname, server.url.port or 0))
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            selector.register(client, selectors.EVENT_READ, (client, bytearray()))
            send(client)
        while selector.get_map():
            for key, _ in selector.select():
                client, answer = key.data
                answer += (received := client.recv(4096))
                if received and not answer.endswith(b"}"):
                    continue
                if not received or not answer.startswith(b"HTTP/1.1 200"):
                    sys.exit(f"the server did not take an event: {answer.decode()}")
                answer.clear()
                if len(sent) < requests:
                    send(client)
                else:
                    selector.unregister(client)
                    client.close()
    return sent


def in_sqlite(bench: Bench, history: list[Event], singly: list[Event]) -> Sample:
    """The time is that of the events with a commit each."""
    for ending in ("", "-wal", "-shm"):
        bench.remove(f"served.sqlite{ending}")
    with closing(payments.connect(str(bench.folder / "served.sqlite"))) as db:
        payments.commit(db, history)
        start = time.perf_counter()
        for event in singly:
            payments.commit(db, [event])
        return Sample(time.perf_counter() - start, output=db.execute(payments.TOTALS).fetchone()[0])


def many_clients(bench: Bench) -> None:
    requests = bench.scaled(REQUESTS)
    history: list[Event] = []
    sent: list[Event] = []

    def served() -> Sample:
        with serving(bench, PROGRAM) as server:
            start = time.perf_counter()
            history[:], sent[:] = server.history, send_from_many(server, requests)
            seconds = time.perf_counter() - start
        return Sample(seconds, output=bench.answer("served", payments.TOTALS))

    ours, theirs = bench.medians(served, lambda: in_sqlite(bench, history, sent))
    compare_rates(bench, f"{CLIENTS} clients that send single events to `varve serve`", requests,
                  ours, "SQLite, one event a commit", theirs, 1)
