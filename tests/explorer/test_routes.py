"""The explorer's answers, against those of SQL and of the other commands."""

import json
import re

from harness import ROOT
from serving import EXAMPLES, LINES, ExplorerTest

# Case 1 keeps or loses its mark, case 2 has no model, and case 3 is settled.
CASES = """
partition by id.
input mark(at: time, id: int). input clash(at: time, id: int). input ban(at: time, id: int).
derived seen(at: time, id: int).
seen(T, Id) :- mark(T, Id).
fail(-mark(S, Id)) :- clash(T, Id), mark(S, Id), S < T.
fail(-clash(T, Id)) :- clash(T, Id), mark(S, Id), S < T.
fail :- ban(T, Id), seen(S, Id), S < T.
mark(1, 1). clash(2, 1). mark(3, 1). mark(1, 2). ban(2, 2). mark(5, 3).
"""


def facts_of(items):
    return [item["fact"] for item in items]


class Routes(ExplorerTest):
    def assert_counts_agree(self, predicate, borders, counts, condition="1"):
        times = [at.replace(" ", "T") for at, in
                 self.rows(f"SELECT at FROM {predicate} WHERE {condition}")]
        self.assertEqual(sum(counts), len(times))
        self.assertEqual(counts, [sum(start <= at < end for at in times)
                                  for start, end in zip(borders, borders[1:])])

    def test_activity_and_facts_agree_with_sql(self):
        self.load_flights()
        self.serve()
        overview = self.ask("overview")
        self.assert_counts_agree("streak", overview["borders"],
                                 overview["predicates"]["streak"]["counts"])
        chosen = {"predicate": "flight", "from": "2001-01-01T07:03", "to": "2001-01-02T09:01",
                  "where": ["origin=SFO", "distance=337"]}
        condition = ("at >= '2001-01-01T07:03' AND at < '2001-01-02T09:01' AND origin = 'SFO' "
                     "AND distance = 337")
        activity = self.ask("activity", **chosen, cells=30)
        self.assertEqual(activity["step"], "1h")
        self.assert_counts_agree("flight", activity["borders"], activity["counts"], condition)
        pages = [self.ask("facts", **chosen, limit=20, offset=offset) for offset in (0, 20, 40)]
        self.assertEqual([page["more"] for page in pages[::2]], [True, False])
        self.assertEqual(sorted(tuple(row["cells"]) for page in pages for row in page["rows"]),
                         self.rows(f"SELECT * FROM flight WHERE {condition}"))

    def test_newest_first_is_the_same_order_turned_round(self):
        self.create(CASES)
        rows = "".join(f"{10 + i // 7},{i % 7}\n" for i in range(100))
        self.varve("load", "db", "mark=-", feed="at,id\n" + rows, tiny=True)
        self.serve()
        for chosen in ({"predicate": "mark"}, {"predicate": "seen", "where": "id=1", "to": 20}):
            oldest = facts_of(self.ask("facts", **chosen, limit=1000)["rows"])
            pages = (self.ask("facts", **chosen, order="newest", limit=9, offset=offset)["rows"]
                     for offset in range(0, len(oldest), 9))
            self.assertGreater(len(oldest), 9)
            self.assertEqual([fact for page in pages for fact in facts_of(page)], oldest[::-1])

    def test_activity_is_that_of_each_entitys_first_model(self):
        self.create(CASES)
        self.serve()
        for predicate in ("mark", "seen"):
            shown = self.ask("overview")["predicates"][predicate]
            self.assertEqual(shown["facts"], sum(shown["counts"]))
            for where, condition in (([], "1"), (["id=1"], "id = 1")):
                answer = self.ask("activity", predicate=predicate, where=where)
                self.assertEqual(
                    [(at,) for at, n in zip(answer["borders"], answer["counts"]) for _ in range(n)],
                    self.rows(f"SELECT at FROM {predicate} WHERE {condition}"))

    def test_the_extremes_of_time(self):
        least, most = -2**63, 2**63 - 1
        self.create("input p(at: time).")
        self.varve("load", "db", "p=" + self.write("p.csv", f"at\n{least}\n0\n{most}\n"))
        self.serve()
        activity = self.ask("activity", predicate="p")
        self.assertEqual((sum(activity["counts"]), activity["span"]), (3, [str(least), str(most)]))
        self.assertEqual(self.ask("activity", predicate="p", to=str(least))["counts"], [])

    def test_a_bad_selection_is_told_why(self):
        self.load_pallets()
        self.serve()
        for text, wrong in (("did you mean `scan`", {"predicate": "scam"}),
                            ("hub has no timeline", {"predicate": "hub"}),
                            ("no column `size`", {"where": "size=1"}),
                            ("column=value", {"where": "north"}),
                            ("`noon` is not a time", {"to": "noon"}),
                            ("earlier than", {"from": "2024-02-01", "to": "2024-01-01"}),
                            ("no model 7", {"model": 7})):
            self.assertIn(text, self.refusal("activity", **{"predicate": "scan"} | wrong))
        self.assertIn("no fact has", self.refusal("entity", key="melons"))
        self.assertIn("no model 9", self.refusal("entity", key="berries", model=9))
        self.assertIn("one of doubtful", self.refusal("entities", kind="odd"))

    def test_entities_of_each_kind(self):
        self.create(CASES)
        self.serve()
        rows = self.ask("entities")["rows"]
        self.assertEqual([(row["key"], row["kind"], row["models"]) for row in rows],
                         [("2", "impossible", 0), ("1", "doubtful", 2)])
        first, doubtful = self.ask("entities", limit=1), self.ask("entities", kind="doubtful")
        self.assertEqual((first["rows"], first["more"]), (rows[:1], True))
        self.assertEqual((doubtful["rows"], doubtful["more"]), (rows[1:], False))

        doubtful = self.ask("entity", key="1")
        self.assertEqual(facts_of(doubtful["log"]), ["mark(1, 1)", "clash(2, 1)", "mark(3, 1)"])
        self.assertEqual(facts_of(doubtful["certain"]), ["seen(3, 1)"])
        self.assertCountEqual(
            [{row["fact"]: row["states"][i] for row in doubtful["differences"]} for i in (0, 1)],
            [{"mark(1, 1)": "removed", "seen(1, 1)": None, "clash(2, 1)": "holds"},
             {"mark(1, 1)": "holds", "seen(1, 1)": "holds", "clash(2, 1)": "removed"}])
        impossible, settled = self.ask("entity", key="2"), self.ask("entity", key="3")
        self.assertIn("fail :- ban", impossible["no_model"])
        self.assertEqual(facts_of(impossible["log"]), ["mark(1, 2)", "ban(2, 2)"])
        self.assertEqual((facts_of(settled["certain"]), settled["differences"]),
                         (["seen(5, 3)"], []))

    def test_nothing_is_certain_of_an_unfinished_entity(self):
        self.varve("init", "db", self.write("rules.vl", CASES), "--models", "1")
        self.serve()
        self.assertEqual([row["key"] for row in self.ask("entities", kind="unfinished")["rows"]],
                         ["1"])
        entity = self.ask("entity", key="1")
        self.assertEqual((entity["complete"], entity["certain"]), (False, []))
        self.assertIn("seen(3, 1)", facts_of(entity["differences"]))

    def test_long_lives_are_compared_to_their_ends(self):
        self.create("""minimize slow.
            input go(at: time). input drop(at: time).
            derived fast(at: time). derived slow(at: time).
            fast(T) or slow(T) :- go(T).
            fail(-go(S)) :- drop(T), go(S), S < T, S == 450.
            fail(-drop(T)) :- drop(T), go(S), S < T, S == 450.
            drop(501).""")
        self.varve("load", "db", "go=-", feed="at\n" + "".join(f"{n}\n" for n in range(1, 501)))
        self.serve()
        models = [1, 2, 3, 700, 900]
        listed = {row["fact"]: [state in ("holds", "added") for state in row["states"]]
                  for row in self.ask("entity", model=models)["differences"]}
        query = " UNION ".join(f"""SELECT '{p}(' || at || ')' FROM "{p}" """
                               for p in ("go", "drop", "fast", "slow"))
        facts = [set(self.varve("sql", "db", query, "--model", str(model)).split()[1:])
                 for model in models]
        differing = set.union(*facts) - set.intersection(*facts)
        self.assertLessEqual({"go(450)", "fast(450)"}, differing)
        self.assertLessEqual(differing, set(listed))
        self.assertEqual(listed, {fact: [fact in own for own in facts] for fact in listed})
        self.assertEqual(len(listed), len(differing) + 200)

    def test_the_cheapest_explanation_comes_first(self):
        self.varve("init", "db", EXAMPLES / "conformance/permits.vl")
        self.varve("load", "db", "event=-", feed="at,permit,step\n2024-01-01,p,check\n")
        self.serve()
        entity = self.ask("entity", key="p")
        self.assertEqual([model["cost"] for model in entity["explanations"]], [["1"], ["2"], ["5"]])
        self.assertEqual([row["label"][-1] for row in entity["differences"]
                          if row["predicate"] == "cause" and row["states"][0]], ["unlogged"])

    def test_a_database_without_entities_is_compared_as_a_whole(self):
        self.create("input go(at: time). input end(at: time). derived a(at: time). "
                    "derived b(at: time). a(T) or b(T) :- go(T). fail :- end(_). go(1).")
        self.serve()
        differences = self.ask("entity")["differences"]
        self.assertEqual([row["states"].count("holds") for row in differences], [2, 2])
        self.varve("load", "db", "end=-", feed="at\n2\n")
        self.assertIn("there is no model", self.ask("status")["notices"][0])
        predicates = self.ask("overview")["predicates"]
        self.assertEqual((predicates["go"]["counts"], predicates["a"]["facts"]), ([1, 0], None))

    def test_rows_of_sql_that_are_whole_facts(self):
        self.create(LINES)
        self.add_lines('a "b"')
        self.serve()
        odd = 'odd(@2024-01-01T00:00:00, "a \\"b\\"")'
        for query, fact in (("SELECT message AS m, 1, at FROM possible.odd", odd),
                            ("CREATE TEMP VIEW v AS SELECT * FROM odd; SELECT * FROM v;", odd),
                            ("SELECT at, upper(message) FROM odd", None),
                            ("SELECT * FROM odd, line", None),
                            ("SELECT * FROM odd EXCEPT SELECT * FROM line WHERE 0", odd),
                            ("SELECT * FROM odd UNION SELECT * FROM line", None)):
            self.assertEqual(facts_of(self.ask("sql", query=query)["rows"]), [fact], query)
        self.assertTrue(self.ask("why", fact=odd)["holds"])

    def test_values_reach_the_page_whole(self):
        self.create(LINES)
        self.serve()
        response = self.request("api/sql?query=SELECT+9007199254740993,null,'a'||char(27),"
                                "CAST(x'ff'+AS+text),printf('%25.3000c','%C3%A9')")
        self.assertEqual(json.load(response)["rows"][0]["cells"],
                         ["9007199254740993", None, "a\\u001b", "\\xff", "é" * 1000 + "…"])

    def test_the_manual_lists_every_route(self):
        source = (ROOT / "shell/explorer/service.cc").read_text()
        routes = {*re.findall(r'\{"(\w+)", \w+_route\}', source),
                  *re.findall(r'route == "(\w+)"', source)}
        manual = (ROOT / "docs/explorer.md").read_text(encoding="utf-8")
        self.assertEqual(set(re.findall(r"^\| `(\w+)` \|", manual, re.MULTILINE)), routes)
