"""A monitor that is left alone: rotation, restarts, bad lines and silence."""

import gzip
import json
import os
import random
import re
import resource
import shutil
import signal
import time
from datetime import UTC, datetime

from harness import PATIENCE, seeds, wait_until
from monitoring import MonitorTest

NUMBERED = "input l(s: text, row: int)."
AS_LINES = ("--pattern", "(?P<s>.+)", "--row-number", "row")


class Writer:
    """Writes numbered lines to `log`, and rotates it in all the ways of logrotate."""

    def __init__(self, folder, rng):
        self.folder, self.rng = folder, rng
        self.lines, self.rotations = [], 0
        self.appends = rng.random() < 0.5  # Else a truncation leaves a hole.
        self.file = self.open()
        self.old = None

    def open(self):
        flags = os.O_WRONLY | os.O_CREAT | (os.O_APPEND if self.appends else 0)
        return os.open(self.folder / "log", flags)

    def write(self, file=None):
        for _ in range(self.rng.choice([1, 1, 3, 40])):
            self.lines.append(f"line {len(self.lines)} " + "x" * self.rng.randrange(1, 60))
            text = f"{self.lines[-1]}\n".encode()
            cut = self.rng.randrange(len(text))
            for part in (text[:cut], text[cut:]):
                os.write(file or self.file, part)

    def write_late(self):
        self.write(self.old)

    def shift(self):
        self.close_old()
        for number in range(self.rotations, 0, -1):
            for file in [*self.folder.glob(f"log.{number}"), *self.folder.glob(f"log.{number}.gz")]:
                file.rename(file.with_name(file.name.replace(str(number), str(number + 1))))
        self.rotations += 1
        if (self.folder / "log.2").exists() and self.rng.random() < 0.5:
            packed = gzip.compress((self.folder / "log.2").read_bytes())
            (self.folder / "log.2.gz").write_bytes(packed)
            (self.folder / "log.2").unlink()

    def rename(self):
        self.shift()
        (self.folder / "log").rename(self.folder / "log.1")
        self.old, self.file = self.file, self.open()

    def truncate(self):
        self.shift()
        shutil.copyfile(self.folder / "log", self.folder / "log.1")
        time.sleep(self.rng.choice([0, 0.07]))
        os.truncate(self.folder / "log", 0)

    def close_old(self):
        if self.old:
            os.close(self.old)
        self.old = None


