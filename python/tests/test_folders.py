"""Folders of Parquet files, Delta Lake tables, and the other things that a path may name."""

import base64
import json
import shutil
import sqlite3
import struct
import subprocess
import sys
from contextlib import closing
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path
from unittest import mock

import deltalake
import pyarrow as pa
import pyarrow.parquet as pq

import varve
import varve.dask
from support import PackageTest, command, rows, utc

PROGRAM = "time timestamp. input p(n: int, v: {})."
PACKAGE = (sys.executable, "-m", "varve")


def write(path, columns, **options):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path, **options)


def values_of(source, declared="int", **options):
    db = varve.solve(PROGRAM.format(declared), p=source, **options)
    return [value for _, value in sorted(rows(db, "p"))]


def on_shards(source, declared="int"):
    program = PROGRAM.format(declared) + " partition by n."
    db = varve.dask.create(f"{source}.shards", program, shards=2)
    db.load(p=source)
    return [value for _, value in sorted(rows(db.shard(0), "p") + rows(db.shard(1), "p"))]


def by_command(source, declared="int"):
    Path("p.vl").write_text(PROGRAM.format(declared))
    varve.create(f"{source}.db", "p.vl").close()
    done = command("load", f"{source}.db", f"p={source}", program=PACKAGE)
    if done.returncode != 0:
        raise varve.DataError(done.stderr)
    return [value for _, value in sorted(rows(varve.open(f"{source}.db"), "p"))]


class Folders(PackageTest):
    def test_each_file_is_converted_on_its_own(self):
        second, price = pa.array([1500], pa.duration("ms")), Decimal("12345678901234567.89")
        for number, (declared, first, other, expected) in enumerate([
            ("duration", second, [90], [timedelta(seconds=1.5), timedelta(seconds=90)]),
            ("duration", second, ["5m"], [timedelta(seconds=1.5), timedelta(minutes=5)]),
            ("text", [1], [2.5], ["1", "2.5"]),
            ("text", [price], [2.5], [str(price), "2.5"]),
            ("int", [2**53 + 1], [2.0], [2**53 + 1, 2]),
            ("float", [1.234], ["0,5"], [1.234, 0.5]),
            ("time", [datetime(9999, 12, 31)], pa.array([0], pa.timestamp("ns")),
             [utc(9999, 12, 31), utc(1970, 1, 1)]),
        ]):
            write(f"f{number}/a.parquet", {"n": [1], "v": first})
            write(f"f{number}/k=x/b.parquet", {"V": other, "n": [2]})
            for read in (values_of, on_shards, by_command)[:3 if number == 0 else 1]:
                with self.subTest(number=number, by=read.__name__):
                    self.assertEqual(read(f"f{number}", declared), expected)

    def test_a_file_that_lacks_a_field_is_named(self):
        write("f/a.parquet", {"n": [1]})
        write("f/b.parquet", {"n": [2], "v": [5]})
        with self.fails(varve.DataError, 'f/a.parquet: no field is named "v"'):
            values_of("f", "int?")

    def test_which_files_count(self):
        write("f/_v=1/a.parquet", {"n": [1]})
        write("f/_b.parquet", {"n": [2], "v": [2]})
        write("f/v=9/part-0", {"n": [3], "v": [3]})
        write("f/.c.parquet.inprogress", {"n": [4], "v": [4]})
        pq.write_metadata(pa.schema({"n": pa.int64()}), "f/_common_metadata")
        Path("f/_SUCCESS").touch()
        self.assertEqual(values_of("f"), [1, 2, 3])
        self.assertEqual(on_shards("f"), [1, 2, 3])
        write("f/_temporary/0/d.parquet", {"n": [5], "v": [5]})
        with self.fails(varve.DataError, "f/_temporary", "unfinished job"):
            values_of("f")
        Path("f/_temporary").rename("f/done")
        Path("f/more.csv").write_text("n,v\n6,6\n")
        with self.fails(varve.DataError, "f/more.csv is no Parquet file"):
            values_of("f")

    def test_a_key_may_be_all_that_is_read(self):
        write("f/k=a/0.parquet", {"n": [1, 2]})
        write("f/k=b/0.parquet", {"n": pa.array([], pa.int8())})
        db = varve.solve("input p(k: text, line: int).", p="f", row_number="line")
        self.assertEqual(rows(db, "p"), [("a", 1), ("a", 2)])

    def test_equal_rows_are_numbered_within_each_file_and_within_a_delta_table(self):
        program = "input p(s: text, copy n: int)."
        for name in "ab":
            write(f"f/{name}.parquet", {"s": ["x", "x"]})
            deltalake.write_deltalake("t", pa.table({"s": ["x", "x"]}), mode="append")
        for source, count in (("f", 2), ("f/*.parquet", 2), ("t", 4)):
            self.assertEqual(rows(varve.solve(program, p=source), "p"),
                             [("x", n + 1) for n in range(count)])

    def test_a_suggestion_fits_every_file(self):
        write("f/k=7/a.parquet", {"n": [1], "x": [1], "s": [1], "z": [None], "new": [1]})
        write("f/k=007/b.parquet", {"N": [2], "x": [2.5], "s": ["a"], "z": [3]})
        program = varve.suggest("f")
        self.assertEqual(program, "input f(n: int, x: float, s: text, z: int?, k: text).\n"
                                  "// new is left out, since only 1 of the 2 files have it.\n"
                                  "// varve load db f=f\n")
        self.assertEqual(command("suggest", "f", program=PACKAGE).stdout, program)
        self.assertEqual(rows(varve.solve(program, f="f"), "f"),
                         [(1, 1.0, "1", None, "7"), (2, 2.5, "a", 3, "007")])

    def test_a_table_that_a_log_governs_is_refused_by_name(self):
        for number, (mark, name) in enumerate([
            ("_spark_metadata/0", "Spark stream"), (".hoodie/hoodie.properties", "Hudi"),
            ("metadata/v1.metadata.json", "Iceberg"), ("snapshot/snapshot-1", "Paimon"),
            ("_delta_log/00000000000000000000.json", "Delta Lake"),
        ]):
            table = Path(f"lake{number}/table")
            write(table / "data/k=1/a.parquet", {"n": [1], "v": [1]})
            (table / mark).parent.mkdir()
            (table / mark).write_text("{}")
            for source in (table, table.parent, table / "data/k=1", table / "*/*/*.parquet"):
                with self.subTest(name, source=source), self.fails(varve.DataError, name):
                    values_of(source)
        for number, (file, name) in enumerate([
            ("ducklake-0197.parquet", "DuckLake"), ("_committed_123", "Databricks"),
            ("delta_0000001_0000001_0000/000000_0", "Hive"),
        ]):
            write(f"named{number}/{file}", {"n": [1], "v": [1]})
            with self.fails(varve.DataError, name):
                values_of(f"named{number}")


