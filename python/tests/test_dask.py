"""Shards on a cluster of worker processes, against one plain database."""

import json
import logging
import os
import random
import shutil
import signal
import subprocess
import sys
import threading
import warnings
from datetime import UTC, datetime, timedelta
from pathlib import Path
from unittest import mock

import dask
import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from distributed import Client, LocalCluster

import varve
import varve.dask
from harness import ROOT, seeds, wait_until
from support import PackageTest, command, rows, utc

PALLETS = (ROOT / "bench/workloads/pallets.vl").read_text() + """
    horizon latest.
    derived stuck(at: time, pallet: text).
    stuck(T + 9h, P) :- scan(T, P, "farm"), not (scan(S, P, "store"), T < S <= T + 9h)."""
TABLES = ("loaded.scan", "hub", "stuck", "possible.warmed", "certain.warmed", "possible.scan",
          "varve_entities")
KEYED = """partition by k. input a(at: time, k: int, v: int). input b(at: time, k: int).
           input rate(v: int). derived c(at: time, k: int). derived all(at: time)."""


def pallets(seed, day, count=150):
    """Some miss their hub, some spoil, and some never arrive."""
    draw, scans, spoiled = random.Random(seed * 100 + day), [], []
    for number in range(count):
        name, start = f"pallet {day}-{number}", utc(2024, 1, day) + timedelta(minutes=7 * number)
        route = [(0, "farm"), (4, draw.choice(["north", "south"])), (8, "store")]
        fate = draw.random()
        for hours, place in route[::2] if fate < 0.1 else route[:2] if fate < 0.3 else route:
            scans.append({"at": start + timedelta(hours=hours), "pallet": name, "place": place})
        if fate < 0.05 or fate > 0.95:
            spoiled.append({"at": start + timedelta(hours=9), "pallet": name})
    return {"scan": pa.Table.from_pylist(scans), "spoiled": pa.Table.from_pylist(spoiled)}


def die_once(marker):
    try:
        Path(marker).touch(exist_ok=False)
    except FileExistsError:
        return
    os.kill(os.getpid(), signal.SIGKILL)


class ShardTest(PackageTest):
    def setUp(self):
        super().setUp()
        warnings.filterwarnings("ignore", ".*(first model|model 1)", varve.VarveWarning)

    def assert_same(self, sharded, plain, tables=TABLES):
        frames = dask.compute(*(sharded.sql(f"SELECT * FROM {table}") for table in tables))
        for table, frame in zip(tables, frames):
            found = pa.table(frame.reset_index(drop=True)).to_pylist()
            self.assertCountEqual([tuple(row.values()) for row in found], rows(plain, table), table)


