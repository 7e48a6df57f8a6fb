"""Starts and kills a follower, and waits for what it stores."""

import csv

from harness import wait_until
from reading import ReadingTest


class MonitorTest(ReadingTest):
    follower = None

    def follow(self, *arguments, **options):
        errors = self.enterContext(open(self.folder / "errors", "a", encoding="utf-8"))
        self.follower = self.start("load", "db", *arguments, "--follow", stderr=errors, **options)

    def kill(self):
        self.assertIsNone(self.follower.poll(), self.errors())
        self.follower.kill()
        self.follower.wait()

    def errors(self):
        return (self.folder / "errors").read_text()

    def append(self, name, content):
        with open(self.folder / name, "ab") as file:
            file.write(content if isinstance(content, bytes) else content.encode())

    def await_rows(self, count, query="SELECT * FROM l"):
        def has_them():
            self.assertIsNone(self.follower.poll(), self.errors())
            return len(self.stored(query)) >= count

        wait_until(has_them, f"{count} rows")
        return self.stored(query)

    def rename(self, old, new):
        (self.folder / old).rename(self.folder / new)

    def rejects(self):
        with open(self.folder / "bad.csv", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def let_the_clock_tick(self):
        """Files are stamped by a coarse clock. The next one is to be younger than the last."""
        stamp = self.folder / "stamp"
        stamp.touch()
        before = stamp.stat().st_mtime_ns
        wait_until(lambda: stamp.touch() or stamp.stat().st_mtime_ns > before, "the clock")
