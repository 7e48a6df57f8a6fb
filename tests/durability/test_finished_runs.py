"""A reader keeps the conclusions of the last finished run until the next has finished."""

import json
from concurrent.futures import ThreadPoolExecutor
from random import Random

from harness import ENDLESS_PROGRAM, NO_LIMITS, seeds, wait_until
from ledger_log import CHANGED, PROGRAM, payments
from service import ServiceTest

COUNTS = "SELECT (SELECT count(*) FROM loaded.payment) AS a, (SELECT count(*) FROM balance) AS b"


class BesideAWriter(ServiceTest):
    def write_on(self, random):
        for step in range(1, 9):
            options = ["--memory", random.choice(["64K", "64K", "1G"])]
            way = random.choice(["", "always", "never", "midway"])
            action = ["load", "late", "retract", "program"][step % 4]
            if action == "program":
                self.messages("program", "db", self.write(
                    "rules.vl", [CHANGED, PROGRAM][step // 4 % 2] + self.statement), *options)
                continue
            times = {"load": range(step * 10_000, step * 10_000 + 4000), "late": [2 * step + 1],
                     "retract": [2 * step]}[action]
            self.load_rows("payment", payments(times), *options, repair=way,
                           verb=action if action == "retract" else "load")

    def test_input_and_conclusions_go_together(self):
        for seed in seeds(2):
            self.statement = "publish due." * (seed % 2)
            self.recreate(PROGRAM + self.statement)
            self.load_rows("payment", payments(range(0, 8000, 2)))
            seen = set()
            with self.subTest(seed=seed), ThreadPoolExecutor() as pool:
                writer = pool.submit(self.write_on, Random(seed))
                while not writer.done():
                    output, errors = self.streams("sql", "db", COUNTS, "--format", "jsonl")
                    rows, balances = json.loads(output).values()
                    self.assertEqual((balances, errors), (rows, ""))
                    seen.add(rows)
                writer.result()
                self.assertGreater(len(seen), 1)


class Unfinished(ServiceTest):
    def begin(self, more=""):
        self.create(PROGRAM + "due(T + 50, A) :- payment(T, A, 0)." + more)
        self.load_rows("payment", payments(range(2, 4002, 2)))

    def store_a_late_row(self, time=1):
        self.load_rows("payment", payments([time]), "--no-run", repair="never")

    def assert_old_conclusions(self, rows, database="db"):
        self.assertEqual(self.rows(COUNTS, database), [(str(rows), "2000")])
        self.assertEqual(self.rows("SELECT count(*) FROM certain.balance", database), [("2000",)])
        self.assertIn("payment(100,", self.varve("why", database, 'due(150, "account number 18")'))
        self.assertRegex(self.varve("status", database), r"balance +2,000")
        self.varve("verify", database, "--deep")

    def assert_runs_on(self, rows, database="db"):
        self.varve("run", database)
        self.assertEqual(self.rows(COUNTS, database), [(str(rows),) * 2])
        self.varve("verify", database, "--deep")

    def test_changes_that_are_only_stored(self):
        self.begin()
        self.load_rows("payment", payments([100]), "--no-run", verb="retract")
        self.assert_old_conclusions(1999)
        self.store_a_late_row()
        self.assert_old_conclusions(2000)
        self.store_a_late_row(3)
        self.assert_runs_on(2001)

    def test_an_index_is_made_meanwhile(self):
        self.begin()
        self.store_a_late_row()
        self.varve("sql", "db", "CREATE INDEX by_amount ON payment(amount)")
        self.assert_old_conclusions(2001)
        self.assert_runs_on(2001)

    def test_a_program_that_is_only_stored(self):
        self.begin()
        more = (self.folder / "rules.vl").read_text() + "derived z(at: time). z(T) :- due(T, _)."
        self.varve("program", "db", self.write("more.vl", more), "--no-run")
        self.assertEqual(self.rows(COUNTS), [("2000", "2000")])
        self.assertEqual(self.rows("SELECT * FROM z"), [])
        self.assert_runs_on(2000)

    def test_a_backup_is_made_meanwhile(self):
        self.begin()
        self.store_a_late_row()
        self.varve("backup", "db", "copy")
        self.assert_old_conclusions(2001, "copy")
        self.assert_runs_on(2001, "copy")

    def files(self):
        return set((self.folder / "db").rglob("*.sst"))

    def test_a_killed_run(self):
        self.begin(ENDLESS_PROGRAM + "publish due.")
        self.store_a_late_row()
        self.load_rows("go", "at\n5000\n", "--no-run")
        before = self.files()
        runner = self.start("run", "db", *NO_LIMITS, "--memory", "64K", repair="never")
        wait_until(lambda: len(self.files() - before) > 3, "commits")
        runner.kill()
        runner.wait()
        self.assert_old_conclusions(2001)
        self.varve("retract", "db", "go", "--where", "true", "--no-run")
        self.assert_runs_on(2001)

    def test_the_disk_is_given_back(self):
        def size():
            return sum(file.stat().st_size for file in self.files())

        self.create(PROGRAM)
        self.load_rows("payment", payments(range(30_000)))
        before = size()
        self.varve("retract", "db", "payment", "--where", "at > 9", "--no-run")
        self.assertGreaterEqual(size(), before)
        self.varve("run", "db")
        self.assertLess(size(), before / 4)
