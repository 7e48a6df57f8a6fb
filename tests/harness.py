"""What the tests of the real program share. The variable VARVE holds its path."""

import csv
import io
import os
import shutil
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VARVE = Path(os.environ.get("VARVE", ROOT / "build/varve")).resolve()
DATA = Path(os.environ.get("VARVE_SHARED", ROOT.parent / "shared")) / "data"
# Only a hang takes this long, so no test depends on the machine's speed.
PATIENCE = 600

ENDLESS_QUERY = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT {} FROM n;"
# Runs for hours in little memory once go(1) is stored.
ENDLESS_PROGRAM = """
input go(at: time).
derived tick(at: time).
tick(T) :- go(T).
tick(T + 1) :- tick(T).
"""
NO_LIMITS = ["--max-steps", "1000000000000", "--max-facts", "1000000000000", "--timeout", "1h"]


def environment(home, **changes):
    """Keeps the user's history, editor settings and temporary files out of a test."""
    variables = {name: value for name, value in os.environ.items()
                 if name not in ("NO_COLOR", "XDG_STATE_HOME", "EDITRC", "COLUMNS", "LINES")}
    variables.update(HOME=str(home), TMPDIR=str(home), TERM="xterm", LC_ALL="C",
                     PATH=f"{VARVE.parent}:{os.environ['PATH']}")
    return variables | changes


def seeds(count):
    """Of a property test. VARVE_SEEDS=FIRST:TIMES runs TIMES as many, counted from FIRST."""
    first, times = map(int, os.environ.get("VARVE_SEEDS", "0:1").split(":"))
    return range(first, first + count * times)


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting for {what}")
        time.sleep(0.01)


def add_tests(case, files, check):
    """Gives `case` a test for each file, so that `-k NAME` picks one out."""
    assert files, f"{case.__name__} has found no files"
    for file in files:
        name = "_".join(file.relative_to(ROOT).with_suffix("").parts).removeprefix("tests_")
        setattr(case, f"test_{name}", lambda self, file=file: check(self, file))


class FolderTest(unittest.TestCase):
    """Each test works in a folder of its own."""

    maxDiff = None

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.home = self.folder / "home"
        self.home.mkdir()

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return name

    def shared(self, name):
        """A file of the outside data, without which the test is skipped."""
        if not (DATA / name).exists():
            self.skipTest(f"{DATA / name} is absent")
        return DATA / name

    def require(self, tool):
        """An independent program to check against. CI installs these, so there it must be found."""
        if not shutil.which(tool):
            (self.fail if os.environ.get("CI") else self.skipTest)(f"{tool} is not installed")

    def start(self, *arguments, tiny=False, repair="", program=VARVE, **options):
        """With `tiny`, chunks, generations and strides have only a few rows. `repair` forces a way
        with late changes: always, never or midway."""
        variables = environment(self.home, VARVE_REPAIR=repair,
                                **({"VARVE_TINY": "1"} if tiny else {}))
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        process = subprocess.Popen([program, *arguments], cwd=self.folder, encoding="utf-8",
                                   env=variables, **(streams | options))
        self.enterContext(process)
        self.addCleanup(process.kill)
        return process

    def streams(self, *arguments, feed="", status=0, **options):
        """Runs to the end, checks the exit status, and returns standard output and error."""
        process = self.start(*arguments, **options)
        output, errors = process.communicate(feed, PATIENCE)
        self.assertEqual(process.returncode, status, f"varve {arguments}:\n{errors}")
        return output, errors

    def varve(self, *arguments, **options):
        return self.streams(*arguments, **options)[0]

    def messages(self, *arguments, **options):
        return self.streams(*arguments, **options)[1]

    def rows(self, query, database="db"):
        """Sorted, with every cell as text."""
        output = io.StringIO(self.varve("sql", database, query))
        return sorted(map(tuple, list(csv.reader(output))[1:]))

    def create(self, program):
        self.varve("init", "db", self.write("rules.vl", program))

    def recreate(self, program):
        shutil.rmtree(self.folder / "db", ignore_errors=True)
        self.create(program)
