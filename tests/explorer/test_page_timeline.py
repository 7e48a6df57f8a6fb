"""The timeline's periods, order and filters, and the links from rows to their proofs."""

import json
from urllib.parse import parse_qs

from browsing import BrowserTest
from serving import LINES

TOOLTIPS = """
    const chart = Chart.getChart(document.querySelector('canvas'));
    const {title} = chart.config.options.plugins.tooltip.callbacks;
    return chart.data.datasets[0].data.map(({y}, dataIndex) => [title([{dataIndex}]), y])"""


class Timeline(BrowserTest):
    def period(self):
        query = parse_qs(self.browser.run("return location.hash").split("?")[1])
        return tuple(int(query[name][0]) if name in query else None for name in ("from", "to"))

    def test_earlier_and_later_skip_nothing_and_each_bar_names_what_it_counts(self):
        self.create("input p(at: time).")
        self.load("p", "at", *map(str, range(6000)))
        self.serve()
        for button, periods in (("Later", [(3214, 4425), (4425, 5636), (5636, None)]),
                                ("Earlier", [(792, 2003), (None, 792)])):
            self.visit("#/timeline?predicate=p&from=2003&to=3214")
            for period in periods:
                self.click("a", button)
                self.assertEqual(self.period(), period)
        self.visit("#/timeline?predicate=p&from=2003&to=3214")
        bars = self.browser.run(TOOLTIPS)
        self.assertEqual((bars[0], bars[-1]), (["2003 to 2010", 7], ["3210 to 3214", 4]))
        self.click_end_bar(-1)
        self.assertEqual(self.period(), (2003, 2010))

    def test_the_edges_of_a_period_of_timestamps(self):
        self.create(LINES)
        self.add_lines("a", "b")
        self.add_lines("c", day=3)
        self.serve()
        self.visit("#/timeline?predicate=line&from=2024-01-01T00:00:01&to=2024-01-02T23:59:59")
        bars = self.browser.run(TOOLTIPS)
        self.assertEqual(bars[0], ["2024-01-01 00:00:01 to 2024-01-01 00:15", 1])
        self.assertEqual(bars[-1], ["2024-01-02 23:45 to 2024-01-02 23:59:59", 0])
        for button in ("Earlier", "Later"):
            self.click("a", button)
            self.assertEqual(self.text("#total"), "1 fact")
            self.browser.call("/back")
            self.settle()

    def test_a_view_with_no_end_has_the_newest_facts_first(self):
        def times():
            return [int(text) for text in self.browser.texts("td.time")]

        self.create("input p(at: time).")
        self.load("p", "at", *map(str, range(70)))
        self.serve()
        self.visit("#/timeline?predicate=p")
        self.assertEqual(times(), list(range(69, 19, -1)))
        self.click("a", "Next")
        self.assertEqual(times(), list(range(19, -1, -1)))
        self.click("a", "newest first")
        self.assertEqual(times(), list(range(50)))
        self.visit("#/timeline?predicate=p&from=5&to=8")
        self.assertEqual(times(), [5, 6, 7])

    def test_a_typed_text_is_found_letter_for_letter(self):
        texts = ['"GET /" 200', '"a"', "a", "null", " a", 'back\\slash"', "who = a", "a, b"]
        self.create("partition by who. input p(at: time, who: text, note: text?).")
        rows = [{"at": i, "who": text, "note": text} for i, text in enumerate(texts)]
        rows.append({"at": 99, "who": "nobody", "note": None})
        self.varve("load", "db", "p=" + self.write("p.jsonl", "\n".join(map(json.dumps, rows))))
        self.serve()
        for at, text in enumerate(texts):
            self.visit("#/timeline?predicate=p")
            self.click("#column option", "note")
            self.enter("#value", text)
            self.assertEqual(self.browser.texts("td.time"), [str(at)], text)
            self.visit("#/entities")
            self.enter("#key", text)
            self.assertRegex(self.text("#log"), rf"^p\({at}, [^\n]*$")

    def test_a_key_of_several_columns_has_a_field_for_each(self):
        self.create('partition by shop, till. input p(at: time, shop: text, till: int). '
                    'p(1, "a, \\"b", 7). p(2, "a", 7).')
        self.serve()
        self.visit("#/entities")
        self.browser.type("#key", 'a, "b')
        self.enter("#key1", "7")
        self.assertEqual(self.text("#log"), 'p(1, "a, \\"b", 7)')

    def test_columns_that_are_named_like_parameters(self):
        self.create("""
            input car(at: time, model: int, probability: int, offset: int, fact: text, to: int).
            derived sold(at: time, model: int, probability: int). derived kept(at: time).
            derived odds(at: time, w: float).
            sold(T, M, P) or kept(T) :- car(T, M, P, _, _, _).
            odds(T, 2.0) :- kept(T). weigh odds(w).
            car(1, 308, 5, 6, "x", 7).""")
        self.serve()
        car, sold = 'car(1, 308, 5, 6, "x", 7)', "sold(1, 308, 5)"
        for view, fact in (("timeline?predicate=car&where=model=308&where=offset=6", car),
                           ("sql?query=SELECT * FROM car", car),
                           ("sql?query=SELECT * FROM per_model.car", car),
                           ("sql?query=SELECT *, 9 AS model FROM possible.sold", sold),
                           ("sql?query=SELECT * FROM per_model.sold", sold),
                           ("sql?query=SELECT * FROM probable.sold", sold)):
            self.visit(f"#/{view}")
            self.click(".why a")
            self.assertEqual(self.browser.texts(".proof .fact")[:1], [fact], view)
            self.assertNotIn("Why not", self.text("h2"), view)
        answer = self.ask("sql", query="SELECT at, model AS m FROM per_model.kept")
        self.assertEqual(answer["model_column"], 1)
