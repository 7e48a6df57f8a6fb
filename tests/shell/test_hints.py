"""The rule that a hint shows is accepted, and gives what the refused one was meant to."""

import re

from harness import FolderTest

SETTING = """time timestamp.
input ask(at: time, id: int, limit: duration). input reply(at: time, id: int).
input note(at: time, line: text, due: time).
derived out(at: time, n: int). derived also(at: time, n: int). derived word(at: time, w: text).
ask(@2024-01-01T10:05:00, 1, 10s). ask(@2024-01-01T10:15:00, 2, 1m).
ask(@2024-01-01T11:00:00, 3, 5s).
reply(@2024-01-01T10:05:15, 1). reply(@2024-01-01T10:15:30, 2).
note(@2024-01-01T09:00:00, "id=7", @2024-01-01T08:00:00).
note(@2024-01-01T09:30:00, "-", @2024-01-01T12:00:00).
"""


class Hints(FolderTest):
    def solve(self, rule):
        output, errors = self.streams("solve", self.write("rules.vl", SETTING + rule), "--quiet",
                                      "--show", "out,also,word")
        self.assertEqual(errors, "")
        return [line.replace("@2024-01-01T", "") for line in output.splitlines() if line[0] != "/"]

    def mended(self, rule, status=1):
        report = self.messages("check", self.write("rules.vl", SETTING + rule), status=status)
        rules = set(re.findall(r"^  hint: .*: `([^`]*\.)`$", report, re.MULTILINE))
        self.assertEqual(len(rules), 1, report)
        return rules.pop()

    def check(self, rule, *facts):
        self.assertEqual(self.solve(self.mended(rule)), [f"{fact}." for fact in facts])

    def test_an_hourly_count_keeps_every_event(self):
        hours = "out(11:00:00, 2)", "out(12:00:00, 1)"
        count = "count(N sth (ask(S, _, _), bucket(S, 1h) == {}))"
        self.check(f"out(H, N) :- ask(T, _, _), H = bucket(T, 1h), {count.format('H')}.", *hours)
        self.check(f"out(bucket(T, 1h), N) :- ask(T, _, _), {count.format('bucket(T, 1h)')}.",
                   *hours)
        self.check("out(H, N) :- ask(T, _, _), H = bucket(T, 1h),\n"
                   "  count(N sth (ask(S, _, _), S >= H, S < H + 1h)).", *hours)

    def test_a_bucket_alone_moves_to_its_end(self):
        self.check("out(H, 0) :- ask(T, _, _), H = bucket(T, 1h).",
                   "out(11:00:00, 0)", "out(12:00:00, 0)")

    def test_a_deadline_moves_the_heads(self):
        body = ":- ask(T, Id, _), not (reply(S, Id), S > T, S {} T + 20s)."
        self.check("out(T, Id) " + body.format("<="), "out(10:15:20, 2)", "out(11:00:20, 3)")
        self.check("out(T, Id) and also(T, Id) " + body.format("<"), "also(10:15:20, 2)",
                   "also(11:00:20, 3)", "out(10:15:20, 2)", "out(11:00:20, 3)")

    def test_a_window_written_as_a_difference(self):
        self.check("out(T, Id) :- ask(T, Id, _), reply(S, Id), S - T > 20s.", "out(10:15:30, 2)")
        self.check("out(T, Id) :- ask(T, Id, _), not (reply(S, Id), S - T > 0s, 20s >= S - T).",
                   "out(10:15:20, 2)", "out(11:00:20, 3)")

    def test_a_deadline_from_the_data(self):
        self.check("out(T + L, Id) :- ask(T, Id, L), not (reply(S, Id), S > T, S <= T + L).",
                   "out(10:05:10, 1)", "out(11:00:05, 3)")

    def test_looking_ahead_for_ever_gets_an_end(self):
        self.check("out(T, Id) :- ask(T, Id, _), not (reply(S, Id), S > T).", "out(12:00:00, 3)")
        self.check("out(T, Id) :- ask(T, Id, _), reply(S > T, Id).",
                   "out(11:05:00, 1)", "out(11:15:00, 2)")

    def test_an_atom_with_no_bound_looks_back(self):
        self.check("out(T, N) :- reply(T, _), count(N sth ask(_, _, _)).",
                   "out(10:05:15, 1)", "out(10:15:30, 2)")
        self.check("out(T, Id) :- reply(T, Id), not reply(S, Id - 1).", "out(10:05:15, 1)")

    def test_a_head_in_the_past_comes_when_it_is_known(self):
        self.check("out(T, Id) :- ask(T, Id, _), reply(S, Id), S > T.",
                   "out(10:05:15, 1)", "out(10:15:30, 2)")

    def hint(self, rule):
        report = self.messages("check", self.write("rules.vl", SETTING + rule), status=1)
        return re.search(r"^  hint: (.*)$", report, re.MULTILINE)[1]

    def test_the_later_of_two_times_needs_no_hint(self):
        both = ["out(10:05:15, 1).", "out(10:15:30, 2)."]
        join = "ask(T, Id, _), reply(S, Id)"
        self.assertEqual(self.solve(f"out(greatest(T, S), Id) :- {join}."), both)
        self.assertEqual(self.solve(f"out(greatest(S, T), Id) :- {join}, "
                                    "not (note(U, _, _), T < U <= greatest(S, T))."), both)
        self.assertEqual(
            self.solve(f"one(out(greatest(T, S), N) sth choose(N, [Id])) :- {join}."), both)
        self.assertEqual(self.solve(f"out(greatest(T, S) + 1s, Id) :- {join}."),
                         ["out(10:05:16, 1).", "out(10:15:31, 2)."])

    def test_a_hint_says_which_facts_it_changes(self):
        for rule, effect in (
                ("out(T, Id) :- ask(T, Id, _), reply(S, Id).",
                 "ignores each `reply` after `T` (a head at `greatest(T, S)` would keep"),
                ("out(T - 1s, Id) :- ask(T, Id, _).", "moves the fact from `T - 1s` to `T`"),
                ("out(T, Id) :- ask(T, Id, _), not (reply(S, Id), S > T).",
                 "ignores what comes after the wait, and moves the fact from `T` to `T + 1h`")):
            self.assertIn(effect, self.hint(rule))

    def test_no_rule_is_offered_that_would_derive_nothing_of_use(self):
        for rule, advice in (
                ("out(T - 1s, N + 1) :- out(T, N).", "For a backward pass, use a static predicate"),
                ("out(@2024-01-01, Id) :- ask(_, Id, _).", "Write a start state into"),
                ("out(T, Id) :- ask(T, Id, _), reply(S, Id), seconds(S - T) > 5.",
                 "does not show how far apart the times are"),
                ("out(@2024-01-01, Id) :- ask(@2024-01-02, Id, _).", "Write a start state into")):
            self.assertIn(advice, self.hint(rule))
            self.assertNotIn(":-", self.hint(rule))
        self.check("out(T, Id) :- note(T, \"id=7\", _), ask(S, Id, _), S > T + 75m, "
                   "not (reply(U, Id), U > S + 2h).", "out(14:00:00, 3)")

    def test_a_time_from_the_data_drops_no_fact(self):
        self.check("out(Due, 0) :- note(T, _, Due).", "out(09:00:00, 0)", "out(12:00:00, 0)")

    def test_a_constraint_waits_through_a_predicate(self):
        rule = self.mended("fail :- ask(T, Id, _), not (reply(S, Id), T < S <= T + 1m).")
        self.assertIn("overdue(T + 1m) :- ask", rule)
        self.write("rules.vl", SETTING + rule)
        self.assertIn("// 0 models", self.varve("solve", "rules.vl"))
        self.write("rules.vl", SETTING + rule + "reply(@2024-01-01T11:01:00, 3).")
        self.assertIn("// 1 model", self.varve("solve", "rules.vl"))

    def test_a_null_that_would_stop_the_run(self):
        for rule in ('word(T, extract(L, "id=(.*)")) :- note(T, L, _).',
                     'word(T, W) :- note(T, L, _), W = extract(L, "id=(.*)").'):
            self.assertEqual(self.solve(self.mended(rule, status=0)), ['word(09:00:00, "7").'])

    def test_a_test_that_can_hardly_hold(self):
        for rule, warning in (
                ("out(H, 0) :- ask(T, _, _), H = bucket(T, 1h), H >= T.",
                 "when `T` is exactly `H`"),
                ("out(T, 0) :- ask(T, _, _), reply(S, _), S < T - 1h, S > T.", "can never hold")):
            self.assertIn(warning, self.messages("check", self.write("rules.vl", SETTING + rule)))
        self.assertEqual(self.solve("out(T, 0) :- ask(T, _, _), T == bucket(T, 1h)."),
                         ["out(11:00:00, 0)."])
