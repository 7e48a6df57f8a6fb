"""A follower loses no alert, and shuts out no other writer."""

import json
import os
import select
import time
from random import Random

from harness import PATIENCE, seeds
from service import ALERTS, ServiceTest


class Kills(ServiceTest):
    RULES = """input l(at: time, k: int). derived alert(at: time, k: int).
        alert(T, K) :- l(T, K), not (l(S, K), S < T, S >= T - 4)."""

    def restart(self):
        self.follow("l=log", "--print", "alert", "--format", "jsonl", "--quiet")
        self.unread = b""

    def consume(self, seconds):
        """A consumer is answerable for all that it takes from the pipe."""
        pipe = self.follower.stdout.fileno()
        if not select.select([pipe], [], [], seconds)[0]:
            return False
        data = os.read(pipe, 1 << 20)
        *lines, self.unread = (self.unread + data).split(b"\n")
        for change in map(json.loads, lines):
            self.assertLessEqual(change["number"], len(self.got) + 1)
            self.assertEqual(self.got.setdefault(change["number"], change), change)
        return bool(data)

    def live(self, random):
        self.recreate(self.RULES)
        self.put("log", "at,k\n0,0\n")
        self.got = {}
        self.restart()
        self.assertTrue(self.consume(PATIENCE))
        for now in range(1, 250, 5):
            self.append("log", "".join(
                f"{max(0, now - random.choice([0, 0, 1, 3, 7, 40]))},{random.randrange(9)}\n"
                for _ in range(random.randint(1, 5))))
            time.sleep(random.choice([0, 0.002, 0.03]))
            action = random.choice(["read"] * 3 + ["wait"] * 3 + ["kill", "leave"])
            if action == "read":
                self.consume(0)
            elif action != "wait":
                if action == "leave":
                    self.follower.stdout.close()
                    time.sleep(random.choice([0, 0.03]))
                self.follower.kill()
                self.follower.wait()
                self.restart()
        self.append("log", "900,0\n")
        self.await_rows(1, "SELECT * FROM alert WHERE at = 900")
        self.append("log", "899,0\n999,0\n")
        while self.got[len(self.got)]["fact"]["at"] != 999:
            self.assertTrue(self.consume(PATIENCE), self.errors())
        self.kill()
        held = set()
        for change in self.got.values():
            fact = tuple(change["fact"].values())
            self.assertNotEqual(fact in held, change["holds"])
            held ^= {fact}
        self.assertEqual(held, set(self.stored("SELECT * FROM alert")))
        self.varve("verify", "db", "--deep")

    def test_no_alert_is_lost(self):
        for seed in seeds(2):
            with self.subTest(seed=seed):
                self.live(Random(seed))


class Turns(ServiceTest):
    def begin(self, *options):
        self.create(ALERTS)
        self.load_rows("cap", "k,n\n1,10\n2,10\n")
        self.put("log", "at,k,n\n1,1,20\n2,2,5\n")
        self.follow("l=log", "--print", "alert", *options)
        self.expect("alert(1, 1).")

    def expect(self, *lines):
        self.assertEqual(tuple(self.follower.stdout.readline().strip() for _ in lines), lines,
                         self.errors())

    def change_program(self, text, **options):
        return self.messages("program", "db", self.write("rules.vl", text), **options)

    def test_it_prints_what_other_writers_bring_about(self):
        self.begin()
        self.load_rows("cap", "k,n\n1,10\n2,4\n", "--replace")
        self.expect("alert(2, 2).")
        self.varve("retract", "db", "l", "--where", "k = 1", "--no-run")
        self.expect("// withdrawn: alert(1, 1).")
        self.varve("sql", "db", "CREATE INDEX by_n ON l(n)")
        self.change_program(ALERTS + "alert(T, 0) :- l(T, _, 5).")
        self.expect("alert(2, 0).")
        self.append("log", "3,1,5\n")
        self.expect("alert(3, 0).")
        self.assertEqual(self.stored("SELECT at FROM l WHERE n = 5 ORDER BY at"), [(2,), (3,)])
        self.varve("verify", "db", "--deep")

    def test_it_prints_what_changed_while_it_was_away(self):
        self.begin()
        self.follower.terminate()
        self.follower.wait(PATIENCE)
        self.load_rows("cap", "k,n\n2,4\n")
        self.follow("l=log", "--print", "alert")
        self.expect("alert(2, 2).")

    def test_writers_take_turns_during_a_backlog(self):
        self.begin("--memory", "1M")
        count = 100_000
        self.append("log", "".join(f"{at},3,{at % 7}\n" for at in range(3, count + 1)))
        self.await_rows(3, "SELECT at FROM l LIMIT 3")
        self.load_rows("cap", "k,n\n2,4\n")
        self.varve("sql", "db", "CREATE INDEX by_n ON l(n)")
        self.varve("retract", "db", "l", "--where", "at = 1")
        self.change_program(ALERTS + f"alert(T, K) :- l(T, K, _), T == {count}.")
        self.expect("alert(2, 2).", "// withdrawn: alert(1, 1).", f"alert({count}, 3).")
        self.assertEqual(self.stored("SELECT count(*) FROM l"), [(count - 1,)])
        self.varve("verify", "db", "--deep")

    def test_a_consumer_that_does_not_read_holds_up_no_writer(self):
        self.begin()
        self.append("log", "".join(f"{at},1,20\n" for at in range(3, 20_000)))
        self.expect("alert(3, 1).")
        self.load_rows("cap", "k,n\n2,4\n")
        self.expect(*(f"alert({at}, 1)." for at in range(4, 20_000)))

    def test_a_second_follower_of_the_same_file_is_refused(self):
        self.begin()
        for name in "./log", "lo*":
            self.assertIn("another process is following", self.messages(
                "load", "db", f"l={name}", "--follow", status=1))
        self.put("other", "at,k,n\n7,1,20\n")
        self.start("load", "db", "l=other", "--follow")
        self.expect("alert(7, 1).")
        self.append("log", "8,1,20\n")
        self.expect("alert(8, 1).")

    def test_a_program_that_fails_on_old_rows_is_to_blame_itself(self):
        self.begin()
        self.change_program(ALERTS + "alert(T, 1 / (N - 5)) :- l(T, _, N).", status=1)
        self.assertEqual(self.follower.wait(PATIENCE), 1)
        self.assertIn("by zero", self.errors())
        self.messages("load", "db", "l=log", "--follow", status=1)
        self.assertEqual(self.stored("SELECT at FROM loaded.l"), [(1,), (2,)])
        self.assertEqual(self.stored("SELECT * FROM varve_rejects"), [])


