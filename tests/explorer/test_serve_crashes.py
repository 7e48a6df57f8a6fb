"""`varve serve`: nothing is lost while it, a follower and a consumer are killed at random.

Each seed makes 25 kills, so VARVE_SEEDS=0:8 makes 200.
"""

import http.client
import itertools
import json
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from feeding import ServerTest, as_text, payments
from harness import seeds, wait_until

KILLS = 25
# A late payment both raises an alert in the past and withdraws one.
FIRST_IN_A_WHILE = """
input   payment(at: time, account: text, amount: int).
derived alert(at: time, account: text).
alert(T, A) :- payment(T, A, _), not (payment(S, A, _), S < T, S >= T - 5).
publish alert.
"""


class Crashes(ServerTest):
    def produce(self, skew, deliver):
        """Returns the rows that were acknowledged."""
        dice = random.Random(skew)
        rows = []
        for step in itertools.count():
            if self.is_over.wait(0.005):
                return rows
            now = 1000 + int((time.monotonic() - self.began) * 100) + skew
            batch = [(now + i, dice.choice("abcdefgh"), step) for i in range(dice.randint(1, 3))]
            if deliver(batch):
                rows += batch

    def post(self, rows):
        """Only once. A row with no answer may or may not be stored."""
        self.sent += rows
        try:
            status, text = self.exchange("api/load", payments(*rows), predicate="payment")
        except (OSError, http.client.HTTPException):
            return False
        self.assertIn(status, (200, 503), text)
        return status == 200

    def append(self, rows):
        self.sent += rows
        with open(self.folder / "log.csv", "a") as log:
            log.write(payments(*rows).partition("\n")[2])
        return True

    def consumed(self):
        whole, end, _ = (self.folder / "consumed").read_bytes().rpartition(b"\n")
        return whole + end

    def start_consumer(self):
        """It goes on after the last whole line that it has written."""
        lines = self.consumed()
        with open(self.folder / "consumed", "ab") as output:
            output.truncate(len(lines))
            last = json.loads(lines.splitlines()[-1])["number"] if lines else 0
            return self.start("changes", "db", "--follow", "--after", str(last), stdout=output)

    def start_follower(self):
        return self.start("load", "db", "payment=log.csv", "--follow", "--quiet")

    def start_server(self):
        self.serve_again()
        return self.server

    def kill(self, process):
        process.kill()
        errors = process.communicate()[1]
        self.assertEqual(process.returncode, -9, f"{process.args} ended by itself:\n{errors}")

    def test_every_acknowledged_row_is_stored_and_every_change_consumed(self):
        self.create(FIRST_IN_A_WHILE)
        self.write("log.csv", payments())
        self.write("consumed", "")
        self.sent, self.is_over, self.began = [], threading.Event(), time.monotonic()
        starters = [self.start_server, self.start_follower, self.start_consumer]
        running = [start() for start in starters]
        with ThreadPoolExecutor(4) as pool:
            producers = [pool.submit(self.produce, skew, self.post) for skew in (-300, 0, 40)]
            producers.append(pool.submit(self.produce, -20, self.append))
            try:
                for dice in map(random.Random, seeds(1)):
                    for _ in range(KILLS):
                        time.sleep(dice.uniform(0, 0.4))
                        victim = dice.randrange(len(running))
                        self.kill(running[victim])
                        running[victim] = starters[victim]()
                wait_until(lambda: self.post([(0, "last", 0)]), "the last server")
            finally:
                self.is_over.set()
        *posted, appended = (set(as_text(producer.result())) for producer in producers)
        self.assertTrue(all(posted), "a producer has had no answer")

        def stored():
            return set(self.rows("SELECT * FROM payment"))

        self.append([(0, "end", 0)])
        wait_until(lambda: ("0", "end", "0") in stored() or running[1].poll(), "the file's end")
        last = self.send(payments())["last_change"]
        wait_until(lambda: self.consumed().count(b"\n") >= last or running[2].poll(), "changes")
        for process in running:
            self.kill(process)

        rows = stored()
        self.assertEqual(appended.union(*posted) - rows, set())
        self.assertEqual(rows - set(as_text(self.sent)), set())
        self.assert_stored([], "varve_rejects")
        self.assertEqual(self.consumed().decode(), self.varve("changes", "db"))
        changes = [json.loads(line) for line in self.consumed().splitlines()]
        events = {(int(at), account) for at, account, _ in rows}
        alerts = as_text((at, account) for at, account in events
                         if not any((at - back, account) in events for back in range(1, 6)))
        self.assertEqual(self.replay(changes), alerts)
        self.assert_stored(alerts, "alert")
        self.assertFalse(all(change["holds"] for change in changes), "nothing was withdrawn")
        self.varve("verify", "db", "--deep")