class Delta(PackageTest):
    def changed_table(self, folder, **options):
        table = pa.table({"n": [1, 2, 3], "v": [10, 20, 30], "day": ["007", "7", None]})
        deltalake.write_deltalake(folder, table, **options)
        deltalake.DeltaTable(folder).update({"v": "25"}, predicate="n = 2")
        deltalake.DeltaTable(folder).delete("n = 3")

    def commit(self, folder, version, *actions):
        Path(f"{folder}/_delta_log/{version:020}.json").write_text(
            "".join(json.dumps(action) + "\n" for action in actions))

    def test_only_the_rows_of_the_latest_version_are_read(self):
        self.changed_table("plain")
        for read in (values_of, on_shards, by_command):
            self.assertEqual(read("plain"), [10, 25])
        self.assertEqual(values_of(deltalake.DeltaTable("plain", version=0)), [10, 20, 30])
        self.assertIn("input plain(n: int, v: int, day: text).", varve.suggest("plain"))
        self.changed_table("mapped", configuration={"delta.columnMapping.mode": "name"})
        self.assertEqual(values_of("mapped"), [10, 25])
        self.changed_table("by day é", partition_by="day")
        self.assertEqual(values_of("by day é", "text", map={"v": "day"}), ["007", "7"])

    def test_a_deletion_vector_is_applied(self):
        deltalake.write_deltalake("t", pa.table({"n": [1, 2, 3], "v": [10, 20, 30]}),
                                  configuration={"delta.enableDeletionVectors": "true"})
        log = Path(f"t/_delta_log/{0:020}.json").read_text().splitlines()
        added, = (action["add"] for action in map(json.loads, log) if "add" in action)
        # One roaring bitmap with one container, which holds the row 1. It is written in Z85.
        bitmap = struct.pack("<IQIIIHHIH", 1681511377, 1, 0, 12346, 1, 0, 0, 16, 1)
        alike = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
        z85 = str.maketrans(alike + "!#$%&()*+-;<=>?@^_`{|}~",
                            alike.swapcase() + ".-:+=^!/*?&<>()[]{}@%$#")
        vector = {"storageType": "i", "sizeInBytes": len(bitmap), "cardinality": 1,
                  "pathOrInlineDv": base64.b85encode(bitmap, pad=True).decode().translate(z85)}
        self.commit("t", 1, {"remove": {"path": added["path"], "dataChange": True}},
                    {"add": added | {"deletionVector": vector}})
        self.assertEqual(values_of("t"), [10, 30])

    def test_what_cannot_be_read_is_named(self):
        self.changed_table("t")
        with self.fails(varve.DataError, "no order"):
            values_of("t", row_number="n")
        shutil.copytree("t", "%74")
        with self.fails(varve.DataError, "no escape"):
            values_of("%74")
        with mock.patch.dict(sys.modules, deltalake=None):
            with self.fails(varve.DataError, "Delta Lake", "extra `delta`"):
                values_of("t")
        for feature in ("variantType", "fromTheFuture"):
            self.commit("t", 3, {"protocol": {
                "minReaderVersion": 3, "minWriterVersion": 7, "readerFeatures": [feature],
                "writerFeatures": [feature]}})
            with self.fails(varve.DataError, "Delta Lake", feature):
                values_of("t")
        Path(f"t/_delta_log/{3:020}.json").unlink()
        Path(f"t/_delta_log/{1:020}.json").unlink()
        with self.fails(varve.DataError, "Delta Lake"):
            values_of("t")


