"""The schemas over several models, the indexes, and output that loads back."""

from collections import Counter

from harness import FolderTest

CHOICES = """
input e(at: time, x: int).
derived p(at: time, x: int).
derived n(at: time, total: int).
p(T, X) or p(T + 1, X + 1) :- e(T, X), X > 1.
n(T, N) :- now(T), count(N sth (p(S, _), S <= T)).
fail(-e(T, 0), +e(T, 2)) :- e(T, 0), p(S, 3), S < T.
e(1, 1). e(2, 2). e(4, 0). e(5, 3). e(9, 1).
"""
VALUES = r"""
time timestamp.
type shape = dot | box(int, text).
input v(at: time, n: int?, x: float, s: text, o: text?, ok: bool, d: duration, l: list<time>,
        u: set<(int, text?)>, t: shape).
"""
FACTS = r"""
v(@2001-03-01T05:00:00.000001, -9223372036854775807, 0.1, "a,\"b\"\n c ", "", true, 1us,
  [@2020-01-01, @0001-01-01], {(1, null), (2, "é")}, box(1, "x\"y")).
v(@9999-12-31, null, 1e300, "", null, false, -100000d, [], {}, dot).
v(@1969-12-31T23:59:59, 2, 2.0, "=1+1", "null", false, 90m, [], {(0, "")}, dot).
"""


class Models(FolderTest):
    def test_certain_possible_and_per_model(self):
        self.create(CHOICES)
        count = len(self.rows("SELECT * FROM varve_models"))
        self.assertGreater(count, 9)
        printed = self.varve("models", "db").split("// model ")[1:]
        for table in "epn":
            models = [[tuple(line[2:-2].split(", ")) for line in model.splitlines()
                       if line.startswith(table + "(")] for model in printed]
            votes = Counter(fact for model in models for fact in model)
            self.assertEqual(self.rows(f"SELECT * FROM possible.{table}"), sorted(votes))
            self.assertEqual(self.rows(f"SELECT * FROM certain.{table}"),
                             sorted(fact for fact in votes if votes[fact] == count))
            self.assertEqual(self.rows(f"SELECT * FROM per_model.{table}"), sorted(
                (str(number), *fact) for number, model in enumerate(models, 1) for fact in model))

    def test_an_unfinished_search_refuses_to_be_certain(self):
        self.varve("init", "db", self.write("rules.vl", CHOICES), "--models", "1")
        self.assertIn("needs all the models",
                      self.messages("sql", "db", "SELECT * FROM certain.p", status=1))

    def test_an_index_lasts_and_is_named_in_the_plan(self):
        self.create(CHOICES)
        explain = "EXPLAIN QUERY PLAN SELECT at FROM n WHERE total IN (2, 3)"
        before = self.rows("SELECT * FROM per_model.n WHERE total = 3")
        self.varve("sql", "db", "CREATE INDEX my_index ON n(total)")
        self.assertIn("USING INDEX my_index", self.varve("sql", "db", explain))
        self.assertEqual(self.rows("SELECT * FROM per_model.n WHERE total = 3"), before)
        self.varve("sql", "db", "DROP INDEX my_index")
        self.assertNotIn("my_index", self.varve("sql", "db", explain))

    def test_writes_point_to_load_and_typos_to_tables(self):
        self.create(CHOICES)
        for statement in ("INSERT INTO e VALUES (1, 2)", "DELETE FROM e", "UPDATE e SET x = 1"):
            self.assertIn("load", self.messages("sql", "db", statement, status=1))
        self.assertIn("varve_models",
                      self.messages("sql", "db", "SELECT * FROM varve_modles", status=1))

    def test_output_loads_back_to_the_same_facts(self):
        self.create(VALUES + FACTS)
        for form in ("csv", "json", "jsonl"):
            with self.subTest(form):
                output = self.varve("sql", "db", "SELECT * FROM v", "--format", form)
                self.write(f"v.{form}", output)
                self.assertEqual(self.varve("solve", self.write("empty.vl", VALUES), f"v=v.{form}"),
                                 self.varve("models", "db"))
