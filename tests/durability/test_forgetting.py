"""Forgetting is atomic, frees the disk, and works beside readers and a follower."""

import json
import shutil
import signal
import time
from random import Random

from harness import seeds, wait_until
from ledger_log import CHOICES, ENTITIES, PROGRAM, payments
from service import ServiceTest

USERS = """input l(at: time, k: int). derived new(at: time, k: int).
    derived visits(at: time, k: int, n: int).
    new(T, K) :- l(T, K), not (l(S, K), S < T).
    visits(T, K, N) :- l(T, K), count(N sth (l(S, K), S <= T)).
    """


def visits(times):
    return "".join(f"{at},{at % 7}\n" for at in times)


class Forgetting(ServiceTest):
    def begins(self):
        return self.stored("SELECT history_begins FROM varve_status")[0][0]

    def tables(self):
        names = [name for name, in self.rows("SELECT name FROM varve_predicates WHERE timed")]
        return [self.rows(f"SELECT * FROM {schema}.{name} WHERE at >= 2500")
                for name in names for schema in ("certain", "possible")]

    def kill_midway(self, program):
        self.create(program)
        self.load_rows("payment", payments(range(3000)))
        self.load_rows("alarm", "at\n700\n2400\n2900\n")
        shutil.copytree(self.folder / "db", self.folder / "base")
        self.load_rows("payment", payments(range(3000, 3300)))
        expected, duration = self.tables(), None
        for seed in [None, *seeds(3)]:
            with self.subTest(seed=seed):
                shutil.rmtree(self.folder / "db")
                shutil.copytree(self.folder / "base", self.folder / "db")
                start = time.monotonic()
                process = self.start("forget", "db", "--before", "2500", "--memory", "256K")
                if duration:
                    time.sleep(duration * Random(f"{self.id()}{seed}").random())
                    process.kill()
                self.assertIn(process.wait(), (0, -signal.SIGKILL))
                duration = duration or time.monotonic() - start
                [(first,)] = self.stored("SELECT min(at) FROM loaded.payment")
                self.assertIn((self.begins(), first), [(None, 0), (2500, 2500)])
                self.load_rows("payment", payments(range(3000, 3300)))
                self.assertTrue(self.tables() == expected)
                self.varve("verify", "db", "--deep")

    def test_kills(self):
        self.kill_midway(PROGRAM)

    def test_kills_with_choices(self):
        self.kill_midway(PROGRAM + CHOICES)

    def test_kills_with_entities(self):
        self.kill_midway(PROGRAM + ENTITIES)

    def test_the_disk_is_freed_and_a_backup_goes_on(self):
        def size():
            return sum(path.stat().st_size for path in (self.folder / "db").rglob("*.sst"))

        random = Random(1)
        self.create(USERS)
        self.load_rows("l", "at,k\n" + "".join(f"{at},{random.randrange(99)}\n"
                                               for at in range(300_000)))
        whole = size()
        [(before,)] = self.stored("SELECT count(*) FROM l WHERE k = 5")
        self.varve("forget", "db", "--before", "270000")
        self.assertLess(size(), whole / 5)
        self.varve("backup", "db", "copy")
        self.varve("load", "copy", "l=-", feed="l(300000, 5).")
        self.assertEqual(self.rows("SELECT n FROM visits WHERE at = 300000", "copy"),
                         [(str(before + 1),)])
        self.varve("verify", "copy", "--deep")

    def test_keep_drops_in_larger_steps_when_much_is_remembered(self):
        def load(first, end):
            rows = "".join(f"{at},{at % 120_000}\n" for at in range(first, end))
            return self.load_rows("l", "at,k\n" + rows, "--keep", "9")

        self.create(USERS)
        self.assertIn("dropped, 120,000 kept", load(0, 120_010))
        self.assertIn("hidden until more can go, 120,000 kept", load(120_010, 120_020))
        self.assertNotIn("History", self.messages("run", "db", "--keep", "9"))
        self.assertEqual(self.stored("SELECT min(at), min(n), max(n) FROM visits"),
                         [(120_010, 2, 2)])
        self.assertIn("dropped, 120,000 kept", load(120_020, 250_000))
        self.assertEqual(self.stored("SELECT min(n), max(n) FROM visits"), [(3, 3)])

    def test_a_reader_keeps_its_commit(self):
        self.create(USERS)
        self.load_rows("l", "at,k\n" + visits(range(60_000)))
        reader = self.start("sql", "db", "SELECT * FROM visits")
        self.assertEqual(reader.stdout.readline(), "at,k,n\n")
        self.varve("forget", "db", "--before", "59000")
        self.assertEqual(len(reader.stdout.readlines()), 60_000)
        self.assertEqual(self.stored("SELECT count(*) FROM visits"), [(1000,)])

    def test_a_follower_keeps_a_window_and_loses_no_alert(self):
        self.create(USERS)
        self.follow("l=" + self.put("log", "at,k\n"), "--keep", "20", "--print", "new",
                    "--format", "jsonl", "--quiet")
        for first in range(0, 300, 100):
            self.append("log", visits(range(first, first + 100)))
            wait_until(lambda: self.begins() == first + 79, "history to move on")
        self.append("log", "5,8\n300,9\n")
        lines = [json.loads(self.follower.stdout.readline()) for _ in range(8)]
        self.assertEqual([line["fact"]["k"] for line in lines], [*range(7), 9])
        self.assertIn("history begins", self.stored("SELECT reason FROM varve_rejects")[0][0])
        self.assertEqual(self.stored("SELECT n FROM visits WHERE at = 299"), [(43,)])

    def test_beside_a_follower(self):
        self.create(USERS)
        self.follow("l=" + self.put("log", "at,k\n" + visits(range(100))), "--quiet")
        self.await_rows(100)
        self.varve("forget", "db", "--before", "99")
        self.append("log", visits(range(100, 110)))
        self.await_rows(11, "SELECT * FROM visits")
        self.assertEqual(self.stored("SELECT * FROM new"), [])
        self.assertEqual(self.stored("SELECT n FROM visits WHERE at = 109"), [(16,)])

    def test_a_consumer_that_is_too_far_behind_is_told(self):
        self.create(USERS + "publish visits.")
        self.load_rows("l", "at,k\n" + visits(range(100)))
        self.load_rows("l", "at,k\n" + visits(range(100, 110)))
        self.assertIn("100 recorded changes", self.messages("forget", "db", "--before", "100"))
        self.assertEqual(len(self.varve("changes", "db", "--after", "100").splitlines()), 10)
        self.assertIn("forgotten", self.messages("changes", "db", "--after", "3", status=1))
