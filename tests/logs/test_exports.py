"""What Varve writes loads back unchanged, with no flag."""

import json
import random
import subprocess

from harness import VARVE
from reading import ReadingTest

PIECES = ["a", "7", " ", ",", ",", "\n", "\n", "\r\n", "\r", '"', ";", "\t", "\\N", "k=v", "{"]


class Exports(ReadingTest):
    def test_texts_of_any_shape(self):
        rng = random.Random(1)

        def text():
            return "".join(rng.choices(PIECES, k=rng.randrange(6)))

        for columns, make in [
            ("a: text, b: text", lambda: {"a": text(), "b": text()}),
            ("a: text, n: int", lambda: {"a": text(), "n": rng.randrange(9)}),
            ("n: int, a: text?, b: list<text>", lambda: {
                "n": rng.randrange(9), "a": rng.choice([None, text()]), "b": [text(), text()]}),
        ]:
            lines = "".join(json.dumps(make()) + "\n" for _ in range(2000))
            rows = self.read(columns, lines)
            exports = {form: self.export(form) for form in ("csv", "json", "jsonl")}
            for form, export in exports.items():
                with self.subTest(columns=columns, form=form):
                    self.assertCountEqual(self.read(columns, export), rows)

    def export(self, form):
        """As bytes, since a text would have its line endings changed."""
        return subprocess.check_output([VARVE, "sql", "db", "SELECT * FROM l", "--format", form],
                                       cwd=self.folder)
