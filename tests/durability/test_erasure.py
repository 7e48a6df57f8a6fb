"""After `retract --erase`, no file holds the values, however they are coded."""

import json
import re
import shutil
import signal
import subprocess
import time
from random import Random

from harness import seeds, wait_until
from service import ServiceTest

ZSTD_FRAME = b"\x28\xb5\x2f\xfd"
PROGRAM = """
input   login(at: time, user: text, email: text).
derived first(at: time, user: text, email: text).
derived moved(at: time, user: text, old: text).
derived visits(at: time, user: text, n: int).
derived greeting(at: time, words: text).
derived reminded(at: time, email: text).
first(T, U, E) :- login(T, U, E), not (login(S, U, _), S < T).
moved(T, U, Old) :- login(T, U, E), login(S < T, U, Old), Old != E.
visits(T, U, N) :- login(T, U, _), count(N sth (login(S, U, _), S <= T)).
greeting(T, concat(upper(U), "!")) :- first(T, U, _).
reminded(T + 5000, E) :- first(T, _, E).
publish first, greeting, visits, reminded.
"""
DOUBTS = """partition by user.
derived suspect(at: time, user: text, email: text, how: text).
one(suspect(T, U, E, H) sth choose(H, ["stolen", "shared"])) :- moved(T, U, E), T % 50 = 7.
derived still(at: time, user: text, email: text).
still(T, U, E) :- login(T, U, _), suspect(S < T, U, E, "stolen").
"""
USER, OLD, NEW = "qzv-mallory", "wxk.qjb@fgh.example", "pfl.zzq@vbn.example"
SECRETS = [USER, USER.upper(), OLD, NEW]
WHERE = "login", "--where", f"user = '{USER}'", "--erase"


def logins(secret=True):
    random = Random(1)
    names = [f"someone with a name of {random.random()}" for _ in range(40)]
    rows = [(at, name, f"{name}@post.example") for at in range(1200)
            for name in [random.choice(names)]]
    rows += [(at, USER, email) for at, email in
             ((3, OLD), (107, NEW), (307, OLD), (900, OLD), (1107, NEW))] * secret
    return "at,user,email\n" + "".join(f"{at},{user},{email}\n" for at, user, email in rows)


def unpacked(data):
    """Itself, and what each zstd frame in it holds. A frame ends where zstd gives up."""
    yield data
    for frame in re.finditer(re.escape(ZSTD_FRAME), data):
        yield subprocess.run(["zstd", "-dc"], input=data[frame.start():],
                             capture_output=True).stdout


