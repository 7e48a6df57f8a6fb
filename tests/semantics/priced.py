"""Random programs with `minimize ... within` and `weigh`, and what a listing says of their answers.

Every amount is a small multiple of 1/4, so sums and products are exact, and so are ties.
"""

import json
import math
import re
from contextlib import suppress
from typing import NamedTuple

from oracle import OracleTest, TooMany, expected_models, parse_models
from readings import ARITY, READINGS, STATICS, Full
from test_merging import Life, entity_of, varies

COLUMNS = {"y": 3, "value": 4, "weight": 2}
SHOW = "--show", ",".join([*ARITY, *STATICS])


class Plain(NamedTuple):
    """An item that counts a predicate's facts, or takes one of its columns."""

    source: str
    column: str = ""
    is_float = False

    def __str__(self):
        return f"{self.source}({self.column})" if self.column else self.source

    def text(self):
        return ""

    def amounts(self, model, given):
        if self.source == "revisions":
            return [1 for fact in model ^ given if fact[0] in "eqm"]
        return [fact[COLUMNS[self.column]] if self.column else 1
                for fact in model if fact[0] == self.source]

    def objective(self, level):
        terms = ", ".join("TXYV"[:1 + ARITY[self.source]])
        amount = {"": 1, "y": "Y", "value": "V"}[self.column]
        return [f"{amount}@{level}, {terms} : {self.source}({terms}), T <= clock"]


class Rated(NamedTuple):
    """An item of its own predicate, which looks up an amount for each fact of `source`."""

    name: str
    source: str
    rates: list
    is_float: bool

    def __str__(self):
        return f"{self.name}(amount)"

    def text(self):
        kind = "float" if self.is_float else "int"
        return (f"derived {self.name}(at: time, x: int, y: int, value: int, amount: {kind}?).\n"
                + "".join(f"{self.name}(T, K, J, V, {json.dumps(rate)}) :- "
                          f"{self.source}(T, K, J, V), (T + V + 8) % 4 == {number}.\n"
                          for number, rate in enumerate(self.rates)))

    def amounts(self, model, given):
        rates = [self.rates[(fact[1] + fact[4]) % 4] for fact in model if fact[0] == self.source]
        return [rate for rate in rates if rate is not None]

    def objective(self, level):
        return [f"{int(4 * rate)}@{level}, T, K, J, V : {self.source}(T, K, J, V), T <= clock, "
                f"(T + V + 8) \\ 4 = {number}" for number, rate in enumerate(self.rates) if rate]


