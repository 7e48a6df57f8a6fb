"""All that the command line does, against the command line."""

import os
import sys
import threading
from datetime import datetime, timedelta
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import varve
from harness import ENDLESS_PROGRAM, PATIENCE, ROOT, VARVE, wait_until
from support import FIRST_DAY, FLIGHTS, SECOND_DAY, PackageTest, command, rows, utc
from varve.wording import in_python
from varve import Fact

SUPPLY = ROOT / "examples/supply_chain"
DOORS = """input opened(at: time, door: text). input badge(at: time, door: text).
           derived forced(at: time, door: text).
           forced(T, D) :- opened(T, D), not badge(T, D)."""


class Changes(PackageTest):
    def test_the_flights_are_those_of_the_command(self):
        db = varve.create("air", FLIGHTS)
        first, second = db.load(flight=FIRST_DAY), db.load({"flight": SECOND_DAY})
        command("init", "plain", FLIGHTS)
        summary = command("load", "plain", f"flight={FIRST_DAY}").stderr
        command("load", "plain", f"flight={SECOND_DAY}")
        self.assertIn(f"{first.rows['flight'].read:,} rows read", summary)
        self.assertIn(f"{first.run.derived:,} facts derived", summary)
        self.assertEqual(second.run.start, "resumed")
        self.assertEqual(db.model().text(), command("models", "plain").stdout.split("\n", 1)[1]
                         .removesuffix("// 1 model\n"))
        for fact in ('late(@2001-01-01T00:01:00, "LAS", "PHL")', 'late(@2001-01-01, "LAS", _)'):
            self.assertEqual(f"{db.why(fact)}\n", command("why", "plain", fact).stdout)
        self.assertIn("recomputing gives the same", db.verify(deep=True))
        db.backup("copy")
        self.assertEqual(rows(varve.open("copy"), "meltdown"), rows(db, "meltdown"))
        self.assertIn("nothing to migrate", varve.migrate("copy"))

    def test_errors_have_the_commands_text_in_pythons_words(self):
        Path("bad.vl").write_text("input p(n: int).\nq(X) :- p(Y).\n")
        Path("zero.vl").write_text("input p(n: int). derived q(n: int). q(1 / N) :- p(N).")
        Path("zero.csv").write_text("n\n0\n")
        Path("bad.csv").write_text("n\n1\nx\n")
        db = varve.create("db", "zero.vl")
        here = self.folder / "db"
        for kind, call, words in [
            (varve.ProgramError, lambda: varve.Program("bad.vl"), ["check", "bad.vl"]),
            (varve.DataError, lambda: db.load(p="bad.csv"), ["solve", "zero.vl", "p=bad.csv"]),
            (varve.EvaluationError, lambda: db.load(p="zero.csv"),
             ["solve", "zero.vl", "p=zero.csv"]),
            (varve.QueryError, lambda: db.sql("SELECT m FROM p"), ["sql", "db", "SELECT m FROM p"]),
            (varve.DatabaseError, lambda: varve.open("db/x"), ["status", here / "x"]),
        ]:
            with self.subTest(kind), self.assertRaises(kind) as caught:
                call()
            last = command(*words, "--quiet").stderr
            self.assertEqual(str(caught.exception).strip(),
                             in_python(last.removeprefix("error: ").strip()))

    def test_mistaken_arguments_change_nothing(self):
        db = varve.create("db", DOORS)
        one = [(1, "a")]
        for call, text in [
            (lambda: db.load(opend=one), "did you mean `opened`"),
            (lambda: db.load(opened=one, time_zone="UTC"), "did you mean `timezone`"),
            (lambda: db.load(opened=one, on_error="ignore"), "on_error"),
            (lambda: db.load(opened=one, until="noon"), "not a time"),
            (lambda: db.load(opened=one, max_steps=-1), "max_steps"),
            (lambda: db.load(opened=one, run=False, until=3), "run=False"),
            (lambda: db.load(opened=7), "neither a path"),
            (lambda: db.load("opened.csv"), "name the predicate"),
            (lambda: db.follow(opened=one), "cannot be followed"),
            (lambda: varve.open("db", memory="much"), "256M"),
            (lambda: db.run(timeout=0), "timeout must be a positive"),
            (lambda: db.run(wall_clock=timedelta(seconds=-1)), "wall_clock must be"),
            (lambda: db.follow(opened="log.csv", max_ahead=-1), "max_ahead must be"),
            (lambda: db.follow(opened="log.csv", max_ahead=float("nan")), "max_ahead must be"),
            (lambda: varve.open("db", read_only=True).load(opened=one), "read-only"),
        ]:
            with self.subTest(text), self.fails(varve.UsageError, text):
                call()
        self.assertEqual(rows(db, "opened"), [])

    def test_retraction_and_watching(self):
        db, told = varve.solve(DOORS), []
        db.watch("forced", lambda fact, holds: told.append((fact, holds, len(rows(db, "forced")))))
        db.load(opened=[(1, "a"), (2, "b"), (3, "c")], badge=[(3, "c")])
        db.insert('badge(1, "a")')
        with self.warns("oldest facts of opened"):
            preview = db.retract_where("opened", "at < 3", dry_run=True)
        self.assertEqual(preview.sample, [Fact("opened", (1, "a")), Fact("opened", (2, "b"))])
        self.assertEqual(db.retract(badge=[(3, "c")], dry_run=True).rows["badge"].changed, 1)
        db.retract(badge=[(3, "c"), (9, "z")])
        db.remove(Fact("opened", (3, "c")))
        self.assertEqual(db.retract_where("opened", "door = 'b'").rows["opened"].changed, 1)
        a, b, c = (Fact("forced", pair) for pair in enumerate("abc", 1))
        self.assertEqual(told, [(a, True, 2), (b, True, 2), (a, False, 1), (c, True, 2),
                                (c, False, 1), (b, False, 0)])

    def test_a_watcher_that_raises_hears_the_rest_and_cannot_write(self):
        db, told = varve.create("db", DOORS), []
        db.watch(["forced"], lambda fact, holds: (told.append(fact), db.run()))
        with self.fails(varve.UsageError, "callback cannot change"):
            db.load(opened=[(1, "a"), (2, "b")])
        self.assertEqual((len(told), len(rows(db, "forced"))), (2, 2))

    def test_a_load_warns_of_what_may_be_misread(self):
        Path("log.csv").write_text('at,door\n1,"a\n2,b"\n')
        Path("head.jsonl").write_text('{"at": 1, "door": "a"}\n')
        db = varve.create("db", DOORS)
        self.assertRaisesRegex(varve.DataError, 'quote="none"', db.load, opened="log.csv")
        notes = varve.create("notes", "input note(at: time, door: text?).")
        with self.assertWarnsRegex(varve.VarveWarning, "gate"):
            notes.load(note="head.jsonl", map={"door": "gate"})
        self.assertEqual(db.load(opened="log.csv", quote="none").rows["opened"].changed, 2)

    def test_following_beside_a_reader(self):
        Path("log.csv").write_text("at,door\n1,a\n")
        db, changes = varve.create("db", DOORS), []
        follower = threading.Thread(
            target=lambda: db.follow(opened="*.csv", committed=changes.append), daemon=True)
        follower.start()
        wait_until(lambda: changes, "the first commit")
        Path("later.csv").write_text("at,door\n2,b\n")
        wait_until(lambda: len(changes) == 2, "the second commit")
        self.assertEqual(rows(db, "forced"), [(1, "a"), (2, "b")])
        db.interrupt()
        follower.join(PATIENCE)
        self.assertEqual(db.insert('opened(3, "c")').run.derived, 1)

    def test_a_follower_refuses_a_row_from_the_future(self):
        Path("log.csv").write_text("at\n2999-01-01\n")
        db = varve.create("db", "time timestamp. input l(at: time).")
        with self.assertRaisesRegex(varve.DataError, "line 2.*`max_ahead`"):
            db.follow(l="log.csv", max_ahead=60, on_error="stop")
        with self.warns("max_ahead goes with follow"):
            db.load(l="log.csv", max_ahead=60)

    def test_the_lock_lasts_from_the_first_change_until_closing(self):
        varve.create("db", DOORS).close()
        with varve.open("db") as db:
            self.assertEqual(command("run", "db").returncode, 0)
            before = db.snapshot()
            db.insert('opened(1, "a")')
            result = db.sql("SELECT * FROM forced")
            self.assertIn("is being written", command("run", "db").stderr)
        self.assertEqual(command("run", "db").returncode, 0)
        self.assertEqual((rows(before, "forced"), result.fetchall()), ([], [(1, "a")]))
        with self.fails(varve.UsageError, "closed"):
            db.run()

    def test_results_of_one_commit_share_their_files(self):
        db = varve.create("db", DOORS)
        db.insert('opened(1, "a")')
        results = [db.sql("SELECT * FROM forced")]
        before = len(os.listdir("/proc/self/fd"))
        results += [db.sql("SELECT * FROM forced") for _ in range(20)]
        self.assertLessEqual(len(os.listdir("/proc/self/fd")), before)

    def test_changing_the_program_and_its_indexes(self):
        db = varve.create("db", DOORS)
        db.load(opened=[(1, "a")])
        more = db.program.extended("derived door(at: time, name: text).\n"
                                   "door(T, D) :- opened(T, D).")
        self.assertEqual(db.replace_program(more, dry_run=True).recomputed, ["door"])
        self.assertNotIn("door", db.program.predicates)
        self.assertEqual(db.replace_program(more).kept, ["forced"])
        self.assertEqual(rows(db, "door"), [(1, "a")])
        for _ in range(2):
            db.sql("CREATE INDEX IF NOT EXISTS mine ON door(name)")
        self.assertIn(varve.Index("mine", "door", ["name"], True), db.indexes())
        db.sql("DROP INDEX mine")
        self.assertFalse(any(index.by_user for index in db.indexes()))
        with self.fails(varve.Error, "opened"):
            db.replace_program("input other(n: int).")
        self.assertTrue(db.replace_program("input other(n: int).", drop_inputs=True).losses)

    def test_pauses_and_limits_keep_their_work(self):
        db = varve.solve(ENDLESS_PROGRAM)
        self.assertEqual(db.insert("go(1)", until=5).run.outcome, "paused")
        with self.warns("not yet run"):
            self.assertEqual(len(rows(db, "tick")), 5)
        with self.fails(varve.LimitError, "`max_steps`"):
            db.run(max_steps=100)
        self.assertGreater(db.status().computed_through, 50)
        with self.warns("stopped at a limit"):
            varve.solve(ENDLESS_PROGRAM, go=[(1,)], max_steps=10)


