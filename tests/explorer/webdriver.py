"""Drives headless Chromium through the W3C WebDriver protocol, with the standard library alone."""

import http.client
import json
import re
import subprocess

from harness import PATIENCE, environment

ELEMENT = "element-6066-11e4-a52e-4f735466cecf"
FLAGS = ["--headless", "--window-size=1280,900", "--disable-gpu", "--disable-dev-shm-usage",
         "--no-sandbox",  # It cannot run as root otherwise, and it sees only the test's own page.
         "--no-proxy-server", "--disable-background-networking", "--disable-component-update",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


class Browser:
    """Its profile and its downloads go into `folder`."""

    def __init__(self, folder):
        self.folder = folder

    def __enter__(self):
        self.driver = subprocess.Popen(["chromedriver", "--port=0"], stdout=subprocess.PIPE,
                                       text=True, env=environment(self.folder))
        try:
            ports = (re.search(r"successfully on port (\d+)", line) for line in self.driver.stdout)
            self.port = int(next(filter(None, ports))[1])
            self.session = "/session"
            self.session += "/" + self.call("", {"capabilities": {"alwaysMatch": {
                "goog:loggingPrefs": {"browser": "ALL"},
                "goog:chromeOptions": {"args": FLAGS},
            }}})["sessionId"]
            self.call("/goog/cdp/execute", {"cmd": "Browser.setDownloadBehavior", "params": {
                "behavior": "allow", "downloadPath": str(self.folder)}})
        except BaseException:
            self.driver.kill()
            raise
        return self

    def __exit__(self, *_):
        with self.driver:
            try:
                self.call("", method="DELETE")
            finally:
                self.driver.kill()

    def call(self, path, body=None, method="POST"):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        try:
            connection.request(method, self.session + path, json.dumps(body or {}))
            response = connection.getresponse()
            value = json.load(response)["value"]
        finally:
            connection.close()
        assert response.status == 200, f"{path}: {value['message']}"
        return value

    def open(self, url):
        self.call("/url", {"url": url})

    def run(self, script, *arguments):
        return self.call("/execute/sync", {"script": script, "args": arguments})

    def texts(self, selector):
        return self.run("return [...document.querySelectorAll(arguments[0])]"
                        ".map(element => element.textContent)", selector)

    def find(self, selector, text=""):
        """The first match whose text has `text`."""
        element = self.run("return [...document.querySelectorAll(arguments[0])]"
                           ".find(element => element.textContent.includes(arguments[1]))",
                           selector, text)
        assert element, f"no {selector} has {text!r} in:\n{self.texts('main')[0]}"
        return element

    def click(self, selector, text=""):
        self.call(f"/element/{self.find(selector, text)[ELEMENT]}/click")

    def type(self, selector, text):
        element = self.find(selector)[ELEMENT]
        self.call(f"/element/{element}/clear")
        self.call(f"/element/{element}/value", {"text": text})

    def point(self, selector):
        """Rests the mouse on the element's middle."""
        self.call("/actions", {"actions": [{"type": "pointer", "id": "mouse", "actions": [
            {"type": "pointerMove", "origin": self.find(selector), "x": 0, "y": 0}]}]})

    def drag(self, selector, start, end):
        """With the mouse, between two distances in pixels from the element's middle."""
        move = {"type": "pointerMove", "origin": self.find(selector), "y": 0, "duration": 0}
        self.call("/actions", {"actions": [{"type": "pointer", "id": "mouse", "actions": [
            move | {"x": start}, {"type": "pointerDown", "button": 0},
            move | {"x": end}, {"type": "pointerUp", "button": 0}]}]})

    def complaints(self):
        """What the console got since the last call: exceptions, and what the policy blocked."""
        return [entry["message"] for entry in self.call("/se/log", {"type": "browser"})
                if entry["source"] != "network"]