class Priced(Full):
    """Its one revision only adds or only removes, so no chain passes a dearer input on its way to a
    model, and `within` is a filter of the listing."""

    def __init__(self, random, revises, is_partitioned):
        super().__init__(random, random.sample(READINGS, 2), revises)
        self.suits = self.is_partitioned == is_partitioned
        self.revised = re.findall(r"fail\([-+](\w)", "".join(rule.varve for rule in self.rules))
        self.statements = ["partition by x."] * self.is_partitioned
        self.costs, self.weights, self.within = [], [], None
        self.first_key = random.choice([0, 1, 2])  # So that `y` makes weights besides 0 and 1.

    def fact(self, name=None):
        fact = super().fact(name)
        return fact if fact[0] == "s" else (*fact[:3], fact[3] + self.first_key)

    def rated(self, name, floats, ints):
        is_float = self.chance(0.6)
        return Rated(name, self.random.choice("uurz"),
                     self.random.choices(floats if is_float else ints, k=4), is_float)

    def input_items(self):
        settled = [] if self.is_partitioned else [Plain("q", "y"), Plain("w", "weight")]
        return settled + [Plain(name, "y") for name in self.revised] * 2

    def minimize(self, within):
        """`within` is None, 0, or True for some more."""
        items = [Plain("u", "value"), Plain("v"), Plain("r"), *map(Plain, self.revised),
                 *(self.rated(f"fee{n}", [0.0, 0.25, 1.5, 2.0, None], [0, 1, 2, 5, None])
                   for n in range(4)), *(i for i in self.input_items() if i.source != "w")]
        self.costs = self.random.sample(items, self.random.choice([1, 1, 2, 3]))
        if self.revised and self.chance(0.7):
            self.costs[self.random.randrange(len(self.costs))] = Plain("revisions")
        more = [0.25, 1.5, 2] if self.costs[-1].is_float else [1, 2, 3]
        self.within = self.random.choice(more) if within else within

    def weigh(self):
        zero = self.chance(0.35)
        self.weights = [self.rated(f"odds{n}", [0.25, 0.5, 1.5, 2.0, None] + [0.0] * zero,
                                   [1, 2, 3, None] + [0] * zero)
                        for n in range(self.random.choice([1, 1, 2]))]
        self.weights += [Plain("u", "value")] * (zero and self.chance(0.3))
        if self.input_items() and self.chance(0.7):
            self.weights.append(self.random.choice(self.input_items()))

    def text(self, within=True):
        text = super().text() + "".join(item.text() for item in self.costs + self.weights)
        if self.costs:
            bound = f" within {self.within}" * (within and self.within is not None)
            text += f"minimize {', '.join(map(str, self.costs))}{bound}.\n"
        return text + f"weigh {', '.join(map(str, self.weights))}.\n" * bool(self.weights)

    def objective(self):
        terms = [term for level, item in enumerate(reversed(self.costs), 1)
                 for term in item.objective(level)]
        return f"#minimize {{ {'; '.join([*terms, '0@0'])} }}."

    def cost(self, model, given):
        return [sum(item.amounts(model, given)) for item in self.costs]

    def weight(self, model):
        return math.prod(amount for item in self.weights for amount in item.amounts(model, None))

    def entities(self):
        return (0, 1) if self.is_partitioned else (None,)

    def part(self, facts, entity):
        return frozenset(fact for fact in facts
                         if entity is None or fact[0] not in "sw" and entity_of(fact) == entity)

    def cheapest(self, models, given, slack):
        """Of whole models, those whose part of each entity is at most `slack` dearer."""
        for entity in self.entities() if models and slack is not None else ():
            costs = {model: self.cost(self.part(model, entity), self.part(given, entity))
                     for model in models}
            *first, last = min(costs.values())
            models = {model for model in models if costs[model] <= [*first, last + slack]}
        return models

    def best(self, models, given):
        if self.costs:
            return self.cheapest(models, given, 0)
        for entity in self.entities():
            weights = {model: self.weight(self.part(model, entity)) for model in models}
            models = {model for model in models if weights[model] == max(weights.values())}
        return models


def doubtful_program(random, revises, is_partitioned):
    while True:
        program = Priced(random, revises, is_partitioned)
        facts = program.facts()
        with suppress(TooMany):
            models = expected_models(program, facts) if program.suits else ()
            if len(models) >= 8 and varies(models, "eqm") == revises:
                return program, facts