class Models(PackageTest):
    def test_entities_are_those_of_the_command(self):
        db = varve.create("db", SUPPLY / "pallets.vl")
        run = db.load(scan=SUPPLY / "monday_scans.csv", spoiled=SUPPLY / "monday_spoiled.csv").run
        [(pallet, count)] = db.sql("SELECT pallet, models FROM varve_entities WHERE models > 1")
        self.assertEqual((run.entities.doubtful, run.models, count), (1, 6, 6))
        models = list(db.entity(pallet).models())
        printed = "".join(
            f"// model {model.number}\n" + "".join(f"// added: {fact}.\n" for fact in model.added)
            + model.text() for model in models)
        self.assertEqual(printed + "// 6 models\n",
                         command("models", "db", "--entity", pallet, "--revisions").stdout)
        fact = next(models[1].facts("warmed"))
        why = db.why(fact)
        self.assertEqual((why.holds, why.possible, why.certain), (True, True, False))
        self.assertGreater(len(models[0].diff(models[1]).fetchall()), 0)
        self.assertEqual(models[1].ask("warmed(T, P, Place)").to_arrow().to_pylist(),
                         [dict(zip(["T", "P", "Place"], row))
                          for row in models[1].sql("SELECT * FROM warmed")])
        self.assertIn("warmed", db.entity(pallet).paths())
        self.assertIn("farm", db.model().timeline("scan", by="place"))

    def test_costs_and_the_best_models(self):
        db = varve.solve("derived a(n: int). a(1) or a(2). minimize a(n).")
        self.assertEqual([model.cost for model in db.models()], [[1], [2], [3]])
        self.assertEqual([list(model.facts("a")) for model in db.best().models()],
                         [[Fact("a", (1,))]])
        with self.warns("model 1 of 3"):
            db.sql("SELECT * FROM a")
        self.assertEqual(list(varve.solve("derived a(). a. fail :- a.").models()), [])


