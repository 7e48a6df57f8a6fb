"""`minimize ... within N` keeps the cheapest models, and brings others back when those close."""

import json
from collections import Counter
from contextlib import suppress
from random import Random
from unittest.mock import patch

from harness import seeds
from history import History
from oracle import TooMany, expected_models, optimal_models
from priced import PricedTest, doubtful_program
from programs import Program, Twin
from test_merging import AT_A_LIMIT, COINS, tosses


class Revising(Program):
    """Each rule sees some facts of `e` and turns some round, so revisions undo each other."""

    def __init__(self, random, slack):
        super().__init__(random, times=1, values=4)
        self.textual, self.slack = False, slack
        self.rules = [self.revision(number) for number in range(5)]

    def fact(self):
        return ("e", 0, self.number()) if self.chance(0.05) else ("f", 0, self.number(), 0)

    def revision(self, number):
        values = self.random.sample(range(self.values), self.values)
        signs = {value: self.random.choice("+-" if number > 2 else "+") for value in values}
        body = ", ".join(["f(T, _, _)", *("not " * (signs[value] == "+") + f"e(T, {value})"
                                          for value in values[:2])])
        changed = values[:self.random.randint(1, 3)]
        asked = ", ".join(f"{signs[value]}e(T, {value})" for value in changed)
        named = ", ".join(f"{'add' if signs[value] == '+' else 'remove'}(e(T, {value}))"
                          for value in changed)
        return Twin(f"fail({asked}) :- {body}.", f"revise(T, rule{number}({named})) :- {body}.")

    def text(self):
        return super().text() + f"minimize revisions within {self.slack}.\n"

    def cheapest(self, facts, until):
        for bound in range(5):
            if expected_models(self, facts, until, bound):
                return expected_models(self, facts, until, bound + self.slack)
        if expected_models(self, facts, until):
            raise TooMany
        return set()


class RandomPrograms(PricedTest):
    def test_within_filters_the_listing_through_a_random_life(self):
        seen = Counter()
        for seed in seeds(20):
            random, revises, is_partitioned = Random(seed), seed % 2 == 1, seed % 4 >= 2
            program, facts = doubtful_program(random, revises, is_partitioned)
            program.minimize(within=int(seed % 8 >= 4))
            with self.subTest(seed=seed), suppress(TooMany):
                life, models, kept = self.live(random, program, facts)
                self.assert_models(self.solve(life), models, life)
                self.assert_models(self.solve(life, "--best"), program.best(models, life.facts),
                                   life)
                if len(kept) < len(models):
                    seen.update([(revises, is_partitioned), "slack" if program.within else "none"])
                if not (revises or program.within or program.horizon):
                    self.assertEqual(kept, optimal_models(program, life.facts, program.objective()),
                                     life)
                    seen["optimised"] += len(kept) < len(models)
        self.assertEqual(len(+seen), 7, seen)

    def test_chains_of_revisions_are_bounded_as_defined(self):
        narrowed = 0
        self.enterContext(patch("oracle.MOST_INPUTS", 16))  # All sets of the four facts.
        for seed in seeds(8):
            random = Random(seed)
            program = Revising(random, slack=seed % 2)
            with self.subTest(seed=seed), suppress(TooMany):
                life = History(self, random, program, 3)
                for _ in range(2):
                    life.step()
                    life.step()
                    life.command("run", finish=True)
                    kept = program.cheapest(life.facts, life.until)
                    self.assert_models(self.varve("models", "db"), kept, life)
                narrowed += kept != expected_models(program, life.facts, life.until)
                self.varve("verify", "db", "--deep")
        self.assertGreater(narrowed, 0)


# The mode is chosen once, and the checks come long after.
MODES = """
minimize fee(amount), wear(amount) within 0.
input   start(at: time, id: int).
input   tick(at: time, id: int).
input   ruled_out(at: time, id: int, mode: int).
derived fee(at: time, id: int, amount: int).
derived wear(at: time, id: int, amount: int).
derived running(at: time, id: int, mode: int).
one(fee(T, I, Mode) sth choose(Mode, [1, 2, 3])) :- start(T, I).
running(T, I, Mode) :- tick(T, I), fee(S < T, I, Mode).
one(wear(T, I, W) sth choose(W, [0, 1])) :- tick(T, I).
fail :- ruled_out(T, I, Mode), fee(S < T, I, Mode).
start(0, 7).
"""


