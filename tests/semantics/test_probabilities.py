"""`weigh` gives each model and fact its share of the weight of all models."""

import importlib.util
import math
import os
from collections import Counter
from contextlib import suppress
from random import Random

from harness import seeds
from oracle import TooMany
from priced import PricedTest, doubtful_program
from programs import Twin, joined


class RandomPrograms(PricedTest):
    def test_probabilities_are_sums_over_the_listing_through_a_random_life(self):
        seen = Counter()
        for seed in seeds(20):
            random, revises, is_partitioned = Random(seed), seed % 2 == 1, seed % 4 >= 2
            program, facts = doubtful_program(random, revises, is_partitioned)
            program.weigh()
            kind = ("alone", "alone", "minimize", "within 0", "within")[seed % 5]
            if kind != "alone":
                program.minimize({"within 0": 0, "within": True}.get(kind))
            with self.subTest(seed=seed), suppress(TooMany):
                life, models, kept = self.live(random, program, facts)
                if kept:
                    self.assert_models(self.solve(life, "--best"), program.best(kept, life.facts),
                                       life)
                if len(set(map(program.weight, kept))) > 1:
                    seen.update([kind.split()[0], (revises, is_partitioned)])
        self.assertEqual(len(seen), 7, seen)


class Network:
    """Random coins at each time, rules that read them and the time before, and observations."""

    def __init__(self, random):
        self.random, self.times = random, random.randint(3, 6)
        self.names = []
        self.rules = [Twin("weigh odds(p). input tick(at: time).\n"
                           "derived odds(at: time, of: text, p: float?).", "")]
        for name in "abc":
            self.add_coin(name)
        for name in "fgh":
            self.add_derived(name)
        self.ticks = "".join(f"tick({time}).\n" for time in range(self.times))

    def declare(self, name):
        self.names.append(name)
        self.rules.append(Twin(f"derived {name}(at: time).", f"query({name}(T)) :- tick(T)."))

    def add_coin(self, name):
        self.declare(name)
        p = self.random.randint(1, 99) / 100
        self.rules.append(Twin(
            f'one(odds(T, "{name}", P) sth choose(P, [{p / (1 - p)!r}, null])) :- tick(T).\n'
            f'{name}(T) :- odds(T, "{name}", P), P != null.', f"{p}::{name}(T) :- tick(T)."))

    def literal(self, head):
        is_past = self.random.random() < 0.4
        name = self.random.choice([name for name in self.names if is_past or name != head])
        is_negated = self.random.random() < 0.3
        return Twin("not " * is_negated + f"{name}({'T - 1' if is_past else 'T'})",
                    "\\+" * is_negated + f"{name}({'S' if is_past else 'T'})")

    def add_derived(self, name):
        self.declare(name)
        for _ in range(2):
            body = joined([self.literal(name) for _ in range(2)])
            self.rules.append(Twin(f"{name}(T) :- tick(T), {body.varve}.",
                                   f"{name}(T) :- tick(T), S is T - 1, {body.clingo}."))

    def observe(self, name, time, holds):
        self.rules.append(Twin(f"fail :- tick(T), T == {time}, {'not ' * holds}{name}(T).",
                               f"evidence({name}({time}), {str(holds).lower()})."))

    def for_varve(self):
        return "\n".join(rule.varve for rule in self.rules)

    def by_problog(self):
        from problog import get_evaluatable
        from problog.program import PrologString
        text = self.ticks + "\n".join(rule.clingo for rule in self.rules)
        answers = get_evaluatable("ddnnf").create_from(PrologString(text)).evaluate()
        return {(term.functor, int(term.args[0])): p for term, p in answers.items() if p > 1e-14}


class AgainstProbLog(PricedTest):
    def test_random_networks_with_evidence(self):
        if not importlib.util.find_spec("problog"):
            (self.fail if os.environ.get("CI") else self.skipTest)("problog is not installed")
        for seed in seeds(8):
            random = Random(seed)
            network = Network(random)
            for _ in range(2):
                doubts = sorted(fact for fact, p in network.by_problog().items()
                                if p < 0.999 and fact[0] in "fgh")
                if doubts:
                    network.observe(*random.choice(doubts), random.random() < 0.5)
            with self.subTest(seed=seed):
                self.recreate(network.for_varve())
                ticks = network.ticks.splitlines()
                random.shuffle(ticks)
                for some in ticks[:2], ticks[2:]:
                    self.varve("load", "db", "tick=" + self.write("ticks.vl", "\n".join(some)),
                               tiny=seed % 2 == 1)
                rows = self.records(";".join(f"SELECT '{name}', * FROM probable.{name}"
                                             for name in network.names))
                self.assert_close({row[:2]: row[2] for row in rows}, network.by_problog(),
                                  network.for_varve())


