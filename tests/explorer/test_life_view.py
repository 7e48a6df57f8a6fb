"""An entity's life, in Chromium."""

from urllib.parse import parse_qs, quote

from browsing import BrowserTest

PUMPS = """
partition by pump.
weigh odds(ratio).
input   alarm(at: time, pump: text).
input   passed(at: time, pump: text).
derived cause(at: time, pump: text, what: text).
derived odds(at: time, pump: text, ratio: float).
one(cause(T, P, C) sth choose(C, ["glitch", "leak"])) :- alarm(T, P).
fail :- cause(T, P, "glitch"), cause(S, P, "glitch"), T - 5 <= S < T.
fail :- passed(T, P), cause(S < T, P, C), C == "leak".
odds(T, P, 0.25) :- cause(T, P, "leak").
"""


class LifeView(BrowserTest):
    def show_pump(self, key="p", alarms=400, query=""):
        self.varve("init", "db", self.write("pumps.vl", PUMPS))
        self.load("alarm", "at,pump", *(f"{3 * n},{key}" for n in range(1, alarms + 1)))
        self.serve()
        self.visit("#/entity?key=" + quote(f'"{key}"') + query)

    def parameters(self):
        return parse_qs(self.browser.run("return location.hash").partition("?")[2])

    def range(self):
        return [int(self.parameters()[name][0]) for name in ("from", "to")]

    def test_from_the_whole_life_to_the_proof_of_one_alternative(self):
        self.show_pump()
        self.assertEqual(self.browser.texts(".card h2")[0][:4], "Life")
        self.assertRegex(self.text(".life"), r"\de83 explanations")
        self.assertEqual(self.browser.texts(".life [data-fact]"), [])

        self.click(".life [data-from]", "From 600 up to")
        first, last = self.range()
        self.assertTrue(500 < first < 600 < last < 700, (first, last))
        self.assertEqual(self.text("#life-range"), f"{first} to {last}")
        [(odds,)] = self.rows(
            "SELECT probability FROM probable.cause WHERE at = 600 AND what = 'leak'")
        fact = 'cause(600, "p", "leak")'
        self.click(".life [data-fact]", f"{fact}\nprobability {float(odds):.6g}")
        self.assertEqual(self.browser.texts(".proof .fact")[0], fact)

        self.browser.call("/back")
        self.settle()
        self.browser.call("/refresh")
        self.settle()
        self.assertEqual(self.text("#life-range"), f"{first} to {last}")

    def test_the_buttons_skip_no_time_and_keep_the_ticks(self):
        self.show_pump(alarms=100, query="&from=100&to=141&offset=6")
        self.click("input[value='8']")
        for button, wanted in [("Later", [141, 182]), ("Earlier", [100, 141]),
                               ("Zoom in", [110, 131]), ("Zoom out", [89, 152])]:
            self.click(".button", button)
            self.assertEqual(self.range(), wanted)
        self.click(".button", "Whole life")
        self.assertNotIn("from", self.parameters())
        self.assertEqual([self.parameters()[name] for name in ("ticked", "offset")], [["8"], ["6"]])

    def test_a_bad_range_leaves_the_rest_of_the_page_and_a_way_out(self):
        self.show_pump(alarms=3, query="&from=9&to=2")
        self.assertIn("must begin before it ends", self.text(".card .error"))
        self.assertEqual(len(self.browser.texts(".comparison thead .state")), 5)
        self.click(".button", "Whole life")
        self.assertIn("86%", self.browser.texts(".life text"))

    def test_an_unknown_key_is_told_once(self):
        self.show_pump(alarms=3)
        self.visit("#/entity?key=q")
        self.assertEqual(self.browser.texts(".error"), ['no fact has pump = "q"'])

    def test_a_long_key_with_markup_stays_text_within_the_picture(self):
        key = "</text><img src=x onerror=alert(1)>" + "0123456789abcdef" * 12
        self.show_pump(key, alarms=3)
        self.assertIn(key, self.text(".life text title"))
        self.assertEqual(self.browser.texts(".life img"), [])
        self.assertEqual(self.browser.run("""
            const frame = document.querySelector('.life svg').getBoundingClientRect();
            return [...document.querySelectorAll('.life text')].filter((text) => {
              const {left, right} = text.getBoundingClientRect();
              return left < frame.left || right > frame.right;
            }).map((text) => text.textContent)"""), [])

    def test_its_ink_is_that_of_the_page(self):
        self.show_pump(alarms=3)
        for scheme in ("dark", "light"):
            self.browser.call("/goog/cdp/execute", {"cmd": "Emulation.setEmulatedMedia", "params": {
                "features": [{"name": "prefers-color-scheme", "value": scheme}]}})
            ink, fill = self.browser.run("""return [getComputedStyle(document.body).color,
                getComputedStyle(document.querySelector('.life text')).fill]""")
            self.assertEqual(fill, ink)
