"""Later runs of a search, in the corners where they once went wrong."""

from harness import FolderTest

DEADLINES = """
input order(at: time, id: int). input paid(at: time, id: int).
derived overdue(at: time, id: int). derived cause(at: time, id: int, why: text).
overdue(T + 5, I) :- order(T, I), not (paid(S, I), T < S <= T + 5).
cause(T, I, "forgot") or cause(T, I, "broke") :- overdue(T, I).
"""
CHOICES = """
partition by id.
input e(at: time, id: int). derived c(at: time, id: int, k: int).
c(T, I, 0) or c(T, I, 1) :- e(T, I).
"""


class Resuming(FolderTest):
    def count(self):
        return self.varve("models", "db", "--count")

    def test_a_repair_that_adds_only_a_waiting_fact_reopens_the_search(self):
        for more, options, models in (
                ("", [], 9), ("partition by id.", [], 9), ("horizon latest.", ["--until", "20"], 9),
                ('fail :- overdue(T, 2), not cause(T, 2, "fraud").', [], 0)):
            with self.subTest(more=more):
                self.recreate(DEADLINES + more)
                self.varve("load", "db", "order=-", *options, feed="order(1, 1).")
                self.varve("load", "db", "order=-", feed="order(3, 2).")
                self.assertEqual(self.count(), f"// {models} models\n")
                self.varve("verify", "db", "--deep")

    def test_the_last_candidate_fails_after_lookups_have_discarded_much(self):
        self.create("""
            input beat(at: time, dev: int, state: int).
            input alarm(at: time, dev: int). input checked(at: time).
            derived cause(at: time, why: text). derived blamed(at: time, since: time).
            cause(T, "power") or cause(T, "net") :- alarm(T, _).
            blamed(T, S) :- cause(T, "power"), alarm(T, D), beat(S < T, D, _).
            blamed(T, S) :- cause(T, "net"), alarm(T, D), beat(S < T, D, 2).
            fail :- checked(T), cause(S, "net"), S < T.""")
        beats = "".join(f"{n},7,{n if n <= 2 else 0}\n" for n in range(1, 70_000))
        self.varve("load", "db", "beat=-", "--columns", "at,dev,state", feed=beats)
        self.write("later.vl", "alarm(200000, 7). checked(200001).")
        self.varve("load", "db", "alarm=later.vl", "checked=later.vl")
        self.assertEqual(self.rows("SELECT * FROM blamed"), [("200000", "69999")])
        self.assertIn("Up to date: 1 model", self.messages("run", "db"))

    def test_entities_that_a_timeout_kept_from_their_search_are_unfinished(self):
        self.create(CHOICES + "fail :- e(T, I), c(S, I, K), S < T, S * K > 99.")
        facts = "".join(f"e({time}, {key}).\n" for key in range(200) for time in range(10))
        self.varve("load", "db", "e=-", "--no-run", feed=facts)
        self.varve("run", "db", "--timeout", "300ms", "--threads", "1", status=3)
        # Each has 59,049 states. A slow machine may stop before it has seen them all.
        [(unfinished,)] = self.rows("SELECT count(*) FROM varve_entities WHERE NOT complete")
        self.assertRegex(self.varve("status", "db"), rf"\b0 settled, .* {unfinished} unfinished")

    def test_until_pauses_a_search_that_the_bulk_has_left_behind(self):
        for program in (CHOICES, CHOICES.replace("partition by id.", "")):
            options = ["--entity", "7"] * (program == CHOICES)
            self.recreate(program)
            self.varve("load", "db", "e=-", "--models", "1",
                       feed="".join(f"e({time}, 7).\n" for time in range(1, 6)))
            for until, models in ((2, 9), (3, 27)):
                self.assertRegex(self.messages("run", "db", "--until", str(until)),
                                 f"(?s) through time {until}, .*Paused")
                self.assertEqual(self.varve("models", "db", "--count", *options),
                                 f"// {models} models\n")
            self.assertIn(" 243 models.", self.messages("run", "db"))
            self.varve("verify", "db", "--deep")

    def test_until_bounds_an_entity_that_would_go_on_for_ever(self):
        self.create(CHOICES + "c(T + 1, I, 0) :- c(T, I, 0).")
        self.varve("load", "db", "e=-", "--until", "50", feed="e(1, 7).")
        self.assertEqual(self.rows("SELECT max(at) FROM per_model.c"), [("50",)])
