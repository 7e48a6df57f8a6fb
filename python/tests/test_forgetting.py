"""Forgetting and erasing."""

from datetime import timedelta

import varve
from support import PackageTest, rows, utc

USERS = """time timestamp.
    input login(at: time, user: text). derived first(at: time, user: text).
    first(T, U) :- login(T, U), not (login(S, U), S < T).
    publish first.
    """
COUNTS = """derived all(at: time, n: int).
    all(T, N) :- login(T, _), count(N sth (login(S, _), S <= T))."""


def day(number):
    return utc(2024, 1, number)


class Forgetting(PackageTest):
    def setUp(self):
        super().setUp()
        self.db = self.enterContext(varve.create("db", USERS))
        self.db.load(login=[(day(1), "ann"), (day(2), "ann"), (day(9), "bob")])

    def test_forget_says_what_it_keeps(self):
        planned = self.db.forget(keep="4d", dry_run=True)
        self.assertIsNone(self.db.status().history_begins)
        done = self.db.forget(keep=timedelta(days=4))
        self.assertEqual(done, planned)
        self.assertEqual((done.dropped["login"], done.kept["login"]), (1, 1))
        self.assertRegex(repr(done), r"History begins at 2024-01-05.*\n.*: 1 fact of login")
        self.assertEqual(self.db.status().history_begins, day(5))

    def test_keep_goes_with_any_run(self):
        run = self.db.load(login=[(day(20), "ann"), (day(21), "cat")], keep="2d").run
        self.assertEqual(run.forgotten.begins, day(19))
        self.assertEqual(rows(self.db, "first"), [(day(21), "cat")])

    def test_what_is_refused(self):
        with self.fails(varve.UsageError, "either `before`"):
            self.db.forget()
        with self.fails(varve.UsageError, "no length of time"):
            self.db.forget(keep=30)
        with self.fails(varve.UsageError, "run=False"):
            self.db.retract_where("login", "1", erase=True, run=False)
        self.db.forget("2024-01-05")
        with self.fails(varve.DataError, "row 2", "history begins"):
            self.db.load(login=[(day(6), "ann"), (day(4), "ann")])

    def test_a_program_that_reads_what_is_forgotten(self):
        self.db.forget(day(5))
        program = varve.Program(USERS + COUNTS)
        self.assertEqual(len(self.db.replace_program(program, dry_run=True).history_gaps), 1)
        with self.fails(varve.Error, "forgotten"):
            self.db.replace_program(program)
        self.db.replace_program(program, partial_history=True)
        self.assertEqual(len(rows(self.db, "\"all\"")), 1)

    def test_each_way_to_erase(self):
        self.db.load(login=[(day(10), "cat")])
        changes = [self.db.retract_where("login", "user = 'ann'", erase=True),
                   self.db.retract(login=[(day(9), "bob")], erase=True),
                   self.db.remove(varve.Fact("login", (day(10), "cat")), erase=True)]
        self.assertEqual([change.run.erased for change in changes], [varve.Erasure(2, 0)] * 3)
        self.assertEqual({(each.is_erased, each.fact.values) for each in self.db.changes()},
                         {(True, (None, None))})
