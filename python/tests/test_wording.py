"""Errors and warnings name Python's keywords and methods, and leave users' text alone."""

import ast
import inspect
import re
import traceback
from pathlib import Path

import openpyxl
import pyarrow as pa
import varve
from harness import ROOT
from support import PackageTest
from varve.options import READING, Limits, Settings
from varve.wording import FLAGS, RENAMED, in_python

OF_THE_COMMAND = re.compile(r"(?<![\w-])--[a-z]|`varve [a-z]|PRED=FILE")
LITERAL = r'"(?:[^"\\\n]|\\.)*"'
CHOICES = """
partition by k.
input e(at: time, k: int). derived a(at: time, k: int). derived b(at: time, k: int).
derived pair(at: time, k: int, before: time).
a(T, K) or b(T, K) :- e(T, K).
pair(T, K, S) :- a(T, K), a(S, K), S < T.
minimize a.
"""


def messages_of_the_library():
    for layer in ("api", "engine", "migrations", "query", "storage"):
        for file in (ROOT / layer).rglob("*.cc"):
            if file.parent.name == "suggest":
                continue  # It writes a program, whose comments have a command to load it.
            for found in re.finditer(rf"//.*|'(?:\\.|[^'\\])'|((?:{LITERAL}\s*)+)",
                                     file.read_text()):
                text = "".join(part[1:-1] for part in re.findall(LITERAL, found[1] or ""))
                yield text.replace("\\n", "\n").replace('\\"', '"')


def messages_of_the_package():
    for file in (ROOT / "python/varve").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())) if file.name != "wording.py" else ():
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield node.value


class Wording(PackageTest):
    def message(self, call, kind=varve.Error):
        with self.assertRaises(kind) as caught:
            call()
        return str(caught.exception)

    def test_no_message_keeps_a_flag_or_a_command(self):
        found = [text for text in (*messages_of_the_library(), *messages_of_the_package())
                 if OF_THE_COMMAND.search(text) and not re.search("`(zstd|journalctl) ", text)]
        self.assertGreater(len(found), 100)
        self.assertEqual([text for text in found
                          if OF_THE_COMMAND.search(in_python(re.sub(r"(?<=[ =]){}", '"x"', text)
                                                             .replace("{}", "")))], [])

    def test_each_name_is_a_keyword(self):
        known = {*READING, *Limits.__annotations__, *Settings.__annotations__,
                 *inspect.signature(varve.Database.sql).parameters}
        self.assertLessEqual({RENAMED.get(flag, flag.replace("-", "_")) for flag in FLAGS}, known)

    def test_the_advice_for_a_file_can_be_pasted(self):
        program = "time timestamp. input e(at: time, n: int?)."
        for text, advice in [
            ("at,n\n01/02/2024,1\n", 'date_order="dmy"'),
            ("at,n\n2024-01-01,x\n", 'on_error="skip"'),
            ("at,n\n2024-01-01,n/a\n", 'nulls="n/a"'),
            ("att,n\n2024-01-01,1\n", 'map={"at": "att"}'),
        ]:
            with self.subTest(advice):
                Path("e.csv").write_text(text)
                self.assertIn(advice, self.message(lambda: varve.solve(program, e="e.csv")))
                with self.warns("skipped") if "skip" in advice else self.subTest():
                    varve.solve(program, e="e.csv", **eval(f"dict({advice})"))
        self.assertIn('format="cvs" is not one of',
                      self.message(lambda: varve.solve(program, e="e.csv", format="cvs")))

    def test_limits_queries_and_warnings(self):
        db = varve.create("db", CHOICES, max_listed=2)
        self.assertIn("`max_models` raises this limit", self.message(
            lambda: db.load(e=[(n, 1) for n in range(6)], max_models=5), varve.LimitError))
        self.assertRegex(self.message(lambda: db.sql("SELECT * FROM certain.a").fetchall()),
                         r"`run\(\)` with higher limits .* `skip_unfinished=True`")
        db.run()
        self.assertIn("`max_listed` raises",
                      self.message(lambda: db.sql("SELECT * FROM per_model.a").fetchall()))
        with self.warns("choose one with `model`"):
            self.assertIn("`model`", db.entity(1).sql("SELECT * FROM a").warnings[0])
        self.assertIn("`entity()` shows", db.paths())
        self.assertIn("`load()` adds facts", self.message(lambda: db.sql("DELETE FROM e")))
        self.assertIn("`varve.create()` creates one", self.message(lambda: varve.open("none")))

    def test_the_status_of_a_stopped_run(self):
        db = varve.create("db", "derived t(at: time). t(0). t(T + 1) :- t(T).", run=False)
        self.assertRaises(varve.LimitError, db.run, max_steps=10)
        self.assertIn("`max_steps` raises", db.status().stopped)

    def test_the_packages_own_readers(self):
        book = openpyxl.Workbook()
        for sheet in (book.active, book.create_sheet("more")):
            sheet.append(["n"])
        book.save("two.xlsx")
        with self.fails(varve.DataError, "name one with `table`") as caught:
            varve.solve("input e(n: int).", e="two.xlsx")
        self.assertNotIn("--table", "".join(
            line for line in traceback.format_exception(caught.exception) if line[0] != " "))

    def test_users_text_stays(self):
        for cell in ("--timeout", "run --timeout 5", "try `varve run` now", '5" --year',
                     'sh -c "x --year 1" --wait', 'say "hello --year', '" --wait "',
                     "a; --on-error skip leaves"):
            with self.subTest(cell):
                Path("my --year file.csv").write_text('n\n"' + cell.replace('"', '""') + '"\n')
                text = self.message(lambda: varve.solve("input e(n: int).", e="my --year file.csv"))
                self.assertIn("my --year file.csv, line 2", text)
                self.assertIn(f'"{cell}"', text)
                self.assertIn('on_error="skip"', text)

    def test_users_rules_names_and_exceptions_stay(self):
        def check(n: int) -> int:
            raise ValueError("pass --timeout to it")

        def rows():
            yield from ()
            raise ValueError("pass --timeout to it")

        stream = pa.RecordBatchReader.from_batches(pa.schema({"n": pa.int64()}), rows())
        program = "input e(n: int). derived f(n: int). f(check(N)) :- e(N)."
        for given in ([(1,)], stream):
            self.assertIn("pass --timeout to it",
                          self.message(lambda: varve.solve(program, e=given, functions=[check])))
        self.assertIn("// --wait", self.message(lambda: varve.Program("p(1). // --wait\n")))
        for path in ("--year.csv", "a--year", "out/--wait"):
            self.assertIn(path, self.message(lambda: varve.solve("input e(n: int).", e=path)))
        self.assertIn("(varve load db --follow) since today; `wait=True`", in_python(
            "db is being written by process 7 (varve load db --follow) since today; --wait waits"))
