"""What `why` says of patterns, and of what ruled a fact out, is what clingo finds."""

import re
from collections import Counter
from contextlib import suppress
from functools import partial
from random import Random

from additions import RichProgram
from harness import seeds
from oracle import (OracleTest, TooMany, as_clingo, clingo, encoding, expected_models, parse_facts,
                    parse_models)
from partitioned import PartitionedProgram
from priced import doubtful_program
from programs import TEXT, Program, Twin, atom, same
from test_why import LINE, ground_fact

FIRING = re.compile(r"^([│ ]*)[├└]─ rules\.vl:\d+:\d+: (.*)  \[fires (?:at (\d+)|before.*)\]\n"
                    r"((?:\1[│ ]  .*\n)*)", re.MULTILINE)
STATIC = -9  # Stands for the time of a static `fail` rule.


def aimed_failure(program, fact, delay):
    """A `fail` rule that an `e` fires after that delay, if facts like this one have held."""
    name, time, _, *rest = fact
    past = atom(name, same("S"), same("K"), *map(program.constant, rest))
    start, window = f"e(T, K), T == {time + delay}", f"S <= T, S >= T - {delay}"
    least = program.random.randint(1, 2)
    bodies = [
        Twin(*(f"{start}, {text}, {window}" for text in past)),
        Twin(*(f"{start}, not {text.replace('(S,', f'(T - {delay},')}" for text in past)),
        Twin(f"{start}, count(N sth ({past.varve}, S <= T)), N >= {least}",
             f"{start}, #count {{ S : {past.clingo}, S <= T }} >= {least}"),
        Twin(*(f"{text.replace('(S,', '(T,')}, {text}, S < T" for text in past))]
    body = program.random.choice(bodies)
    return Twin(f"fail :- {body.varve}.", f"failed(T) :- {body.clingo}.")


def random_program(random, seed):
    """One with choices, and with `fail` rules that bear on those."""
    while True:
        kind = [PartitionedProgram, partial(Program, choices=True),
                partial(RichProgram, choices=True)][seed % 3]
        program = kind(random, revisions=seed % 5 == 0, times=8, values=2)
        facts = {program.fact() for _ in range(random.randint(6, 12))}
        with suppress(TooMany):
            models = expected_models(program, facts) or [frozenset()]
            doubtful = sorted(fact for fact in frozenset.union(*models)
                              - frozenset.intersection(*models) if len(fact) > 2)
            for fact in random.sample(doubtful, min(len(doubtful), 2)):
                delay = random.choice([0, 1, 3, 9])
                program.rules.append(aimed_failure(program, fact, delay))
                facts.add(("e", fact[1] + delay, fact[2]))
            if doubtful:
                return program, facts, expected_models(program, facts)


class Candidates:
    """The program with its `fail` rules disarmed, whose models are all the candidates."""

    def __init__(self, program, facts):
        self.program = program
        self.revises = any("revise(" in rule.clingo for rule in program.rules)
        self.text = self.disarmed(encoding(program, facts, None)[0]) + as_clingo(facts)

    @staticmethod
    def disarmed(text):
        return re.sub(r"(?m)^:- ", f"failed({STATIC}) :- ", text)

    def facts(self):
        """Those that some candidate has, before any rule has closed it."""
        shown = "#show.\n" + "\n".join(
            f"#show {fact} : {fact}, T <= clock, #count {{ S : ended(S), S < T }} = 0."
            for name, arity in self.program.arity.items() if name not in self.program.inputs
            for fact in [f"{name}(T, {', '.join('XY'[:arity])})"])
        return parse_facts(clingo(self.text + shown, "--enum-mode=brave", "--quiet=1")[0])

    def has_one(self, facts, rule, time):
        """Whether one has all these facts, and makes that rule fire at that time."""
        twin = next(twin for twin in self.program.rules if rule in twin.varve)
        fires = self.disarmed(twin.clingo).replace("failed(", "fired(")
        demands = as_clingo([*facts, ("fired", time)]).replace("\n", "\n:- not ")
        return bool(clingo(f"{self.text}\n{fires}{demands}"))