class SetAside(PricedTest):
    def check_comebacks(self, ticks, **options):
        def change(verb, name, facts):
            self.varve(verb, "db", f"{name}={self.write('facts.vl', facts)}", **options)

        for partition in "", "partition by id.":
            self.recreate(partition + MODES)
            change("load", "tick", "".join(f"tick({2 * n + 2}, 7).\n" for n in range(ticks)))
            end, middle = 2 * ticks + 1, ticks + 1
            for verb, time, mode, left in (("load", end, 3, 1), ("load", end + 1, 1, 2),
                                           ("load", middle, 2, None), ("retract", end, 3, 3),
                                           ("retract", end + 1, 1, 1)):
                change(verb, "ruled_out", f"ruled_out({time}, 7, {mode}).")
                with self.subTest(partition=partition, verb=verb, mode=mode):
                    self.assertRegex(self.varve("models", "db", "--count"),
                                     f"^// {int(bool(left))} model")
                    if left:
                        self.assertEqual(self.records(
                            "SELECT cost FROM varve_models; SELECT sum(amount) FROM possible.wear;"
                            "SELECT mode, count(*) FROM certain.running GROUP BY 1"),
                            [(f"[{left},0]",), (0,), (left, ticks)])
            self.varve("verify", "db", "--deep")

    def test_the_next_cheapest_come_back(self):
        self.check_comebacks(4)

    def test_they_come_back_across_tiny_blocks(self):
        self.check_comebacks(60, tiny=True)

    def test_they_come_back_after_thousands_of_moments(self):
        self.check_comebacks(4000)

    def test_a_dear_start_wins_once_the_cheap_one_has_cost_more(self):
        self.create("""minimize fee(amount) within 1.
input start(at: time). input tick(at: time).
derived bought(at: time, outright: bool). derived fee(at: time, amount: int).
bought(T, true) or bought(T, false) :- start(T).
fee(T, 2500) :- bought(T, true).
fee(T, 1) :- tick(T), bought(S < T, false).
start(0).""")
        done = 0
        for ticks, costs in ((2498, [2498]), (2499, [2499, 2500]), (2501, [2500, 2501]),
                             (2502, [2500])):
            facts = "".join(f"tick({time + 1}).\n" for time in range(done, ticks))
            self.varve("load", "db", f"tick={self.write('ticks.vl', facts)}")
            self.assertEqual(self.rows("SELECT cost FROM varve_models"),
                             [(f"[{cost}]",) for cost in costs])
            done = ticks

    def test_a_fact_that_one_model_removes_is_not_certain(self):
        self.create("""minimize revisions within 1. input e(at: time, x: int). input f(at: time).
fail(-e(T, 0), +e(T, 3)) :- f(T), e(T, 0), not e(T, 3).
fail(-e(T, 2)) :- f(T), e(T, 2), (e(T, 0) or not e(T, 3)).
fail(-e(T, 0)) :- f(T), e(T, 0), e(T, 1).
fail(-e(T, 1), -e(T, 3)) :- f(T), e(T, 1), e(T, 3).""")
        for name, facts in ("e", "e(0, 1). e(0, 0)."), ("e", "e(0, 2). e(0, 3)."), ("f", "f(0)."):
            self.varve("load", "db", f"{name}={self.write('facts.vl', facts)}", tiny=True)
        self.assertEqual(self.records("SELECT * FROM certain.e"), [(0, 3)])

    def test_a_choice_of_very_many_ways(self):
        self.create("""minimize part(size) within 1.
input need(at: time). input lacking(at: time, size: int). derived part(at: time, size: int).
some(part(T, N) sth choose(N, 1..24)) :- need(T).
fail :- lacking(T, N), part(S, N), S < T.
need(1).""")
        for gone, sizes in (9, [1, 2]), (1, [2, 3]), (3, [2]), (2, [4, 5]):
            self.varve("load", "db", "lacking=" + self.write("gone.vl", f"lacking(2, {gone})."))
            self.assertEqual(self.records("SELECT size FROM per_model.part ORDER BY model"),
                             [(size,) for size in sizes])


