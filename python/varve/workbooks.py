"""One sheet of an Excel workbook, through the package `python-calamine`.

That gives each cell as it is. The readers that give Arrow take one type for a whole column, and
round or drop the cells that do not fit it.
"""

import io
import zipfile
from dataclasses import dataclass
from datetime import time
from typing import Any

from varve.errors import DataError
from varve.frames import stream_of
from varve.tables import Choose, Stream, Table, extra

Grid = list[list[Any]]
HEADER_WITHIN = 50  # Rows, as in a CSV file.
HARMLESS_BYTES, MOST_EXPANSION = 32 << 20, 500  # As for any zip file.


def is_workbook(path: str, signature: bytes) -> bool:
    if not signature.startswith(b"PK\3\4"):
        return signature.startswith(b"\xd0\xcf\x11\xe0")
    try:
        with zipfile.ZipFile(path) as parts:
            return not {"xl/workbook.xml", "xl/workbook.bin"}.isdisjoint(parts.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False  # The library says what is wrong with it.


def filled(row: list[Any]) -> int:
    return len(row) - row.count(None)


def names_in(row: list[Any]) -> list[str]:
    return ["" if cell is None else str(whole(cell)) for cell in row]


def whole(cell: Any) -> Any:
    """Excel has only floats, with 15 digits. It shows 12.0 as 12."""
    return int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 1e15 else cell


@dataclass
class Workbook(Table):
    name: str
    predicate: str
    sheet: str
    skip_rows: int
    columns: list[str]
    nulls: list[str]

    def read(self, choose: Choose, threads: bool) -> Stream:
        with self.blamed():
            return self.open(choose, threads)  # The header is the row of which some are chosen.

    def open(self, choose: Choose, threads: bool) -> Stream:
        from varve.arrays import Missing, Unreadable, column_of_kind, column_of_values

        calamine = extra("python_calamine", "excel", "an Excel workbook")
        with open(self.name, "rb") as file:
            content = io.BytesIO(file.read())
        parts = zipfile.ZipFile(content) if content.read(2) == b"PK" else None
        if parts and sum(part.file_size for part in parts.infolist()) > max(
                HARMLESS_BYTES, MOST_EXPANSION * len(content.getbuffer())):
            raise DataError(f"it expands more than the limit of {MOST_EXPANSION} times")
        content.seek(0)
        sheet = self.pick_sheet(calamine, calamine.CalamineWorkbook.from_filelike(content), choose)
        grid = sheet.to_python(skip_empty_area=False, preserve_errors=True, empty_as_none=True)
        if parts and "xl/workbook.xml" in parts.namelist():
            mark_misread(grid, parts, sheet.name)
        names, first = self.header(grid, choose)
        numbers = [number for number in range(first, len(grid)) if filled(grid[number])]
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
            for row in range(max(top, first), min(bottom + 1, len(grid))):
                for column in range(left + (row == top), min(right + 1, len(names))):
                    if grid[row][column] is None:
                        grid[row][column] = Unreadable("the cell is merged with another, so it has "
                                                       "no value of its own; unmerge and fill it")

        def value(cell: Any) -> Any:
            if not isinstance(cell, calamine.CellError):
                return Missing.BLANK if cell is None else whole(cell)
            return Missing.BLANK if cell.value in self.nulls else Unreadable(
                f"the cell has the error {cell.value}; if that means no value, use "
                f"--null '{cell.value}'")

        chosen = set(choose(names) or names)
        columns = [column_of_values(name, [value(grid[row][i]) for row in numbers])
                   for i, name in enumerate(names) if name in chosen]
        return stream_of([*columns, column_of_kind("", "row", [n + 1 for n in numbers], False)])

    def pick_sheet(self, calamine: Any, book: Any, choose: Choose) -> Any:
        names = [each.name for each in book.sheets_metadata
                 if each.typ == calamine.SheetTypeEnum.WorkSheet]
        wanted = (self.sheet or self.predicate).casefold()  # Excel ignores case in these.
        named = [name for name in names if name.casefold() == wanted]
        if self.sheet and not named:
            raise DataError(f'no sheet is named "{self.sheet}"; there are {listed(names)}')
        sheets = [book.get_sheet_by_name(name, load_merged_cells=True) for name in named or names]
        used = [sheet for sheet in sheets if sheet.start is not None]
        if len(used) > 1:
            # A sheet of notes has neither the fields, nor room for them under other names.
            found = [max((len(choose(names_in(row))) for row in sheet.to_python(
                nrows=HEADER_WITHIN, empty_as_none=True)), default=0) for sheet in used]
            used = [each for each, count in zip(used, found) if count or each.width >= max(found)]
        if len(used) > 1:
            raise DataError(f"the workbook has the sheets {listed([each.name for each in used])}; "
                            "name one with --table")
        if not used:
            raise DataError(f'the sheet "{named[0]}" is empty' if named else "it has no cells")
        return used[0]

    def header(self, grid: Grid, choose: Choose) -> tuple[list[str], int]:
        """A name for each column of the grid, and the index of the row after the header."""
        rows = [number for number in range(self.skip_rows, len(grid)) if filled(grid[number])]
        if not rows:
            raise DataError("--skip-lines leaves no row of the sheet")
        if self.columns:
            used = [i for i in range(len(grid[0])) if any(grid[n][i] is not None for n in rows)]
            if (width := used[-1] + 1 - used[0]) != len(self.columns):
                raise DataError(f"the sheet has {width} columns, but --columns names "
                                f"{len(self.columns)}")
            return [""] * used[0] + self.columns, self.skip_rows
        top = rows[:HEADER_WITHIN]
        # If no row has all the fields, the likeliest header is the one to list in the error.
        fitting = [number for number in top if choose(names_in(grid[number]))] or top
        widest = max(filled(grid[number]) for number in fitting)
        found = next(number for number in fitting if 2 * filled(grid[number]) > widest)
        for number in top[:top.index(found)]:
            if filled(grid[number]) >= max(2, filled(grid[found])):
                raise DataError(f"row {number + 1} looks like data, but the header is row "
                                f"{found + 1}; to leave out all above it, use --skip-lines {found}")
        return names_in(grid[found]), found + 1


def listed(names: list[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def mark_misread(grid: Grid, parts: zipfile.ZipFile, sheet: str) -> None:
    """Marks the cells that calamine gives as something else, and keeps the grid rectangular."""
    from varve.arrays import Unreadable
    from varve.sheet_xml import SheetXml

    xml = SheetXml(parts, sheet)
    # A program that writes formulas cannot compute them, and calamine reads them as empty or 0.
    faults = dict.fromkeys(xml.uncomputed_formulas(), "the formula has not been computed; open the "
                           "workbook in a spreadsheet and save it")
    if any(type(cell) is time for row in grid for cell in row):
        faults |= {(row, column): "the date is before 1900, which Excel does not have"
                   for row, column in xml.negative_numbers() if type(grid[row][column]) is time}
    if not faults:
        return
    width = max(len(grid[0]), *(column + 1 for _, column in faults))
    grid += [[] for _ in range(len(grid), max(faults)[0] + 1)]
    for cells in grid:
        cells += [None] * (width - len(cells))
    for (row, column), cause in faults.items():
        grid[row][column] = Unreadable(cause)
