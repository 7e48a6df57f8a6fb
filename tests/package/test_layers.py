"""Checks that includes point down the layers, and that the public headers stand alone."""

import re
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LAYERS = ["storage", "migrations", "engine", "query", "api", "shell"]
INCLUDE = re.compile(r'^\s*#\s*include\s*([<"])([^>"]+)', re.MULTILINE)
BOOST_HEADERS = {"include/varve/host_type.h", "include/varve/detail/archive.h"}


def includes(folder):
    """Yields each file's name, what it includes, and whether that is in quotes."""
    files = [path for path in sorted((ROOT / folder).rglob("*")) if path.suffix in (".h", ".cc")]
    assert files, f"{folder} has no sources"
    for path in files:
        for bracket, target in INCLUDE.findall(path.read_text(encoding="utf-8")):
            yield path.relative_to(ROOT).as_posix(), target, bracket == '"'


def strays(folder, allowed):
    """The project's own headers that the folder includes from outside the allowed folders."""
    found = []
    for name, target, quoted in includes(folder):
        # The shell names its own headers from its own folder.
        own = quoted and (ROOT / folder / target).is_file() and folder == "shell"
        top = folder if own else target.split("/")[0]
        if ".." in target or ((quoted or top in LAYERS) and top not in allowed):
            found.append(f"{name}: {target}")
    return found


class Includes(unittest.TestCase):
    def test_layers_include_only_those_below(self):
        for height, layer in enumerate(LAYERS):
            self.assertEqual(strays(layer, {"varve", *LAYERS[: height + 1]}), [])

    def test_the_shell_includes_only_public_headers(self):
        self.assertEqual(strays("shell", {"varve", "shell"}), [])
        for name, target, _ in includes("shell"):
            self.assertNotRegex(target, r"^(varve/detail/|rocksdb/|sqlite3)", name)

    def test_public_headers_need_only_the_standard_library(self):
        self.assertEqual(strays("include", {"varve"}), [])
        for name, target, quoted in includes("include"):
            if name not in BOOST_HEADERS:
                self.assertNotIn(f"include/{target}", BOOST_HEADERS, name)
            if not quoted and not (name in BOOST_HEADERS and target.startswith("boost/")):
                self.assertRegex(target, r"^[a-z_]+$", name)


if __name__ == "__main__":
    unittest.main()
