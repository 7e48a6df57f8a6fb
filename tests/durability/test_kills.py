"""The real process is killed at random moments, and nothing is lost or left half done."""

import shutil
import signal
import subprocess
import time
from random import Random

from harness import ROOT, FolderTest, seeds
from ledger_log import CHANGED, CHOICES, ENTITIES, PROGRAM, payments
from test_fixtures import expected_models

ROWS = 6000
# With this budget a run commits many times, and a load spills.
SMALL = ("--memory", "256K")


class Kills(FolderTest):
    def setUp(self):
        super().setUp()
        self.write("early.csv", payments(range(0, ROWS, 2)))
        self.write("late.csv", payments(range(1, ROWS, 2)))
        self.write("next.csv", payments(range(ROWS, 2 * ROWS)))
        self.write("alarms.csv", f"at\n{ROWS - 300}\n{ROWS - 11}\n")

    def prepare(self, program):
        self.varve("init", "base", self.write("rules.vl", program))
        self.varve("load", "base", "payment=early.csv", "alarm=alarms.csv")

    def restore(self):
        shutil.rmtree(self.folder / "db", ignore_errors=True)
        if (self.folder / "base").exists():
            shutil.copytree(self.folder / "base", self.folder / "db")

    def stored(self):
        """What the user has put in."""
        if not (self.folder / "db").exists():
            return None
        return self.varve("program", "db"), self.rows("SELECT * FROM loaded.payment")

    def finished_models(self):
        self.varve("run", "db")
        models = self.varve("models", "db").split("// ")[1:-1]
        return sorted(sorted(model.splitlines()[1:]) for model in models)

    def finished_tables(self):
        self.varve("run", "db")
        self.varve("verify", "db", "--deep")
        return [self.rows(f"SELECT * FROM {table}")
                for table in ("certain.verdict", "possible.verdict", "varve_entities")]

    def kill_during(self, name, *arguments):
        command = name, "db", *arguments, *SMALL
        self.restore()
        before, start = self.stored(), time.monotonic()
        self.varve(*command)
        duration, after, expected = time.monotonic() - start, self.stored(), self.finished_models()
        for seed in seeds(5):
            with self.subTest(seed=seed):
                errors = self.kill(command, duration * Random(f"{self.id()}{seed}").random())
                found = self.stored()
                reported = any(line.startswith(("Loaded", "Retracted")) for line in errors)
                self.assertTrue(found == after or found == before and not reported)
                if found is not None:
                    self.varve("verify", "db")
                if found != after:
                    self.varve(*command)
                self.assertTrue(self.finished_models() == expected)

    def kill(self, command, delay, **options):
        """Tries again, sooner, if the command was done by then. Returns its messages."""
        while True:
            self.restore()
            process = self.start(*command, **options)
            try:
                process.wait(delay)
            except subprocess.TimeoutExpired:
                process.kill()
            errors = process.communicate()[1]
            if process.returncode == -signal.SIGKILL:
                return errors.splitlines()
            self.assertEqual(process.returncode, 0, errors)
            delay *= 0.8

    def test_init(self):
        self.kill_during("init", self.write("rules.vl", PROGRAM + 'payment(1, "a", 90).'))

    def test_load(self):
        self.prepare(PROGRAM)
        self.kill_during("load", "payment=next.csv", "--no-run")

    def test_run(self):
        self.prepare(PROGRAM)
        self.varve("load", "base", "payment=next.csv", "--no-run")
        self.kill_during("run")

    def test_run_with_choices(self):
        self.prepare(PROGRAM + CHOICES)
        self.kill_during("load", "payment=next.csv")

    def test_rewind(self):
        self.prepare(PROGRAM)
        self.kill_during("load", "payment=late.csv")

    def test_rewind_with_choices(self):
        self.prepare(PROGRAM + CHOICES)
        self.kill_during("load", "payment=late.csv")

    def test_repair(self):
        self.prepare(PROGRAM)
        self.write("few.csv", payments(range(1, ROWS, 500)))
        self.restore()
        self.assertIn("Repaired", self.messages("load", "db", "payment=few.csv", *SMALL))
        self.kill_during("load", "payment=few.csv")

    def test_entities(self):
        self.prepare(PROGRAM + ENTITIES)
        self.finished_models = self.finished_tables
        self.kill_during("load", "payment=late.csv")

    def test_retraction(self):
        self.prepare(PROGRAM)
        self.kill_during("retract", "payment", "--where", "amount > 50")

    def test_migration(self):
        for name in ("format-1/catching_up", "format-1/paused", "format-2/pending"):
            self.kill_migrations(ROOT / "tests/fixtures" / name)

    def kill_migrations(self, fixture):
        shutil.rmtree(self.folder / "base", ignore_errors=True)
        shutil.copytree(fixture, self.folder / "base")
        self.restore()
        # With these sizes it writes a great many chunks and files, and so takes a while.
        command, start = ("migrate", "db", "--memory", "64K"), time.monotonic()
        self.assertEqual(self.start(*command, tiny=True).wait(), 0)
        duration, expected, finished = time.monotonic() - start, self.finished_models(), 0
        for seed in seeds(5):
            with self.subTest(fixture=fixture, seed=seed):
                self.kill(command, duration * Random(seed).random(), tiny=True)
                finished += "nothing to migrate" in "".join(self.streams("migrate", "db"))
                self.assertEqual(self.varve("models", "db", "--revisions"),
                                 expected_models(fixture.with_suffix(".models")))
                self.assertTrue(self.finished_models() == expected)
                self.varve("verify", "db", "--deep")
        self.assertLess(finished, len(seeds(5)), "no kill came before the migration's commit")

    def test_program_change(self):
        self.prepare(PROGRAM)
        self.varve("load", "base", "payment=next.csv")
        self.kill_during("program", self.write("changed.vl", CHANGED))
