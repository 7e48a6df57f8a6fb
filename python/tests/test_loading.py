"""Tables on their way in, against pyarrow's own reading of them and against CSV files."""

import csv
import random
import shutil
import tempfile
import uuid
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.feather
import pyarrow.parquet as pq

import varve
from harness import seeds
from support import FIRST_DAY, FLIGHTS, PackageTest, rows, utc
from varve import Term

PAIRS = "input p(n: int, v: {})."


def loaded(column, declared, **options):
    """The values, read both by the short cut and by the long way that row numbers take."""
    program = "time timestamp. type shape = dot | box(int). " + PAIRS.format(declared)
    table = pa.table({"n": range(1, len(column) + 1), "v": column})
    first, second = (
        [value for _, value in sorted(varve.solve(program, p=table, **options, **more)
                                      .sql("SELECT n, v FROM p"), key=lambda row: row[0])]
        for more in ({}, {"row_number": "n"}))
    assert repr(first) == repr(second), (first, second)
    return first


class Types(PackageTest):
    def test_random_columns_in_every_encoding(self):
        def text(draw):
            return "".join(draw.choices("ab \0\n\"é😀", k=draw.choice([0, 1, 7, 8, 12, 13, 40])))

        def number(bits, signed=True):
            low = -2 ** (bits - 1) if signed else 0
            return lambda draw: draw.choice([low, low + 2 ** bits - 1, draw.randrange(100)])

        def instant(draw):
            return utc(1970, 1, 1) + timedelta(seconds=draw.randrange(-2 * 10**9, 4 * 10**9))

        def numbers(draw):
            return [draw.choice([None, draw.randrange(9)]) for _ in range(draw.randrange(4))]

        kinds = [
            *((pa.type_for_alias(f"int{bits}"), "int", number(bits)) for bits in (8, 16, 32, 64)),
            *((pa.type_for_alias(f"uint{b}"), "int", number(b, False)) for b in (8, 16, 32)),
            (pa.float64(), "float", lambda draw: draw.uniform(-9, 9) ** draw.randint(-99, 99)),
            (pa.float32(), "float", lambda draw: draw.uniform(-1e9, 1e9)),
            (pa.bool_(), "bool", lambda draw: draw.random() < 0.5),
            *((kind, "text", text) for kind in (pa.string(), pa.large_string(), pa.string_view())),
            *((pa.timestamp(unit, zone), "time", instant)
              for unit in ("s", "ms", "us", "ns") for zone in ("UTC", "Asia/Kathmandu")),
            *((pa.duration(unit), "duration", lambda draw: instant(draw) - utc(2000, 1, 1))
              for unit in ("s", "ms", "us", "ns")),
            *((kind(pa.int16()), "list<int?>", numbers)
              for kind in (pa.list_, pa.large_list, pa.list_view, pa.large_list_view)),
            (pa.list_(pa.string(), 2), "list<text>", lambda draw: [text(draw), text(draw)]),
            (pa.list_(pa.timestamp("ms", "UTC")), "list<time>", lambda draw: [instant(draw)]),
        ]
        for seed in seeds(1):
            draw = random.Random(seed)
            for kind, declared, make in kinds:
                plain = pa.array([draw.choice([make(draw)] * 4 + [None]) for _ in range(60)], kind)
                encodings = [plain]
                if not pa.types.is_nested(kind) and kind != pa.string_view():
                    encodings += [plain.dictionary_encode(), pc.run_end_encode(plain),
                                  plain.dictionary_encode(null_encoding="encode")]
                for encoded in encodings:
                    with self.subTest(seed=seed, type=encoded.type):
                        start, cut = sorted(draw.sample(range(60), 2))
                        chunks = pa.chunked_array([encoded[start:cut], encoded[:0], encoded[cut:]])
                        self.assertEqual(loaded(chunks, declared + "?"), plain[start:].to_pylist())

    def test_decimals(self):
        values = [Decimal(text) for text in ("0.00", "-0.05", "1234567.89", "-100.00")]
        for kind in (pa.decimal32(9, 2), pa.decimal64(12, 2), pa.decimal128(30, 2),
                     pa.decimal256(60, 2)):
            self.assertEqual(loaded(pa.array(values, kind), "float"), list(map(float, values)))
            self.assertEqual(loaded(pa.array(values, kind), "text"), list(map(str, values)))
        long = "-" + "1234567890" * 6 + ".5"
        self.assertEqual(loaded(pa.array([Decimal(long)]), "text"), [long])
        self.assertEqual(loaded(pa.array([Decimal(2**63 - 1), Decimal("7.00")]), "int"),
                         [2**63 - 1, 7])
        self.assertEqual(loaded(pa.array([Decimal("12e3")], pa.decimal128(5, -3)), "int"), [12000])

    def test_times_and_zones(self):
        summer = pa.array([utc(2024, 7, 1, 12).replace(tzinfo=None)])
        self.assertEqual(loaded(summer, "time"), [utc(2024, 7, 1, 12)])
        self.assertEqual(loaded(summer, "time", timezone="Europe/Berlin"), [utc(2024, 7, 1, 10)])
        self.assertEqual(loaded(summer.cast(pa.timestamp("us", "+05:00")), "time",
                                timezone="Europe/Berlin", time_format="epoch"),
                         [utc(2024, 7, 1, 12)])
        self.assertEqual(loaded(pa.array([-1, 1999], pa.timestamp("ns")), "time"),
                         [utc(1969, 12, 31, 23, 59, 59, 999999), utc(1970, 1, 1, 0, 0, 0, 1)])
        self.assertEqual(loaded(pa.array([-1500, 1499], pa.duration("ns")), "duration"),
                         [timedelta(microseconds=-2), timedelta(microseconds=1)])
        for kind in (pa.date32(), pa.date64()):
            self.assertEqual(loaded(pa.array([date(1969, 3, 4)], kind), "time"), [utc(1969, 3, 4)])
        self.assertEqual(loaded(pa.array([1700000000]), "time"), [utc(2023, 11, 14, 22, 13, 20)])
        self.assertEqual(loaded(pa.array(["01/02/2024", "13/02/2024"]), "time"),
                         [utc(2024, 2, 1), utc(2024, 2, 13)])

    def test_other_conversions(self):
        key = uuid.UUID(int=0x0123456789ABCDEF << 40)
        pair = pa.array([{"a": 1, "b": "x"}])
        for column, declared, expected in [
            (pa.array([1.0, None, -3e15]), "int?", [1, None, -3 * 10**15]),
            (pa.array([1, 2]), "float", [1.0, 2.0]),
            (pa.array([1.5, -0.25, 6e-8]).cast(pa.float16()), "float", [1.5, -0.25, 2.0**-24]),
            (pa.array([0, 1]), "bool", [False, True]),
            (pa.array([7]), "text", ["7"]),
            (pa.array([b"abc"]), "text", ["abc"]),
            (pa.array([key.bytes], pa.uuid()), "text", [str(key)]),
            (pa.nulls(2), "text?", [None, None]),
            (pa.array([time(1, 30)]), "duration", [timedelta(minutes=90)]),
            (pa.array([[2, 1, 2]]), "set<int>", [{1, 2}]),
            (pair, "(int, text)", [(1, "x")]),
            (pair, "text", ['{"a":1,"b":"x"}']),
            (pa.array([[("k", 2)]], pa.map_(pa.string(), pa.int8())), "list<(text, int)>",
             [[("k", 2)]]),
            (pa.array(["dot", "box(3)"]), "shape", [Term("dot"), Term("box", (3,))]),
        ]:
            with self.subTest(type=column.type, declared=declared):
                self.assertEqual(loaded(column, declared), expected)

    def test_a_value_that_does_not_fit_names_its_row_and_stores_nothing(self):
        invalid = pa.array([b"a", b"\xff"]).view(pa.string())
        for column, declared, cause in [
            (pa.array([1, None]), "int", "declare the column as int?"),
            (pa.array(["a", None]).dictionary_encode(), "text", "declare the column as text?"),
            (pa.array([1, 2**63], pa.uint64()), "int", "9223372036854775808"),
            (pa.array([1, 1.5]), "int", '"1.5"'),
            (pa.array([1, float("nan")]), "float?", "NaN"),
            (pa.array([Decimal(1), Decimal("1.25")]), "int", "1.25"),
            (pa.array([0, 2**50], pa.timestamp("s")), "time", "years 0001 to 9999"),
            (pa.array([0, 2**60], pa.duration("s")), "duration", "too long"),
            (pa.array([None, 5], pa.duration("s")), "int?", '"5s"'),
            (pa.array([[1], [None]]), "list<int>", '"null" is not an int'),
            (invalid, "text", "UTF-8"),
        ]:
            with self.subTest(type=column.type, declared=declared):
                db = varve.solve("time timestamp. " + PAIRS.format(declared))
                with self.fails(varve.DataError, "the Table for p, row 2", cause):
                    db.load(p=pa.table({"n": [1, 2], "v": column}))
                self.assertEqual(rows(db, "p"), [])

    def test_an_unreadable_type_matters_only_if_it_is_used(self):
        table = pa.table({"n": [1], "v": pa.array([(1, 2, 3)], pa.month_day_nano_interval())})
        self.assertEqual(rows(varve.solve("input p(n: int).", p=table), "p"), [(1,)])
        with self.fails(varve.DataError, 'field "v"', "cast it first"):
            varve.solve(PAIRS.format("text"), p=table)