ALIGN = """
partition by id.
minimize revisions within {slack}.
input   event(pos: time, id: int, activity: text).
input   close(pos: time, id: int).
input   edge(src: int, activity: text, dst: int).
derived before(pos: time, id: int, state: int, since: int).
derived state(pos: time, id: int, state: int).
edge(0, "a", 1). edge(1, "b", 2). edge(2, "c", 1). edge(2, "d", 3).
before(T, C, Q, S) :- (event(T, C, _) or close(T, C)), state(S < T, C, Q).
before(T, C, 0, 0) :- (event(T, C, _) or close(T, C)), not (state(S, C, _), S < T).
state(T, C, R) :- event(T, C, A), before(T, C, Q, _), edge(Q, A, R).
fail(-event(T, C, A)) :- event(T, C, A), before(T, C, Q, _), not edge(Q, A, _).
fail(+event(S + 1, C, B)) :- event(T, C, A), before(T, C, Q, S), not edge(Q, A, _),
                             edge(Q, B, _), S + 1 < T.
fail(+event(S + 1, C, B)) :- close(T, C), before(T, C, Q, S), Q != 3, edge(Q, B, _), S + 1 < T.
"""
# One model adds two facts. Another adds one, but is reached only through an input that adds three.
DETOUR = """
minimize revisions within {slack}.
input go(at: time). input a(at: time, n: int). input b(at: time, n: int). input c(at: time).
fail(+a(T, 1), +a(T, 2)) :- go(T), not a(T, _), not b(T, _), not c(T), T < {last}.
fail(+b(T, 1), +b(T, 2), +b(T, 3)) :- go(T), not a(T, _), not b(T, _), not c(T).
fail(-b(T, 1), -b(T, 2), -b(T, 3), +c(T)) :- b(T, 1).
go(1).
"""


def distance(trace):
    """The fewest removals and additions that make it a word of `ab(cb)*d`."""
    def common(word):
        row = [0] * (len(word) + 1)
        for letter in trace:
            above = list(row)
            for n, other in enumerate(word):
                row[n + 1] = above[n] + 1 if letter == other else max(row[n], above[n + 1])
        return row[-1]

    words = ["ab" + "cb" * loops + "d" for loops in range(len(trace) + 1)]
    return min(len(trace) + len(word) - 2 * common(word) for word in words)


class EndlessRevisions(PricedTest):
    def align(self, traces, slack):
        self.create(ALIGN.format(slack=slack))
        events = "".join(f'event({1000 * position}, {case}, "{activity}").\n'
                         for case, trace in enumerate(traces)
                         for position, activity in enumerate(trace, 1))
        self.varve("load", "db", f"event={self.write('events.vl', events)}")
        ends = "".join(f"close(9000, {case}).\n" for case in range(len(traces)))
        self.varve("load", "db", f"close={self.write('ends.vl', ends)}")

    def test_a_loop_is_gone_round_only_as_often_as_the_slack_allows(self):
        self.align(["ab"], slack=5)
        self.assertEqual(self.rows("SELECT cost FROM varve_models"), [("[1]",), ("[3]",), ("[5]",)])
        self.varve("verify", "db", "--deep")

    def test_each_case_costs_its_edit_distance(self):
        traces = ["", "ad", "bd", "abcd", "aabd", "abxd", "xx", "cb", "abbcd"]
        self.align(traces, slack=0)
        self.assertEqual(self.records("SELECT DISTINCT id, cost FROM varve_models ORDER BY id"),
                         [(case, f"[{distance(trace)}]") for case, trace in enumerate(traces)])

    def test_a_chain_through_a_dear_input_counts_only_within_the_bound(self):
        # With no direct repair the least B is 3, at which the model of cost 1 is reached.
        for slack, last, costs in (0, 9, [2]), (1, 9, [1, 2]), (0, 0, [1]):
            with self.subTest(slack=slack, last=last):
                self.recreate(DETOUR.format(slack=slack, last=last))
                self.assertEqual([json.loads(cost)[0] for cost,
                                  in self.rows("SELECT cost FROM varve_models")], costs)
                self.varve("verify", "db", "--deep")

    def test_solve_best_ends_and_the_limit_offers_within(self):
        text = ALIGN.replace(" within {slack}", "") + 'event(1000, 1, "a"). close(9000, 1).'
        solve = "solve", self.write("rules.vl", text), "--max-models", "50"
        self.assertIn("within", self.messages(*solve, "--count", status=AT_A_LIMIT))
        self.assertEqual(self.varve(*solve, "--best", "--show", "event").splitlines()[1:],
                         ['event(1000, 1, "a").', 'event(1001, 1, "b").', 'event(1002, 1, "d").',
                          "// 1 model"])


