"""Writes a first corpus for ingest_fuzzer into the named folder."""

import gzip
import sys
from pathlib import Path

VALUES = ["12", "1,234.5", "true", "2024-03-31T02:30:00+01:00", "31.03.2024 02:30 +0100",
          "Dec 10 06:55:46", "03/04/2024 1:05 PM", "1700000000", "1h30m", "[1, 2]", "f([x])"]
PLAIN_TYPES = range(24, 30)


def files(value):
    table = f'a,b\r\n"{value}","x\n""y"""\r\n'
    yield from ((0, text.encode()) for text in (table, f"sep=;\nTitle\n\na;b\n{value};2,5\n"))
    yield 0, gzip.compress(table.encode(), mtime=0)
    yield 1, f'[{{"a": "{value}", "b": [1, {{"c": null}}]}}]'.encode()
    yield 0, f'{{"a": "{value}", "b": 1.5}}\n'.encode()
    yield 2, f'p({value}, "a\\n"). // comment\n'.encode()
    yield 4, table.encode("utf-16le")
    yield from ((options, f"{value},1 2\n".encode()) for options in (3, 5, 6, 7))


for number, value in enumerate(VALUES):
    for form, (options, contents) in enumerate(files(value)):
        for kind in PLAIN_TYPES:
            seed = Path(sys.argv[1], f"seed-{number}-{form}-{kind}")
            seed.write_bytes(bytes([options, kind, PLAIN_TYPES[-1]]) + contents)
