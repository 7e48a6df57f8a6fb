"""`varve serve`: its changes and metrics, and the files and writers beside it."""

import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlsplit

from feeding import PAYMENTS, ServerTest, as_text, payments
from harness import ENDLESS_PROGRAM, NO_LIMITS, wait_until


class Beside(ServerTest):
    def setUp(self):
        super().setUp()
        self.create(PAYMENTS)

    def test_changes_after_a_number(self):
        self.serve()
        self.assertEqual(self.changes(), [])
        self.send(payments((5, "a", 200)))
        self.send(payments((1, "b", 200)))
        self.assertEqual(self.changes(after=1), [
            {"number": 2, "predicate": "alert", "holds": True, "fact": {"at": 1, "account": "b"}}])
        self.assertEqual(self.exchange("api/changes", after=0)[1], self.varve("changes", "db"))
        self.assertEqual(self.changes(after=2, wait=1), [])
        self.assertEqual(self.exchange("api/changes", after=3)[0], 410)
        self.assertEqual(self.exchange("api/changes", after=-1)[0], 400)

    def test_waiting_ends_at_a_change_or_when_the_server_stops(self):
        self.serve()
        with ThreadPoolExecutor() as clients:
            waiting = [clients.submit(self.changes, after=0, wait=3600) for _ in range(3)]
            self.send(payments((1, "a", 1)))
            self.assert_stored([], "alert")
            self.assertFalse(any(client.done() for client in waiting))
            self.send(payments((2, "a", 200)))
            for client in waiting:
                self.assertEqual(self.replay(client.result()), [("2", "a")])
        connection = self.enterContext(closing(self.connect()))
        connection.request("GET", urlsplit(self.address).path + "api/changes?after=1&wait=3600")
        self.metrics()
        self.stop()

    def test_requests_that_arrive_together_share_a_commit(self):
        self.serve()
        rows = [(at, "a", 200) for at in range(256)]
        with ThreadPoolExecutor(64) as clients:
            for first in range(0, len(rows), 64):
                self.server.send_signal(signal.SIGSTOP)
                bodies = map(payments, rows[first:first + 64])
                sockets = [self.begin(f"Content-Length: {len(body)}", end="\r\n" + body)
                           for body in bodies]
                self.server.send_signal(signal.SIGCONT)
                self.assertEqual(set(clients.map(lambda client: client.recv(12), sockets)),
                                 {b"HTTP/1.1 200"})
        wait_until(lambda: self.metrics()['rows_total{predicate="payment"}'] == 256, "the count")
        self.assertLess(self.metrics()["commit_seconds_count"], len(rows))
        self.assert_stored(rows)

    def test_files_are_followed_beside_requests(self):
        self.serve("payment=" + self.write("log.csv", payments((0, "file", 200))))
        with open(self.folder / "log.csv", "a", buffering=1) as log:
            for at in range(1, 20):
                log.write(f"{at},file,200\n")
                self.send(payments((at - 1, "net", 200)))
            self.send(payments((19, "net", 200)))
        wait_until(lambda: len(self.changes()) >= 40, "the file's rows")
        self.assertEqual(self.replay(self.changes()),
                         as_text((at, who) for at in range(20) for who in ("file", "net")))

    def test_other_writers_take_turns_and_may_change_the_program(self):
        self.serve()
        self.send(payments((1, "a", 50), (2, "b", 200)))
        self.varve("load", "db", "payment=" + self.write("more.csv", payments((3, "c", 300))))
        self.assertEqual(self.send(payments((4, "d", 400)))["last_change"], 3)
        self.send("at\n1\n", 400, predicate="audit")
        self.varve("program", "db", self.write(
            "new.vl", "input audit(at: time)." + PAYMENTS.replace("X > 100", "X < 250")))
        self.send("at\n1\n", predicate="audit")
        self.send(payments((5, "e", 5), (6, "f", 600)))
        self.assertEqual(self.replay(self.changes()), as_text([(1, "a"), (2, "b"), (5, "e")]))
        self.assertEqual(self.ask("sql", query="SELECT count(*) FROM audit")["rows"][0]["cells"],
                         ["1"])
        self.stop()
        self.varve("verify", "db", "--deep")

    def test_a_request_that_cannot_be_taken_now_is_told_to_come_again(self):
        self.recreate(PAYMENTS + ENDLESS_PROGRAM)
        self.serve()
        self.send(payments((1, "a", 1)))
        self.start("load", "db", "go=" + self.write("go.csv", "at\n1\n"), *NO_LIMITS)
        wait_until(lambda: self.exchange("api/load", "", predicate="payment")[0] == 503,
                   "the other writer's turn")
        self.assertEqual(self.metrics()["backlog_requests"], 0)


class Metrics(ServerTest):
    def setUp(self):
        super().setUp()
        self.create("time timestamp." + PAYMENTS)
        self.serve()
        self.send(payments(("2020-01-01", "a", 200), ("2020-01-01", "b", 1), ("never", "c", 1)))
        wait_until(lambda: self.metrics()["commit_seconds_count"] > 0, "the commit to be counted")

    def test_they_tell_what_has_happened(self):
        metrics = self.metrics()
        expected = {'rows_total{predicate="payment"}': 2, 'rejects_total{predicate="payment"}': 1,
                    "backlog_requests": 0, "backlog_bytes": 0, "last_change": 1, "has_model": 1,
                    'commit_seconds_bucket{le="+Inf"}': 1}
        self.assertEqual({name: metrics[name] for name in expected}, expected)
        self.assertAlmostEqual(metrics["clock_lag_seconds"], time.time() - 1577836800, delta=3600)

    def test_promtool_accepts_them(self):
        self.require("promtool")
        check = subprocess.run(["promtool", "check", "metrics"], input=self.exchange("metrics")[1],
                               text=True, capture_output=True)
        self.assertEqual((check.returncode, check.stdout + check.stderr), (0, ""))