class RuledOut(OracleTest):
    def setUp(self):
        super().setUp()
        self.seen = Counter()

    def init(self, text):
        self.database = f"db{sum(self.seen.values())}"
        self.seen["programs"] += 1
        self.varve("init", self.database, self.write("rules.vl", text), tiny=True)

    def ask(self, questions, *options):
        script = "".join(f".why {question.strip()}\nSELECT 'cut';\n" for question in questions)
        output = self.varve("shell", self.database, *options, feed=script, tiny=True)
        return output.split("'cut'\ncut\n")[:-1]

    def check_firings(self, answer, candidates, subject):
        firings = FIRING.findall(answer)
        self.assertTrue(firings)
        self.assertTrue("not kept" not in answer or "history begins" in answer)
        for _, rule, time, body in firings if not candidates.revises else ():
            cited = [fact for _, text, _ in LINE.findall(body) if (fact := ground_fact(text))]
            self.assertTrue(candidates.has_one([*subject, *cited], rule, int(time or STATIC)), rule)
            self.seen["fired later"] += any(int(time or STATIC) > fact[1] for fact in subject)
            self.seen["cited"] += len(cited)

    def check_impossible_facts(self, random, program, candidates, models, since=0):
        lost = sorted(fact for fact in candidates.facts() - frozenset.union(*models)
                      if fact[1] >= since)
        lost = random.sample(lost, min(len(lost), 4))
        for fact, answer in zip(lost, self.ask(program.written([fact]) for fact in lost),
                                strict=True):
            with self.subTest(fact=fact, answer=answer):
                self.assertIn("every candidate that had it was closed  [ruled out]", answer)
                self.check_firings(answer, candidates, [fact])
                self.seen["ruled out"] += 1
                self.seen["after forgetting"] += "history begins" in answer

    def check_one_model(self, random, program, candidates, models):
        """For facts that only other models have. There are no entities and no revisions."""
        listed = parse_models(self.varve("models", self.database))
        number = random.randrange(len(listed))
        own = listed[number]
        others = sorted(fact for fact in frozenset.union(*models) - own if fact[0][0] == "p")
        others = random.sample(others, min(len(others), 4))
        answers = self.ask((program.written([fact]) for fact in others), "--model", str(number + 1))
        for fact, answer in zip(others, answers, strict=True):
            def past(model):
                return {f for f in model if f[0] in "scd" or f[1] < fact[1]}
            with self.subTest(fact=fact, answer=answer):
                is_open = any(fact in model and past(model) == past(own) for model in models)
                self.assertEqual("[chosen otherwise]" in answer, is_open)
                self.assertNotIn("[ruled out]", answer)
                self.seen["chosen otherwise"] += is_open
                if "[ruled out here]" in answer:
                    self.check_firings(answer, candidates, [fact])
                    self.seen["ruled out here"] += 1

    def test_the_cited_rule_closes_a_candidate_with_the_cited_facts(self):
        for seed in seeds(40):
            random = Random(seed)
            program, facts, models = random_program(random, seed)
            text = program.text() + program.written(sorted(facts))
            candidates = Candidates(program, facts)
            with self.subTest(seed=seed, text=text):
                self.init(text)
                if not models:
                    self.check_firings(self.ask(["fail"])[0], candidates, [])
                    self.seen["no model"] += 1
                    continue
                self.check_impossible_facts(random, program, candidates, models)
                if not isinstance(program, PartitionedProgram) and not candidates.revises:
                    self.check_one_model(random, program, candidates, models)
                if not candidates.revises:
                    since = min(3, max(fact[1] for fact in facts if fact[0] != "s"))
                    self.varve("forget", self.database, "--before", str(since), tiny=True)
                    self.check_impossible_facts(random, program, candidates, models, since)
        for kind in ("ruled out", "fired later", "cited", "no model", "chosen otherwise",
                     "after forgetting"):
            self.assertGreater(self.seen[kind], 0, kind)

    def check_pattern(self, pattern, answer, program, models):
        def matches(model):
            return {fact for fact in model if fact[0] == pattern[0] and
                    all(value in ("_", own) for value, own in zip(pattern, fact))}
        possible = matches(frozenset.union(*models))
        shown = ground_fact(answer.splitlines()[0].partition("  [")[0])
        self.assertEqual("[does not hold]" not in answer, bool(possible))
        self.seen["possible" if possible else "impossible"] += 1
        if not possible:
            return
        self.assertIn(shown, possible)
        if len(possible) == 1 or "That is about" not in answer:
            return
        self.assertIn(f"one of {len(possible)} that match", answer)
        self.assertEqual("A match is certain" in answer, all(map(matches, models)))
        if share := re.search(r"there is one in (\d+) of the (\d+) models", answer):
            self.assertEqual(int(share[1]) * len(models),
                             int(share[2]) * sum(bool(matches(model)) for model in models))
            self.seen["counted"] += 1
        if said := re.search(r"A match is possible.* Its probability is (\S+)\.", answer):
            self.assertAlmostEqual(
                float(said[1]), sum(program.weight(model) for model in models if matches(model))
                / sum(map(program.weight, models)), 5)
            self.seen["weighed"] += 1

    def test_patterns_and_costs(self):
        for seed in seeds(16):
            random = Random(seed)
            program, facts = doubtful_program(random, revises=seed % 5 == 1,
                                              is_partitioned=seed % 2 == 0)
            program.minimize(random.choice([0, True])) if seed % 4 in (1, 2) else program.weigh()
            everything = expected_models(program, facts)
            models = program.cheapest(everything, facts, program.within)
            text = program.text() + program.written(sorted(facts))
            doubtful = sorted(fact for fact in frozenset.union(*everything)
                              - frozenset.intersection(*everything) if len(fact) == 4)
            patterns = [(name, *("_" if random.random() < 0.5 else value for value in values))
                        for name, *values in random.choices(doubtful, k=8)]
            dear = sorted(set(doubtful) - frozenset.union(*models))[:4]
            with self.subTest(seed=seed, text=text):
                self.assertNotIn(TEXT, text)
                self.init(text)
                answers = self.ask(f"{name}({', '.join(map(str, values))})"
                                   for name, *values in patterns + dear)
                for pattern, answer in zip(patterns + dear, answers, strict=True):
                    with self.subTest(pattern=pattern, answer=answer):
                        self.check_pattern(pattern, answer, program, models)
                        if pattern in dear:
                            # Some model of the program without `within` has it.
                            self.assertRegex(answer, "too dear|`within`")
                            self.seen["too dear"] += "[too dear]" in answer
        for kind in ("impossible", "counted", "weighed", "too dear"):
            self.assertGreater(self.seen[kind], 1, kind)