class Functions(PackageTest):
    def test_annotations_give_the_types(self):
        def words(text: str, at: datetime, skip: set[str]) -> list[tuple[str, timedelta | None]]:
            return [(word, at - utc(2024, 1, 1) if word.islower() else None)
                    for word in text.split() if word not in skip]

        db = varve.solve("""time timestamp. input line(at: time, text: text).
            derived word(at: time, word: text, age: duration?, size: int).
            word(T, W, A, length(W)) :- line(T, S), choose(P, words(S, T, {"the"})), (W, A) = P.""",
                         line=[(utc(2024, 1, 2), "the Red fox")],
                         functions=[words, varve.function(len, name="length", parameters=["text"],
                                                          result="int")])
        self.assertEqual(rows(db, "word"), [(utc(2024, 1, 2), "Red", None, 3),
                                            (utc(2024, 1, 2), "fox", timedelta(1), 3)])
        with self.fails(varve.UsageError, "parameter x"):
            varve.solve(DOORS, functions=[varve.function(lambda x: x, name="same")])

    def test_an_exception_is_the_cause_and_a_database_knows_its_functions(self):
        def price(n: int) -> int:
            return {1: 10, 2: "many"}[n]

        db = varve.create("db", "input p(n: int). derived q(n: int). q(price(N)) :- p(N).",
                          functions=[price])
        with self.fails(varve.EvaluationError, "price failed: KeyError: 3") as caught:
            db.insert("p(3)")
        self.assertIsInstance(caught.exception.__cause__, KeyError)
        db.remove("p(3)")
        with self.fails(varve.EvaluationError, "did not return a value of type int"):
            db.insert("p(2)")
        db.remove("p(2)")
        db.close()
        with self.fails(varve.Error, "price"), varve.open("db") as db:
            db.insert("p(1)")
        db = varve.open("db", functions=[price])
        db.run()
        self.assertEqual(rows(db, "q"), [(10,)])

    def test_a_plugin(self):
        geo = ROOT / "examples/cpp/geo"
        plugin = VARVE.parent / "tests/plugins/geo_plugin.so"
        db = varve.solve(geo / "rules.vl", report=geo / "reports.csv", plugins=[plugin])
        expected = command("solve", geo / "rules.vl", f"report={geo}/reports.csv",
                           "--plugin", plugin)
        self.assertEqual(f"// model 1\n{db.model().text()}// 1 model\n", expected.stdout)


