"""Databases that a release's own binary, $VARVE_RELEASE, writes. See scripts/check-migration."""

import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import test_invariant
from harness import ROOT, FolderTest

RELEASE = Path(os.environ["VARVE_RELEASE"])
TOTALS = """SELECT (SELECT count(*) FROM flight), (SELECT count(*) FROM knock_on),
  (SELECT sum(length) FROM streak), (SELECT sum(flights) FROM meltdown),
  (SELECT sum(delay) FROM flight WHERE origin = 'SFO' AND destination = 'LAX')"""


class RandomHistories(test_invariant.Invariant):
    first_binary = RELEASE


class Flights(FolderTest):
    def release(self, *arguments):
        process = self.start(*arguments, program=RELEASE)
        output, errors = process.communicate()
        self.assertEqual(process.returncode, 0, errors)
        return output

    def restore(self):
        shutil.rmtree(self.folder / "db", ignore_errors=True)
        shutil.copytree(self.folder / "base", self.folder / "db")

    def test_three_million_survive_kills(self):
        self.release("init", "base", ROOT / "examples/flights/flights.vl")
        self.release("load", "base", f"flight={self.shared('flights.csv.zst')}")
        expected = self.release("sql", "base", TOTALS)
        self.restore()
        start = time.monotonic()
        self.varve("migrate", "db")
        duration, killed = time.monotonic() - start, 0
        for tenths in range(1, 11):
            with self.subTest(tenths=tenths):
                self.restore()
                process = self.start("migrate", "db")
                try:
                    process.wait(duration * tenths / 10)
                except subprocess.TimeoutExpired:
                    process.kill()
                killed += process.wait() == -signal.SIGKILL
                self.assertEqual(self.varve("sql", "db", TOTALS), expected)
                self.varve("verify", "db", "--deep")
        self.assertGreaterEqual(killed, 3)