BEGINS = [0.9, 0.07, 0.03]
MOVES = [[0.95, 0.04, 0.01], [0.13, 0.8, 0.07], [0.25, 0.05, 0.7]]
SHOWS = [[0.85, 0.12, 0.03], [0.3, 0.59, 0.11], [0.06, 0.21, 0.73]]
STATES = range(3)
HIDDEN = """
partition by host.
weigh chance(p).
input   seen(at: time, host: int, symptom: int).
input   begins(state: int, p: float).
input   moves(before: int, after: int, p: float).
input   shows(state: int, symptom: int, p: float).
derived state(at: time, host: int, state: int).
derived chance(at: time, host: int, of: text, p: float).
one(state(T, H, Q) sth begins(Q, _)) :- seen(T, H, _).
chance(T, H, "begin", P) :- state(T, H, Q), not (seen(S, H, _), S < T), begins(Q, P).
chance(T, H, "move", P) :- state(T, H, Q), state(S < T, H, Before), moves(Before, Q, P).
chance(T, H, "show", P) :- state(T, H, Q), seen(T, H, Symptom), shows(Q, Symptom, P).
""" + "".join(f"begins({q}, {BEGINS[q]}). moves({q}, {r}, {MOVES[q][r]}). "
              f"shows({q}, {r}, {SHOWS[q][r]}).\n" for q in STATES for r in STATES)


def normalised(weights):
    return [weight / sum(weights) for weight in weights]


def forward_backward(symptoms):
    """The probabilities of the states at each step."""
    forward, backward, prior = [], [[1, 1, 1]], BEGINS
    for symptom in symptoms:
        forward.append(normalised([prior[q] * SHOWS[q][symptom] for q in STATES]))
        prior = [sum(forward[-1][q] * MOVES[q][r] for q in STATES) for r in STATES]
    for symptom in reversed(symptoms[1:]):
        backward.append(normalised([sum(MOVES[q][r] * SHOWS[r][symptom] * backward[-1][r]
                                        for r in STATES) for q in STATES]))
    return [normalised([before[q] * after[q] for q in STATES])
            for before, after in zip(forward, reversed(backward))]


def viterbi(symptoms):
    """The logarithm of the likeliest path's weight."""
    prior = list(map(math.log, BEGINS))
    for symptom in symptoms:
        best = [prior[q] + math.log(SHOWS[q][symptom]) for q in STATES]
        prior = [max(best[q] + math.log(MOVES[q][r]) for q in STATES) for r in STATES]
    return max(best)


class HiddenMarkovModel(PricedTest):
    def change(self, verb, facts, **options):
        self.log = self.log | facts if verb == "load" else self.log - facts
        text = "".join(f"seen{fact}.\n" for fact in sorted(facts))
        self.varve(verb, "db", f"seen={self.write('seen.vl', text)}", **options)

    def check(self, steps):
        expected, likeliest = {}, {}
        for host in 0, 1:
            times, _, symptoms = zip(*sorted(fact for fact in self.log if fact[1] == host))
            likeliest[host] = viterbi(symptoms) / steps
            expected |= {(time, host, q): shares[q] for q in STATES
                         for time, shares in zip(times, forward_backward(symptoms))}
        self.assert_close(dict(self.records(f"SELECT host, ln_weight / {steps} FROM varve_models "
                                            "WHERE model = 1")), likeliest)
        middle = steps // 2
        for test, passes in {"true": lambda at, host, q: True,
                             "host = 1": lambda at, host, q: host == 1,
                             "state = 2 AND at < 9": lambda at, host, q: q == 2 and at < 9,
                             f"at = {middle}": lambda at, host, q: at == middle,
                             f"at IN (3, {middle + 1})": lambda at, host, q: at in (3, middle + 1),
                             f"at > {steps - 3} AND host = 0":
                                 lambda at, host, q: at > steps - 3 and host == 0}.items():
            rows = self.records(f"SELECT * FROM probable.state WHERE {test}")
            wanted = {fact: share for fact, share in expected.items() if passes(*fact)}
            self.assert_close({row[:3]: row[3] for row in rows}, wanted, test)
            self.assertEqual(len(rows), len(wanted), test)

    def check_a_life(self, steps, **options):
        random, self.log = Random(steps), set()
        facts = [(time, host, random.choice([0, 0, 1, 2]))
                 for time in range(steps) for host in (0, 1)]
        late = {facts[steps], facts[5]}
        self.create(HIDDEN)
        for verb, some in (("load", set(facts[:-4]) - late), ("load", set(facts[-4:])),
                           ("load", late), ("retract", {facts[0], facts[steps + 7]})):
            self.change(verb, some, **options)
            self.check(steps)
        self.varve("verify", "db", "--deep")

    def test_across_tiny_blocks(self):
        self.check_a_life(40, tiny=True)

    def test_over_a_long_life(self):
        self.check_a_life(1500)


