"""The page shows the rejected rows, the record of changes, and where history begins."""

from browsing import BrowserTest

ALERTS = """
input reading(at: time, who: text, value: int). input note(at: time).
derived alert(at: time, who: text).
alert(T, W) :- reading(T, W, V), V > 5.
publish alert, certain.alert.
"""
HEADER = "at,who,value"
KEEP = ["--on-error", "keep"]


class Records(BrowserTest):
    def table(self):
        return self.browser.run("return [...document.querySelectorAll('.record tbody tr')]"
                                ".map(row => [...row.cells].map(cell => cell.textContent))")

    def test_rejects(self):
        self.create(ALERTS)
        self.serve()
        self.visit("#/rejects")
        self.assertIn("No rejected row has been kept", self.text("main"))
        self.load("note", "at", "1", "<b>noon</b>", options=KEEP)
        self.load("reading", HEADER, "1,ann,1", *(f"{at},ann,x{at}" for at in range(120)),
                  options=KEEP)
        self.await_text("nav", "Rejects121")
        self.visit()
        self.click(".figure", "Rejected rows121")
        shown = self.table()
        for _ in range(2):
            self.click("a", "Older")
            shown += self.table()
        stored = self.rows("SELECT number, predicate, file || ':' || line, row || reason "
                           "FROM varve_rejects")
        self.assertEqual([(number, *rest) for number, _, *rest in shown],
                         sorted(stored, key=lambda row: -int(row[0])))
        self.visit("#/timeline?predicate=note")
        self.click("a", "Rejected rows of note")
        self.assertEqual([row[0] for row in self.table()], ["1"])
        self.assertIn("<b>noon</b>", self.text(".record"))

    def test_changes(self):
        self.create(ALERTS)
        self.serve()
        self.visit("#/changes?predicate=alert")
        self.assertIn("No change is recorded yet", self.text("main"))
        self.load("reading", HEADER, "1,ann,9")
        self.load("reading", HEADER, "2,bob,9", options=["--replace"])
        self.await_text(".record", "bob")
        self.assertEqual([row[0] for row in self.table()], sorted(
            (n for n, in self.rows("SELECT number FROM varve_changes WHERE predicate = 'alert'")),
            reverse=True))
        self.assertCountEqual([row[1:] for row in self.table()], [
            ["+ entered", "alert", 'alert(1, "ann")'], ["− left", "alert", 'alert(1, "ann")'],
            ["+ entered", "alert", 'alert(2, "bob")']])
        self.visit()
        self.click(".predicates a", "published: certain")
        self.click(".record .fact", "bob")
        self.assertEqual(self.browser.texts(".proof .fact")[1], 'reading(2, "bob", 9)')

        self.varve("retract", "db", "reading", "--where", "who = 'bob'", "--erase")
        self.visit("#/changes")
        self.assertIn("erased", self.text(".record"))
        self.assertNotIn("bob", self.text("main"))

    def test_where_history_begins(self):
        self.create(ALERTS)
        for first in (0, 3000):
            self.load("reading", HEADER, *(f"{at},ann,9" for at in (first + 10, first + 2999)))
        self.varve("forget", "db", "--before", "3007")
        self.serve()
        for view in ("overview", "timeline?predicate=alert&to=100", "why?fact=alert(10, _)",
                     "entity", "timeline?predicate=alert&from=0"):
            self.visit(f"#/{view}")
            self.assertIn("History begins at 3007.", self.text(".history"), view)
        self.assertEqual(self.text("#total"), "2 facts")
        self.assertEqual(self.ask("activity", predicate="alert", **{"from": 0})["borders"][0],
                         "3007")
        self.assertEqual(self.ask("overview")["borders"][0], "3007")
        [(oldest,)] = self.rows("SELECT min(number) FROM varve_changes")
        self.visit("#/changes")
        self.assertIn(f"Those before number {oldest} are forgotten.", self.text(".pager"))
