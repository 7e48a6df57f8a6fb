"""Checks that includes and calls point down the folders, and that public headers stand alone."""

import json
import os
import re
import subprocess
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("VARVE", ROOT / "build/varve")).parent
# Bottom up. A folder may use only itself and those before it.
FOLDERS = """
    storage/base storage/value storage/store storage/column storage/table storage/records
    storage/ingest/stream storage/ingest/cells storage/ingest/formats storage/ingest/load
    storage/ingest/follow storage/ingest/suggest storage/ingest
    storage/arrow
    engine/builtins
    engine/language/checked engine/language/syntax engine/language/typing engine/language/stratify
    engine/language/entities engine/language/lower engine/language
    engine/graph engine/state engine/plan engine/eval engine/stride engine/bulk engine/search
    engine/entities engine/repair engine/feed engine/forget engine/write engine/upkeep
    engine/reasoner
    migrations
    query/format query/arrow query/summary
    query/sql/bridge query/sql/syntax query/sql/functions query/sql/typing query/sql/streams
    query/sql/tables query/sql/summaries query/sql/shards query/sql/statements
    query/explain
    api
    shell/terminal shell/arguments shell/commands shell/interactive shell/explorer shell
""".split()
LAYERS = list(dict.fromkeys(folder.split("/")[0] for folder in FOLDERS))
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


def folder_of(file):
    return Path(file).parent.as_posix()


def objects():
    """Yields the folder and the object file of each unit that is compiled from the layers."""
    for unit in json.loads((BUILD / "compile_commands.json").read_text()):
        source = Path(unit["file"])
        if source.parent.name == "Unity":
            source = Path(INCLUDE.search(source.read_text())[2])
        if source.is_relative_to(ROOT) and folder_of(source.relative_to(ROOT)) in FOLDERS:
            output = re.search(r" -o (\S+)", unit["command"])[1]
            yield folder_of(source.relative_to(ROOT)), Path(unit["directory"]) / output


def symbols(file, kind):
    table = subprocess.run(["nm", "-C", file], capture_output=True, text=True, check=True).stdout
    return re.findall(rf"^[0-9a-f ]+ {kind} (.*)$", table, re.MULTILINE)


class Layers(unittest.TestCase):
    def test_includes_point_down(self):
        upward = []
        for layer in LAYERS:
            self.assertEqual(strays(layer, {"varve", *LAYERS}), [])
            for name, target, quoted in includes(layer):
                self.assertIn(folder_of(name), FOLDERS)
                if quoted and not target.startswith("varve/"):
                    used = folder_of(f"shell/{target}" if layer == "shell" else target)
                    if FOLDERS.index(used) > FOLDERS.index(folder_of(name)):
                        upward.append(f"{name}: {target}")
        self.assertEqual(upward, [])

    def test_calls_point_down(self):
        """A function that is declared low and defined high is a cycle that no include shows."""
        units = list(objects())
        homes = {name: folder for folder, file in units for name in symbols(file, "T")}
        calls = [(folder, homes[name], name) for folder, file in units
                 for name in symbols(file, "U") if name in homes]
        self.assertGreater(len(calls), 100)
        self.assertEqual([f"{caller} calls {name} of {home}" for caller, home, name in calls
                          if FOLDERS.index(home) > FOLDERS.index(caller)], [])

    def test_the_shell_includes_only_public_headers(self):
        self.assertEqual(strays("shell", {"varve", "shell"}), [])
        for name, target, _ in includes("shell"):
            self.assertNotRegex(target, r"^(varve/detail/|rocksdb/|sqlite3)", name)

    def test_the_python_module_includes_only_public_headers_and_the_shell(self):
        self.assertEqual(strays("python/native", {"varve", "shell", "python"}), [])

    def test_public_headers_need_only_the_standard_library(self):
        self.assertEqual(strays("include", {"varve"}), [])
        for name, target, quoted in includes("include"):
            if name not in BOOST_HEADERS:
                self.assertNotIn(f"include/{target}", BOOST_HEADERS, name)
            if not quoted and not (name in BOOST_HEADERS and target.startswith("boost/")):
                self.assertRegex(target, r"^[a-z_]+$", name)


if __name__ == "__main__":
    unittest.main()