class PricedTest(OracleTest):
    def records(self, query, *options):
        lines = self.varve("sql", "db", query, "--format", "jsonl", *options).splitlines()
        return [tuple(json.loads(line).values()) for line in lines]

    def assert_close(self, found, expected, context=None):
        """Two dictionaries of numbers and nulls."""
        self.assertEqual(found.keys(), expected.keys(), context)
        for key, value in expected.items():
            if None in (value, found[key]):
                self.assertEqual(found[key], value, f"{key}\n{context}")
            else:
                self.assertAlmostEqual(found[key], value, 9, f"{key}\n{context}")

    def live(self, random, program, facts):
        """Takes the program through a life. Returns that, all its models, and those that stay."""
        life = Life(self, random, program, 1, among=facts)
        for _ in range(2):
            life.step()
        self.check_listing(life)
        while life.waiting:
            life.step()
        models, kept = self.check_listing(life)
        self.varve("verify", "db", "--deep")
        if kept:
            self.check_answers(life, kept)
            self.check_answers(life, program.best(kept, life.facts), "--best")
        return life, models, kept

    def check_listing(self, life):
        life.command("run", finish=True)
        models = expected_models(life.program, life.facts, life.until)
        kept = life.program.cheapest(models, life.facts, life.program.within)
        self.assert_models(self.varve("models", "db", *SHOW), kept, life)
        return models, kept

    def solve(self, life, *options):
        """The same program and facts in one go, without `within`."""
        program = life.program
        times = [fact[1] for fact in life.facts if fact[0] not in STATICS]
        clock = ["--until", str(max(life.until or 0, *times))] * program.horizon
        text = program.text(within=False) + program.written(life.facts)
        return self.varve("solve", self.write("whole.vl", text), *SHOW, *clock, *options)

    def check_answers(self, life, models, *options):
        program, context = life.program, f"{options}\n{life}"
        self.assertRegex(self.varve("models", "db", "--count", *options),
                         rf"^// {len(models)} model", context)
        tables = {"certain": frozenset.intersection(*models), "possible": frozenset.union(*models)}
        query = ";".join(f"SELECT '{schema}', '{name}', * FROM {schema}.{name}"
                         for schema in tables for name in [*ARITY, *STATICS])
        self.assertCountEqual(self.records(query, *options),
                              [(name, *fact) for name in tables for fact in tables[name]], context)
        for entity in program.entities():
            own = {program.part(model, entity) for model in models}
            # An entity that makes no choice is not in `varve_models`.
            if len(own) > 1 or any(fact[0] == "u" for model in own for fact in model):
                self.check_order(life, entity, own, options)
                self.check_why(life, entity, own, options)
        if program.weights:
            self.check_probable(life, models, options)

    def shares(self, program, own):
        total = sum(map(program.weight, own))
        return {model: program.weight(model) / total if total else None for model in own}

    def probability(self, shares, fact):
        if None not in shares.values():
            return sum(share for model, share in shares.items() if fact in model)

    def check_order(self, life, entity, own, options):
        program, context = life.program, f"entity {entity} {options}\n{life}"
        chosen = [*SHOW, *options, *["--entity", str(entity)] * program.is_partitioned]
        listed = [program.part(model, entity)
                  for model in parse_models(self.varve("models", "db", *chosen))]
        self.assertCountEqual(listed, own, context)
        ranks = [(program.cost(model, program.part(life.facts, entity)), -program.weight(model))
                 for model in listed]
        self.assertEqual(ranks, sorted(ranks), context)
        number = life.random.randint(1, len(listed))
        [model] = parse_models(self.varve("models", "db", "--model", str(number), *chosen))
        self.assertEqual(program.part(model, entity), listed[number - 1], context)

        columns = ["cost"] * bool(program.costs)
        columns += ["probability", "ln_weight"] * bool(program.weights)
        rows = self.records(f"SELECT {', '.join(columns)} FROM varve_models"
                            + f" WHERE x = {entity}" * program.is_partitioned, *options)
        if program.costs:
            self.assertEqual([json.loads(row[0]) for row in rows], [r[0] for r in ranks], context)
        if program.weights:
            shares = self.shares(program, own)
            self.assert_close({n: row[-2] for n, row in enumerate(rows)},
                              {n: shares[model] for n, model in enumerate(listed)}, context)
            self.assert_close({n: row[-1] for n, row in enumerate(rows)},
                              {n: math.log(-rank[1]) if rank[1] else None
                               for n, rank in enumerate(ranks)}, context)

    def check_why(self, life, entity, own, options):
        if len(own) == 1:
            return
        fact = life.random.choice(sorted(frozenset.union(*own) - frozenset.intersection(*own)))
        context = f"{fact} {options}\n{life}"
        proof = self.varve("why", "db", life.program.written([fact]), *options)
        self.assertIn(f"it holds in {sum(fact in model for model in own)} of the {len(own)} ",
                      proof, context)
        said = re.search(r"Its probability is (\S+)\.", proof)
        expected = self.probability(self.shares(life.program, own), fact)
        self.assertEqual(bool(said), bool(life.program.weights) and expected is not None, context)
        if said:
            self.assertAlmostEqual(float(said[1]), expected, 5, context)

    def check_probable(self, life, models, options):
        program, expected = life.program, {}
        names = [*"uvrzh", *program.revised] if program.is_partitioned else [*ARITY, *STATICS]
        for entity in program.entities():
            own = {program.part(model, entity) for model in models}
            shares = self.shares(program, own)
            expected |= {fact: self.probability(shares, fact)
                         for fact in frozenset.union(*own) if fact[0] in names}
        first = life.random.randrange(program.times)
        last, key = first + life.random.randrange(4), life.random.randrange(2)
        for test, passes in (("true", lambda fact: True),
                             (f"at >= {first}", lambda fact: fact[1] >= first),
                             (f"at BETWEEN {first} AND {last} AND x = {key}",
                              lambda fact: first <= fact[1] <= last and fact[2] == key)):
            asked = [name for name in names if test == "true" or name in ARITY]
            rows = self.records(";".join(f"SELECT '{name}', * FROM probable.{name} WHERE {test}"
                                         for name in asked), *options)
            wanted = {fact: share for fact, share in expected.items()
                      if fact[0] in asked and passes(fact)}
            context = f"{test} {options}\n{life}"
            self.assert_close({row[:-1]: row[-1] for row in rows}, wanted, context)
            self.assertEqual(len(rows), len(wanted), context)
