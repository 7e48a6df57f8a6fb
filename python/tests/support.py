"""What the package's tests share."""

import contextlib
import os
import subprocess
import tempfile
import unittest
import warnings
from datetime import UTC, datetime
from pathlib import Path

import varve
from harness import PATIENCE, ROOT, VARVE

FLIGHTS = ROOT / "examples/flights/flights.vl"
FIRST_DAY = ROOT / "examples/flights/2001-01-01.csv.zst"
SECOND_DAY = ROOT / "examples/flights/2001-01-02.csv.zst"


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def rows(reader, table):
    return sorted(reader.sql(f"SELECT * FROM {table}").fetchall(), key=repr)


def command(*words, program=(VARVE,), **options):
    return subprocess.run([*program, *map(str, words)], capture_output=True, encoding="utf-8",
                          timeout=PATIENCE, **options)


class PackageTest(unittest.TestCase):
    """Works in a folder of its own. A warning that is not expected is a failure."""

    maxDiff = 2000

    def setUp(self):
        self.folder = Path(os.path.realpath(self.enterContext(tempfile.TemporaryDirectory())))
        self.enterContext(contextlib.chdir(self.folder))
        self.enterContext(warnings.catch_warnings())
        warnings.simplefilter("error", varve.VarveWarning)

    @contextlib.contextmanager
    def fails(self, kind, *texts):
        with self.assertRaises(kind) as caught:
            yield caught
        for text in texts:
            self.assertIn(text, str(caught.exception))

    def warns(self, pattern):
        return self.assertWarnsRegex(varve.VarveWarning, pattern)