class Rotation(MonitorTest):
    def test_every_line_is_stored_once(self):
        for seed in seeds(6):
            with self.subTest(seed=seed):
                self.mix(random.Random(seed), f"logs{seed}")

    def mix(self, rng, name):
        (self.folder / name).mkdir()
        self.recreate(NUMBERED)
        arguments = (f"l={name}/{rng.choice(['log', 'log*'])}", *AS_LINES)
        writer = Writer(self.folder / name, rng)
        writer.write()
        self.follow(*arguments)
        self.await_rows(1)
        for _ in range(70):
            rng.choice([writer.write] * 5 + [writer.write_late, writer.rename, writer.truncate])()
            time.sleep(rng.choice([0, 0, 0.01, 0.06]))
            if rng.random() < 0.15:
                self.kill() if self.follower.returncode is None else self.follow(*arguments)
        if self.follower.returncode is not None:
            self.follow(*arguments)
        self.await_rows(len(writer.lines), "SELECT DISTINCT s FROM l")
        writer.write()
        rows = self.await_rows(len(writer.lines))
        self.kill()
        writer.close_old()
        os.close(writer.file)
        self.assertEqual(sorted(s for s, _ in rows), sorted(writer.lines))
        self.assertEqual(sorted(row for _, row in rows), list(range(1, len(rows) + 1)))

    def test_a_restart_keeps_the_header_the_year_and_the_count(self):
        self.create("time timestamp. input l(at: time, row: int).")
        arguments = ("l=log", "--row-number", "row", "--year", "2024")
        self.put("log.1", "x,at\n1,Dec 1 10:00:00\n")  # Rotated before it was followed.
        os.utime(self.folder / "log.1", (0, 0))
        self.put("log", "x,at\n1,Dec 31 10:00:00\n")
        self.follow(*arguments)
        self.await_rows(1)
        self.kill()
        self.append("log", "1,Dec 31 10:00:00\n")
        self.rename("log", "log.old")
        self.put("log", "1,Jan 1 10:00:00\n")
        self.follow(*arguments)
        self.assertEqual([(at[:10], row) for at, row in self.await_rows(3)],
                         [("2024-12-31", 1), ("2024-12-31", 2), ("2025-01-01", 3)])

    def test_a_new_file_may_repeat_the_old(self):
        self.create(NUMBERED)
        self.put("log", "a\nb")
        self.follow("l=log", *AS_LINES)
        self.await_rows(1)
        self.rename("log", "log.1")
        self.put("log", "a\n")
        self.assertEqual(self.await_rows(3), [("a", 1), ("a", 2), ("b", 3)])

    def test_a_wildcard_finds_later_files(self):
        self.create("input l(n: int).")
        self.follow("l=*/*.csv", "--rejects", "home/bad.csv")
        for n in range(3):
            (self.folder / str(n)).mkdir()
            self.put(f"{n}/a.csv", f"n\nbad\n{n}\n")
            self.await_rows(n + 1)
        self.assertEqual((self.folder / "home/bad.csv").read_text().count("\n"), 4)

    def test_more_files_than_descriptors(self):
        self.create("input l(n: int).")
        for n in range(600):
            self.put(f"{n}.csv", f"n\n{n}\n")
        self.follow("l=*.csv", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE,
                                                                     (256, 256)))
        self.await_rows(600)
        self.append("7.csv", "600\n")
        self.assertEqual(self.await_rows(601), [(n,) for n in range(601)])

    def test_reading_again(self):
        self.create("input l(n: int).")
        self.put("log", "n\n1\n")
        self.follow("l=log")
        self.await_rows(1)
        self.kill()
        self.varve("retract", "db", "l", "--where", "true")
        self.append("log", "2\n")
        self.follow("l=log")
        self.assertEqual(self.await_rows(1), [(2,)])
        self.kill()
        self.follow("l=log", "--reread")
        self.assertEqual(self.await_rows(2), [(1,), (2,)])


