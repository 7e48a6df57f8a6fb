"""Starts `varve serve`, sends it rows, and reads what comes of them."""

import http.client
import json
import signal
import socket
from contextlib import closing
from urllib.parse import urlencode, urlsplit

from harness import PATIENCE
from serving import ExplorerTest

PAYMENTS = """
input   payment(at: time, account: text, amount: int).
derived alert(at: time, account: text).
alert(T, A) :- payment(T, A, X), X > 100.
publish alert.
"""


def payments(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [("at", "account", "amount"), *rows])


def as_text(rows):
    """As FolderTest.rows gives them."""
    return sorted(tuple(map(str, row)) for row in rows)


class ServerTest(ExplorerTest):
    port = 0
    bearer = {}

    def serve(self, *options):
        self.server = self.start("serve", "db", "--quiet", *options)
        self.address = self.server.stdout.readline().strip()
        if not self.address:
            self.fail(self.server.stderr.read())
        self.port = urlsplit(self.address).port

    def serve_again(self, *options):
        """With the token that is kept, and where the last server was."""
        self.serve("--token-file", "token", "--listen", f"127.0.0.1:{self.port}", *options)
        self.bearer = {"Authorization": "Bearer " + (self.folder / "token").read_text().strip()}

    def stop(self):
        """Returns all that the server has printed after its address."""
        self.server.send_signal(signal.SIGINT)
        printed = "".join(self.server.communicate(timeout=PATIENCE))
        self.assertIn(self.server.returncode, (0, 130), printed)
        return printed

    def connect(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)

    def exchange(self, route, body=None, headers=None, **parameters):
        """The status and the text of the answer. It leaves no connection open."""
        with closing(self.connect()) as connection:
            connection.request("GET" if body is None else "POST",
                               f"{urlsplit(self.address).path}{route}?{urlencode(parameters)}",
                               body, self.bearer if headers is None else headers)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def send(self, body, status=200, route="load", predicate="payment", **parameters):
        """As a shipper does, it tries again while the server is busy."""
        for _ in range(PATIENCE // 5):
            got, text = self.exchange(f"api/{route}", body, predicate=predicate, **parameters)
            if got != 503:
                break
        self.assertEqual(got, status, text)
        return json.loads(text)

    def changes(self, **parameters):
        status, text = self.exchange("api/changes", **parameters)
        self.assertEqual(status, 200, text)
        return [json.loads(line) for line in text.splitlines()]

    def metrics(self):
        status, text = self.exchange("metrics")
        self.assertEqual(status, 200, text)
        pairs = (line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#"))
        return {name.removeprefix("varve_"): float(value) for name, value in pairs}

    def begin(self, *headers, end="\r\n"):
        """A socket on which the head of a load has been sent."""
        client = self.enterContext(socket.create_connection(("127.0.0.1", self.port), PATIENCE))
        lines = [f"POST {urlsplit(self.address).path}api/load?predicate=payment HTTP/1.1",
                 f"Host: 127.0.0.1:{self.port}", *headers]
        client.sendall(("".join(line + "\r\n" for line in lines) + end).encode())
        return client

    def assert_stored(self, rows, table="payment"):
        self.assertEqual(self.rows(f"SELECT * FROM {table}"), as_text(rows))

    def replay(self, changes):
        """The facts that hold at the end. No change may be missing, or be no change."""
        self.assertEqual([change["number"] for change in changes], list(range(1, len(changes) + 1)))
        facts = set()
        for change in changes:
            fact = tuple(map(str, change["fact"].values()))
            self.assertNotEqual(fact in facts, change["holds"], change)
            facts ^= {fact}
        return sorted(facts)