class Cluster(ShardTest):
    @classmethod
    def setUpClass(cls):
        cluster = cls.enterClassContext(LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1",
            dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL))
        cls.client = cls.enterClassContext(Client(cluster))

    def test_forgetting_and_erasing_give_the_answers_of_one_database(self):
        sharded, plain = varve.dask.create("db", PALLETS, shards=3), varve.solve(PALLETS)
        tables = [table for table in TABLES if table != "varve_entities"]
        for db in (sharded, plain):
            db.load(pallets(0, 1))
            db.load(pallets(0, 2), keep="1d")
        ours, theirs = (db.forget(keep="12h") for db in (sharded, plain))
        self.assertEqual((ours.begins, ours.kept["scan"]), (theirs.begins, theirs.kept["scan"]))
        self.assertEqual({status.history_begins for status in sharded.status()}, {theirs.begins})

        with self.fails(varve.DataError, "history begins"):
            sharded.load(scan=[(utc(2024, 1, day), f"late {day}", "farm") for day in range(1, 9)])
        with self.fails(varve.UsageError, "nothing was forgotten"):
            sharded.forget(utc(2025, 1, 1))
        self.assertIsNone(sharded.incomplete)

        # Two shards have no row that is this late.
        for db in (sharded, plain):
            db.load(scan=[(utc(2024, 1, 3, 6), "lone", "farm")], keep="7h")
            db.load(pallets(0, 3))
            erased = db.retract_where("scan", "pallet = 'pallet 3-5'", erase=True).run.erased
            self.assertEqual(erased, varve.Erasure(0, 0))
        self.assert_same(sharded, plain, tables)

    def test_days_of_changes_give_the_answers_of_one_database(self):
        for seed in seeds(1):
            sharded, plain = varve.dask.create(f"db{seed}", PALLETS, shards=3), varve.solve(PALLETS)
            first, second, third = (pallets(seed, day) for day in (1, 2, 3))
            pq.write_table(first["scan"], "scans.parquet")
            first["spoiled"].to_pandas().to_csv("spoiled.csv", index=False)
            ours = sharded.load(scan="scans.parquet", spoiled="spoiled.csv")
            theirs = plain.load(first)
            self.assertEqual((ours.rows, ours.run.entities), (theirs.rows, theirs.run.entities))
            self.assertAlmostEqual(ours.run.log10_models, theirs.run.log10_models)
            self.assert_same(sharded, plain)

            # One scan moves the clock, and so brings the deadlines of all shards.
            overdue = len(rows(plain, "stuck"))
            for db in (sharded, plain):
                db.load(scan=[(utc(2024, 1, 2, 12), "lone", "farm")])
            self.assertGreater(len(rows(plain, "stuck")), overdue)
            self.assert_same(sharded, plain, ["stuck"])

            sharded = varve.dask.open(f"db{seed}")
            frames = {name: dd.from_pandas(table.to_pandas(), 3) for name, table in third.items()}
            self.assertEqual(sharded.load(frames).run.start, "resumed")
            plain.load(third)
            for db in (sharded, plain):
                db.load(second, cooling_ok=[(utc(2024, 1, 3), "north")])
                db.retract(spoiled=first["spoiled"][:3])
                db.retract(scan=db.sql("SELECT * FROM loaded.scan WHERE pallet LIKE '%-7_'"))
                db.retract_where("scan", "pallet LIKE '%-8_' AND place IN ('north', 'select')")
            self.assert_same(sharded, plain)

            fact = varve.Fact("warmed", rows(plain, "possible.warmed")[0])
            self.assertEqual(sharded.why(fact).text, plain.why(fact).text)
            self.assertEqual(sharded.entity(fact.values[1]).status().models,
                             plain.entity(fact.values[1]).status().models)
            self.assertEqual(command("verify", f"db{seed}/shard-00002", "--deep").returncode, 0)

    def test_workers_that_are_killed_while_they_store_and_run(self):
        marker = str(self.folder / "killed")

        def checked(pallet: str) -> bool:
            if pallet == "pallet 1-70":
                die_once(marker + " running")
            return True

        def die_after_storing():
            from varve.dask import shard

            store = shard.store

            def store_and_die(*arguments):
                result = store(*arguments)
                die_once(marker + " storing")
                return result

            shard.store = store_and_die

        program = PALLETS + """derived seen(at: time, pallet: text).
                               seen(T, P) :- scan(T, P, "farm"), checked(P)."""
        sharded = varve.dask.create("db", program, shards=4, functions=[checked])
        day = pallets(0, 1)
        for part in range(3):
            pq.write_table(day["scan"][part::3], f"{part}.parquet")
        self.client.run(die_after_storing)
        sharded.load(scan="*.parquet", spoiled=day["spoiled"])
        self.assertEqual(len(list(self.folder.glob("killed *"))), 2)
        self.assert_same(sharded, varve.solve(program, day, functions=[checked]),
                         [*TABLES, "possible.seen"])
        self.client.wait_for_workers(2)

    def test_an_answer_that_is_held_is_not_taken_for_that_of_a_new_database(self):
        held = []
        for key in (1, 2):
            shutil.rmtree("db", ignore_errors=True)
            sharded = varve.dask.create("db", KEYED, shards=2)
            sharded.load(b=[(1, key)])
            held.append(sharded.sql("SELECT k FROM b WHERE at = ?", 1).persist())
            self.assertEqual(list(held[-1].compute().k), [key])

    def test_errors_reach_the_client(self):
        def checked(k: int) -> int:
            raise ValueError("no such key", threading.Lock() if k == 2 else None)

        sharded = varve.dask.create("db", KEYED + "c(T, K) :- b(T, K), checked(K) > 0.",
                                    shards=2, functions=[checked])
        for key in (1, 2):
            with self.fails(varve.EvaluationError, "no such key") as caught:
                sharded.load(b=[(1, key)])
            self.assertEqual(isinstance(caught.exception.__cause__, ValueError), key == 1)
            sharded.retract(b=[(1, key)])

        timed = varve.dask.create("timed", "time timestamp. partition by k. "
                                  "input p(at: time, k: text).", shards=2)
        timed.load(p=[(utc(2024, 1, 1), "soon")])
        with self.fails(varve.QueryError, '"soon" is no ISO 8601 time'):
            timed.sql("SELECT * FROM p WHERE at > k").compute()

    def test_inputs_may_be_empty_or_have_no_key(self):
        sharded, plain = varve.dask.create("db", KEYED, shards=3), varve.solve(KEYED)
        for inputs in ({}, {"b": []}, {"rate": [(1,)]}, {"a": [], "b": [(1, 1)], "rate": []}):
            self.assertEqual(sharded.load(inputs).rows, plain.load(inputs).rows)
        self.assert_same(sharded, plain, ["a", "b", "rate"])

    def test_a_bad_row_changes_no_shard(self):
        sharded = varve.dask.create("db", KEYED, shards=2)
        Path("bad.csv").write_text("at,k\n1,1\n2,x\n")
        with self.fails(varve.DataError, "bad.csv, line 3, column k"):
            sharded.load(a=[(1, 1, 1)], b="bad.csv")
        self.assertEqual((sharded.incomplete, len(sharded.sql("SELECT * FROM a"))), (None, 0))
        with self.warns("1 bad row"):
            self.assertEqual(sharded.load(b="bad.csv", on_error="skip").rows,
                             {"b": varve.Rows(1, 1, 1)})


