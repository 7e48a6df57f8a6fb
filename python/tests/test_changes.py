"""The record of changes, replacing an input, and writing beside a follower."""

import subprocess
from pathlib import Path

import varve
from harness import VARVE, wait_until
from support import PackageTest, command, rows
from varve import Fact, FactChange

RULES = "input e(at: time, x: int). derived p(at: time, x: int). p(T, X) :- e(T, X). publish p."


def change(number, holds, *values):
    return FactChange(number, Fact("p", values), holds, ["at", "x"])


class Changes(PackageTest):
    def test_changes(self):
        for db in (varve.create("db", RULES), varve.solve(RULES)):
            with db:
                self.assertEqual((list(db.changes()), db.status().last_change), ([], 0))
                db.load(e=[(1, 7), (2, 8)])
                earlier = db.snapshot()
                db.retract(e=[(1, 7)])
                expected = [change(1, True, 1, 7), change(2, True, 2, 8), change(3, False, 1, 7)]
                for after in range(4):
                    self.assertEqual(list(db.changes(after)), expected[after:])
                self.assertEqual(list(earlier.changes()), expected[:2])
                self.assertEqual(db.status().last_change, 3)
                with self.fails(varve.Error, "no change 4"):
                    db.changes(4)
                with self.fails(varve.UsageError, "after"):
                    db.changes(-1)

    def test_more_than_one_fetch(self):
        db = varve.solve(RULES, e=[(at, 0) for at in range(3000)])
        self.assertEqual(list(db.changes(700)),
                         [change(n + 1, True, n, 0) for n in range(700, 3000)])

    def test_following_another_process(self):
        with varve.create("db", RULES) as db:
            db.load(e=[(1, 7), (2, 8)])
        feed = varve.open("db", read_only=True).follow_changes(1)
        self.assertEqual(next(feed), change(2, True, 2, 8))
        for number, verb in enumerate(["load", "retract"], 3):
            command(verb, "db", "e=-", input="at,x\n0,9\n", check=True)
            self.assertEqual(next(feed), change(number, verb == "load", 0, 9))

    def test_replace(self):
        db = varve.solve(RULES, e=[(1, 7), (2, 8)])
        report = db.replace(e=[(2, 8), (3, 9)]).rows["e"]
        self.assertEqual((report.read, report.changed, report.removed), (2, 1, 1))
        self.assertEqual(list(db.changes(2)), [change(3, False, 1, 7), change(4, True, 3, 9)])
        db.replace(e=[])
        self.assertEqual(rows(db, "p"), [])

    def test_bad_rows_are_kept(self):
        Path("e.csv").write_text("at,x\n1,one\n2,2\n")
        for data in ("e.csv", {"at": ["1", "2"], "x": ["one", "2"]}, [(1, "one"), (2, 2)]):
            with self.subTest(data), varve.solve(RULES) as db:
                with self.warns("1 bad row"):
                    db.load(e=data, on_error="keep")
                self.assertEqual((rows(db, "p"), db.status().rejects), ([(2, 2)], 1))
                [(predicate, reason)] = db.sql("SELECT predicate, reason FROM varve_rejects")
                self.assertEqual(predicate, "e")
                self.assertIn("one", reason)

    def test_an_open_database_does_not_block_a_follower(self):
        varve.create("db", RULES).close()
        follower = self.enterContext(subprocess.Popen(
            [VARVE, "load", "db", "e=-", "--follow", "--quiet", "--input-format", "facts"],
            stdin=subprocess.PIPE, bufsize=0))
        self.addCleanup(follower.kill)
        with varve.open("db") as db:
            for at in range(1, 8, 2):
                follower.stdin.write(f"e({at}, 0).\n".encode())
                wait_until(lambda: db.status().last_change == at, "the follower")
                db.load(e=[(at + 1, 0)])
                db.retract_where("e", "at = 1", dry_run=True)
            db.verify(deep=True)
            self.assertEqual(rows(db, "p"), [(at, 0) for at in range(1, 9)])
