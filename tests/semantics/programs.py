"""Random stratified programs, each written both for Varve and for clingo.

Predicates have levels. At the rule time a body reads its head's level and below, and only below
under `not`, a comprehension or an aggregate; before the rule time it reads anything.
"""

from itertools import count
from typing import NamedTuple

INPUTS = {"e": 1, "f": 2}
TEXT = "value number "  # Too long for a word, so such values go through the pool.


class Twin(NamedTuple):
    varve: str
    clingo: str


def same(text):
    return Twin(text, text)


def joined(twins, varve=", ", clingo=", "):
    return Twin(varve.join(t.varve for t in twins), clingo.join(t.clingo for t in twins))


def atom(name, *arguments):
    inside = joined(arguments)
    return Twin(f"{name}({inside.varve})", f"{name}({inside.clingo})")


class Program:
    inputs = "efs"
    drivers = {"atom": 8, "now": 1, "step": 1}

    def __init__(self, random, choices=False, revisions=False, times=6, values=3):
        self.random, self.times, self.values = random, times, values
        self.textual = random.random() < 0.3
        self.horizon = random.random() < 0.3
        self.arity = INPUTS | {f"p{n}": random.choice([1, 1, 2]) for n in range(5)}
        self.level = {name: -1 if name in INPUTS else random.randrange(3) for name in self.arity}
        self.derived = [name for name in self.arity if name not in INPUTS]
        self.names = (f"V{n}" for n in count())
        self.rules = self.first_rules(choices)
        self.rules += [self.derivation([name], plain=True) for name in self.derived[:2]]
        self.rules += [self.any_derivation() for _ in range(random.randint(3, 6))]
        if choices:
            self.rules += [self.disjunction() for _ in range(random.randint(1, 2))]
            self.rules += [self.failure() for _ in range(random.randint(0, 2))]
        if revisions:
            self.rules += [self.revision(n) for n in range(random.randint(1, 2))]

    def text(self):
        kind = "text" if self.textual else "int"
        lines = ["horizon latest."] * self.horizon
        lines += [f"input s(x: {kind}). derived d(x: {kind}). derived c(x: {kind})."]
        for name, arity in self.arity.items():
            columns = "".join(f", {column}: {kind}" for column in "xy"[:arity])
            role = "input" if name in self.inputs else "derived"
            lines.append(f"{role} {name}(at: time{columns}).")
        return "\n".join(lines + [rule.varve for rule in self.rules]) + "\n"

    def fact(self):
        """A tuple of the predicate and its arguments, with the values as numbers."""
        name = self.random.choices(["e", "f", "s"], [6, 6, 1])[0]
        time = [] if name == "s" else [self.random.randrange(self.times)]
        return name, *time, *(self.number() for _ in range(INPUTS.get(name, 1)))

    def written(self, facts):
        def line(name, *arguments):
            time = [] if name == "s" else [same(str(arguments[0]))]
            return atom(name, *time, *map(self.constant, arguments[len(time):])).varve + ".\n"
        return "".join(line(*fact) for fact in facts)

    # Values.

    def chance(self, probability):
        return self.random.random() < probability

    def number(self):
        return self.random.randrange(self.values)

    def constant(self, number):
        return Twin(f'"{TEXT}{number}"' if self.textual else str(number), str(number))

    def as_number(self, variable):
        return f"to_int(substr({variable}, {len(TEXT) + 1}))" if self.textual else variable

    def as_value(self, varve, clingo):
        varve = f"({varve}) % {self.values}"
        return Twin(f'concat("{TEXT}", to_text({varve}))' if self.textual else varve,
                    f"({clingo}) \\ {self.values}")

    def known(self, bound):
        if bound and self.chance(0.85):
            return same(self.random.choice(bound))
        return self.constant(self.number())

    def fresh(self, bound):
        bound.append(next(self.names))
        return bound[-1]

    def knowns(self, name, bound):
        return [self.known(bound) for _ in range(self.arity[name])]

    def arguments(self, name, bound):
        """Adds the variables that they bind to `bound`."""
        return [self.known(bound) if self.chance(0.45 if bound else 0.15)
                else same(self.fresh(bound)) for _ in range(self.arity[name])]

    # Bodies.

    def readable(self, below):
        return self.random.choice([name for name in self.arity if self.level[name] < below])

    def comparison(self, bound):
        operator = self.random.choice(["<", "<=", "!=", "!=", ">="])
        return joined([same(self.random.choice(bound)), self.known(bound)], *[f" {operator} "] * 2)

    def timed_atom(self, bound, below, ranges=(None, 1, 3)):
        """An atom at or before the rule time, with its bounds; and the variables that it binds."""
        before = len(bound)
        strictly = self.chance(0.45)
        name = self.readable(9 if strictly else below)
        arguments = self.arguments(name, bound)
        if not strictly and self.chance(0.5):
            return [atom(name, same("T"), *arguments)], bound[before:]
        time = next(self.names)
        literals = [atom(name, same(time), *arguments),
                    same(f"{time} {'<' if strictly else '<='} T")]
        if back := self.random.choice(ranges):
            literals.append(same(f"{time} >= T - {back * max(1, self.times // 40)}"))
        return literals, [time, *bound[before:]]

    def inner_body(self, bound, level):
        local = list(bound)
        literals, variables = self.timed_atom(local, level)
        if local and self.chance(0.3):
            literals.append(self.comparison(local))
        if self.chance(0.2):
            name = self.readable(level)
            absent = atom(name, same("T"), *self.knowns(name, local))
            literals.append(joined([same("not"), absent], " ", " "))
        return joined(literals), variables, local

    def negation(self, bound, level):
        body, _, _ = self.inner_body(bound, level)
        return Twin(f"not ({body.varve})", f"#count {{ 1 : {body.clingo} }} = 0")

    def aggregate(self, bound, level):
        body, variables, local = self.inner_body(bound, level)
        kind = self.random.choice(["count", "sum", "min", "max", "collect"]) if local else "count"
        value, result = self.random.choice(local or ["0"]), next(self.names)
        terms = {"count": ["1", *variables], "sum": [value, *variables]}.get(kind, [value])
        function = "count" if kind == "collect" else kind
        of = "" if kind == "count" else f", {self.as_number(value)}"
        outcome = self.as_value(f"size({result})" if kind == "collect" else result, result)
        name = self.fresh(bound)
        return Twin(f"{kind}({result}{of} sth ({body.varve})), let({name}, {outcome.varve})",
                    f"{result} = #{function} {{ {','.join(terms)} : {body.clingo} }}, "
                    f"#inf < {result}, {result} < #sup, {name} = {outcome.clingo}")

    def comprehension(self, bound, level):
        strictly, latest = self.chance(0.6), self.chance(0.7)
        name, time, before = self.readable(9 if strictly else level), next(self.names), len(bound)
        arguments = joined(self.arguments(name, bound))
        until = f"{time} {'<' if strictly else '<='} T"
        first = until if latest else f"{time} {self.random.choice(['>', '>='])} T - 3"
        tests = [same(until)] * (not latest)
        if bound and self.chance(0.3):
            tests.append(self.comparison(bound))
        if self.chance(0.25):
            other = self.readable(9 if strictly else level)
            tests.append(atom(self.random.choice(["", "not "]) + other, same(time),
                              *self.knowns(other, bound)))
        candidate = ", ".join([f"{name}({time}, {arguments.clingo})", first,
                               *(test.clingo for test in tests)])
        rival = candidate
        for variable in [time, *bound[before:]]:
            rival = rival.replace(variable, f"R{variable[1:]}")
        return Twin(f"{name}({first}, {arguments.varve})"
                    + (f" sth ({joined(tests).varve})" if tests else ""),
                    f"{candidate}, #count {{ 1 : {rival}, "
                    f"R{time[1:]} {'>' if latest else '<'} {time} }} = 0")

    def driver(self, level, bound):
        kind = self.random.choices(list(self.drivers), self.drivers.values())[0]
        if kind == "atom":
            name = self.readable(0 if self.chance(0.35) else level + 1)
            return [atom(name, same("T"), *self.arguments(name, bound))]
        if kind == "now":
            return [same("now(T)")]
        name = self.readable(9)
        return [same("step(T, P)"), atom(name, same("P"), *self.arguments(name, bound))]

    def static_atom(self, bound):
        sign = self.random.choice(["", "", "not "])
        return atom(sign + self.random.choice("sdc"), self.known(bound))

    def body(self, level, extras):
        # Names of one length, so that none is part of another.
        self.names = (f"V{n}" for n in count(100))
        bound = []
        literals = self.driver(level, bound)
        for _ in range(extras):
            kind = self.random.choice(["join", "join", "static", "test", self.negation,
                                       self.negation, self.aggregate, self.comprehension])
            if kind == "join":
                literals += self.timed_atom(bound, level + 1, (1, 3))[0]
            elif kind == "static":
                literals.append(self.static_atom(bound))
            elif kind == "test":
                literals += [self.comparison(bound)] if bound else []
            else:
                literals.append(kind(bound, level))
        return literals, bound

    # Rules.

    def head(self, name, bound, time):
        def value():
            if bound and self.chance(0.2):
                variable = self.random.choice(bound)
                return self.as_value(f"{self.as_number(variable)} + 1", f"{variable} + 1")
            return self.known(bound)
        return atom(name, same(time), *(value() for _ in range(self.arity[name])))

    def heads_and_body(self, names, future, extras):
        delays = [self.random.randint(1, 3) if self.chance(future) else 0 for _ in names]
        present = [self.level[name] for name, delay in zip(names, delays) if not delay]
        literals, bound = self.body(min(present, default=9), extras)
        times = [f"T + {delay}" if delay else "T" for delay in delays]
        if bound and self.chance(0.15):
            # A time that depends on the data, and that may turn out to be the present.
            variable, order = self.random.choice(bound), ">" if delays[0] else ">="
            literals += [Twin(f"let(U, T + {self.as_number(variable)})", f"U = T + {variable}"),
                         same(f"U {order} T")]
            times[0] = "U"
        if set(times) != {"T"}:
            literals.append(same(f"T < {self.times + 1}"))
        return [self.head(name, bound, time) for name, time in zip(names, times)], literals

    def derivation(self, names, plain=False):
        heads, literals = self.heads_and_body(names, 0.2, 0 if plain else self.random.randint(1, 3))
        body = joined(literals)
        return Twin(f"{joined(heads, ' and ').varve} :- {body.varve}.",
                    " ".join(f"{head.clingo} :- {body.clingo}." for head in heads))

    def any_derivation(self):
        return self.derivation(self.random.choices(self.derived, k=1 + self.chance(0.15)))

    def disjunction(self):
        level = self.level[self.random.choice(self.derived)]
        peers = [name for name in self.derived if self.level[name] == level]
        names = self.random.choices(peers, k=2 + self.chance(0.25))
        heads, literals = self.heads_and_body(names, 0.3, self.random.randint(0, 2))
        rare = self.times // 2
        literals.append(Twin(f"T % {rare} == 1", f"T \\ {rare} == 1"))
        head, body = joined(heads, " or ", "; "), joined(literals)
        return Twin(f"{head.varve} :- {body.varve}.", f"1 {{ {head.clingo} }} :- {body.clingo}.")

    def guard(self, extras):
        """The body of a `fail` rule, which fires at one time in three at most."""
        literals, bound = self.body(9, extras)
        phase = self.random.randrange(3)
        return joined([*literals, Twin(f"T % 3 == {phase}", f"T \\ 3 == {phase}")]), bound

    def failure(self):
        body, _ = self.guard(self.random.randint(1, 2))
        return Twin(f"fail :- {body.varve}.", f"failed(T) :- {body.clingo}.")

    def revision(self, number):
        body, bound = self.guard(self.random.randint(0, 1))
        changes = []
        for sign in self.random.choice(["+", "+", "-", "-+", "+-"]):
            name = self.random.choice(list(INPUTS))
            changed = atom(name, same(self.random.choice(["T", "T", "T - 1"])),
                           *(self.known(bound) if sign == "+" else same(self.fresh(bound))
                             for _ in range(INPUTS[name])))
            # Asking only for what is not so yet makes repairs that can succeed.
            if sign == "-" or self.chance(0.9):
                body = joined([body, atom("not " * (sign == "+") + name,
                                          Twin(*(text[2:-1] for text in changed)))])
            changes.append(Twin(sign + changed.varve,
                                f"{'add' if sign == '+' else 'remove'}({changed.clingo})"))
        asked = joined(changes)
        return Twin(f"fail({asked.varve}) :- {body.varve}.",
                    f"revise(T, rule{number}({asked.clingo})) :- {body.clingo}.")

    def first_rules(self, choices):
        return [self.static_rule(choices)]

    def static_rule(self, choices):
        following = self.as_value(f"{self.as_number('X')} + 1", "X + 1")
        rules = [Twin(f"d({following.varve}) :- s(X), not s({following.varve}).",
                      f"d({following.clingo}) :- s(X), not s({following.clingo})."),
                 same(f"p0(1{', X' * self.arity['p0']}) :- d(X).")]
        if choices and self.chance(0.25):
            rules.append(Twin("c(X) or d(X) :- s(X).", "1 { c(X); d(X) } :- s(X)."))
            rules += [Twin("fail :- c(X), d(X).", ":- c(X), d(X).")] * self.chance(0.5)
        if choices and self.chance(0.2):
            first, second = (f"p0({time}{', X' * self.arity['p0']})"
                             for time in self.random.choices(range(self.times), k=2))
            rules.append(Twin(f"{first} or {second} :- s(X).",
                              f"1 {{ {first}; {second} }} :- s(X)."))
        return joined(rules, "\n", "\n")