ODDS = """input offer(at: time, id: int, ratio: float).
derived odds(at: time, id: int, ratio: float).
weigh odds(ratio).
one(odds(T, I, R) sth offer(T, I, R)) :- offer(T, I, _).
"""


class Extremes(PricedTest):
    def test_a_million_factors_neither_underflow_nor_overflow(self):
        for factor in 1e-5, 1e5:
            self.recreate(f"""weigh odds(ratio), factor(ratio).
input go(at: time). input tick(at: time).
derived odds(at: time, ratio: int). derived factor(at: time, n: int, ratio: float).
odds(T, 1) or odds(T, 3) :- go(T).
fail :- odds(T, 1), odds(T, 3).
factor(T, N, {factor:f}) :- tick(T), odds(S < T, _), choose(N, 1..{5000 if factor < 1 else 50}).
go(0).""" + "".join(f"tick({time}).\n" for time in range(1, 201)))
            factors = 10 ** 6 if factor < 1 else 10 ** 4
            self.assert_close(dict(self.records("SELECT ratio, probability FROM probable.odds")),
                              {1: 0.25, 3: 0.75})
            [(logarithm,)] = self.records("SELECT ln_weight FROM varve_models WHERE model = 1")
            self.assertAlmostEqual(logarithm, math.log(3) + factors * math.log(factor), 5)

    def test_an_outsider_of_many_magnitudes_wins_when_the_favourite_closes(self):
        self.create("""weigh odds(ratio).
input tick(at: time). input closed(at: time).
derived side(at: time, n: int). derived odds(at: time, ratio: float).
one(side(T, N) sth choose(N, 0..2)) :- tick(T), T == 0.
odds(T, 0.001) :- tick(T), side(S < T, N), N > 0.
odds(T, 3.0) :- side(T, 2).
fail :- closed(T), side(S < T, 0).
""" + "".join(f"tick({time}).\n" for time in range(2000)))
        query = "SELECT n, probability FROM probable.side"
        self.assert_close(dict(self.records(query)), {0: 1, 1: 0, 2: 0})
        self.varve("load", "db", "closed=" + self.write("closed.vl", "closed(2000)."))
        self.assert_close(dict(self.records(query)), {1: 0.25, 2: 0.75})

    def test_weights_that_are_all_0_give_null_and_a_warning(self):
        weightless = "offer(1, 1, 0.0). offer(2, 1, 0.5). offer(2, 1, 2.0). offer(1, 2, 4.0)."
        for partition, other in ("", ""), ("partition by id.", "1.0"):
            self.recreate(partition + ODDS + weightless)
            for table in "probable.odds", "varve_models":
                with self.subTest(partition=partition, table=table):
                    self.assertRegex(self.messages("sql", "db", f"SELECT probability FROM {table}"),
                                     "warning: .*weigh")
            self.assertEqual(self.rows("SELECT id, probability FROM probable.odds"),
                             [("1", "")] * 3 + [("2", other)])
            self.varve("load", "db", "offer=" + self.write("offer.vl", "offer(1, 1, 1.0)."))
            self.assertEqual(self.messages("sql", "db", "SELECT * FROM probable.odds"), "")

    def test_a_negative_weight_is_an_error_that_names_its_place(self):
        for item in "odds", "offer":
            with self.subTest(item):
                self.recreate(ODDS.replace("weigh odds", f"weigh {item}") + "offer(1, 1, 0.5).")
                offer = "offer=" + self.write("offer.vl", "offer(1, 1, -0.5).")
                message = self.messages("load", "db", offer, status=1)
                self.assertIn("a weight is negative", message)
                self.assertIn("rules.vl:3:7", message)
                self.varve("retract", "db", offer)
                self.assertEqual(self.records("SELECT probability FROM probable.odds"), [(1,)])

    def test_probable_needs_weigh_and_follows_a_change_of_program(self):
        text = ODDS + "offer(1, 1, 1.0). offer(1, 1, 3.0)."
        query = "SELECT ratio, probability FROM probable.odds"
        self.create(text.replace("weigh odds(ratio).", ""))
        self.assertIn("weigh", self.messages("sql", "db", query, status=1))
        for item, share in ("odds", 0.25), ("offer", 0.5):
            self.varve("program", "db",
                       self.write("rules.vl", text.replace("weigh odds", f"weigh {item}")))
            self.assert_close(dict(self.records(query)), {1: share, 3: 1 - share})
