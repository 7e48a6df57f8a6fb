"""Signals, pipes, failing writes and following a file."""

import fcntl
import os
import resource
import signal
import time
from pathlib import Path

from harness import ENDLESS_PROGRAM, ENDLESS_QUERY, NO_LIMITS, PATIENCE, FolderTest, wait_until

DOORS = """
input opened(at: time, door: text).
input badge(at: time, door: text).
derived forced(at: time, door: text).
forced(T, D) :- opened(T, D), not (badge(S, D), S <= T, S >= T - 5).
"""


def is_asleep_with_handlers(process):
    status = dict(line.split(":", 1)
                  for line in Path(f"/proc/{process.pid}/status").read_text().splitlines())
    return "sleeping" in status["State"] and int(status["SigCgt"], 16) >> signal.SIGTERM - 1 & 1


class Signals(FolderTest):
    def stop(self, process, number=signal.SIGINT):
        process.send_signal(number)
        self.assertEqual(process.wait(PATIENCE), 130)
        errors = process.stderr.read()
        self.assertEqual(errors.count("Interrupted."), 1, errors)
        return errors

    def test_a_run_stops_and_keeps_its_work(self):
        self.create(ENDLESS_PROGRAM)
        self.write("go.csv", "at\n1\n")
        process = self.start("load", "db", "go=go.csv", *NO_LIMITS)
        self.assertEqual(process.stderr.readline(), "Loaded go: 1 row read, 1 new, 0 repeated.\n")
        self.assertEqual(self.varve("sql", "db", "SELECT * FROM go"), "at\n")
        self.assertNotIn("\r", self.stop(process, signal.SIGTERM))
        self.assertEqual(self.varve("sql", "db", "SELECT * FROM go"), "at\n1\n")
        self.varve("verify", "db")

    def test_a_blocked_read_wakes_and_nothing_is_stored(self):
        self.create(DOORS)
        for arguments, feed in ((["load", "db", "opened=-"], "at,door\n1,front\n"),
                                (["shell", "db"], "SELECT\n"), (["suggest", "-"], "")):
            process = self.start(*arguments)
            process.stdin.write(feed)
            process.stdin.flush()
            wait_until(lambda: is_asleep_with_handlers(process), "the read")
            self.stop(process)
        self.assertEqual(self.varve("sql", "db", "SELECT * FROM opened"), "at,door\n")

    def test_waiting_for_a_fifo_to_get_a_writer_ends(self):
        self.create(DOORS)
        os.mkfifo(self.folder / "fifo")
        for arguments in (["load", "db", "opened=fifo"], ["load", "db", "opened=fifo", "--follow"],
                          ["solve", "rules.vl", "opened=fifo"], ["suggest", "fifo"]):
            with self.subTest(arguments):
                process = self.start(*arguments)
                wait_until(lambda: is_asleep_with_handlers(process), "the wait")
                time.sleep(0.3)  # Any moment must do; a later one finds it at the FIFO.
                self.stop(process, signal.SIGTERM)

    def test_waiting_for_a_script_in_a_fifo_ends(self):
        self.create(DOORS)
        os.mkfifo(self.folder / "fifo")
        process = self.start("shell", "db")
        process.stdin.write(".print ready\n.read fifo\n")
        process.stdin.flush()
        process.stdout.readline()
        wait_until(lambda: is_asleep_with_handlers(process), "the wait")
        self.stop(process, signal.SIGTERM)

    def test_waiting_for_room_among_the_rejects_ends(self):
        self.create(DOORS)
        os.mkfifo(self.folder / "fifo")
        self.write("bad.csv", "at,door\n" + "never,front\n" * 5000)
        with open(self.folder / "fifo", "r+b", buffering=0) as unread:
            process = self.start("load", "db", "opened=bad.csv", "--rejects", "fifo")
            while b"never" not in unread.read(100):
                pass
            wait_until(lambda: is_asleep_with_handlers(process), "the pipe to fill")
            self.stop(process, signal.SIGTERM)

    def test_a_blocked_write_wakes(self):
        self.create(DOORS)
        process = self.start("sql", "db", ENDLESS_QUERY.format("i"))
        self.assertEqual(process.stdout.readline(), "i\n")
        wait_until(lambda: is_asleep_with_handlers(process), "the pipe to fill")
        self.stop(process)

    def test_solve_leaves_nothing_behind(self):
        self.write("rules.vl", ENDLESS_PROGRAM)
        self.write("go.csv", "at\n1\n")
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            process = self.start("solve", "rules.vl", "go=go.csv", "--memory", "1M", *NO_LIMITS,
                                 preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL))
            process.stderr.readline()
            time.sleep(0.3)  # Any moment must do; a later one gives it something to spill.
            self.stop(process, number)
            self.assertEqual(process.stdout.read(), "")
            self.assertEqual(sorted(path.name for path in self.folder.rglob("*")),
                             ["go.csv", "home", "rules.vl"])

    def test_a_second_signal_kills(self):
        # With standard error full, the process cannot finish saying that it was interrupted.
        self.create(DOORS)
        unread, full = os.pipe()
        self.addCleanup(os.close, unread)
        os.write(full, bytes(fcntl.fcntl(full, fcntl.F_GETPIPE_SZ)))
        process = self.start("shell", "db", stderr=full)
        os.close(full)
        process.stdin.write(".print ready\n")
        process.stdin.flush()
        process.stdout.readline()
        for _ in range(2):
            wait_until(lambda: is_asleep_with_handlers(process), "it to block")
            time.sleep(0.4)  # Signals close together count as one.
            process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(PATIENCE), -signal.SIGINT)


