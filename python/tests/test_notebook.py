"""Runs cells in a real kernel, again and again, as a person at a notebook does."""

import gc
import os
import shutil
import threading
from html.parser import HTMLParser
from pathlib import Path
from unittest import mock

import nbformat
import varve
from harness import PATIENCE, ROOT
from nbclient import NotebookClient
from support import PackageTest, command, rows
from traitlets.config import Config

DOORS = "input opened(at: time, door: text).\n"
SEEN = DOORS + "derived seen(at: time, door: text). seen(T, D) :- opened(T, D)."
SUPPLY = ROOT / "examples/supply_chain"


class Shown(HTMLParser):
    """The tags of some HTML, and the texts of each kind of element."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], {}
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.setdefault(self.tags[-1], []).append(data)


class Notebook(PackageTest):
    def run_cells(self, *cells):
        """The last output of each."""
        book = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
        own = {name: str(self.folder / ".jupyter")
               for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR")}
        with mock.patch.dict(os.environ, own):
            NotebookClient(book, kernel_name="python3", timeout=int(PATIENCE), allow_errors=True,
                           config=Config(KernelManager=Config(transport="ipc"))).execute()
        return [cell.outputs[-1] if cell.outputs else None for cell in book.cells]

    def texts(self, outputs):
        return [output and (output.get("evalue") or output.data["text/plain"])
                for output in outputs]

    def test_cells_run_again(self):
        create = "db = varve.create('db', rules, exist_ok=True)\ndb"  # The output keeps it alive.
        load = "db.load(opened=[(1, 'front')]).rows['opened'].changed"
        reopen = "db = varve.open('db')\ndb.insert('opened(2, \"back\")')\ndb"
        count = "db.sql('SELECT count(*) FROM {}').fetchone()[0]".format
        made = f"<varve.Database at '{self.folder}/db'>"
        steps = [
            (f"import varve\nrules = {DOORS!r}", None),
            (create, made), (load, "1"), (create, made), (load, "0"),
            (reopen, made), (reopen, made), (count("opened"), "2"),
            (f"rules = {SEEN!r}", None), (create, made), (count("seen"), "2"),
            ("db = varve.create('db', rules)", "is a database already; `exist_ok=True` keeps"),
            ("rules = 'input closed(at: time).'", None),
            (create, "`replace_program(..., drop_inputs=True)` accepts the loss"),
            ("db.insert('opened(3, \"side\")')\n" + count("seen"), "3"),
        ]
        outputs = self.texts(self.run_cells(*(cell for cell, _ in steps)))
        for (cell, wanted), output in zip(steps, outputs):
            self.assertIn(str(wanted), str(output), cell)
            self.assertNotIn("--", str(output))
        self.assertEqual(command("verify", "db", "--deep").returncode, 0)

    def test_what_cells_show(self):
        _, entity, life, models, model, facts, added, fact, entities, counts = self.run_cells(
            f"import varve\ndb = varve.solve('{SUPPLY}/pallets.vl', "
            f"scan='{SUPPLY}/monday_scans.csv', spoiled='{SUPPLY}/monday_spoiled.csv')\n"
            "berries = db.entity('berries')\nfirst = berries.model()",
            "berries", "berries.life()", "berries.models()", "first", "first.facts('scan')",
            "first.added", "first.added[0]", "db.entities()", "db.status().entities")

        def shown(output, tag):
            return Shown(output.data["text/html"]).texts[tag]

        self.assertEqual(shown(entity, "text"), shown(life, "text"))
        self.assertEqual(shown(life, "text"), Shown(life.data["image/svg+xml"]).texts["text"])
        self.assertLessEqual({"6 explanations", "warmed", "added scan"}, set(shown(life, "text")))
        self.assertEqual(shown(entity, "td"), shown(models, "td"))
        self.assertEqual(shown(models, "td")[:3],
                         ["1", "2", '+ warmed(@2024-05-06T16:00:00, "berries", "store")'])
        self.assertEqual(shown(model, "caption"),
                         ["warmed: 1 fact", "scan: 3 facts", "spoiled: 1 fact"])
        self.assertEqual(shown(facts, "th"), ["at", "pallet", "place"])
        self.assertEqual(shown(facts, "td")[2::3], ["farm", "north", "store"])
        self.assertEqual(shown(added, "td"), ['scan(@2024-05-06T10:00:00, "berries", "north")'])
        self.assertEqual(shown(fact, "td"), ["2024-05-06 10:00:00", "berries", "north"])
        self.assertEqual(shown(entities, "td")[:2], ["berries", "6"])
        self.assertEqual(dict(zip(shown(counts, "th"), shown(counts, "td")))["doubtful"], "1")


class Tables(PackageTest):
    PROGRAM = """
        partition by k.
        input e(at: time, k: text). derived a(at: time, k: text). derived b(at: time, k: text).
        a(T, K) or b(T, K) :- e(T, K).
        fail :- e(T, K), T < 0."""

    def test_they_are_escaped_and_bounded(self):
        key = "<script>x</script>" + "y" * 5000
        entity = varve.solve(self.PROGRAM, e=[(n, key) for n in range(300)]).entity(key)
        model = entity.model()
        facts = model.facts("e")
        for shown in (entity, entity.models(), model, facts, next(facts)):
            html = shown._repr_html_()
            self.assertNotIn("script", Shown(html).tags)
            self.assertIn("&lt;script&gt;", html)
            self.assertLess(len(html.partition("</svg>")[2] or html), 10_000)
        self.assertIn("the first 6 of 1.4e143 models", entity.models()._repr_html_())
        self.assertIn("e: the first 5 of 300 facts", model._repr_html_())
        self.assertEqual([fact.values[0] for fact in facts], list(range(1, 300)))

    def test_they_tell_what_is_not_known(self):
        db = varve.create("db", self.PROGRAM)
        db.load(e=[(-1, "bad"), (1, "good")])
        for shown in (db.entity("bad"), db.models(), db.model()):
            self.assertIn("there is no model", shown._repr_html_())
        db.load(e=[(2, "good")], run=False)
        self.assertIn("The run has not ended", db.entity("good")._repr_html_())


class Lock(PackageTest):
    def test_objects_of_one_process_take_turns_and_keep_their_watches(self):
        first, seen = varve.create("db", SEEN), []
        first.watch("seen", lambda fact, holds: seen.append(fact.values[1]))
        os.symlink("db", "link")
        second = varve.open("link")
        for time, (db, door) in enumerate([(first, "a"), (second, "b"), (first, "c")]):
            db.load(opened=[(time, door)])
        self.assertEqual(seen, ["a", "c"])
        self.assertEqual(rows(second, "seen"), [(0, "a"), (1, "b"), (2, "c")])
        self.assertIn("being written by process", command("run", "db").stderr)
        self.assertIn("nothing to migrate", varve.migrate("db"))

    def test_another_process_is_named_with_its_own_command(self):
        db = varve.create("db", DOORS)
        with self.fails(varve.BusyError, f"process {os.getpid()} ", "`wait=True` waits for it"):
            varve._native.Writer.open(db.folder, db._native_settings)

    def test_a_change_under_way_is_not_disturbed(self):
        first = varve.create("db", SEEN)
        inside, go_on = threading.Event(), threading.Event()

        def pause(fact, holds):
            with self.fails(varve.BusyError, "the change that has called this callback"):
                varve.open("db", wait=True).run()
            inside.set()
            go_on.wait(PATIENCE)

        first.watch("seen", pause)
        writer = threading.Thread(target=first.insert, args=['opened(1, "a")'])
        writer.start()
        self.assertTrue(inside.wait(PATIENCE))
        with self.fails(varve.BusyError, "another thread"):
            varve.open("db").run()
        varve.open("db", wait=True, progress=lambda _: go_on.set()).insert('opened(2, "b")')
        writer.join()
        self.assertEqual(rows(first, "seen"), [(1, "a"), (2, "b")])

    def test_a_database_that_is_removed_and_made_again_outlives_the_old_object(self):
        old = varve.create("db", SEEN)
        old.load(opened=[(1, "old")])
        shutil.rmtree("db")
        new = varve.create("db", SEEN)
        new.load(opened=[(n, "new") for n in range(50_000)])
        del old
        gc.collect()
        new.close()
        self.assertEqual(varve.open("db").model().count("seen"), 50_000)
        self.assertEqual(command("verify", "db").returncode, 0)

    def test_so_does_one_that_the_command_makes(self):
        Path("seen.vl").write_text(SEEN)
        Path("opened.csv").write_text("at,door\n" + "".join(f"{n},new\n" for n in range(50_000)))
        for writes in (False, True):
            old = varve.create("db", SEEN)
            old.load(opened=[(1, "old")])
            shutil.rmtree("db")
            command("init", "db", "seen.vl", check=True)
            command("load", "db", "opened=opened.csv", check=True)
            for _ in range(2 * writes):
                with self.fails(varve.DatabaseError, "made anew while it was open"):
                    old.load(opened=[(2, "old")])
            old.close()
            self.assertEqual(command("verify", "db").returncode, 0)
            self.assertEqual(varve.open("db").model().count("seen"), 50_000)
            shutil.rmtree("db")

    def test_exist_ok_takes_no_other_folder(self):
        os.makedirs("notes/old")
        with self.fails(varve.DatabaseError, "exists and is not empty"):
            varve.create("notes", DOORS, exist_ok=True)
