"""What the tests of a long-lived writer share."""

import sys

from harness import ROOT

sys.path.append(str(ROOT / "tests/logs"))

from monitoring import MonitorTest  # noqa: E402

ALERTS = """input l(at: time, k: int, n: int). input cap(k: int, n: int).
    derived alert(at: time, k: int).
    alert(T, K) :- l(T, K, N), cap(K, M), N > M.
    """


class ServiceTest(MonitorTest):
    def load_rows(self, name, text, *options, verb="load", **more):
        return self.messages(verb, "db", f"{name}={self.put('rows.csv', text)}", *options, **more)
