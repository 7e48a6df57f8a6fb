"""Ctrl-C, other threads and progress, during work that would not end by itself."""

import contextlib
import io
import itertools
import os
import signal
import sys
import threading

import pyarrow as pa

import varve
from harness import ENDLESS_PROGRAM, ENDLESS_QUERY, wait_until
from support import PackageTest, command, rows

NO_LIMITS = {"max_steps": 10**12, "max_facts": 10**12, "timeout": 3600}


def once(condition, action):
    """On another thread, which gets no turn unless the GIL is released."""
    threading.Thread(target=lambda: (wait_until(condition, "the work"), action()),
                     daemon=True).start()


def press_ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


class LongWork(PackageTest):
    def setUp(self):
        super().setUp()
        self.addCleanup(signal.signal, signal.SIGINT,
                        signal.signal(signal.SIGINT, signal.default_int_handler))

    def test_ctrl_c_stops_a_run_and_keeps_its_work(self):
        reports = []
        db = varve.create("db", ENDLESS_PROGRAM, progress=reports.append)
        db.insert("go(1)", run=False)
        reports.clear()
        once(lambda: sum(report.stage == "reasoning" for report in reports) > 1, press_ctrl_c)
        self.assertRaises(KeyboardInterrupt, db.run, **NO_LIMITS)
        reached = db.status().computed_through
        self.assertGreater(reached, 1)
        self.assertEqual(db.run(until=reached + 5).through, reached + 5)

    def test_another_thread_runs_during_a_query_and_can_stop_it(self):
        db = varve.solve(ENDLESS_PROGRAM)
        result = db.sql(ENDLESS_QUERY.format("count(*)"))
        for stop, raised in ((press_ctrl_c, KeyboardInterrupt),
                             (db.interrupt, varve.InterruptError)):
            for read in (result.fetchall, result.to_arrow):
                start = os.times().user
                once(lambda: os.times().user > start + 0.2, stop)
                self.assertRaises(raised, read)
        self.assertEqual(db.sql("SELECT 1").fetchall(), [(1,)])

    def test_ctrl_c_stops_a_load_and_stores_nothing(self):
        batch = pa.record_batch({"at": range(1000)})

        def batches():
            for number in itertools.count():
                if number == 5:
                    press_ctrl_c()
                yield batch

        db = varve.create("db", ENDLESS_PROGRAM)
        with self.assertRaises(KeyboardInterrupt):
            db.load(go=pa.RecordBatchReader.from_batches(batch.schema, batches()))
        self.assertEqual(rows(db, "go"), [])

    def test_ctrl_c_within_a_function_is_no_error_of_the_rule(self):
        presses = [signal.SIGINT]

        def twice(n: int) -> int:
            if n == 500 and presses:
                signal.raise_signal(presses.pop())
            return 2 * n

        db = varve.solve("input p(at: time). derived q(at: time, n: int). q(T, twice(T)) :- p(T).",
                         functions=[twice])
        with self.assertRaises(KeyboardInterrupt):
            db.load(p={"at": range(1000)})
        db.run()
        self.assertEqual(db.sql("SELECT sum(n) FROM q").fetchone(), (999_000,))

    def test_a_bar_shows_and_is_cleared(self):
        db = varve.solve(ENDLESS_PROGRAM, progress=True)
        with contextlib.redirect_stderr(io.StringIO()) as shown:
            once(lambda: "Reasoning" in shown.getvalue(), db.interrupt)
            self.assertRaises(varve.InterruptError, db.insert, "go(1)", **NO_LIMITS)
        self.assertRegex(shown.getvalue(), r"Reasoning: .* facts.*\r +\r\Z")

    def test_threads_share_a_snapshot(self):
        snapshot = varve.solve("input p(n: int).", p={"n": range(20_000)}).snapshot()
        result, sums = snapshot.sql("SELECT n + 0 AS n FROM p"), []

        def add_up():
            sums.append(sum(batch["n"].sum().as_py() for batch in result.to_reader(100, 0)))

        threads = [threading.Thread(target=add_up) for _ in range(4)]
        for action in (threading.Thread.start, threading.Thread.join):
            for thread in threads:
                action(thread)
        self.assertEqual(sums, [sum(range(20_000))] * 4)

    def test_python_ends_beside_a_daemon_that_is_at_work(self):
        ended = command("-c", f"""if True:
            import threading, varve
            working = threading.Event()
            db = varve.create("db", {ENDLESS_PROGRAM!r}, progress=lambda _: working.set())
            db.insert("go(1)", run=False)
            working.clear()
            threading.Thread(target=db.run, kwargs={NO_LIMITS}, daemon=True).start()
            working.wait()""", program=[sys.executable])
        self.assertEqual((ended.returncode, ended.stderr), (0, ""))
