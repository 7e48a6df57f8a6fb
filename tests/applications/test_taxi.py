"""The taxi example against an independent computation in SQLite."""

import csv
import sqlite3
import subprocess
import sys
from contextlib import closing

from harness import ROOT, FolderTest

EXAMPLE = ROOT / "examples" / "taxi"
COLUMNS = "_,driver,picked_up,at,_,_,from_lon,from_lat,to_lon,to_lat,_,_,_,_,_,_,_"

# For each table, its columns in Varve as taxi.sqlite.sql has them.
TABLES = {
    "trip": "unixepoch(at), driver, unixepoch(picked_up), origin, destination",
    "hotspot": "unixepoch(at), cell, pickups, dropoffs",
    "cluster": "unixepoch(at), cell, id",
    "busy": "unixepoch(at), id, pickups",
    "gap": "unixepoch(at), driver, unixepoch(since), unixepoch(until), origin, destination",
    "anomaly": "unixepoch(at), driver, unixepoch(since), cluster, destination",
}


def read_csv(path):
    with open(path, newline="", encoding="ascii") as file:
        return list(map(tuple, csv.reader(file)))


class Taxi(FolderTest):
    def setUp(self):
        super().setUp()
        self.varve("init", "db", EXAMPLE / "taxi.vl")

    def load(self, file):
        return self.messages("load", "db", f"ride={file}", "--columns", COLUMNS)

    def compare_with_sqlite(self, files):
        with closing(sqlite3.connect(":memory:")) as peer:
            peer.execute(f"create table raw({', '.join(f'c{n}' for n in range(1, 18))})")
            for file in files:
                peer.executemany(f"insert into raw values ({','.join('?' * 17)})", read_csv(file))
            peer.executescript((EXAMPLE / "taxi.sqlite.sql").read_text(encoding="utf-8"))
            for table, columns in TABLES.items():
                expected = {tuple(map(str, row)) for row in peer.execute(f"select * from {table}")}
                self.assertTrue(expected, table)
                self.assertEqual(set(self.rows(f"SELECT {columns} FROM {table}")), expected, table)

    def test_real_rides(self):
        file = self.shared("taxi-debs2015.csv")
        self.load(file)
        self.compare_with_sqlite([file])

    def test_synthetic_rides_day_by_day(self):
        subprocess.run([sys.executable, EXAMPLE / "generate.py", self.folder, "--days", "3",
                        "--rides-a-day", "20000"], check=True)
        planted = read_csv(self.folder / "planted.csv")[1:]
        files = sorted(self.folder.glob("rides-*.csv"))
        for number, file in enumerate(files):
            summary = self.load(file)
            if number > 0:
                self.assertIn("resumed", summary.lower())
            day = file.stem.removeprefix("rides-")
            self.assertEqual(self.rows("SELECT at, driver, since FROM anomaly"),
                             sorted(row for row in planted if row[0][:len(day)] <= day))
        self.assertGreater(len(planted), 5)
        self.compare_with_sqlite(files)
