"""How long each view of the explorer waits for its answers, on the flights and on the pallets."""

import http.client
import json
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from bench import entities, flights
from bench.harness import Bench, Sample

TARGET_SECONDS = 0.3
Request = tuple[str, dict[str, object]]


class Explorer:
    def __init__(self, bench: Bench, name: str, address: str) -> None:
        self.bench, self.name, self.url = bench, name, urlsplit(address)

    def ask(self, request: Request) -> Any:
        connection = http.client.HTTPConnection(self.url.netloc)
        connection.request("POST", f"{self.url.path}api/{request[0]}", json.dumps(request[1]))
        answer = json.load(connection.getresponse())
        connection.close()
        if "error" in answer:
            raise SystemExit(f"{request}: {answer['error']}")
        return answer

    def view(self, work: str, *requests: Request) -> Any:
        """Asks as a page that has just been opened: for the status, for the program, and then for
        all of the view at once. Returns the first of those answers."""
        def once() -> Sample:
            start = time.perf_counter()
            self.ask(("status", {}))
            self.ask(("program", {}))
            with ThreadPoolExecutor() as threads:
                answers = list(threads.map(self.ask, requests))
            return Sample(time.perf_counter() - start, output=json.dumps(answers[0]))

        [median] = self.bench.medians(once)
        self.bench.line(f"explorer, {self.name}: {work}", f"{median.seconds:.3f} s",
                        f"{TARGET_SECONDS} s", median.seconds / TARGET_SECONDS, 1)
        return json.loads(median.output)

    def timeline(self, work: str, condition: str, selection: dict[str, object]) -> None:
        activity = self.view(work, ("activity", selection), ("facts", selection))
        self.bench.agree(work, str(sum(activity["counts"])), self.bench.answer(
            self.name, f"SELECT count(*) FROM {selection['predicate']} WHERE {condition}"))

    def why(self, work: str, query: str) -> None:
        """Of the query's first row."""
        fact = self.ask(("sql", {"query": query}))["rows"][0]["fact"]
        answer = self.view(work, ("why", {"fact": fact, "depth": 2}))
        self.bench.agree(work, str(answer["holds"]), "True")


@contextmanager
def serving(bench: Bench, database: str) -> Iterator[Explorer]:
    with subprocess.Popen([bench.program, "ui", database, "--no-browser", "--quiet"], text=True,
                          cwd=bench.folder, stdout=subprocess.PIPE,
                          stderr=subprocess.DEVNULL) as server:
        assert server.stdout
        try:
            yield Explorer(bench, database, server.stdout.readline().strip())
        finally:
            server.terminate()


def of_flights(bench: Bench) -> None:
    flights.FLIGHTS.varve(bench, "flights", f"flight={flights.make_flights(bench)}")
    with serving(bench, "flights") as explorer:
        explorer.view("overview", ("overview", {}))
        explorer.timeline("timeline of all", "1", {"predicate": "flight"})
        explorer.timeline("timeline of a day", "date(at) = '2001-04-06'",
                          {"predicate": "flight", "from": "2001-04-06", "to": "2001-04-07"})
        explorer.timeline("timeline of a route", flights.ROUTE,
                          {"predicate": "flight", "where": ["origin=ORD", "destination=SFO"]})
        explorer.timeline("timeline of a rare delay", "delay = 700",
                          {"predicate": "flight", "where": "delay=700"})
        explorer.why("why, of the longest streak", "SELECT * FROM streak ORDER BY length DESC")
        explorer.why("why, of a knock-on", "SELECT * FROM knock_on ORDER BY at DESC")
        explorer.view("why not", ("why", {"fact": 'knock_on(@2001-06-01T03:00:00, "ORD", "SFO")'}))
        explorer.view("a page of SQL",
                      ("sql", {"query": f"SELECT * FROM flight WHERE {flights.ROUTE}"}))


def of_pallets(bench: Bench) -> None:
    pallets = bench.scaled(entities.MILLION)
    bench.job("pallets", entities.PROGRAM, *entities.make_inputs(bench, pallets))
    doubtful = f"p{pallets // 200 * 100}"
    with serving(bench, "pallets") as explorer:
        explorer.view("overview", ("overview", {}))
        explorer.timeline("timeline of all", "1", {"predicate": "scan"})
        explorer.timeline("timeline of a pallet", f"pallet = '{doubtful}'",
                          {"predicate": "scan", "where": f"pallet={doubtful}"})
        explorer.view("the doubtful entities", ("entities", {}))
        entity = explorer.view("six explanations side by side", ("entity", {"key": doubtful}))
        bench.agree("explanations", str(len(entity["explanations"])), "6")
        explorer.why("why", f"SELECT * FROM possible.warmed WHERE pallet = '{doubtful}'")
        explorer.view("a page of SQL", ("sql", {"query": "SELECT * FROM possible.warmed"}))
