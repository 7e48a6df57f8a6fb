"""The page keeps what the user has typed, selected and pointed at, and stays within its window."""

import json

from browsing import BrowserTest
from serving import LINES

KEY = "0123456789abcdef0123456789abcdef"


class Work(BrowserTest):
    def editor(self):
        return self.browser.run("return document.getElementById('query').value")

    def test_sql_that_is_not_yet_run(self):
        draft = "SELECT count(*)\nFROM odd"
        self.create(LINES)
        self.serve()
        self.visit("#/sql")
        self.query("SELECT 1")
        self.browser.type("#query", draft)

        def change_the_program():
            self.varve("program", "db", self.write("more.vl", LINES + "input other(at: time)."))
            self.await_text(".listed", "other")

        def show_newer_data():
            self.add_lines("a")
            self.await_text("#state", "Show newer data")
            self.click("button", "Show newer data")

        for step in (lambda: (self.click("nav a", "Overview"), self.click("nav a", "SQL")),
                     lambda: (self.browser.call("/back"), self.browser.call("/back")),
                     lambda: self.browser.call("/refresh"), show_newer_data, change_the_program,
                     lambda: self.click(".listed a", "line")):
            step()
            self.settle()
            self.assertEqual(self.editor(), draft)
        self.assertIn('the answer toSELECT * FROM "line"', self.text(".unrun"))
        self.click("button", "Run")
        self.assertEqual((self.text("td"), self.text(".unrun")), ("1", ""))
        self.click(".listed a", "odd")
        self.assertEqual(self.editor(), 'SELECT * FROM "odd"')

    def test_a_refresh_keeps_the_selection_the_scrolling_and_the_focus(self):
        columns = [f"column{i}" for i in range(12)]
        self.create(f"input p(at: time, {', '.join(f'{name}: text' for name in columns)}).")

        def load(times):
            self.load("p", ",".join(["at", *columns]),
                      *(",".join([str(at), *[f"{at}-{KEY}"] * 12]) for at in times))

        load(range(40))
        self.serve()
        self.visit("#/timeline?predicate=p")
        self.browser.run("""
            window.row = document.querySelector('.facts tbody').rows[20];
            row.querySelector('.why a').focus();
            getSelection().selectAllChildren(row.cells[2].firstChild);
            row.scrollIntoView();
            row.closest('.scrolls').scrollLeft = 300""")
        place = """return [getSelection().toString(), row.contains(document.activeElement),
            Math.round(row.getBoundingClientRect().top), row.closest('.scrolls').scrollLeft]"""
        before = self.browser.run(place)
        self.assertEqual([before[0], before[1], before[3]], [f"19-{KEY}", True, 300])
        load(range(40, 45))
        self.await_text("#total", "45 facts")
        self.assertEqual(self.browser.run(place), before)

        # These would push the selected row off the page.
        load(range(45, 100))
        self.await_text("#state", "paused")
        self.assertEqual((self.browser.run(place), self.text("#total")), (before, "45 facts"))
        self.browser.run("getSelection().removeAllRanges(); document.activeElement.blur()")
        self.await_text("#total", "100 facts")
        self.assertEqual(self.browser.run("""return Chart.getChart(document.querySelector('canvas'))
            .data.datasets[0].data.reduce((sum, {y}) => sum + y, 0)"""), 100)
        self.browser.run("scrollTo(0, 0)")
        self.click_end_bar(1)
        self.assertEqual(self.browser.texts("td.time"), ["99"])

    def test_a_refresh_keeps_the_link_of_the_bar_under_the_pointer(self):
        self.create("input p(at: time, n: int).")
        self.load("p", "at,n", *(f"{at},0" for at in range(9)))
        self.serve()
        self.visit()
        self.browser.point(".spark")
        link = "const {hash, title} = document.querySelector('.activity a'); return [hash, title]"
        target = "#/timeline?predicate=p&from=4&to=5"
        self.assertEqual(self.browser.run(link), [target, "4 to 5: 1 fact"])
        self.load("p", "at,n", "4,1")
        self.await_text(".predicates .numeric", "10")
        self.assertEqual(self.browser.run(link), [target, "4 to 5: 2 facts"])

    def test_long_keys_and_tokens_stay_within_the_window(self):
        name = "a_predicate_with_a_very_long_name_indeed"
        self.create(f"""partition by trace. publish {name}.
            input span(at: time, trace: text, token: text). input ban(at: time, trace: text).
            derived {name}(at: time, trace: text, token: text).
            derived fine(at: time, trace: text).
            {name}(T, Id, X) or fine(T, Id) :- span(T, Id, X).
            fail :- ban(T, Id), span(_ < T, Id, X).""")
        token, other = "eyJ" + "x" * 600, KEY[::-1]
        rows = [{"at": at, "trace": trace, "token": token}
                for at, trace in ((1, KEY), (2, KEY), (1, other), (token, KEY))]
        self.varve("load", "db", "span=" + self.write("s.jsonl", "\n".join(map(json.dumps, rows))),
                   "--on-error", "keep")
        self.load("ban", "at,trace", f"3,{other}")
        self.serve()
        for view in ("overview", f"timeline?predicate=span&where=token={token}", "entities",
                     f"entity?key={KEY}", f"entity?key={other}", "changes", "rejects",
                     f'why?fact={name}(1, "{KEY}", "{token}")', "sql?query=SELECT * FROM span"):
            self.visit(f"#/{view}")
            self.assertEqual(self.browser.run("""
                const keyIsBroken = (value) =>
                    value.textContent.length === 32 && value.getClientRects().length > 1;
                return [...document.querySelectorAll('html, .card, .scrolls, .listed, .proof')]
                    .filter((box) => box.scrollWidth > box.clientWidth + 1)
                    .concat([...document.querySelectorAll('.value')].filter(keyIsBroken))
                    .map((box) => box.tagName + '.' + box.className)"""), [], view[:40])