class Files(PackageTest):
    def test_the_timestamps_of_spark_are_instants(self):
        at, berlin = utc(2025, 2, 3, 10), {"timezone": "Europe/Berlin"}
        for stored in (False, True):
            write("spark", {"n": [1], "u": [{"s": "x", "all": [at]}], "v": [at]},
                  use_deprecated_int96_timestamps=True, store_schema=stored)
            self.assertEqual(values_of("spark", "time", **berlin), [at])
            self.assertEqual(values_of("spark", "list<time>", map={"v": "u.all"}, **berlin), [[at]])
        write("local", {"n": [1], "v": [at.replace(tzinfo=None)]},
              use_deprecated_int96_timestamps=True)
        self.assertEqual(values_of("local", "time", **berlin), [utc(2025, 2, 3, 9)])

    def test_a_stream_of_arrow_is_read_whole_or_not_at_all(self):
        table = pa.table({"n": [1, 2], "v": [3, 4]})
        with pa.ipc.new_stream("s.arrows", table.schema) as writer:
            writer.write_table(table, 1)
        self.assertEqual(values_of("s.arrows"), [3, 4])
        whole = Path("s.arrows").read_bytes()
        for content, cause in [(whole[:-8], "cut short"), (whole * 2, "goes on after")]:
            Path("s.arrows").write_bytes(content)
            with self.fails(varve.DataError, cause):
                values_of("s.arrows")

    def test_the_process_keeps_its_locks_on_a_sqlite_file(self):
        def is_locked(file):
            probe = f"import sqlite3; sqlite3.connect('{file}', 0).execute('BEGIN IMMEDIATE')"
            return b"locked" in subprocess.run([sys.executable, "-c", probe],
                                               capture_output=True).stderr

        for mode in ("delete", "wal"):
            Path(mode).mkdir()
            file = f"{mode}/app.db"
            with self.subTest(mode), closing(sqlite3.connect(file, isolation_level=None)) as host:
                host.executescript(f"PRAGMA journal_mode = {mode}; CREATE TABLE p(n, v); "
                                   "INSERT INTO p VALUES (1, 2); BEGIN IMMEDIATE")
                self.assertEqual(values_of(file), [2])
                self.assertIn("v: int", varve.suggest(file))
                self.assertTrue(is_locked(file))
                for source in (mode, f"{file}-shm"):
                    with self.fails(varve.DataError):
                        values_of(source)
                self.assertTrue(is_locked(file))
                host.execute("COMMIT")
                self.assertFalse(is_locked(file))
