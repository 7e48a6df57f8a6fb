"""The ways through the explorer's page that a person takes most."""

from browsing import BrowserTest
from harness import ENDLESS_QUERY
from serving import LINES

MARKUP = ["<script>window.ran = 1</script>", '<img src="x" onerror="window.ran = 1">',
          '"></a><svg onload="window.ran = 1">', "javascript:window.ran=1"]


class Page(BrowserTest):
    def test_from_a_spike_on_the_timeline_to_its_proof(self):
        self.load_flights()
        self.serve()
        self.visit()
        self.assertIn("meltdown", self.browser.texts(".graph .node"))
        self.click(".spark")
        self.assertRegex(self.browser.run("return location.hash"),
                         r"^#/timeline\?predicate=flight&from=2001.*&to=2001")
        self.visit()
        self.click(".predicates a", "knock_on")
        [(total,)] = self.rows("SELECT count(*) FROM knock_on")
        self.assertEqual(self.text("#total"), f"{int(total):,} facts")

        peak, offset = self.browser.run("""
            const chart = Chart.getChart(document.querySelector('canvas'));
            const counts = chart.data.datasets[0].data.map(({y}) => y);
            const peak = Math.max(...counts);
            const bar = chart.getDatasetMeta(0).data[counts.indexOf(peak)];
            return [peak, bar.x - chart.width / 2]""")
        self.assertEqual([(str(peak),)], self.rows(
            "SELECT count(*) FROM knock_on GROUP BY bucket(at, '15m') ORDER BY 1 DESC LIMIT 1"))
        self.browser.drag("canvas", round(offset), round(offset))
        self.settle()
        self.assertEqual(self.text("#total"), f"{peak} facts")

        at, origin, destination = (
            cell.removesuffix("only") for cell in self.browser.texts(".facts td")[1:4])
        self.click(".facts td:nth-child(2)")
        values = f'@{at.replace(" ", "T")}, "{origin}", "{destination}"'
        self.assertEqual(self.browser.texts(".proof .fact")[:2],
                         [f"knock_on({values})", f"late({values})"])
        self.assertRegex(self.text(".marked"), r"^\d+knock_on\(T, O, D\) :- late")
        self.assertIn("loaded", self.browser.texts(".proof .badge"))
        self.click(".place", "flights.vl:12")
        self.assertRegex(self.text(".marked"), r"^12late\(T, O, D\) :- flight")

        # The address alone brings the view back.
        self.browser.call("/back")
        self.browser.call("/refresh")
        self.settle()
        self.assertEqual(self.text("#total"), f"{peak} facts")

    def test_zooming_and_filtering(self):
        self.load_flights()
        self.serve()
        self.visit("#/timeline?predicate=late")
        self.browser.drag("canvas", 250, -100)
        self.settle()
        self.browser.type("#value", "SFO")
        self.click("button", "Apply")
        start, end = self.browser.run("return ['from', 'to'].map(id => window[id].value)")
        count = "SELECT count(*) || ' facts' FROM late WHERE origin = 'SFO'"
        self.assertEqual([(self.text("#total"),)],
                         self.rows(f"{count} AND at >= '{start}' AND at < '{end}'"))
        self.assertNotEqual([(self.text("#total"),)], self.rows(count))
        self.click("a", "Zoom out")
        self.assertEqual([(self.text("#total"),)], self.rows(count))
        self.enter("#from", "yesterday")
        self.assertIn("`yesterday` is not a time", self.text(".error"))

    def test_a_proof_unfolds_on_demand_and_a_typed_fact_gets_why_not(self):
        self.create("input go(at: time). derived tick(at: time).\n"
                    "tick(T) :- go(T).\ntick(T + 1) :- tick(T), T < 9.\ngo(1).")
        self.serve()
        self.visit("#/why")
        self.enter("#fact", "tick(5)")
        for deepest in ("tick(3)", "tick(2)", "tick(1)"):
            self.await_text(".proof", deepest)
            self.assertEqual(self.browser.texts(".proof .fact")[-1], deepest)
            self.click(".toggle[aria-expanded=false]:enabled")
        self.await_text(".proof", "go(1)written in the program")
        self.assertEqual(self.text(".marked"), "2tick(T) :- go(T).")
        self.enter("#fact", "tick(10)")
        self.assertIn("Why not", self.text("h2"))
        self.assertIn("9 < 9fails: not true", self.browser.texts(".step"))

    def test_comparing_two_explanations_of_a_pallet(self):
        self.load_pallets()
        self.serve()
        self.visit("#/entities")
        self.assertEqual(self.browser.texts(".entities td")[:3], ["berries", "doubtful", "6"])
        self.click(".entities a", "berries")
        self.assertEqual(len(self.browser.texts(".comparison thead .state")), 6)
        self.assertEqual(len(self.browser.texts(".life [data-fact^=scan]")), 4)

        north, south = (self.rows(
            "SELECT min(model) FROM per_model.scan JOIN per_model.warmed USING (model, place) "
            f"WHERE place = '{hub}'")[0][0] for hub in ("north", "south"))
        for model in (north, south):
            self.click(f"input[value='{model}']")
        self.click("button", "Compare")
        columns = self.browser.texts(".comparison thead .state")
        self.assertEqual(columns, sorted([f"Model {north}", f"Model {south}"]))
        rows = self.browser.run("return [...document.querySelectorAll('.comparison tbody tr')]"
                                ".map(row => [...row.cells].map(cell => cell.textContent))")
        states = {fact: dict(zip(columns, cells)) for fact, *cells in rows}
        for hub, here, there in (("north", north, south), ("south", south, north)):
            self.assertEqual(states[f'scan(@2024-05-06T10:00:00, "berries", "{hub}")'],
                             {f"Model {here}": "+ added", f"Model {there}": "–"})
            self.assertEqual(states[f'warmed(@2024-05-06T16:00:00, "berries", "{hub}")'],
                             {f"Model {here}": "● holds", f"Model {there}": "–"})
        self.click(".comparison .holds a")
        self.assertIn("possible, but not certain", self.text(".verdict"))
        self.assertIn("added by a revision", self.browser.texts(".proof .badge"))

    def test_markup_in_a_log_line_is_inert(self):
        self.create(LINES + "partition by message. derived a(at: time, message: text). "
                    "derived b(at: time, message: text). a(T, M) or b(T, M) :- odd(T, M). // <b>")
        self.add_lines(*MARKUP)
        self.serve()

        def check(text):
            self.assertIn(text, self.text("main"))
            self.assertEqual(self.browser.texts(
                "main :is(script, img, [onload], a[href]:not([href^='#/']))"), [])
            self.assertIsNone(self.browser.run("return window.ran"))

        self.visit()
        check("// <b>")
        for row, markup in enumerate(MARKUP, 1):
            self.visit("#/timeline?predicate=odd&order=oldest")
            check(markup)
            self.click(f".facts tr:nth-child({row}) .why a")
            check(markup.replace('"', '\\"'))
            self.click("a", "Its entity")
            check(markup.replace('"', '\\"'))
        self.visit("#/entities")
        check(MARKUP[0])
        self.visit("#/sql")
        self.query(f'SELECT message AS "{MARKUP[0]}" FROM line')
        check(MARKUP[1])
        self.query(f'SELECT * FROM "{MARKUP[0]}"')
        check(f"no such table: {MARKUP[0]}")

        # Had the page a flaw, the policy would still keep text from becoming markup.
        self.assertEqual(self.browser.run(
            "try { document.body.innerHTML = arguments[0] } catch (e) { return e.name }",
            MARKUP[1]), "TypeError")
        self.assertIn("TrustedHTML", "".join(self.browser.complaints()))

    def test_the_timeline_keeps_up_with_a_follower(self):
        self.create(LINES)
        self.serve()
        self.visit("#/timeline?predicate=odd")
        self.assertIn("odd has no facts", self.text(".empty"))
        follower = self.start("load", "db", "line=-", "--follow", "--input-format", "csv")
        print("at,message", file=follower.stdin)
        for day, total in ((1, "1 fact"), (20, "2 facts")):
            print(f"2024-01-{day:02},line of day {day}", file=follower.stdin, flush=True)
            self.await_text("#total", total)
            self.assertIn(f"line of day {day}", self.text(".facts"))
        self.server.terminate()
        self.await_text("#state", "not connected")

    def test_sql_is_paged_cancelled_and_downloaded(self):
        self.create(LINES)
        self.add_lines("=1+1", "plain")
        self.serve("--timeout", "1h")
        self.visit("#/sql")
        self.query(ENDLESS_QUERY.format("i"))
        self.click("a", "Next")
        self.assertEqual(self.browser.texts(".facts td"), [str(n) for n in range(101, 201)])

        self.browser.type("#query", ENDLESS_QUERY.format("count(*)"))
        self.browser.click("button", "Run")
        self.await_text(".working", "Cancel")
        self.click("button", "Cancel")
        self.assertEqual(self.text(".notice"), "Cancelled.")

        self.query("SELECT * FROM odd")
        self.assertEqual(self.download("exact CSV", "query.csv").decode(),
                         "at,message\n2024-01-01 00:00:00,=1+1\n2024-01-01 00:00:01,plain\n")
        sheet = self.download("CSV for spreadsheets", "query-spreadsheet.csv")
        self.assertEqual(sheet.decode("utf-8-sig").splitlines(), [
            "at,message", "2024-01-01 00:00:00,\"'=1+1\"", "2024-01-01 00:00:01,plain"])
        self.click(".facts td", "plain")
        self.assertEqual(self.browser.texts(".proof .fact")[0],
                         'odd(@2024-01-01T00:00:01, "plain")')