class RotatedNames(MonitorTest):
    """Each line has a number of its own, and all must be stored."""

    def begin(self, live="app.log", operand=None, *flags, first=(1,)):
        for entry in self.folder.glob("logs/"):
            shutil.rmtree(entry)
        self.recreate("input l(n: int, row: int).")
        self.put("errors", "")
        self.arguments = (f"l=logs/{operand or live}", "--row-number", "row", "--quiet", *flags)
        self.live = f"logs/{live}"
        (self.folder / self.live).parent.mkdir(parents=True)
        self.write_lines(self.live, *first)

    def write_lines(self, name, *numbers):
        self.append(name, "".join(f'{{"n": {n}}}\n' for n in numbers))

    def rotate(self, name, *numbers):
        if name.endswith(".gz"):
            self.put(f"logs/{name}", gzip.compress((self.folder / self.live).read_bytes()))
            (self.folder / self.live).unlink()
        else:
            self.rename(self.live, f"logs/{name}")
        self.write_lines(self.live, *numbers)

    def read_first_line_and_stop(self):
        self.follow(*self.arguments)
        self.await_rows(1)
        self.kill()

    def expect_lines(self, count):
        """Each once, in order, and as one log."""
        self.await_rows(count)
        self.write_lines(self.live, count + 1)
        self.assertEqual(self.await_rows(count + 1), [(n, n) for n in range(1, count + 2)])
        self.kill()
        self.assertEqual(self.errors(), "")

    def test_files_that_came_and_went_unseen_are_found_under_any_naming(self):
        for first, second, *operand in [
            ("app.log.2", "app.log.1"), ("app.2.log", "app.1.log"), ("app1.log", "app2.log"),
            ("app.log-1798749000", "app.log-1798749100"),
            ("app.log-1798749000", "app.log-1798749100", "app.log*"),
            ("app-2026-12-30.log", "app-2026-12-31.1.log"), ("app.2.log", "app.1.log", "*.log"),
            ("app.2.log.gz", "app.1.log"), ("2026-12-30_app.log.gz", "2026-12-31_app.log.gz"),
            ("app.log.Dec-31", "app.log.Jan-01"), ("app.log.older", "app.log.old"),
            ("archive-7.txt", "archive-8.txt"),
        ]:
            with self.subTest(first=first, operand=operand):
                self.begin("app.log", *operand)
                self.read_first_line_and_stop()
                self.write_lines(self.live, 2)
                self.rotate(first, 3)
                self.let_the_clock_tick()
                self.rotate(second, 4)
                self.follow(*self.arguments)
                self.expect_lines(4)

    def test_other_logs_are_left_alone(self):
        self.begin("worker-1.log")
        self.write_lines("logs/worker-1.2020-01-01.log", 90)
        self.let_the_clock_tick()
        self.read_first_line_and_stop()
        self.rotate("worker-1.2025-03-03.log", 2)
        for n, name in enumerate(["worker-2.log", "worker-2.2025-03-04.log", "worker-1.err.log",
                                  "worker-12.2025-03-04.log", "worker-1.log.pos"], 91):
            self.write_lines(f"logs/{name}", n)
        self.rotate("worker-1.2025-03-04.log", 3)
        self.follow(*self.arguments)
        self.expect_lines(3)

    def test_a_file_that_may_be_another_log_is_named(self):
        self.begin()
        self.read_first_line_and_stop()
        self.rotate("app.old.log", 2)
        self.let_the_clock_tick()
        self.write_lines("logs/app.err.log", 90)
        self.follow(*self.arguments)
        self.assertEqual(self.await_rows(2), [(1, 1), (2, 2)])
        wait_until(lambda: "logs/app.err.log is not read" in self.errors(), "the warning")

    def test_a_log_that_was_still_empty(self):
        for names in (["app.2.log", "app.1.log"], ["app.2.log.gz", "app.1.log.gz"]):
            self.begin("app.log", "*.ready", "l=logs/app.log", first=())
            self.put("logs/a.ready", "n\n0\n")
            self.read_first_line_and_stop()
            self.varve("retract", "db", "l", "--where", "true")
            self.write_lines(self.live, 1)
            self.rotate(names[0], 2)
            self.rotate(names[1], 3)
            self.follow(*self.arguments)
            self.expect_lines(3)

    def link(self, target):
        (self.folder / "logs/containers").mkdir(exist_ok=True)
        (self.folder / "logs/containers/app.log").unlink(missing_ok=True)
        (self.folder / "logs/containers/app.log").symlink_to(f"../{target}")

    def test_a_log_is_rotated_beside_the_target_of_a_link(self):
        for is_running, ending in [(True, ""), (False, ""), (False, ".gz")]:
            with self.subTest(is_running=is_running, ending=ending):
                self.begin("pods/0.log", "containers/*.log")
                self.link("pods/0.log")
                self.follow(*self.arguments)
                self.await_rows(1)
                self.follower.send_signal(signal.SIGSTOP) if is_running else self.kill()
                self.write_lines(self.live, 2)
                self.rotate(f"pods/0.log.20250304-100003{ending}", 3)
                self.rotate("pods/0.log.20250304-100005", 4)
                self.write_lines("logs/pods/1.log.20250304-100004", 90)
                if is_running:
                    self.follower.send_signal(signal.SIGCONT)
                else:
                    self.follow(*self.arguments)
                self.expect_lines(4)

    def test_a_link_moves_on_from_day_to_day(self):
        self.begin("days/2025-03-04.log", "containers/app.log")
        self.link("days/2025-03-04.log")
        self.read_first_line_and_stop()
        for n, day in enumerate(["03-04", "03-05", "04-04"], 2):
            self.live = f"logs/days/2025-{day}.log"
            self.write_lines(self.live, n)
        self.link("days/2025-04-04.log")
        self.follow(*self.arguments)
        self.expect_lines(4)

    def lose_lines_2_and_3(self, *flags):
        self.begin("app.log", None, *flags)
        self.read_first_line_and_stop()
        (self.folder / "logs/old").mkdir()
        self.write_lines(self.live, 2)
        self.rotate("old/app.log.2", 3)
        self.rotate("old/app.log.1", 4)

    def test_a_gap_is_kept_among_the_rejects(self):
        self.lose_lines_2_and_3()
        self.follow(*self.arguments)
        self.assertEqual(self.await_rows(1, "SELECT file, line FROM varve_rejects"),
                         [("logs/app.log", 2)])
        self.assertEqual([n for n, _ in self.await_rows(2)], [1, 4])

    def test_a_gap_stops_a_strict_follower_once(self):
        self.lose_lines_2_and_3("--on-error", "stop")
        message = self.messages("load", "db", *self.arguments, "--follow", status=1)
        self.assertRegex(message, "logs/app.log: there is a gap .* from line 2 on")
        self.write_lines(self.live, 5)
        self.follow(*self.arguments)
        self.assertEqual([n for n, _ in self.await_rows(3)], [1, 4, 5])
        self.write_lines(self.live, 6)
        self.await_rows(4)
        self.assertEqual(self.errors(), "")

    def test_a_gap_does_not_stop_an_unattended_one(self):
        self.lose_lines_2_and_3("--rejects", "bad.csv")
        self.follow(*self.arguments)
        wait_until(lambda: "gap" in self.errors(), "the warning")
        self.assertEqual([(row["file"], row["line"]) for row in self.rejects()],
                         [("logs/app.log", "2")])
        self.write_lines(self.live, 5)
        self.assertEqual([n for n, _ in self.await_rows(3)], [1, 4, 5])

    def test_a_truncation_with_no_copy_is_reported(self):
        self.begin()
        self.follow(*self.arguments)
        self.await_rows(1)
        os.truncate(self.folder / self.live, 0)
        wait_until(lambda: "there may be a gap" in self.errors(), "the warning")
        self.write_lines(self.live, 2)
        self.await_rows(2)

    def test_the_deletion_of_an_old_file_is_no_gap(self):
        self.begin()
        self.follow(*self.arguments)
        self.await_rows(1)
        self.rotate("app.1.log", 2)
        self.await_rows(2)
        self.write_lines(self.live, 3)
        self.await_rows(3)
        self.kill()
        (self.folder / "logs/app.1.log").unlink()
        self.follow(*self.arguments)
        for n in range(4, 8):
            self.write_lines(self.live, n)
            self.await_rows(n)
        self.expect_lines(7)


