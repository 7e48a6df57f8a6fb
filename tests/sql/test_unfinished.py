"""No answer passes over an entity whose search is unfinished, unless it is asked to."""

import json

from harness import FolderTest

PROGRAM = """
partition by id.
minimize fault(cost).
input alarm(at: time, id: {0}). input cleared(at: time, id: {0}).
derived fault(at: time, id: {0}, cost: int). derived seen(at: time, id: {0}).
one(fault(T, I, C) sth choose(C, [3, 5])) :- alarm(T, I).
fail :- cleared(T, I), fault(S, I, 5), S < T.
fail :- cleared(T, I), fault(S, I, C), S < T, S * C > 999.
seen(T, I) :- alarm(T, I).
"""
LIMIT = "--max-models", "3"


class Unfinished(FolderTest):
    def prepare(self, kind="int"):
        """Entity 2 has eight models that the rules tell apart, which is past the limit."""
        self.recreate(PROGRAM.format(kind))
        self.varve("load", "db", "alarm=-", "--columns", "at,id", *LIMIT, status=3,
                   feed="1,1\n1,2\n2,2\n3,2\n1,3\n")

    def test_a_query_that_would_read_it_is_refused(self):
        self.prepare()
        for query, *options in (
                ["SELECT id FROM alarm WHERE id NOT IN (SELECT id FROM possible.fault)"],
                ["SELECT count(*) FROM certain.fault"],
                ["SELECT * FROM possible.fault WHERE id IN (1, 2)"],
                ["SELECT * FROM possible.fault WHERE id = 1 OR cost = 3"],
                ["SELECT * FROM possible.fault WHERE id >= 2"],
                ["SELECT * FROM possible.fault WHERE id = '2'"],
                ["SELECT * FROM possible.fault WHERE at = 1"],
                ["SELECT * FROM alarm a WHERE NOT EXISTS "
                 "(SELECT 1 FROM possible.fault f WHERE f.id = a.id)"],
                ["SELECT * FROM fault", "--best"], ["SELECT * FROM per_model.fault", "--best"],
                ["SELECT * FROM varve_models", "--best"]):
            with self.subTest(query=query):
                message = self.messages("sql", "db", query, *options, status=1)
                self.assertIn("needs all the models of id = 2, whose search is unfinished", message)
                self.assertIn("1 unfinished",
                              self.messages("sql", "db", query, *options, "--skip-unfinished"))
        for options in ([], ["--count"], ["--model", "1"]):
            self.assertIn("--skip-unfinished",
                          self.messages("models", "db", "--best", *options, status=1))
        self.assertIn("fault(1, 3, 3).", self.varve("models", "db", "--best", "--skip-unfinished"))

    def test_a_key_that_rules_it_out_is_answered_without_a_warning(self):
        for kind, quote in (("int", ""), ("text", "'")):
            self.prepare(kind)
            for condition, count in (("id = `1`", 2), ("id IN (`1`, `3`)", 4), ("id <> `2`", 4),
                                     ("id > `2`", 2), ("id = `1` OR id = `3`", 4), ("id = `9`", 0),
                                     ("id IN (SELECT id FROM alarm WHERE id <> `2`)", 4)):
                query = f"SELECT count(*) n FROM possible.fault WHERE {condition}"
                self.assertEqual(self.streams("sql", "db", query.replace("`", quote)),
                                 (f"n\n{count}\n", ""), query)
            self.assertEqual(self.rows("SELECT count(*) FROM possible.fault JOIN (SELECT id FROM "
                                       "alarm GROUP BY id HAVING count(*) = 1) USING (id)"),
                             [("4",)])
            self.assertEqual(self.rows("SELECT count(*) FROM certain.seen"), [("5",)])
        best = "SELECT cost FROM fault WHERE id = '1'", "--best"
        self.assertEqual(self.streams("sql", "db", *best), ("cost\n3\n", ""))

    def test_it_is_answered_once_the_search_is_finished(self):
        self.prepare()
        self.varve("run", "db")
        self.assertEqual(self.rows("SELECT count(*) FROM possible.fault"), [("10",)])

    def test_a_follower_withdraws_nothing_that_is_merely_unknown(self):
        self.create(PROGRAM.format("int"))
        follower = self.start("load", "db", "alarm=-", "--columns", "at,id", "--follow", *LIMIT,
                              "--print", "possible.fault", "--format", "jsonl", "--quiet")

        def changes(lines, count):
            follower.stdin.write(lines)
            follower.stdin.flush()
            return [json.loads(follower.stdout.readline()) for _ in range(count)]

        self.assertEqual([change["holds"] for change in changes("1,2\n", 2)], [True, True])
        self.assertEqual([(change["holds"], change["fact"]["id"])
                          for change in changes("2,2\n3,1\n", 2)], [(True, 1), (True, 1)])