class Command(PackageTest):
    def packaged(self, *words, **options):
        return command(*words, program=(sys.executable, "-m", "varve"), **options)

    def test_it_reads_parquet_wherever_it_reads_a_file(self):
        name = "día 1.parquet"
        pq.write_table(pa.table({"at": [1, 2], "Tür": ["a", "b"]}), name)
        Path("badge.csv").write_text("at,door\n2,b\n")
        Path("doors.vl").write_text(DOORS)
        self.packaged("init", "db", "doors.vl")
        given = ["opened=d*.parquet", "--map", "opened.door=Tür"]
        loaded = self.packaged("load", "db", "badge=badge.csv", *given)
        self.assertIn("Loaded opened: 2 rows", loaded.stderr)
        self.assertEqual(rows(varve.open("db"), "forced"), [(1, "a")])
        self.assertIn("2 removed", self.packaged("retract", "db", *given).stderr)
        self.assertIn('forced(2, "b")', self.packaged("solve", "doors.vl", *given).stdout)
        self.assertEqual(self.packaged("suggest", name).stdout,
                         f"input dia_1(at: int, tur: text).\n// varve load db 'dia_1={name}'\n")
        pq.write_to_dataset(pa.table({"at": [5], "door": ["c"]}), "hive", ["door"])
        self.assertIn('forced(5, "c")', self.packaged("solve", "doors.vl", "opened=hive").stdout)
        self.assertIn("Parquet", command("load", "db", *given).stderr)

    def test_its_failures_are_those_of_the_plain_command(self):
        Path("doors.vl").write_text(DOORS)
        pq.write_table(pa.table({"at": [1]}), "cut.parquet")
        os.truncate("cut.parquet", 50)
        failed = self.packaged("solve", "doors.vl", "opened=cut.parquet")
        self.assertEqual(failed.returncode, 1)
        self.assertRegex(failed.stderr, r"\Aerror: cut.parquet: .*\n\Z")
        for words in (["--version"], ["lod"], ["solve", "doors.vl", "opened=-"]):
            ours, plain = (run(*words, input="at,door\n1,a\n") for run in (self.packaged, command))
            self.assertEqual((ours.returncode, ours.stdout, ours.stderr),
                             (plain.returncode, plain.stdout, plain.stderr))
