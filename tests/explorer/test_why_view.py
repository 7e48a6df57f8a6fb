"""The Why view in Chromium: patterns, and what ruled an explanation out."""

from browsing import BrowserTest

STORE = 'warmed(@2024-05-06T16:00:00, "berries", "store")'


class WhyView(BrowserTest):
    def cool(self, *places):
        lines = "".join(f'cooling_ok(@2024-05-07T09:00:00, "{place}").' for place in places)
        self.varve("load", "db", "cooling_ok=-", feed=lines)

    def test_a_pattern_is_matched_in_all_models_and_needs_its_quotes(self):
        self.load_pallets()
        self.serve()
        self.visit("#/why")
        self.enter("#fact", 'warmed(_, _, "store")')
        self.assertEqual(self.browser.texts(".proof .fact")[0], STORE)
        self.assertIn("holds in 4 of the 6 models", self.text(".verdict"))
        self.assertEqual(len(self.browser.texts(".models .holder")), 4)
        self.enter("#fact", "warmed(_, Berries, _)")
        self.assertIn('write "Berries" for that text', self.text(".error"))
        self.browser.complaints()

    def test_it_shows_the_rule_and_the_fact_that_ruled_a_fact_out(self):
        self.load_pallets()
        self.cool("store")
        self.serve()
        self.visit("#/why")
        self.enter("#fact", STORE)
        self.assertEqual(self.browser.texts(".proof .badge")[:3],
                         ["does not hold", "ruled out", "fires at @2024-05-07T09:00:00"])
        self.assertRegex(self.text(".marked"), r"^\d+fail :- cooling_ok")
        self.click(".proof a", 'cooling_ok(@2024-05-07T09:00:00, "store")')
        self.assertEqual(self.browser.texts(".proof .badge"), ["loaded"])

    def test_an_impossible_entity_leads_to_the_facts_that_make_it_so(self):
        self.create("partition by id.\n"
                    "input seen(at: time, id: text). input bad(at: time, id: text).\n"
                    "fail :- bad(T, Id), seen(S, Id), S < T.\n"
                    'seen(1, "a"). seen(2, "b & c"). bad(3, "a"). bad(4, "b & c").')
        self.serve()
        self.visit("#/entities")
        self.click("tr:last-child .why-no-model")
        self.assertIn('id = "b & c" has no model', self.text(".proof"))
        self.assertIn('bad(4, "b & c")', self.text(".proof"))
        self.visit("#/entity?key=a")
        self.click(".why-no-model")
        self.assertRegex(self.text(".proof"), r'(?s)fires at 3.*bad\(3, "a"\).*seen\(1, "a"\)')

    def test_so_does_a_database_with_no_model(self):
        self.create("input reading(at: time, value: int).\nfail :- reading(_, V), V < 0.")
        self.varve("load", "db", "reading=-", feed="reading(1, 5). reading(2, -4).")
        self.serve()
        for view in ("", "#/entities"):
            self.visit(view)
            self.click(".why-no-model")
            self.assertRegex(self.text(".proof"), r"(?s)there is no model.*reading\(2, -4\)loaded")
            self.assertEqual(self.text(".marked"), "2fail :- reading(_, V), V < 0.")
