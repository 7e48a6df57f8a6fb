"""Loads a small file under a one-line declaration, and gives back what was stored."""

import json

from harness import FolderTest


class ReadingTest(FolderTest):
    def put(self, name, content):
        data = content if isinstance(content, bytes) else content.encode()
        (self.folder / name).write_bytes(data)
        return name

    def stored(self, query="SELECT * FROM l"):
        lines = self.varve("sql", "db", query, "--format", "jsonl").split("\n")[:-1]
        return [tuple(json.loads(line).values()) for line in lines]

    def load(self, columns, files, *options, status=0):
        """`files` is one file's content, or contents by name. Returns the messages."""
        self.recreate(f"time timestamp. input l({columns}).")
        named = files if isinstance(files, dict) else {"data": files}
        operands = [f"l={self.put(name, content)}" for name, content in named.items()]
        return self.messages("load", "db", *operands, *options, "--quiet", status=status)

    def read(self, columns, files, *options):
        """The rows, which must come with no warning."""
        self.assertEqual(self.load(columns, files, *options), "")
        return self.stored()

    def refusal(self, columns, files, *options):
        return self.load(columns, files, *options, status=1)
