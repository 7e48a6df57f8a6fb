"""Readers see whole commits: beside a writer, and where they cannot write."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from harness import FolderTest
from ledger_log import PROGRAM, payments

BATCH, BATCHES = 500, 30
# The rows, through the primary table and through an index; and any balance without its payment.
QUERY = """SELECT (SELECT count(*) FROM payment),
  (SELECT count(*) FROM payment WHERE account IN (SELECT account FROM payment)),
  (SELECT count(*) FROM balance),
  (SELECT count(*) FROM payment WHERE at <= (SELECT max(at) FROM balance))"""


class Readers(FolderTest):
    def write_batches(self):
        # Every third batch is late, so commits also rewind.
        for number in sorted(range(BATCHES), key=lambda n: n + 1.5 * (n % 3 == 0)):
            self.write("batch.csv", payments(range(number * BATCH, (number + 1) * BATCH)))
            self.varve("load", "db", "payment=batch.csv", "--memory", "64K")

    def assert_whole(self, database):
        [(rows, indexed, balances, computed)] = self.rows(QUERY, database)
        self.assertEqual((int(rows) % BATCH, indexed, balances), (0, rows, computed))
        return rows, balances

    def test_queries_and_backups_beside_a_writer(self):
        self.create(PROGRAM)
        seen = set()
        with ThreadPoolExecutor() as pool:
            writer = pool.submit(self.write_batches)
            while not writer.done():
                state = self.assert_whole("db")
                if state not in seen and len(seen) % 10 == 5:
                    shutil.rmtree(self.folder / "copy", ignore_errors=True)
                    self.varve("backup", "db", "copy")
                    self.assert_whole("copy")
                    self.varve("verify", "copy")
                seen.add(state)
            writer.result()
        self.assertGreater(len(seen), 3)
        self.assertEqual(self.assert_whole("db"), (str(BATCH * BATCHES),) * 2)

    def test_a_follower_keeps_what_readers_replay_short(self):
        self.create(PROGRAM)
        follower = self.start("load", "db", "payment=-", "--follow", "--memory", "1M")
        sizes = [0]
        for number, line in enumerate(payments(range(250)).splitlines(keepends=True)):
            follower.stdin.write(line)
            follower.stdin.flush()
            if number == 0:
                continue
            self.assertTrue(any("1 new" in message for message in follower.stderr))
            with suppress(FileNotFoundError):
                sizes.append((self.folder / "db/JOURNAL").stat().st_size)
            self.assertLess(sizes[-1], 100_000)
            if sizes[-1] < max(sizes):
                break
        self.assertLess(sizes[-1], max(sizes))
        self.assertEqual(self.rows("SELECT count(*) FROM payment"), [(str(number),)])

    def test_readers_change_nothing(self):
        """Permissions do not bind root, so the test also compares the folder."""
        self.create(PROGRAM)
        self.varve("load", "db", "payment=" + self.write("batch.csv", payments(range(BATCH))))
        paths = [self.folder / "db", *(self.folder / "db").rglob("*")]
        for path in paths:
            self.addCleanup(path.chmod, path.stat().st_mode)
            path.chmod(path.stat().st_mode & 0o555)
        before = [os.stat(path).st_mtime_ns for path in paths]
        self.assert_whole("db")
        for command in (["models"], ["status"], ["verify", "--deep"], ["program"],
                        ["why", 'balance(0, "account number 0", 0)'], ["backup", "copy"]):
            self.varve(command[0], "db", *command[1:])
        self.assertIn(str(BATCH), self.varve("shell", "db", feed="SELECT count(*) FROM payment;"))
        self.assertEqual([os.stat(path).st_mtime_ns for path in paths], before)
