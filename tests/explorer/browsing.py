"""Uses the explorer's page in Chromium, as a person would."""

import tempfile
from pathlib import Path

from harness import wait_until
from serving import ExplorerTest
from webdriver import Browser

ENTER = "\ue007"


class BrowserTest(ExplorerTest):
    """The tests of one class share a browser."""

    browser = None

    def setUp(self):
        super().setUp()
        self.require("chromium")
        self.require("chromedriver")
        if not self.browser:
            folder = self.enterClassContext(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            type(self).browser = self.enterClassContext(Browser(Path(folder)))

    def tearDown(self):
        self.browser.run("if (location.host) sessionStorage.clear()")  # A port may come again.
        self.browser.open("about:blank")
        self.assertEqual(self.browser.complaints(), [])

    def settle(self):
        """The turn of the event loop lets a change of address take effect first."""
        wait_until(lambda: self.browser.call("/execute/async", {"args": [], "script": """
            setTimeout(() => arguments[0](document.querySelector('main').ariaBusy === 'false'), 20)
        """}), "the view")

    def visit(self, view=""):
        self.browser.open(self.address + view)
        self.settle()

    def click(self, selector, text=""):
        self.browser.click(selector, text)
        self.settle()

    def enter(self, selector, text):
        self.browser.type(selector, text + ENTER)
        self.settle()

    def text(self, selector):
        return "\n".join(self.browser.texts(selector))

    def await_text(self, selector, text):
        wait_until(lambda: text in self.text(selector), f"{text!r} in {selector}")

    def query(self, text):
        self.browser.type("#query", text)
        self.click("button", "Run")

    def click_end_bar(self, side):
        """The chart's first for -1, and its last for 1."""
        width = self.browser.run("return document.querySelector('canvas').clientWidth")
        x = side * (width // 2 - 3)
        self.browser.drag("canvas", x, x)
        self.settle()

    def load(self, predicate, header, *rows, options=()):
        self.varve("load", "db", f"{predicate}=-", *options, feed="\n".join((header, *rows, "")))

    def download(self, label, name):
        file = self.browser.folder / name
        file.unlink(missing_ok=True)
        self.click("button", label)
        wait_until(lambda: file.exists() and file.stat().st_size > 0, "the download")
        return file.read_bytes()
