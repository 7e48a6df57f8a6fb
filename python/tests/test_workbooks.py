"""Excel workbooks, as openpyxl writes them. No cell may become null or another value."""

import sys
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path
from unittest import mock

import openpyxl
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import varve
from support import PackageTest, command, rows, utc

PACKAGE = (sys.executable, "-m", "varve")
EVENTS = [["At", "Case", "Activity"], [datetime(2025, 3, 4, 10), 12, "open"],
          [datetime(2025, 3, 4, 11, 0, 1, 123000), "c1", "close"]]
LOG = "time timestamp. input e(at: time, case: text, activity: text)."
FACTS = [(utc(2025, 3, 4, 10), "12", "open"), (utc(2025, 3, 4, 11, 0, 1, 123000), "c1", "close")]


def workbook(edit=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for row in cells:
            sheet.append(row)
    edit(book)
    book.save("log.xlsx")
    return "log.xlsx"


def rewrite(old, new):
    with zipfile.ZipFile("log.xlsx") as book:
        parts = {name: book.read(name) for name in book.namelist()}
    assert any(old in content for content in parts.values())
    with zipfile.ZipFile("log.xlsx", "w") as book:
        for name, content in parts.items():
            book.writestr(name, content.replace(old, new))


def column(cells, **options):
    return workbook(Sheet=[["n", "v"], *enumerate(cells)], **options)


def values_of(file, declared, **options):
    db = varve.solve(f"time timestamp. input p(n: int, v: {declared}).", p=file, **options)
    return [value for _, value in sorted(rows(db, "p"))]


def events(file, **options):
    return sorted(rows(varve.solve(LOG, e=file, **options), "e"))


class Cells(PackageTest):
    def test_each_keeps_its_value(self):
        for declared, cells, expected in [
            ("text", [12, 0.1234567890123, "007", "NULL", True, " a ", None, date(2025, 3, 4)],
             ["12", "0.1234567890123", "007", "NULL", "true", " a ", "", "2025-03-04"]),
            ("float?", [*range(1200), 0.1, "2.5", None], [*range(1200), 0.1, 2.5, None]),
            ("int", [999_999_999_999_999, "9007199254740993"], [10**15 - 1, 2**53 + 1]),
            ("duration", [timedelta(hours=30), time(1, 2), 90],
             [timedelta(hours=30), timedelta(minutes=62), timedelta(seconds=90)]),
            ("time", [date(1900, 1, 15), datetime(2025, 3, 4, 10), "2025-03-04T10:00Z"],
             [utc(1900, 1, 14, 23), utc(2025, 3, 4, 9), utc(2025, 3, 4, 10)]),
        ]:
            with self.subTest(declared):
                self.assertEqual(values_of(column(cells), declared, timezone="+01:00"), expected)
        self.assertEqual(
            events(workbook(lambda book: setattr(book, "epoch", CALENDAR_MAC_1904), Log=EVENTS)),
            FACTS)

    def test_one_that_has_none_is_a_bad_row_where_it_is_read(self):
        for cells, edit, cause in [
            (["a", "#DIV/0!"], lambda book: None, "#DIV/0!"),
            (["a", "=1+1"], lambda book: None, "has not been computed"),
            (["a", date(1890, 5, 1)], lambda book: None, "before 1900"),
            (["a", None], lambda book: book["Sheet"].merge_cells("B2:B3"), "merged"),
        ]:
            with self.subTest(cause):
                file = column(cells, edit=edit)
                with self.fails(varve.DataError, 'log.xlsx, row 3: field "v"', cause):
                    values_of(file, "text?")
                with self.warns("1 bad row"):
                    self.assertEqual(values_of(file, "text?", on_error="skip"), ["a"])
                self.assertEqual(rows(varve.solve("input p(n: int).", p=file), "p"), [(0,), (1,)])
        self.assertEqual(values_of(column([1, "#N/A"]), "int?", nulls="#N/A"), [1, None])
        with self.fails(varve.DataError, "row 2, column v"):
            values_of(column([12345678901234567890 // 100]), "int")

    def test_a_formula_has_the_value_that_was_saved_with_it(self):
        file = column(["=1+1"])
        rewrite(b"<v />", b"<v>2</v>")
        self.assertEqual(values_of(file, "int"), [2])
        rewrite(b"<v>2</v>", b"<v>0</v>")
        with self.fails(varve.DataError, "has not been computed"):
            values_of(file, "int")
        rewrite(b' fullCalcOnLoad="1"', b"")
        self.assertEqual(values_of(file, "int"), [0])
        with self.fails(varve.DataError, "row 3", "has not been computed"):
            values_of(workbook(Sheet=[["n", "v"], [1, 1], ["=A2", "=B2"]]), "int")


class Sheets(PackageTest):
    def test_the_header_may_lie_below_a_title_and_beside_a_margin(self):
        title = [["Orders"], ["Printed", date(2025, 3, 5)], []]
        cells = title + [[None, *row] for row in (EVENTS[0], EVENTS[1], [], EVENTS[2])]
        self.assertEqual(events(workbook(Log=cells)), FACTS)
        self.assertEqual(events(workbook(Log=cells), skip_lines=4, columns="at,case,activity"),
                         FACTS)
        with self.fails(varve.DataError, "log.xlsx, row 8, column at"):
            events(workbook(Log=cells + [[None, "Total", 2, ""]]))
        with self.fails(varve.DataError, "row 1 looks like data", "skip_lines=1"):
            events(workbook(Log=EVENTS[1:2] + EVENTS))
        with self.fails(varve.DataError, 'no field is named "at"', '"When", "Case"'):
            events(workbook(Log=title[:1] + [["When", "Case", "Activity"]] + EVENTS[1:]))

    def test_which_sheet_is_read(self):
        self.assertEqual(events(workbook(Empty=[], Log=EVENTS)), FACTS)
        self.assertEqual(events(workbook(Other=EVENTS[:2], E=EVENTS)), FACTS)
        self.assertEqual(events(workbook(Notes=[["By", "Ana"]], Log=EVENTS)), FACTS)
        with self.fails(varve.DataError, '"Log", "Older"'):
            events(workbook(Log=EVENTS, Older=[["When", "Case", "Activity"], EVENTS[1]]))
        file = workbook(March=EVENTS[:2], April=EVENTS)
        self.assertEqual(events(file, table="April"), FACTS)
        for options in ({}, {"table": "May"}):
            with self.fails(varve.DataError, '"March", "April"'):
                events(file, **options)

    def test_the_command(self):
        file = workbook(Notes=[["none"]], Log=[["Orders"], *EVENTS])
        program = command("suggest", file, "--table", "Log", program=PACKAGE).stdout
        self.assertEqual(program, "time timestamp.\ninput log(at: time, case: text, activity: "
                                  "text).\n// varve load db log=log.xlsx --table Log\n")
        Path("p.vl").write_text(program)
        self.assertIn('"c1", "close")',
                      command("solve", "p.vl", f"log={file}", program=PACKAGE).stdout)
        self.assertIn("Python package", command("solve", "p.vl", f"log={file}").stderr)

    def test_what_cannot_be_read(self):
        file = workbook(Log=EVENTS)
        with mock.patch.dict(sys.modules, python_calamine=None):
            with self.fails(varve.DataError, "Excel workbook", "extra `excel`"):
                events(file)
        whole = Path(file).read_bytes()
        rewrite(b"</sheetData>", b"")
        for content in (Path(file).read_bytes(), whole[:len(whole) // 2], b"\xd0\xcf\x11\xe0junk"):
            Path(file).write_bytes(content)
            with self.fails(varve.DataError, "log.xlsx"):
                events(file)