class Writing(FolderTest):
    def setUp(self):
        super().setUp()
        self.create(DOORS)

    def test_a_closed_pipe_ends_quietly(self):
        process = self.start("sql", "db", ENDLESS_QUERY.format("i"))
        process.stdout.readline()
        process.stdout.close()
        self.assertEqual((process.wait(PATIENCE), process.stderr.read()), (0, ""))

    def test_a_failed_write_is_an_error(self):
        for arguments in (["models", "db"], ["sql", "db", "SELECT 1"], ["--help"]):
            with open("/dev/full", "w") as full:
                process = self.start(*arguments, stdout=full)
            self.assertEqual(process.wait(PATIENCE), 1)
            self.assertIn("standard output: No space left", process.stderr.read())

    def test_a_file_size_limit_is_an_error_that_stores_nothing(self):
        self.write("big.csv", "at,door\n" + "".join(
            f"{at},{at * 2654435761 % 2**32:x}\n" for at in range(50_000)))
        process = self.start("load", "db", "opened=big.csv", preexec_fn=lambda: resource.setrlimit(
            resource.RLIMIT_FSIZE, (50_000, 50_000)))
        self.assertEqual(process.wait(PATIENCE), 1)
        self.assertIn("File too large", process.stderr.read())
        self.assertEqual(self.varve("sql", "db", "SELECT * FROM opened"), "at,door\n")

    def test_a_second_writer_is_refused_or_waits(self):
        holder = self.start("load", "db", "opened=-")
        holder.stdin.write("at,door\n1,front\n")
        holder.stdin.flush()
        wait_until(lambda: f"process {holder.pid} " in (self.folder / "db/LOCK").read_text(),
                   "the lock")
        refused = self.start("run", "db")
        self.assertEqual(refused.wait(PATIENCE), 1)
        self.assertIn(str(holder.pid), refused.stderr.read())
        waiting = self.start("--wait", "run", "db")
        self.assertIn("Waiting", waiting.stderr.readline())
        holder.stdin.close()
        self.assertEqual((holder.wait(PATIENCE), waiting.wait(PATIENCE)), (0, 0))


class Following(FolderTest):
    def append(self, name, text):
        with (self.folder / name).open("a") as log:
            log.write(text)

    def test_a_fifo_with_no_writer_holds_up_no_other_file(self):
        self.create(DOORS)
        os.mkfifo(self.folder / "fifo")
        self.write("opened.csv", "at,door\n10,front\n")
        process = self.start("load", "db", "badge=fifo", "opened=opened.csv", "--follow",
                             "--print", "forced")
        wait_until(lambda: self.rows("SELECT at FROM opened"), "the other file")
        self.assertEqual(process.stdout.readline(), 'forced(10, "front").\n')
        self.write("fifo", "at,door\n8,front\n")
        self.assertEqual(process.stdout.readline(), '// withdrawn: forced(10, "front").\n')

    def test_rotation_half_lines_and_a_late_event(self):
        self.create(DOORS)
        self.write("opened.csv", "at,door\n10,front\n")
        self.write("badge.csv", "at,door\n")
        process = self.start("load", "db", "opened=opened.csv", "badge=badge.csv", "--follow",
                             "--print", "forced")
        self.assertEqual(process.stdout.readline(), 'forced(10, "front").\n')

        self.append("opened.csv", "20,back\n30,cel")
        self.assertEqual(process.stdout.readline(), 'forced(20, "back").\n')
        self.append("opened.csv", "lar\n")
        (self.folder / "opened.csv").rename(self.folder / "opened.csv.1")
        self.write("opened.csv", "at,door\n40,roof\n")
        self.assertEqual(process.stdout.readline(), 'forced(30, "cellar").\n')
        self.assertEqual(process.stdout.readline(), 'forced(40, "roof").\n')

        self.append("badge.csv", "18,back\n")
        self.assertEqual(process.stdout.readline(), '// withdrawn: forced(20, "back").\n')
        self.assertEqual(self.varve("sql", "db", "SELECT at FROM forced ORDER BY at"),
                         "at\n10\n30\n40\n")
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(PATIENCE), 130)
        self.assertEqual(process.stdout.read(), "")
        self.assertIn("Repaired from time 18: 0 facts added, 1 withdrawn", process.stderr.read())
