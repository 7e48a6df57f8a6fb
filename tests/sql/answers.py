"""Asks a database many queries in one process, and reads the answers as Python values."""

import json

from harness import FolderTest

END = {"end of answer": 1}


class AnswerTest(FolderTest):
    def load(self, predicate, columns, rows):
        self.write("rows.json", json.dumps([dict(zip(columns, row)) for row in rows]))
        self.varve("load", "db", f"{predicate}=rows.json")

    def records(self, queries, preparation=""):
        """For each query its rows, as dictionaries. None may draw a warning."""
        script = "".join(f'{query}\n;SELECT 1 AS "end of answer";\n' for query in queries)
        output, errors = self.streams("sql", "db", preparation + script, "--format", "jsonl")
        self.assertEqual(errors, "")
        rows = map(json.loads, output.splitlines())
        return [list(iter(rows.__next__, END)) for _ in queries]

    def answers(self, queries, preparation=""):
        return [[tuple(row.values()) for row in rows]
                for rows in self.records(queries, preparation)]

    def expect(self, expected, preparation=""):
        """`expected` has the rows of each query, in their order."""
        for (query, rows), found in zip(expected.items(), self.answers(expected, preparation)):
            with self.subTest(query):
                self.assertEqual(found, rows)

    def expect_values(self, expected):
        self.expect({f"SELECT {sql}": [(value,)] for sql, value in expected.items()})

    def expect_messages(self, expected, status):
        """`expected` has a part of each query's error or warning."""
        for query, part in expected.items():
            with self.subTest(query):
                self.assertIn(part, self.messages("sql", "db", query, status=status))