FEES = """input offer(at: time, amount: {kind}).
derived fee(at: time, amount: {kind}).
minimize fee(amount){within}.
one(fee(T, A) sth offer(T, A)) :- offer(T, _).
"""


class Statement(PricedTest):
    def test_solve_best_finishes_where_the_states_pass_the_limit(self):
        remembers = "fail :- sighting(T, C), side(S, C, Up), S < T, S % 7 == Up.\n"
        text = COINS.replace("side(up)", "heads") + remembers + tosses(30) + """
derived heads(at: time, coin: text).
heads(T, C) :- side(T, C, 1)."""
        solve = "solve", self.write("rules.vl", text), "--count", "--max-models", "100"
        self.assertIn("within", self.messages(*solve, status=AT_A_LIMIT))
        self.assertEqual(self.varve(*solve, "--best"), "// 1 model\n")

    def test_a_negative_cost_is_an_error_that_names_its_place(self):
        for kind, amount in ("int", "2"), ("float", "0.5"), ("duration", "1s"):
            with self.subTest(kind):
                self.recreate(FEES.format(kind=kind, within=" within 0")
                              + f"time timestamp. offer(@2025-01-01, {amount}).")
                offer = "offer=" + self.write("offer.vl", f"offer(@2025-01-01, -{amount}).")
                message = self.messages("load", "db", offer, status=1)
                self.assertRegex(message, "a cost is negative")
                self.assertIn("rules.vl:3:10", message)
                self.varve("retract", "db", offer)
                self.assertEqual(self.varve("models", "db", "--count"), "// 1 model\n")

    def test_solve_best_takes_negative_costs(self):
        text = FEES.format(kind="int", within="") + """
fee(T + 1, 0 - 2 * A) :- fee(T, A), offer(T, A).
offer(1, 1). offer(1, 5)."""
        self.write("rules.vl", text)
        self.assertEqual(self.varve("solve", "rules.vl", "--best", "--show", "fee"),
                         "// model 1\nfee(1, 5).\nfee(2, -10).\n// 1 model\n")

    def test_a_change_of_program_moves_the_bound(self):
        offers = "offer(1, 1). offer(1, 2). offer(1, 4)."
        self.create(FEES.format(kind="int", within="") + offers)
        for within, models in (" within 0", 1), (" within 1", 2), (" within 0", 1), ("", 3):
            self.varve("program", "db",
                       self.write("rules.vl", FEES.format(kind="int", within=within) + offers))
            self.assertEqual(len(self.rows("SELECT * FROM possible.fee")), models, within)

    def test_the_new_words_are_still_names(self):
        self.create("""const within = 1. const weigh = 2.
derived within(at: time, within: int). derived weigh(at: time, weigh: int).
input go(at: time).
minimize within, within(within) within within.
weigh weigh(weigh).
within(T, within) or within(T, weigh) or within(T, 3) :- go(T).
weigh(T, N * weigh) :- within(T, N).
go(1).""")
        self.assert_close(dict(self.records("SELECT within, probability FROM probable.within")),
                          {1: 1 / 3, 2: 2 / 3})
        self.recreate("derived weigh(). derived within(). weigh or within. weigh :- within.")
        self.assertEqual(self.varve("models", "db", "--count"), "// 2 models\n")