class Sources(PackageTest):
    def test_every_kind_of_table_gives_what_the_csv_file_does(self):
        expected = varve.solve(FLIGHTS, flight=FIRST_DAY)
        table = duckdb.sql(f"FROM '{FIRST_DAY}'").to_arrow_table()
        pq.write_table(table, "flights", row_group_size=5000)
        pq.write_table(table, "spark.parquet", use_deprecated_int96_timestamps=True)
        pq.write_table(table[:900], "part-1.parquet")
        pq.write_table(table[900:], "part-2.parquet")
        pq.write_table(table[:0], "part-3.parquet")
        pyarrow.feather.write_feather(table, "flights.arrow")
        hubs = table.append_column("hub", pc.equal(table["origin"], "ORD"))
        ds.write_dataset(hubs, "hive", format="parquet", partitioning=["hub"],
                         partitioning_flavor="hive")
        frame = table.to_pandas()
        sources = [
            table, table.to_reader(1000), table.combine_chunks().to_batches()[0], "flights",
            Path("spark.parquet"), "part-*.parquet", "flights.arrow", "hive", ds.dataset("flights"),
            ["part-1.parquet", table[900:]], frame, frame.set_index("at"),
            frame.astype({"origin": "category", "delay": "float64", "destination": object}),
            pl.from_arrow(table), pl.scan_parquet("flights"), duckdb.sql("FROM 'spark.parquet'"),
            expected.sql("SELECT * FROM flight"), table.to_pydict(), table.to_pylist(),
            expected.sql("SELECT * FROM flight").fetchall(),
        ]
        tables = ("flight", "meltdown")
        wanted = [expected.sql(f"SELECT * FROM {name}").to_arrow() for name in tables]
        self.assertGreater(len(wanted[1]), 0)
        for number, source in enumerate(sources):
            with self.subTest(number=number, type=type(source)):
                db = varve.solve(FLIGHTS, flight=source, memory="16M")
                self.assertEqual([db.sql(f"SELECT * FROM {name}").to_arrow() for name in tables],
                                 wanted)

    def test_a_folder_has_the_values_of_its_files(self):
        def in_folder(declared, *columns, **options):
            folder = Path(tempfile.mkdtemp(dir="."))
            for number, column in enumerate(columns):
                table = pa.table({"n": [number], "v": column, "unused": [[1], "x"][number:][:1]})
                pq.write_table(table, folder / f"{number}.parquet", **options)
            db = varve.solve("time timestamp. " + PAIRS.format(declared), p=folder)
            return [value for _, value in sorted(rows(db, "p"))]

        self.assertEqual(in_folder("float", pa.array([1], "float32"), [123456789.123]),
                         [1, 123456789.123])
        self.assertEqual(in_folder("text?", [None], ["x"]), [None, "x"])
        self.assertEqual(in_folder("text", pa.array(["a"]).dictionary_encode(), ["b"]), ["a", "b"])
        self.assertEqual(in_folder("text", [7], ["007"]), ["7", "007"])
        self.assertEqual(in_folder("int", [7], ["008"]), [7, 8])
        self.assertEqual(in_folder("time", [utc(2024, 1, 1)], [datetime(2024, 1, 2)]),
                         [utc(2024, 1, 1), utc(2024, 1, 2)])
        self.assertEqual(in_folder("time", [datetime(9999, 12, 31)], flavor="spark",
                                   store_schema=False), [utc(9999, 12, 31)])

    def test_the_keys_of_folders_keep_their_spelling(self):
        writers = {
            "pandas": lambda to, table: table.to_pandas().to_parquet(to, partition_cols=["v"]),
            "polars": lambda to, table: pl.from_arrow(table).write_parquet(to, partition_by="v"),
            "duckdb": lambda to, table: duckdb.from_arrow(table).write_parquet(
                to, partition_by=["v"]),
        }
        for number, (declared, values) in enumerate([
            ("text", ["007", "7", "02134"]), ("text", ["7", "-8", "0"]), ("int", [7, -8, 2**62]),
            ("text?", ["a/b=c", "é %20", None]),
        ]):
            for name, write in writers.items():
                with self.subTest(name, values=values):
                    write(f"{name}{number}", pa.table({"n": range(3), "v": values}))
                    db = varve.solve(PAIRS.format(declared), p=f"{name}{number}")
                    self.assertEqual(sorted(rows(db, "p")), list(enumerate(values)))
        self.assertIn("v: int", varve.suggest("pandas1"))

    def test_fields_are_found_as_in_a_file(self):
        table = pa.table({"Day": [date(2024, 3, 1)], "Clock": [time(8, 5)], "Fare ($)": [2.5],
                          "user": [{"id": 7, "name": "x"}], "note": ["NA"]})
        pq.write_table(table, "rides.parquet")
        program = "time timestamp. input ride(at: time, fare: float, user_id: int, note: text?)."
        for source in (table, "rides.parquet"):
            db = varve.solve(program, ride=source, map={"at": "Day+Clock"}, nulls="NA")
            self.assertEqual(rows(db, "ride"), [(utc(2024, 3, 1, 8, 5), 2.5, 7, None)])
        with self.fails(varve.DataError, 'rides.parquet: no field is named "at"', '"Day"'):
            db.load(ride="rides.parquet")

    def test_bad_rows_can_be_kept_aside(self):
        values = [None if n % 1000 == 999 else n for n in range(3000)]
        pq.write_table(pa.table({"n": range(3000), "v": values}), "gaps.parquet", 700)
        db = varve.solve(PAIRS.format("int"))
        with self.warns("3 bad rows"):
            change = db.load(p="gaps.parquet", rejects=Path("bad.csv"))
        self.assertEqual(change.rows, {"p": varve.Rows(read=2997, changed=2997, skipped=3)})
        self.assertEqual(sorted(rows(db, "p")), [(n, n) for n in values if n is not None])
        with open("bad.csv") as file:
            kept = [(row["file"], row["line"], row["row"]) for row in csv.DictReader(file)]
        self.assertEqual(kept, [("gaps.parquet", str(n + 1), f"{n}|") for n in (999, 1999, 2999)])

    def test_a_load_of_files_and_tables_is_all_or_nothing(self):
        Path("good.csv").write_text("n,v\n1,1\n")
        table = pa.table({"n": range(9000), "v": range(9000)})
        pq.write_table(table, "whole.parquet", write_page_checksum=True, compression="none")
        whole = Path("whole.parquet").read_bytes()
        Path("cut.parquet").write_bytes(whole[:-100])
        Path("flipped.parquet").write_bytes(whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:])
        Path("empty").mkdir()
        Path("flipped").mkdir()
        shutil.copy("flipped.parquet", "flipped")

        def failing():
            yield from table.to_batches()
            raise OSError("the tape has ended")

        db = varve.create("db", PAIRS.format("int"))
        for bad, text in [
            ("cut.parquet", "cut.parquet: "), ("flipped.parquet", "flipped.parquet: "),
            ("absent.parquet", "absent.parquet"), ("empty", "no Parquet files"),
            ("flipped", "flipped/flipped.parquet: "),
            (pa.RecordBatchReader.from_batches(table.schema, failing()),
             "after row 9000: the tape has ended"),
            (pa.chunked_array([[1]]), "the ChunkedArray for p"),
            (varve.Source([(1, 2), (3,)]), "row 2 is no tuple of 2 values"),
            (pd.DataFrame({"n": [1, 2], "v": [3, "x"]}), 'row 2, column v: "x"'),
            (pd.DataFrame({"n": [1, 2], "v": [3, object()]}), 'row 2: field "v"'),
        ]:
            with self.subTest(text), self.fails(varve.DataError, text):
                db.load(p=["good.csv", table, bad])
        self.assertEqual(rows(db, "p"), [])

    def test_python_values_in_rows_and_frames(self):
        program = "type t = a | b(text). input p(pair: (int, text), term: t?, tags: set<text>)."
        given = [((1, "x"), Term("b", ('"',)), {"u", "v"}), ((2, ""), None, set())]
        self.assertEqual(rows(varve.solve(program, p=given), "p"), given)
        frame = pd.DataFrame(given, columns=["pair", "term", "tags"]).assign(unused=[object(), 1])
        self.assertEqual(rows(varve.solve(program, p=frame), "p"), given)

    def test_a_mixture_of_python_times_keeps_each(self):
        noon = utc(2024, 1, 2, 12)
        for given, expected in [
            ([date(2024, 1, 1), noon], [utc(2023, 12, 31, 22), noon]),
            ([noon.replace(tzinfo=None), noon], [utc(2024, 1, 2, 10), noon]),
        ]:
            db = varve.solve("time timestamp. input p(at: time).", p={"at": given},
                             timezone="+02:00")
            self.assertEqual(db.sql("SELECT * FROM p").fetchall(), [(at,) for at in expected])

    def test_a_suggestion_loads_its_table(self):
        table = pa.table({"Trip Id": [1, 2], "when": [utc(2024, 1, 1)] * 2, "tip": [None, 1.5],
                          "stops": [["a"], [None]], "user": [{"id": 1}, None]})
        pq.write_table(table, "trips.parquet")
        program = varve.suggest("trips.parquet")
        self.assertEqual(program, "time timestamp.\ninput trips(when: time, trip_id: int, "
                                  "tip: float?, stops: list<text?>, user_id: int?).\n"
                                  "// varve load db trips=trips.parquet\n")
        self.assertEqual(len(rows(varve.solve(program, trips=table), "trips")), 2)
        self.assertEqual(varve.suggest(table, "trips"), program[:program.index("//")])
