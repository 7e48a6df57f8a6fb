"""A forked child leaves its parent's database alone, and ends."""

import sys
import textwrap

from support import PackageTest, command

PRELUDE = """
import multiprocessing, os, signal, sys, threading, time, varve
PROGRAM = "input l(n: int). derived m(n: int). m(N) :- l(N)."

def fork(work):
    sys.stdout.flush()
    if (child := os.fork()) == 0:
        signal.alarm(60)
        sys.exit(work())
    return child

def status(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

def count(database):
    return database.sql("SELECT count(*) FROM m").fetchone()[0]

def refusal(change):
    try:
        change()
    except varve.UsageError as error:
        print("forked process" in str(error))

go_read, go_write = os.pipe()
wait = lambda: os.read(go_read, 1) and 7
go = lambda: os.write(go_write, b"x")
"""


class Fork(PackageTest):
    def check(self, script, *lines):
        done = command("-W", "ignore", "-c", PRELUDE + textwrap.dedent(script),
                       program=[sys.executable])
        self.assertEqual((done.stdout.splitlines(), done.returncode), (list(lines), 0), done.stderr)

    def test_a_child_that_only_exits_deletes_nothing(self):
        self.check("""
            db = varve.create("db", PROGRAM, threads=2)
            db.load(l=[(n,) for n in range(10_000)])
            child = fork(wait)
            for n in range(1, 9):
                db.load(l=[(-n,)])
            go()
            print(status(child))
            db.close()
            print(count(varve.open("db")))""", "7", "10008")

    def test_a_child_reads_but_is_refused_any_change(self):
        self.check("""
            db = varve.create("db", PROGRAM)
            db.load(l=[(1,)])
            def work():
                for change in (lambda: db.load(l=[(2,)]), db.run, lambda: db.remove("l(1)")):
                    refusal(change)
                print(count(db))
                db.close()
            print(status(fork(work)))
            db.load(l=[(3,)])
            print(count(db))""", "True", "True", "True", "1", "0", "2")

    def test_closing_frees_the_lock_for_a_child_that_lives_on(self):
        self.check("""
            db = varve.create("db", PROGRAM)
            def work():
                wait()
                with varve.open("db") as own:
                    own.load(l=[(n,) for n in range(50_000)])
                    own.retract_where("l", "n > 1")  # Which leaves enough garbage to compact.
            child = fork(work)
            db.close()
            with varve.open("db") as again:
                again.load(l=[(-1,)])
            go()
            print(status(child), count(varve.open("db")))""", "0 3")

    def test_a_child_keeps_no_lock_after_its_parent_is_killed(self):
        self.check("""
            started_read, started_write = os.pipe()
            def parent():
                db = varve.create("db", PROGRAM)
                fork(lambda: os.write(started_write, b"x") and wait())
                os.kill(os.getpid(), signal.SIGKILL)
            status(fork(parent))
            os.read(started_read, 1)
            print(varve.open("db").load(l=[(1,)]).rows["l"].changed)
            go()""", "1")

    def test_a_temporary_database_that_has_spilled_survives_a_child(self):
        self.check("""
            os.environ["TMPDIR"] = os.getcwd()
            db = varve.solve(PROGRAM, l=[(n * n,) for n in range(50_000)], memory=4096)
            print(len(os.listdir()), status(fork(lambda: 0)), len(os.listdir()))
            db.load(l=[(-1,)])
            print(count(db))""", "1 0 1", "50001")

    def test_a_fork_while_another_thread_is_writing(self):
        self.check("""
            db = varve.create("db", PROGRAM)
            inside, leave = threading.Event(), threading.Event()
            db.watch("m", lambda *_: (inside.set(), leave.wait()))
            writer = threading.Thread(target=lambda: db.load(l=[(1,)]))
            writer.start()
            inside.wait()
            print(status(fork(lambda: (refusal(db.run), db.close(), 7)[-1])))
            leave.set()
            writer.join()
            print(count(db))""", "True", "7", "1")

    def test_a_child_cannot_go_on_with_a_result_that_its_parent_has_begun(self):
        self.check("""
            db = varve.solve(PROGRAM, l=[(n,) for n in range(20_000)])
            result = db.sql("SELECT n FROM m ORDER BY -n")
            print(result.fetchone())
            print(status(fork(lambda: refusal(result.fetchall))), len(result.fetchall()))""",
                   "(19999,)", "True", "0 19999")
