"""The contract's cases for the newer constructs, and its programs that must not be quadratic."""

import re

from harness import FolderTest

SLOW = {"group_by": ("SELECT * FROM best", [["0", "2"], ["1", "1"]]),
        "hub_triangles": ("SELECT * FROM answer", [["50000"]]),
        "unused_join": ("SELECT * FROM answer", [["50000"]]),
        "window_distinct": ("SELECT count(*), sum(n) FROM users", [["40000", "19875250"]])}


class Additions(FolderTest):
    def test_cases(self):
        files = sorted(self.shared("../cases/additions").glob("*.vl"))
        self.assertGreater(len(files), 5)
        for file in files:
            with self.subTest(file.stem):
                shown = re.match(r"// show: (.*)", file.read_text(encoding="utf-8"))[1]
                self.assertEqual(self.varve("solve", file, "--show", shown),
                                 file.with_suffix(".expected").read_text(encoding="utf-8"))

    def test_natural_rules(self):
        for name, (query, rows) in SLOW.items():
            with self.subTest(name):
                self.varve("init", name, self.shared(f"../slow/{name}.vl"))
                self.assertEqual([list(row) for row in self.rows(query, name)], rows)