class BadLines(MonitorTest):
    def test_no_line_stops_it(self):
        for start, form in [("n,s\n", "{},a\n"), ("", '{{"n": {}, "s": "a"}}\n'),
                            ("", "n={} s=a\n"), ("#Fields: n s\n", "{} a\n")]:
            with self.subTest(form):
                self.survive(start, form)

    def survive(self, start, form):
        self.recreate("input l(n: int, s: text).")
        (self.folder / "bad.csv").unlink(missing_ok=True)
        name = f"log{len(list(self.folder.iterdir()))}"
        self.put(name, start + form.format(0))
        self.follow(f"l={name}", "--rejects", "bad.csv")
        self.await_rows(1)
        poison = [b"\x1f\x8b\x08", b"\xff\xfe", b"PK\3\4", b"{", b"[", b"<log>", b"#Fields: x",
                  b"[" * 2000, b"a" * (65 << 20), b'7,"']
        for n, line in enumerate(poison, 1):
            self.rename(name, f"{name}.{n}")
            self.put(name, line + b"\n" + form.format(n).encode())
            self.await_rows(n + 1)
        self.kill()
        self.assertEqual(self.stored(), [(n, "a") for n in range(len(poison) + 1)])
        self.assertEqual(len(self.rejects()), len(poison))

    def test_a_stray_date_does_not_shift_the_year(self):
        self.create("time timestamp. input l(at: time, message: text).")
        days = ["Feb 3", "Dec 31", "Feb 3", "Nov 1", "Feb 4"]
        self.put("log", "".join(f"{day} 10:00:00 h p: {n}\n" for n, day in enumerate(days)))
        self.follow("l=log", "--year", "2025", "--on-error", "skip")
        self.assertEqual({at[:4] for at, _ in self.await_rows(5)}, {"2025"})

    RULES = """horizon latest.
        input l(at: time, k: text, n: int).
        derived copy(at: time, n: int).
        derived due(at: time, n: int).
        derived r(at: time, n: int).
        copy(T, N) :- l(T, "copy", N).
        due(T + 5, N) :- l(T, "due", N).
        r(T, 12 / N) :- l(T, "plain", N).
        r(T, 12 / N) :- copy(T, N).
        r(T, size(1..N)) :- l(T, "range", N).
        r(T, 12 / N) :- due(T, N).
        r(T, A / B) :- l(T, "order", A), l(S <= T, "rate", B).
        r(T, X) :- l(T, "sum", _), sum(X, N sth (l(S, "sum", N), S <= T))."""

    def test_a_strict_follower_stops(self):
        self.create(self.RULES)
        for row, told in [("1,plain,x", "varve_rejects"), ("1,plain,0", 'from l(1, "plain", 0)')]:
            self.assertIn(told, self.messages("load", "db", "l=-", "--follow", "--on-error", "stop",
                                              feed=f"at,k,n\n{row}\n", status=1))

    def test_bad_rows_are_kept_once_through_restarts(self):
        self.create(self.RULES)
        self.put("log", "at,k,n\n")
        for n in (1, 2):
            self.append("log", f"{n},plain,x\n{n},plain,0\n{n},plain,1\n")
            self.follow("l=log")
            self.await_rows(n, "SELECT * FROM r")
            self.kill()
        self.assertEqual(self.rows("SELECT row FROM varve_rejects"),
                         [("1,plain,x",), ("2,plain,x",),
                          ('l(1, "plain", 0).',), ('l(2, "plain", 0).',)])

    def test_the_row_behind_a_rules_error_is_set_aside(self):
        self.create(self.RULES)
        bad = ["1,plain,0", "2,copy,0", "2,plain,0", "3,due,0", "10,rate,0", f"20,sum,{2**63 - 1}",
               "30,range,999999999"]
        good = ["1,plain,1", "2,copy,2", "4,due,3", "7,plain,4", "9,rate,2", "11,order,10",
                "12,order,12", "21,sum,7", "22,sum,1"]
        errors = self.messages("load", "db", "l=-", "--follow", "--rejects", "bad.csv",
                               feed="\n".join(["at,k,n", *bad, *good]))
        self.assertEqual(self.rows("SELECT * FROM l"), sorted(tuple(r.split(",")) for r in good))
        self.assertEqual([n for _, n in self.stored("SELECT * FROM r")], [12, 6, 3, 4, 5, 6, 7, 8])
        self.assertEqual(sorted(row["row"] for row in self.rejects()),
                         sorted('l({}, "{}", {}).'.format(*row.split(",")) for row in bad))
        self.assertIn("set aside for an error in a rule", errors)
        self.varve("verify", "db", "--deep")

    def test_a_row_that_starts_an_endless_recursion_is_set_aside(self):
        self.create("""input l(at: time, n: int). derived left(at: time, n: int).
            left(T, N) :- l(T, N).
            left(T, N - 1) :- left(T, N), N != 0.""")
        self.messages("load", "db", "l=-", "--follow", "--rejects", "bad.csv", "--max-steps", "99",
                      feed="at,n\n1,2\n2,-1\n2,1\n3,0\n")
        self.assertEqual(self.stored("SELECT * FROM l"), [(1, 2), (2, 1), (3, 0)])
        [reject] = self.rejects()
        self.assertEqual(reject["row"], "l(2, -1).")
        self.assertIn("may never end", reject["reason"])
        self.varve("verify", "db", "--deep")

    def test_a_limit_that_no_row_is_to_blame_for_is_reported_as_without_skipping(self):
        reports = []
        for options in (["--on-error", "stop"], ["--on-error", "skip"], []):
            shutil.rmtree(self.folder / "db", ignore_errors=True)
            self.create("""input l(at: time, n: int). input other(at: time, n: int).
                derived left(at: time, n: int).
                left(T, N) :- other(T, N).
                left(T, N - 1) :- left(T, N), N != 0.""")
            self.varve("load", "db", "other=-", "--no-run", feed="at,n\n2,-1\n")
            reports.append(self.messages("load", "db", "l=-", "--follow", "--max-steps", "99",
                                         *options, feed="at,n\n1,2\n2,1\n", status=3))
            self.assertEqual(self.stored("SELECT * FROM loaded.l"), [(1, 2), (2, 1)])
        self.assertIn("may never end", reports[0])
        self.assertEqual(len({re.sub(r"[\d.]+ m?s\b", "", report) for report in reports}), 1,
                         reports)


