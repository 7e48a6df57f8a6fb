"""A load may number the models anew. The page follows an explanation, and never just its number."""

from browsing import BrowserTest
from serving import EXAMPLES

# The cheaper cause comes first, until a test makes it dear or a repair rules it out.
FAULTS = """
input fault(at: time). input doubt(at: time). input cleared(at: time). input note(at: time).
derived fuse(at: time). derived cable(at: time). derived cost(at: time, n: int).
fuse(T) or cable(T) :- fault(T).
fail :- fuse(T), cable(T).
cost(T, 1) :- cable(T).
cost(T, 5) :- doubt(T), fuse(_ < T).
fail :- cleared(T), fuse(_ < T).
minimize cost(n).
fault(1).
"""
TICKS = """
input go(at: time). input note(at: time). derived tick(at: time).
tick(T) :- go(T).
tick(T + 1) :- tick(T), T < 9.
"""


class Models(BrowserTest):
    def reload(self):
        self.browser.call("/refresh")
        self.settle()

    def columns(self):
        return self.browser.texts(".comparison thead label")

    def test_an_address_follows_its_explanation_to_a_new_number(self):
        self.create(FAULTS)
        self.serve()
        self.visit("#/timeline?predicate=cable&model=2")
        self.assertEqual(self.text("#total"), "1 fact")
        self.load("doubt", "at", "2")
        self.await_text(".news", "The explanation that was model 2 is now model 1.")
        self.settle()
        self.assertEqual((self.text("#total"), self.text(".chip")), ("1 fact", "model 1×"))

    def test_links_from_before_a_load(self):
        self.create(FAULTS)
        self.serve()
        self.visit("#/entities")
        links = self.browser.run(
            "return [...document.querySelectorAll('.holds a')].map(link => link.hash)")
        cable, _cost, fuse = sorted(links)

        self.load("note", "at", "2")
        self.visit(cable)
        self.assertEqual((self.text(".news"), self.text(".models [aria-current=true]")), ("", "2"))
        self.load("cleared", "at", "3")
        self.reload()
        self.assertIn("The explanation that was model 2 is now model 1.", self.text(".news"))
        self.assertEqual(self.browser.texts(".proof .fact")[0], "cable(1)")
        self.assertNotIn("Why not", self.text("h2"))
        self.visit(fuse)
        self.assertIn("The explanation that was model 1 has been ruled out", self.text(".news"))
        self.assertEqual(self.text(".error"), "")

    def test_an_explanation_that_goes_on_is_still_followed(self):
        self.create(FAULTS)
        self.serve()
        self.visit("#/why?fact=cable(1)&model=2")
        self.load("fault", "at", "5", "6")
        self.assertNotIn(("2",), self.rows("SELECT model FROM per_model.cable WHERE at = 1"))
        self.reload()
        [(first,)] = self.rows("SELECT min(model) FROM per_model.cable WHERE at = 1")
        self.assertIn(f"was model 2 is now model {first}.", self.text(".news"))
        self.assertNotIn("Why not", self.text("h2"))

    def test_a_link_from_sql_says_that_its_number_is_out_of_date(self):
        self.create(FAULTS)
        self.serve()
        self.visit("#/sql?query=SELECT * FROM per_model.cable")
        self.load("cleared", "at", "3")
        self.click(".why a")
        self.assertIn("model 2 may now have another number", self.text(".news"))
        self.assertEqual(self.browser.texts(".proof .fact")[0], "cable(1)")

    def test_the_compared_explanations_of_an_entity(self):
        self.load_pallets()
        self.serve()
        warmed = "SELECT model, group_concat(place) FROM per_model.warmed GROUP BY model"
        before = {places: model for model, places in self.rows(warmed)}
        self.visit(f"#/entity?key=berries&model={before['south']}&model={before['south,store']}")
        self.varve("load", "db", f"cooling_ok={EXAMPLES}/supply_chain/tuesday_cooling.csv")
        after = {places: model for model, places in self.rows(warmed)}
        self.assertNotEqual(before["south"], after["south"])
        self.await_text("#state", "the database has changed")
        self.addCleanup(self.browser.call, "/window/rect", {"width": 1280, "height": 900})
        self.browser.call("/window/rect", {"width": 1280, "height": 450})
        self.click("button", "Show newer data")
        self.assertTrue(self.browser.run(
            "return document.querySelector('.news').getBoundingClientRect().top < innerHeight"))
        self.assertEqual(self.columns(), [f"Model {after['south']}"])
        self.assertIn(f"model {before['south,store']} has been ruled out", self.text(".news"))

    def test_ticks_go_along_to_other_pages(self):
        self.create(FAULTS + "fault(2). fault(3).")
        self.serve()
        self.visit("#/entities")
        self.click("input[value='2']")
        self.click("a", "Next")
        self.assertEqual(self.columns(), ["Model 7", "Model 8"])
        self.click("input[value='8']")
        self.click("a", "Previous")
        self.reload()
        self.assertEqual(self.browser.texts("label:has(:checked)"), ["Model 2"])
        self.click("button", "Compare the ticked: 2, 8")
        self.assertEqual(self.columns(), ["Model 2", "Model 8"])

    def test_a_proof_is_never_made_of_two_commits(self):
        def unfold():
            self.click(".toggle[aria-expanded=false]:enabled")

        self.create(TICKS)
        self.load("go", "at", "1")
        self.serve()
        self.visit("#/why?fact=tick(7)")
        unfold()
        self.await_text(".proof", "tick(4)")
        self.load("note", "at", "1")
        unfold()
        self.await_text(".proof", "tick(3)")
        self.assertEqual(self.text(".news"), "")

        # Now tick(3) no longer holds, and tick(5) has another reason than the one that is shown.
        self.load("go", "at", "5", options=["--replace"])
        unfold()
        self.await_text(".news", "The database has changed, and so has this proof.")
        self.settle()
        self.assertEqual(self.browser.texts(".proof .fact"), ["tick(7)", "tick(6)", "tick(5)"])
        unfold()
        self.await_text(".proof", "go(5)")
