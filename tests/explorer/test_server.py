"""The command `varve ui`: who may ask it, and the limits on what they ask."""

import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock
from urllib.parse import urlsplit

from harness import ENDLESS_QUERY, PATIENCE, wait_until
from serving import LINES, ExplorerTest

ENDLESS = ENDLESS_QUERY.format("count(*)")


class Serving(ExplorerTest):
    def setUp(self):
        super().setUp()
        self.create(LINES)
        self.add_lines("one", "two")

    def test_it_listens_on_the_loopback_alone_with_a_new_token_each_time(self):
        self.serve()
        first = urlsplit(self.address)
        self.assertRegex(self.address, r"^http://127\.0\.0\.1:\d+/[0-9a-f]{32}/$")
        sockets = [line.split() for name in ("tcp", "tcp6")
                   for table in Path("/proc/net").glob(name)
                   for line in table.read_text().splitlines()]
        self.assertEqual([s[1] for s in sockets if s[1].endswith(f":{first.port:04X}")
                          and s[3] == "0A"], [f"0100007F:{first.port:04X}"])
        self.assertIn("Address already in use", self.messages(
            "ui", "db", "--no-browser", "--port", str(first.port), status=1))

        self.server.send_signal(signal.SIGINT)
        self.assertEqual(self.server.wait(PATIENCE), 130)
        self.serve("--port", str(first.port))
        self.assertEqual(urlsplit(self.address).port, first.port)
        self.assertEqual(self.request(first.path).status, 403)

    def test_it_opens_the_browser_or_says_that_it_cannot(self):
        opener = self.folder / self.write("xdg-open", '#!/bin/sh\necho "$@" > opened\nexit 3\n')
        opener.chmod(0o755)
        self.enterContext(mock.patch.dict(os.environ, PATH=f"{self.folder}:{os.environ['PATH']}"))
        server = self.start("ui", "db", "--quiet")
        address = server.stdout.readline()
        self.assertIn("no browser could be opened", server.stderr.readline())
        # Any user can read the command line, so the token is in a file that they cannot.
        page = self.folder / (self.folder / "opened").read_text().strip()
        self.assertNotIn(urlsplit(address).path.strip("/\n"), str(page))
        self.assertEqual(page.stat().st_mode & 0o777, 0o600)
        self.assertIn(f'http-equiv=refresh content="0;url={address.strip()}"', page.read_text())
        server.send_signal(signal.SIGINT)
        self.assertEqual(server.wait(PATIENCE), 130)
        self.assertFalse(page.exists())

    def test_a_wrong_folder_or_port_is_refused_at_once(self):
        self.assertIn("nowhere", self.messages("ui", "nowhere", status=1))
        self.assertIn("too large", self.messages("ui", "db", "--port", "70000", status=2))

    def test_every_request_needs_the_token_and_its_own_host_and_origin(self):
        self.serve()
        url = urlsplit(self.address)
        for path in ("", "app.js", "chart.min.js", "api/status"):
            response = self.request(path)
            self.assertEqual(response.status, 200)
            self.assertIn("default-src 'none'; script-src 'self';",
                          response.headers["Content-Security-Policy"])
            self.assertEqual(self.request(f"/{path}").status, 403)
            self.assertEqual(self.request(f"/{'0' * 32}/{path}").status, 403)
            for header in ({"Host": f"other.invalid:{url.port}"}, {"Host": "127.0.0.1"},
                           {"Origin": "http://other.invalid"}, {"Origin": "null"},
                           {"Origin": "http://127.0.0.1:1"}):
                self.assertEqual(self.request(path, **header).status, 403, header)
        own = f"localhost:{url.port}"
        self.assertEqual(self.request("", Host=own, Origin=f"http://{own}").status, 200)
        self.assertEqual(self.request(url.path[:-1]).headers["Location"], url.path)

    def test_bad_requests_are_told_why(self):
        self.serve()
        for status, response in ((404, self.request("../db/FORMAT")),
                                 (404, self.request("api/load")),
                                 (405, self.request("api/status", method="DELETE")),
                                 (400, self.request("api/sql", "[1")),
                                 (413, self.request("api/sql", " " * (2 << 20)))):
            self.assertEqual((response.status, list(json.load(response))), (status, ["error"]))
        self.assertEqual(self.refusal("why"), "`fact` is missing")
        self.assertIn("limit: 5000 is too large", self.refusal("sql", query="SELECT 1", limit=5000))
        self.assertIn("more than once", self.refusal("sql", query=["SELECT 1", "SELECT 2"]))
        self.assertIn("not a text", self.refusal("sql", query={}))

    def test_queries_change_nothing_and_touch_no_file(self):
        def files():
            return {file: file.read_bytes() for file in self.folder.rglob("*") if file.is_file()}

        before = files()
        self.serve()
        for query in ("ATTACH 'new.db' AS new", "VACUUM INTO 'new.db'", "DELETE FROM line",
                      "SELECT load_extension('x')", "SELECT readfile('rules.vl')",
                      "SELECT writefile('new', 'x')", "PRAGMA temp_store_directory = '.'",
                      "PRAGMA hard_heap_limit = 0", "CREATE INDEX i ON line(message)"):
            self.assertRegex(self.refusal("sql", query=query),
                             "only reads|not available|no such function")
        self.assertEqual(files(), before)

    def test_the_limit_on_time(self):
        self.serve("--timeout", "200ms")
        self.assertIn("more than 0.2 s", self.refusal("sql", 422, query=ENDLESS))

    def test_the_limits_on_memory_and_rows(self):
        self.serve("--memory", "64M", "--timeout", "1h")
        for query in ("SELECT randomblob(500000000)", ENDLESS_QUERY.format("median(i)"),
                      "SELECT " + ", ".join(["randomblob(1000000)"] * 500)):
            self.assertIn("--memory", self.refusal("sql", 422, query=query))
        self.assertIn("at most 1,000,000 rows",
                      self.refusal("csv", 422, query=ENDLESS_QUERY.format("i")))
        self.assertEqual(self.ask("sql", query="SELECT median(length(message)) FROM line")["rows"],
                         [{"cells": ["3.0"], "fact": None}])

    def test_a_query_ends_when_it_is_cancelled_or_the_server_stops(self):
        self.serve("--timeout", "1h")
        with ThreadPoolExecutor() as threads:
            first, second = (threads.submit(self.refusal, "sql", 409, query=ENDLESS, id=name)
                             for name in ("first", "second"))
            # Each opens the database for itself.
            wait_until(lambda: self.open_manifests() >= 2, "both queries")
            self.ask("cancel", id="first")
            self.assertEqual(first.result(), "cancelled")
            self.assertFalse(second.done())
            self.server.terminate()
            self.assertEqual(second.result(), "cancelled")
        self.assertEqual(self.server.wait(PATIENCE), 130)

    def open_manifests(self):
        return sum("MANIFEST" in os.path.realpath(link)
                   for link in Path(f"/proc/{self.server.pid}/fd").iterdir())
