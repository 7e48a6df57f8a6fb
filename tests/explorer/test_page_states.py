"""What each view says of a database with no model, with input not yet run, or that has changed."""

import shutil

from browsing import BrowserTest
from harness import wait_until

READINGS = """
input reading(at: time, value: int). derived high(at: time).
high(T) :- reading(T, V), V > 5.
fail :- reading(_, V), V < 0.
"""
# Each alarm is real or false, until it is confirmed. A halt leaves the whole database no model.
ALARMS = """
partition by id.
input alarm(at: time, id: int). input confirmed(at: time, id: int). input halt(at: time).
derived real(at: time, id: int). derived noise(at: time, id: int).
real(T, Id) or noise(T, Id) :- alarm(T, Id).
fail :- real(T, Id), noise(T, Id).
fail :- confirmed(T, Id), noise(S, Id), S <= T.
fail :- halt(_).
"""
NOT_RUN = "The rules have not yet been run on all the input"


class States(BrowserTest):
    def assert_shows(self, view, wanted, *unwanted):
        self.visit(view)
        self.assertIn(wanted, self.text("main"))
        for text in unwanted:
            self.assertNotIn(text, self.text("body"))

    def test_a_database_with_no_model(self):
        self.create(READINGS)
        self.serve()
        self.assert_shows("#/entities", "its facts have one explanation")
        self.load("reading", "at,value", "1,9", "2,-1")
        self.await_text("main", "The database has no model")
        self.assertNotIn("one explanation", self.text("main"))
        self.assertEqual(self.text("#state"), "no model")
        for view in ("entities", "overview", "timeline?predicate=high", "why?fact=high(1)",
                     "sql?query=SELECT * FROM high"):
            self.assert_shows(f"#/{view}", "fail :- reading(_, V), V < 0.", "up to date")
        self.assert_shows("#/timeline?predicate=reading", "This is reading as it was loaded")

    def test_no_entity_is_settled_if_the_whole_database_has_failed(self):
        self.create(ALARMS)
        self.serve()
        self.assert_shows("#/entities", "There are no entities", "Every entity")
        self.load("confirmed", "at,id", "1,1")
        self.await_text("main", "Every entity is settled1 has exactly one")
        self.load("halt", "at", "2")
        self.await_text("main", "no entity has an explanation")
        self.assert_shows("#/overview", "fail :- halt(_).", "Settled")
        self.assert_shows("#/entity?key=1", "fail :- halt(_).", "settled")

    def test_input_that_is_not_yet_run(self):
        self.create(ALARMS)
        self.load("alarm", "at,id", "1,1", options=["--no-run"])
        self.serve()
        for view in ("overview", "entities", "entity?key=1", "timeline?predicate=real",
                     "why?fact=real(1, 1)", "changes"):
            self.assert_shows(f"#/{view}", NOT_RUN, "is settled", "Settled", "up to date",
                              "impossible1", "one explanation")
        self.assert_shows("#/timeline?predicate=real", "real has no facts in this model so far")
        self.varve("run", "db")
        self.await_text("#total", "1 fact")
        self.assertNotIn(NOT_RUN, self.text("main"))

        self.recreate(READINGS)
        self.load("reading", "at,value", "1,-1", options=["--no-run"])
        self.assert_shows("#/entities", NOT_RUN, "have one explanation")

    def test_a_page_that_a_load_has_emptied(self):
        self.create(ALARMS)
        self.load("alarm", "at,id", *(f"1,{i}" for i in range(52)), "2,0", "3,0")
        self.serve()
        self.visit("#/entities")
        self.click("a", "Next")
        self.assertIn("51 to 52 of 52", self.text(".pager"))
        self.load("confirmed", "at,id", *(f"1,{i}" for i in range(10)))
        self.await_text("main", "There is nothing on this page")
        self.assertNotIn("Every entity", self.text("main"))
        self.click("a", "Go to the first page")
        self.assertIn("1 to 43 of 43", self.text(".pager"))
        for view in ("entity?key=0&offset=6", "timeline?predicate=alarm&offset=100",
                     "sql?query=SELECT * FROM alarm&offset=100"):
            self.assert_shows(f"#/{view}", "There is nothing on this page", "No fact", "No rows")

    def test_a_database_that_is_removed_and_built_again(self):
        def build(name, *rows):
            self.varve("init", name, self.write("rules.vl", READINGS))
            self.varve("load", name, "reading=-", feed="\n".join(("at,value", *rows)))

        build("db", "1,1")
        build("second", "1,1", "2,2")
        build("third", "1,1", "2,2", "3,3")
        commit = "SELECT commit_number FROM varve_status"
        self.assertEqual(self.rows(commit), self.rows(commit, "second"))
        self.serve()
        self.visit("#/timeline?predicate=reading")
        self.assertEqual(self.text("#total"), "1 fact")
        (self.folder / "db").rename(self.folder / "first")
        (self.folder / "second").rename(self.folder / "db")
        self.await_text("#total", "2 facts")

        self.visit("#/sql?query=SELECT count(*) FROM reading")
        shutil.rmtree(self.folder / "db")
        self.await_text("main", "no such database")
        self.assertEqual((self.text("#state"), self.text("td")), ("cannot be read", ""))
        (self.folder / "third").rename(self.folder / "db")
        wait_until(lambda: self.text("td") == "3", "the new count")
