"""What the XML of an .xlsx sheet tells about its cells, beyond their values."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from io import BytesIO
from xml.etree import ElementTree

Place = tuple[int, int]  # A row and a column, from 0.


class SheetXml:
    def __init__(self, parts: zipfile.ZipFile, name: str) -> None:
        book = ElementTree.fromstring(parts.read("xl/workbook.xml"))
        links = ElementTree.fromstring(parts.read("xl/_rels/workbook.xml.rels"))
        link = next(value for sheet in book.iterfind("{*}sheets/{*}sheet")
                    if sheet.get("name") == name
                    for key, value in sheet.items() if key.endswith("}id"))
        target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
        self._content = parts.read(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
        self._is_stale = any(each.get("fullCalcOnLoad") in ("1", "true")
                             for each in book.iterfind("{*}calcPr"))

    def _cells(self, sign: bytes) -> Iterator[tuple[Place, ElementTree.Element]]:
        """All of them, unless the pattern `sign` shows that none is of interest."""
        if not re.search(sign, self._content):
            return
        row = -1
        for _, element in ElementTree.iterparse(BytesIO(self._content)):
            if not element.tag.endswith("}row"):
                continue
            # A row or a cell that does not state its place comes after the one before.
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element.iterfind("{*}c"):
                letters = cell.get("r", "").rstrip("0123456789")
                column = sum((ord(letter) - ord("@")) * 26**power for power, letter in
                             enumerate(reversed(letters))) - 1 if letters else column + 1
                yield (row, column), cell
            element.clear()

    def uncomputed_formulas(self) -> Iterator[Place]:
        for place, cell in self._cells(rb"[<:]f[\s/>]"):
            if cell.find("{*}f") is None:
                continue
            value = cell.findtext("{*}v")
            # An empty text is a result. A 0 is none in a workbook that asks to be computed.
            if (not value and cell.get("t") != "str") or (value == "0" and self._is_stale):
                yield place

    def negative_numbers(self) -> Iterator[Place]:
        return (place for place, cell in self._cells(rb"v>-")
                if cell.findtext("{*}v", "").startswith("-"))