class Erasure(ServiceTest):
    def setUp(self):
        super().setUp()
        self.require("sst_dump")

    def contents(self, file):
        """RocksDB's own tool gives the entries of a table, also those that are deleted."""
        yield from unpacked(file.read_bytes())
        if file.suffix == ".sst":
            dump = subprocess.run(["sst_dump", f"--file={file}", "--command=scan", "--output_hex"],
                                  capture_output=True, encoding="ascii", check=True).stdout
            for key, value in re.findall(r"^'([0-9A-F]*)' seq:.* => ([0-9A-F]*)$", dump, re.M):
                yield bytes.fromhex(key)
                yield from unpacked(bytes.fromhex(value))

    def found(self, database="db"):
        files = [path for path in (self.folder / database).rglob("*") if path.is_file()]
        return {secret for file in files for data in self.contents(file) for secret in SECRETS
                if secret.encode() in data}

    def prepare(self, program, forgets, secret=True):
        self.recreate(program)
        self.varve("sql", "db", "CREATE INDEX by_email ON login(email)")
        self.load_rows("login", logins(secret))
        self.load_rows("login", f"at,user,email\nnever,{USER},{OLD}\nsoon,bob,b\n",
                       "--on-error", "keep")
        if forgets:
            self.varve("forget", "db", "--before", "600")

    def conclusions(self):
        self.varve("verify", "db", "--deep")
        names = [name for name, in self.rows("SELECT name FROM varve_predicates")]
        return self.stored(";".join(f"SELECT * FROM {schema}.{name} ORDER BY 1, 2"
                                    for name in names for schema in ("certain", "possible")))

    def check(self, program, forgets):
        self.prepare(program, forgets, secret=False)
        expected = self.conclusions()
        self.prepare(program, forgets)
        self.assertEqual(self.found(), set(SECRETS) - ({USER.upper()} if forgets else set()))
        shutil.copytree(self.folder / "db", self.folder / "base")

        start = time.monotonic()
        messages = self.messages("retract", "db", *WHERE)
        duration = time.monotonic() - start
        self.assertIn("Erased: the files are rewritten", messages)
        self.assertEqual(self.found(), set())
        self.assertEqual(self.conclusions(), expected)

        for seed in seeds(4):
            with self.subTest(seed=seed):
                shutil.rmtree(self.folder / "db")
                shutil.copytree(self.folder / "base", self.folder / "db")
                random = Random(f"{self.id()}{seed}")
                for _ in range(2):
                    process = self.start("retract", "db", *WHERE)
                    time.sleep(duration * random.random())
                    process.kill()
                    self.assertIn(process.wait(), (0, -signal.SIGKILL))
                self.varve("retract", "db", *WHERE)
                self.assertEqual(self.found(), set())
                self.assertEqual(self.conclusions(), expected)

    def test_whole_history(self):
        self.check(PROGRAM, False)

    def test_forgotten_history(self):
        self.check(PROGRAM, True)

    def test_entities(self):
        self.check(PROGRAM + DOUBTS, False)

    def test_forgotten_doubts(self):
        self.check(PROGRAM + DOUBTS, True)

    def test_what_was_only_retracted_stays_until_it_is_erased(self):
        self.prepare(PROGRAM, False)
        self.varve("retract", "db", *WHERE[:-1])
        self.assertIn(USER, self.found())
        self.varve("retract", "db", *WHERE)
        self.assertEqual(self.found(), set())

    def test_rows_from_a_file_also_of_the_forgotten_time(self):
        self.prepare(PROGRAM, True)
        own = [line for line in logins().splitlines(True) if USER in line]
        messages = self.load_rows("login", "at,user,email\n" + "".join(own), "--erase",
                                  verb="retract")
        self.assertNotIn("warning", messages)
        self.assertEqual(self.found(), set())
        left = self.conclusions()
        self.prepare(PROGRAM, True, secret=False)
        self.assertEqual(left, self.conclusions())

    def test_erased_changes_keep_their_numbers_and_other_rejects_stay(self):
        self.prepare(PROGRAM, False)
        self.varve("retract", "db", *WHERE)
        changes = list(map(json.loads, self.varve("changes", "db").splitlines()))
        self.assertEqual([each["number"] for each in changes], list(range(1, len(changes) + 1)))
        # Its first login, its greeting, its reminder and its five visits came, and went.
        self.assertEqual([set(each["fact"].values()) for each in changes if each.get("erased")],
                         [{None}] * 16)
        self.assertEqual(self.rows("SELECT row FROM varve_rejects"), [("soon,bob,b",)])

    def test_a_dry_run_changes_nothing(self):
        self.prepare(PROGRAM, False)
        self.assertIn("5 facts of login would", self.varve("retract", "db", *WHERE, "--dry-run"))
        self.varve("run", "db")
        self.assertEqual(len(self.rows(f"SELECT * FROM login WHERE user = '{USER}'")), 5)

    def test_beside_a_follower_and_in_a_later_backup(self):
        self.create(PROGRAM)
        self.follow(f"login={self.put('log', logins())}", "--quiet")
        self.await_rows(1205, "SELECT * FROM visits")
        self.varve("retract", "db", *WHERE)
        self.append("log", "1300,bob,b\n")
        wait_until(lambda: self.rows("SELECT * FROM first WHERE user = 'bob'"), "the next row")
        self.kill()
        self.assertEqual(self.found(), set())
        self.varve("backup", "db", "copy")
        self.assertEqual(self.found("copy"), set())
