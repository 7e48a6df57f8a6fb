"""Starts `varve ui` on the examples' databases, and asks it."""

import http.client
import json
from urllib.parse import urlsplit

from harness import PATIENCE, ROOT, FolderTest

EXAMPLES = ROOT / "examples"
LINES = """
time timestamp.
input   line(at: time, message: text).
derived odd(at: time, message: text).
odd(T, M) :- line(T, M), M != "".
"""


class ExplorerTest(FolderTest):
    def serve(self, *options):
        self.server = self.start("ui", "db", "--no-browser", *options)
        self.address = self.server.stdout.readline().strip()
        if not self.address:
            self.fail(self.server.stderr.read())

    def load_flights(self):
        self.varve("init", "db", EXAMPLES / "flights/flights.vl")
        self.varve("load", "db", f"flight={EXAMPLES}/flights/2001-*.csv.zst")

    def load_pallets(self):
        """The berries have six explanations, and the lettuce has one."""
        folder = EXAMPLES / "supply_chain"
        self.varve("init", "db", folder / "pallets.vl")
        self.varve("load", "db", f"scan={folder}/monday_scans.csv",
                   f"spoiled={folder}/monday_spoiled.csv")

    def add_lines(self, *messages, day=1):
        rows = (json.dumps({"at": f"2024-01-{day:02} 00:00:{second:02}", "message": message})
                for second, message in enumerate(messages))
        self.varve("load", "db", "line=" + self.write("lines.jsonl", "\n".join(rows)))

    def request(self, path, body=None, method=None, **headers):
        """A path is relative to the printed address, unless it begins with a slash."""
        url = urlsplit(self.address)
        connection = http.client.HTTPConnection(url.hostname, url.port, timeout=PATIENCE)
        self.addCleanup(connection.close)
        connection.request(method or ("GET" if body is None else "POST"),
                           path if path.startswith("/") else url.path + path, body, headers)
        return connection.getresponse()

    def ask(self, route, status=200, **parameters):
        response = self.request(f"api/{route}", json.dumps(parameters))
        answer = json.load(response)
        self.assertEqual(response.status, status, answer)
        return answer

    def refusal(self, route, status=400, **parameters):
        return self.ask(route, status, **parameters)["error"]