class ClusterWithTheShuffleOfLargeLoads(Cluster):
    def setUp(self):
        super().setUp()
        self.enterContext(mock.patch("varve.dask.shuffle.MOST_PAIRS", 0))


class OneProcess(ShardTest):
    def setUp(self):
        super().setUp()
        self.enterContext(dask.config.set(scheduler="synchronous"))

    def test_a_load_that_was_cut_off_is_known_and_can_be_repeated(self):
        sharded = varve.dask.create("db", PALLETS, shards=3)
        scans = pallets(0, 1)["scan"]
        pq.write_table(scans, "scans.parquet")
        others = [varve.open(f"db/shard-0000{number}") for number in (0, 2)]
        with varve.open("db/shard-00001") as blocked:
            blocked.run()
            script = ("import dask, varve.dask; dask.config.set(num_workers=3); "
                      "varve.dask.open('db').load(scan='scans.parquet')")
            with subprocess.Popen([sys.executable, "-c", script]) as client:
                try:
                    wait_until(lambda: client.poll() is not None
                               or all(db.status().latest_input for db in others), "two shards")
                    self.assertRaises(varve.BusyError, sharded.run)
                finally:
                    client.kill()
        self.assertIn("scans.parquet", sharded.incomplete)
        for call in (lambda: sharded.sql("SELECT * FROM stuck"), sharded.run,
                     lambda: sharded.load(scan=scans[1:]), lambda: sharded.retract(scan=scans)):
            with self.fails(varve.IncompleteError, "the load of", "scans.parquet"):
                call()
        sharded.load(scan=[scans[100:].to_pandas(), scans[:100]], spoiled=[])
        self.assertIsNone(sharded.incomplete)
        self.assert_same(sharded, varve.solve(PALLETS, scan=scans))

    def test_a_load_that_cannot_be_repeated_can_be_accepted(self):
        sharded = varve.dask.create("db", KEYED, shards=2)
        os.rename("db/shard-00001", "away")
        self.assertRaises(varve.DatabaseError, sharded.load, b={"at": range(9), "k": range(9)})
        os.rename("away", "db/shard-00001")
        self.assertRaises(varve.IncompleteError, sharded.run)
        sharded.accept_incomplete()
        with self.warns("not been run"):
            sharded.shard(0)
        self.assertEqual(sharded.run().outcome, "complete")

    def test_rules_that_cross_entities_are_refused(self):
        for rule, culprit in [
            ("all(T) :- b(T, _).", "`all(T)` has no key"),
            ("c(T, K) :- a(T, K, V), b(T, V).", "`b(T, V)` may be about another entity"),
            ("c(T, V) :- a(T, _, V).", "`c(T, V)` may be about another entity"),
            ("c(T, K) :- b(T, K), not a(T, _, 1).", "`a(T, _, 1)` may be about"),
            ("c(T, K) :- b(T, K), count(N sth a(T, J, J)), N > 1.", "`a(T, J, J)` may be about"),
            ("c(T, K) :- all(T), b(S < T, K), a(S, K, _).", "looks at all entities"),
            ("c(T, K) :- all(T), rate(K), not b(T, K).", "tied to no fact of its entity"),
            ("c(T, K) :- b(T, K), step(T, P), not b(P, K).", "`step(T, P)` sees the time points"),
            ("c(T, K) :- b(T, K), fact(T, _).", "sees the facts of all entities"),
            ("b(1, 1).", "it states facts of `b`"),
        ]:
            with self.subTest(rule), self.fails(varve.ProgramError, "cannot be sharded", culprit):
                varve.dask.create("db", f"{KEYED}\n{rule}", shards=2)
        with self.fails(varve.ProgramError, "no `partition by`"):
            varve.dask.create("db", "input p(k: int).", shards=2)
        self.assertEqual(os.listdir(), [])

    def test_every_random_rule_that_passes_gives_the_answers_of_one_database(self):
        literals = ["b(T, {})", "a(T, {}, V)", "rate({})", "b(S < T, {})", "not b(T, {})",
                    "not (a(R, {}, _), R < T)", "count(N sth (b(Q, {}), Q <= T)), N > 1",
                    "(b(T, {}) or rate(1))", "max(M, W sth a(T, {}, W)), M > 1", "all(T)"]
        passed = 0
        for seed in seeds(150):
            draw = random.Random(seed)
            body = [draw.choice(["b(T, {})", "a(T, {}, V)", "all(T), rate({})"]),
                    *draw.sample(literals, 2)]
            rule = "c(T, K) :- " + ", ".join(part.format(draw.choice("KKKKKV_")) for part in body)
            try:
                program = varve.Program(f"{KEYED} all(2). all(4). {rule}.")
                sharding = varve._native.Sharding(program._native, 2)
            except varve.ProgramError:
                continue
            passed += 1
            facts = {name: [tuple(draw.randrange(5) for _ in range(width)) for _ in range(count)]
                     for name, width, count in (("a", 3, 25), ("b", 2, 12), ("rate", 1, 3))}
            shards = [{name: [row for row in all_rows
                              if name == "rate" or sharding.shard_of([row[1]]) == number]
                       for name, all_rows in facts.items()} for number in range(2)]
            self.assertCountEqual(
                [row for part in shards
                 for row in rows(varve.solve(program, part, repeats="merge"), "c")],
                rows(varve.solve(program, facts, repeats="merge"), "c"), f"seed {seed}: {rule}")
        self.assertGreater(passed, 20)

    def test_the_hash_is_the_documented_one_and_is_stored(self):
        def documented(*key):
            state = 0
            for value in key:
                if isinstance(value, str):
                    text, value = value, 0xCBF29CE484222325
                    for byte in text.encode():
                        value = (value ^ byte) * 0x100000001B3 % 2**64
                state = ((state ^ value % 2**64) + 0x9E3779B97F4A7C15) % 2**64
                for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
                    state = (state ^ state >> shift) * factor % 2**64
            return state % 5

        sharded = varve.dask.create("db", "partition by k, s. input p(s: text, k: int).", shards=5)
        keys = [(number - 20, "é" * (number % 9)) for number in range(40)]
        Path("p.csv").write_text("k,s\n" + "".join(f'{k:04},"{s}"\n' for k, s in keys))
        sharded.load(p=["p.csv", pd.DataFrame(keys, columns=["k", "s"]).astype({"k": float})])
        for number in range(5):
            self.assertCountEqual(sharded.shard(number).sql("SELECT k, s FROM p"),
                                  [key for key in keys if documented(*key) == number])
        file = Path("db/SHARDS.json")
        file.write_text(json.dumps(json.loads(file.read_text()) | {"hash": "later-2"}))
        with self.fails(varve.DatabaseError, "later-2"):
            varve.dask.open("db")

    def test_a_large_parquet_file_and_a_folder_are_divided(self):
        self.enterContext(mock.patch("varve.dask.shuffle.MOST_PAIRS", 0))
        count = 600_000
        table = pa.table({"at": pa.array(range(count)), "k": pa.array(range(count))})
        pq.write_table(table, "b.parquet", row_group_size=70_000)
        pq.write_to_dataset(pa.table({"at": [1, 2], "k": [3, 4], "v": [5, 6]}), "a", ["k"])
        sharded = varve.dask.create("db", KEYED, shards=2)
        self.assertEqual(sharded.load(b="b.parquet", a="a").rows,
                         {"b": varve.Rows(count, count), "a": varve.Rows(2, 2)})
        self.assertCountEqual(sharded.sql("SELECT * FROM a").compute().values.tolist(),
                              [[1, 3, 5], [2, 4, 6]])

    def test_partitions_have_one_type_and_one_commit(self):
        sharded = varve.dask.create("db", KEYED, shards=4)
        sharded.load(b={"at": range(20), "k": range(20)})
        halves = sharded.sql("SELECT iif(k = ?, 0.5, k) AS x FROM b", 7)
        self.assertEqual((halves.dtypes["x"], halves.x.sum().compute()), ("float64", 183.5))
        counts = sharded.sql("SELECT count(*) AS n FROM b", per_shard=True)
        self.assertEqual(counts.n.sum().compute(), 20)
        stale = sharded.sql("SELECT * FROM b")
        sharded.load(b=[(30, 1)])
        with self.fails(varve.DatabaseError, "has changed"):
            stale.compute()

    def test_only_what_is_divided_is_asked_of_every_shard(self):
        sharded = varve.dask.create("db", KEYED + "input varve_notes(varve_id: int).", shards=4)
        sharded.load(b={"at": range(20), "k": range(20)}, varve_notes=[(1,)])
        for query, count in [("SELECT varve_id FROM varve_notes -- varve_status", 1),
                             ("SELECT count(*) AS n FROM Varve_Status", 4),
                             ("SELECT * FROM b", 20)]:
            self.assertEqual(len(sharded.sql(query, per_shard=True)), count, query)
        mixed = sharded.sql("SELECT iif(k = 0, ?, 0.5) AS x FROM b WHERE k < 4", 2**62 + 1)
        self.assertEqual(mixed.x.max().compute(), 2.0**62)

    def test_a_doubt_in_any_shard_gives_the_warning(self):
        program = KEYED + "derived d(at: time, k: int). c(T, K) or d(T, K) :- b(T, K)."
        for key in range(3):
            sharded = varve.dask.create(f"db{key}", program, shards=4)
            sharded.load(b=[(1, key)])
            with self.warns(f"shard {sharded.shard_of(key)}: this is the first model"):
                sharded.sql("SELECT * FROM c")

    def test_retractions_can_be_tried_and_are_checked_first(self):
        program = """time timestamp. partition by k.
                     input p(at: time, k: int, due: text). input rate(v: int)."""
        facts = {"p": [(utc(2024, 1, 1 + k), k, "2024-01-09" if k else "soon") for k in range(25)],
                 "rate": [(1,), (2,)]}
        sharded, plain = varve.dask.create("db", program, shards=3), varve.solve(program, facts)
        sharded.load(facts)
        for ask in (lambda db: db.retract_where("p", "k > 3", dry_run=True),
                    lambda db: db.retract_where("rate", "v = 1", dry_run=True),
                    lambda db: db.retract(p=facts["p"][5:], dry_run=True)):
            self.assertEqual(ask(sharded), ask(plain))
        for condition, cause in (("at >= 2025-06-30", "in quotes"), ("at > due", '"soon"')):
            with self.fails(varve.QueryError, cause):
                sharded.retract_where("p", condition)
        for condition in ("k = (/**/ SELECT max(k) FROM p)", "k IN rate", 'k IN "rate"',
                          "CASE WHEN k IN (VALUES (1)) THEN 1 END", "abs(EXISTS (SELECT 1))"):
            with self.fails(varve.UsageError, "subquery"):
                sharded.retract_where("p", condition)
        with self.warns("with run=False it does nothing"):
            sharded.retract(rate=[(9,)], run=False, until=utc(2025, 1, 1))
        sharded.run()
        self.assert_same(sharded, plain, ["p", "rate"])
        for name, condition in (("p", "k IN /* odd */ (1, 3)"), ("rate", "v = 1")):
            self.assertEqual(*(db.retract_where(name, condition).rows for db in (sharded, plain)))
        self.assert_same(sharded, plain, ["p", "rate"])

    def test_create_can_be_called_again(self):
        varve.dask.create("db", KEYED, shards=2, exist_ok=True).load(b=[(1, 1), (2, 2)])
        with self.fails(varve.DatabaseError, "`exist_ok=True`"):
            varve.dask.create("db", KEYED, shards=2)
        with self.fails(varve.UsageError, "has 2 shards"):
            varve.dask.create("db", KEYED, shards=3, exist_ok=True)
        edited = KEYED + "derived again(at: time, k: int). again(T, K) :- b(T, K)."
        sharded = varve.dask.create("db", edited, shards=2, exist_ok=True)
        self.assertEqual(len(sharded.sql("SELECT * FROM again")), 2)

    def test_changing_the_program(self):
        sharded = varve.dask.create("db", KEYED, shards=2)
        sharded.load(b={"at": range(9), "k": range(9)})
        sharded.replace_program(KEYED + "c(T, K) :- b(T, K), K > 5.")
        for program, text in [(KEYED + "all(T) :- b(T, _).", "crosses entities"),
                              (KEYED.replace("by k", "by v"), "cannot change"),
                              (KEYED.replace("rate(v", "rate(k"), "gain or lose the key"),
                              (KEYED.replace("input b(", "input d("), "drop_inputs=True")]:
            with self.subTest(text), self.fails(varve.Error, text):
                sharded.replace_program(program)
        self.assertCountEqual(sharded.sql("SELECT k FROM c").compute().k, [6, 7, 8])


