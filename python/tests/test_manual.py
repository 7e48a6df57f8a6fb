"""Runs the examples of the manual, and checks that the package has all of the library's options."""

import os
import re
import shutil
import warnings

import varve
from harness import ROOT
from support import PackageTest
from varve.options import READING


class Manual(PackageTest):
    def test_the_examples_run(self):
        shutil.copytree(ROOT / "examples", "examples")
        os.chdir("examples/flights")
        warnings.simplefilter("ignore", varve.VarveWarning)
        names = {"print": lambda proof: self.assertTrue(proof.holds)}
        page = (ROOT / "docs/python.md").read_text()
        for block in re.findall(r"```python\n(.*?)```", page, re.S):
            exec(block, names)
        self.assertGreater(len(names["pallets"].sql("SELECT * FROM possible.warmed")), 0)

    def test_each_option_for_reading_is_a_keyword(self):
        header = (ROOT / "include/varve/input.h").read_text()
        struct = re.search(r"struct InputOptions \{.*?\n\};", header, re.S)[0]
        fields = re.findall(r"^  (?!enum|///)\S+ (\w+)(?: = .*|\{.*\})?;", struct, re.M)
        self.assertEqual(set(fields), READING)