class BadEntities(MonitorTest):
    def test_each_row_that_breaks_a_search_is_set_aside(self):
        self.create("""partition by k. input l(at: time, k: int, n: int).
            derived c(at: time, k: int, n: int). derived r(at: time, k: int, n: int).
            c(T, K, N) or c(T, K, 1) :- l(T, K, N).
            r(T, K, 12 / N) :- c(T, K, N).""")
        self.messages("load", "db", "l=-", "--follow", "--on-error", "skip",
                      feed="at,k,n\n5,1,0\n5,2,3\n2,3,0\n9,4,0\n7,1,2\n")
        self.assertEqual(self.stored("SELECT * FROM loaded.l"), [(5, 2, 3), (7, 1, 2)])


class Silence(MonitorTest):
    RULES = """time timestamp. horizon latest.
        input beat(at: time, who: text).
        derived silent(at: time, who: text).
        silent(T + 1s, W) :- beat(T, W), not (beat(U, W), U > T, U <= T + 1s)."""

    def test_a_deadline_fires_and_is_printed_at_once(self):
        self.create(self.RULES)
        now = datetime.now(UTC)
        self.put("log", f'at,who\n{now.isoformat()},"a\n"\n')
        self.follow("beat=log", "--wall-clock", "0s", "--print", "silent", "--format", "jsonl")
        event = json.loads(self.follower.stdout.readline())
        self.assertGreaterEqual((datetime.now(UTC) - now).total_seconds(), 1)
        self.assertEqual((event["predicate"], event["holds"], event["fact"]["who"]),
                         ("silent", True, "a\n"))
        self.append("log", f'{now.replace(microsecond=999_999).isoformat()},"a\n"\n')
        self.assertEqual(json.loads(self.follower.stdout.readline()),
                         event | {"number": 2, "holds": False})

    def test_the_allowance_holds_the_clock_back(self):
        self.create(self.RULES)
        self.put("log", f"at,who\n{int(time.time()) - 100},a\n")
        self.varve("load", "db", "beat=log", "--wall-clock", "1h")
        self.assertEqual(self.stored("SELECT who FROM silent"), [])
        self.varve("run", "db", "--wall-clock", "1m")
        self.assertEqual(self.stored("SELECT who FROM silent"), [("a",)])
        self.recreate("input beat(at: time).")
        self.assertIn("horizon latest", self.messages("run", "db", "--wall-clock", "0", status=2))

    def test_a_row_from_the_future_does_not_move_the_clock(self):
        self.create(self.RULES)
        now = int(time.time())
        log = f"at,who\n{now - 100},a\n{now + 7200},forged\n{now + 60},b\n"
        self.messages("load", "db", "beat=-", "--follow", "--max-ahead", "1h",
                      "--rejects", "bad.csv", feed=log)
        self.assertEqual(self.stored("SELECT who FROM silent"), [("a",)])
        [reject] = self.rejects()
        self.assertEqual((reject["line"], reject["row"]), ("3", f"{now + 7200},forged"))
        self.assertIn("--max-ahead", reject["reason"])
        self.recreate("input beat(at: time).")
        self.assertIn("time timestamp", self.messages(
            "load", "db", "beat=-", "--follow", "--max-ahead", "1h", feed="at\n1\n", status=2))

    def test_a_row_more_than_a_day_ahead_is_bad_by_default(self):
        self.create(self.RULES)
        now = int(time.time())
        self.messages("load", "db", "beat=-", "--follow",
                      feed=f"at,who\n{now + 23 * 3600},a\n{now + 25 * 3600},forged\n")
        self.assertEqual(self.stored("SELECT who FROM loaded.beat"), [("a",)])
        self.assertEqual(self.stored("SELECT line FROM varve_rejects"), [(3,)])

    def test_it_fails_once_its_reader_is_gone(self):
        self.create("input l(n: int).")
        self.put("log", "n\n1\n")
        self.follow("l=log", "--print", "l")
        self.assertEqual(self.follower.stdout.readline(), "l(1).\n")
        self.follower.stdout.close()
        self.append("log", "2\n")
        self.assertEqual(self.follower.wait(PATIENCE), 1)
        self.assertIn("nobody reads", self.errors())

    def test_the_last_entry_does_not_wait_for_ever(self):
        self.create("input l(s: text).")
        self.put("log", "# a\n b\n")
        self.follow("l=log", "--pattern", "^# (?P<s>.*)", "--multiline")
        self.assertEqual(self.await_rows(1), [("a\n b",)])