class Clock(ShardTest):
    DEADLINES = """horizon latest. partition by k.
        input ask(at: time, k: int). input answer(at: time, k: int).
        derived overdue(at: time, k: int). derived lost(at: time, k: int).
        derived slow(at: time, k: int).
        overdue(T + 5, K) :- ask(T, K), not (answer(S, K), T < S <= T + 5).
        lost(T + 2, K) or slow(T + 2, K) :- overdue(T, K), K < 3."""
    TABLES = ("overdue", "certain.lost", "possible.lost", "possible.slow")

    def setUp(self):
        super().setUp()
        self.enterContext(dask.config.set(scheduler="synchronous"))

    def assert_clock(self, sharded, time):
        self.assertEqual({status.clock for status in sharded.status()}, {time})

    def test_random_corrections_move_it_as_in_one_database(self):
        went_back = 0
        for seed in seeds(4):
            draw, stored = random.Random(seed), set()
            sharded = varve.dask.create(f"db{seed}", self.DEADLINES, shards=3)
            plain = varve.solve(self.DEADLINES)
            for step in range(14):
                before, fate = plain.status().clock, draw.random()
                if stored and fate < 0.4:
                    time, key, name = max(stored)
                    stored.remove((time, key, name))
                    action, arguments = "retract", {name: [(time, key)]}
                elif fate < 0.5:
                    action, arguments = "run", {"until": draw.randrange(25)}
                else:
                    time, key = draw.randrange(40), draw.randrange(6)
                    name = draw.choice(["ask", "ask", "answer"])
                    stored.add((time, key, name))
                    action, arguments = "load", {name: [(time, key)]}
                with self.subTest(seed=seed, step=step):
                    for db in (sharded, plain):
                        getattr(db, action)(**arguments)
                        if action == "run":
                            db.run()
                    after = plain.status().clock
                    went_back += None not in (before, after) and after < before
                    self.assert_clock(sharded, after)
                    self.assert_same(sharded, plain, self.TABLES)
            for number in range(3):
                sharded.shard(number).verify(deep=True)
        self.assertGreater(went_back, 3)

    def test_all_shards_get_one_wall_clock(self):
        sharded = varve.dask.create("db", PALLETS, shards=3)
        start = datetime.now(UTC)
        run = sharded.load(scan=[(utc(2024, 1, 1), "lone", "farm")], wall_clock=0).run
        clock = sharded.status()[0].clock
        self.assertEqual((run.outcome, len(sharded.sql("SELECT * FROM stuck"))), ("complete", 1))
        self.assertTrue(start <= clock <= datetime.now(UTC))
        self.assert_clock(sharded, clock)
        with self.fails(varve.UsageError, "needs a program with `time timestamp.`"):
            varve.dask.create("ints", self.DEADLINES, shards=2).run(wall_clock=0)

    def test_it_is_forgotten_only_when_times_change_their_type(self):
        sharded = varve.dask.create("db", self.DEADLINES, shards=2)
        sharded.run(until=7)
        sharded.replace_program(self.DEADLINES + " derived more(at: time, k: int).")
        self.assert_clock(sharded, 7)
        sharded.replace_program("time timestamp. horizon latest. partition by k. "
                                "input ask(at: time, k: int).")
        self.assert_clock(sharded, None)

    def test_shards_that_a_release_wrote_open_whole_and_go_on(self):
        shutil.copytree(ROOT / "tests/fixtures/shards-2", "db")
        sharded, plain = varve.dask.open("db"), varve.solve(self.DEADLINES)
        plain.load(ask=[(key, key) for key in range(6)], answer=[(4, 1)], until=9)
        tables = ("ask", "answer", "varve_entities", *self.TABLES)
        self.assert_same(sharded, plain, tables)
        for db in (sharded, plain):
            db.load(ask=[(99, 0)])
            db.retract(ask=[(99, 0)])
        self.assert_clock(sharded, 9)
        for db in (sharded, plain):
            db.load(ask=[(20, key) for key in range(8)], answer=[(3, 2), (30, 7)])
        self.assert_same(sharded, plain, tables)
        for number in range(2):
            sharded.shard(number).verify(deep=True)
