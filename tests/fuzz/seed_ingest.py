"""Writes a first corpus for ingest_fuzzer into the named folder."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
from pathlib import Path

VALUES = ["12", "1,234.5", "true", "2024-03-31T02:30:00+01:00", "31.03.2024 02:30 +0100",
          "Dec 10 06:55:46", "03/04/2024 1:05 PM", "1700000000", "1h30m",
          "P1DT2.5S", "-1 days +02:00:00", "/Date(1700000000000)/", "[1, 2]", "f([x])"]
PLAIN_TYPES = range(24, 30)


def packings(table):
    yield from (gzip.compress(table, mtime=0), bz2.compress(table), lzma.compress(table))
    zipped, tarred = io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        archive.writestr("a.csv", table)
    with tarfile.open(fileobj=tarred, mode="w") as archive:
        entry = tarfile.TarInfo("a.csv")
        entry.size = len(table)
        archive.addfile(entry, io.BytesIO(table))
    yield from (zipped.getvalue(), tarred.getvalue()[:2048])


def logs(value):
    yield 0, f'a="{value}" b="x\\n\\u00e9" c\n'
    yield 0, f"#separator \\x09\n#fields\ta\tb\n#types\tset[int]\tstring\n{value}\t\\x41\n"
    yield 0, f'#Fields: date time a b\n2024-03-31 10:00:00 "{value}" -\n'
    yield 0, f'{{"n": 1, "r": [{{"a": "{value}", "b": [104], "__CURSOR": NaN}}]}}'
    yield 0, (f'<log><trace><int key="c" value="1"/><event><string key="a" value="{value}"/>'
              '<int key="b" value="1"/></event></trace></log>')
    yield 0, f"<1>a={value}, b='x y', c=1\n"
    yield 0, f"type=X msg=audit(1.0:2): a={value} msg='b=4142 exe=4142'\n"
    yield 0, f"CEF:0|v|p|1|2|n\\||5|a={value} b=x\\=y\nLEEF:2.0|v|p|1|2|^|a={value}^b=1\n"
    yield 0, f'2024-03-31T02:30:00Z stdout P {{"a":\n2024-03-31T02:30:00Z stdout F "{value}"}}\n'
    yield 0, f'{{"log":"{value}","stream":"stdout","time":"x"}}\n' * 2
    yield 0, f'{{"r": [{{"s": [{{"a": "{value}"}}], "b": 1}}, {{}}], "t": {{"k": {{}}}}}}'
    yield 8, f"Dec 10 06:55:46 h p[1]: {value}\n more\n<1>1 2024-03-31T02:30:00Z h p - - [a] b\n"
    yield 9, f'h:1 ::1, ::2 - - [03/Feb/2025:10:00:00 +0000] "GET /{value}" 200 - "\x1b[1m" "-"\n'
    yield 10, f'a,b\n"{value}",\\N\n1,"\\"\\101"\n'
    yield 11, '{"a": "2025-06-1 034 2025 60:11", "b": "{\\"c\\": 1}"}\n'


def files(value):
    table = f'a,b\r\n"{value}","x\n""y"""\r\n'
    yield from ((0, text.encode()) for text in (table, f"sep=;\nTitle\n\na;b\n{value};2,5\n"))
    yield from ((0, packed) for packed in packings(table.encode()))
    yield from ((options, text.encode()) for options, text in logs(value))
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