class Replacing(ServiceTest):
    RULES = """input l(at: time, k: text, n: int). derived total(at: time, k: text, n: int).
        total(T, K, N) :- l(T, K, _), sum(N, X sth (l(S, K, X), S <= T)). publish total."""

    def replace(self, rows, *options, **more):
        text = "".join(f"{at},key number {k},{n}\n" for at, k, n in rows)
        return self.load_rows("l", "at,k,n\n" + text, "--replace", "--repeats", "merge", *options,
                              **more)

    def test_it_equals_a_fresh_database(self):
        for seed in seeds(3):
            random, rows = Random(seed), []
            self.recreate(self.RULES)
            for size in (200, 3, 0, 50, 0):
                rows = random.sample(rows, int(len(rows) * random.choice([0, 0.5, 0.98, 1])))
                rows += [tuple(map(random.randrange, (60, 5, 3))) for _ in range(size)]
                self.replace(rows, "--memory", random.choice(["4K", "1G"]),
                             tiny=random.random() < 0.5)
                self.assertEqual(sorted(self.stored()),
                                 sorted({(at, f"key number {k}", n) for at, k, n in rows}), seed)
                self.varve("verify", "db", "--deep")

    def test_it_repairs_only_the_difference(self):
        self.create(self.RULES)
        rows = [(at, at % 1000, 1) for at in range(3000)]
        self.replace(rows)
        self.assertIn("Up to date", self.replace(rows))
        self.assertRegex(self.replace([(0, 0, 2), *rows[1:]]), "1 new.* 1 removed.*\nRepaired")
        self.assertEqual(len(self.varve("changes", "db", "--after", "3000").splitlines()), 6)

    def test_a_bad_file_removes_nothing(self):
        self.create(self.RULES)
        self.replace([(1, 1, 1)])
        self.replace([(2, 1, 1), (3, 1, "x")], status=1)
        self.assertEqual(self.stored("SELECT at FROM loaded.l"), [(1,)])


class Journal(ServiceTest):
    COUNT = 8

    def setUp(self):
        super().setUp()
        self.create("input l(at: time). derived p(at: time). p(T) :- l(T). publish p.")
        self.put("log", "at\n")
        self.follow("l=log")
        for at in range(1, self.COUNT + 1):
            self.append("log", f"{at}\n")
            self.await_rows(at, "SELECT * FROM p")
        self.kill()
        [self.journal] = (self.folder / "db").rglob("JOURNAL")
        self.whole = self.journal.read_bytes()

    def count(self):
        return self.stored("SELECT count(*) FROM p")[0][0]

    def test_it_is_read_whole(self):
        self.assertEqual(self.count(), self.COUNT)
        self.varve("verify", "db", "--deep")
        self.varve("backup", "db", "copy")
        self.varve("run", "db")
        self.assertFalse(self.journal.exists())
        for database in ("db", "copy"):
            self.assertEqual(len(self.varve("changes", database).splitlines()), self.COUNT)

    def test_a_tail_that_is_cut_off_is_no_damage(self):
        counts = []
        for size in range(0, len(self.whole), len(self.whole) // 12):
            self.journal.write_bytes(self.whole[:size])
            counts.append(self.count())
            self.varve("verify", "db", "--deep")
        self.assertEqual(counts, sorted(counts))
        self.assertLess(counts[0], counts[-1])
        self.journal.write_bytes(self.whole[:len(self.whole) // 2] + bytes(100))
        self.follow("l=log")
        self.await_rows(self.COUNT, "SELECT * FROM p")
        self.assertEqual(len(self.varve("changes", "db").splitlines()), self.COUNT)

    def test_a_flipped_byte_is_reported(self):
        for at in range(0, len(self.whole) * 3 // 4, len(self.whole) // 11):
            damaged = bytearray(self.whole)
            damaged[at] ^= 0x40
            self.journal.write_bytes(damaged)
            for command in (["sql", "db", "SELECT * FROM p"], ["verify", "db"], ["run", "db"]):
                self.assertIn("JOURNAL", self.messages(*command, status=1))
            self.assertEqual(self.journal.read_bytes(), damaged)
