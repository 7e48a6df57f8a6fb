"""Random programs that read uncertain facts in each of the ways that let paths meet again.

Each `e(T, K, J)` is a doubt, answered by a choice of `u(T, K, J, X)`: K is the entity, J a further
key and X the value. A rule reads `u` when a `q` asks, and writes what it saw into `r(T, K, J, V)`,
so a state that holds too little shows in the models. `m` and the uncertain `v` are anchors.
"""

import re
from itertools import count

from programs import Twin, joined

ARITY = {"e": 2, "q": 2, "m": 2, "u": 3, "v": 2, "r": 3, "z": 3}
STATICS = {"s": "input s(x: int).", "w": "input w(value: int, weight: int).",
           "h": "derived h(x: int, y: int)."}


def plain(text):
    return Twin(text, text.replace("%", "\\").replace("==", "="))


def body(*parts):
    return joined([plain(part) if isinstance(part, str) else part for part in parts if part])


def rule(head, *parts):
    literals = body(*parts)
    return Twin(f"{head} :- {literals.varve}.", f"{head} :- {literals.clingo}.")


def either(first, second, *parts):
    literals = body(*parts)
    return Twin(f"{first} or {second} :- {literals.varve}.",
                f"1 {{ {first}; {second} }} :- {literals.clingo}.")


def let(name, value):
    return Twin(f"let({name}, {value})", f"{name} = {value}")


ONE = let("V", 1)


def named(text):
    """Gives each `_` a name."""
    numbers = count()
    return re.sub("_", lambda _: f"N{next(numbers)}", text)


def absent(*parts):
    inner = body(*parts)
    return Twin(f"not ({inner.varve})", f"#count {{ 1 : {inner.clingo} }} = 0")


def latest(comprehension, sth=""):
    """Its own time is fresh, and so are X, Y and I."""
    name, time, order, rest = re.fullmatch(r"(\w+)\((\w+) (<=? [^,]+), (.*)\)",
                                           comprehension).groups()
    found = body(f"{name}({time}, {rest}), {time} {order}", sth).clingo
    rival = re.sub(rf"\b({time}|X|Y|I)\b", r"R\1", found)
    return Twin(comprehension + f" sth ({sth})" * bool(sth),
                f"{found}, #count {{ 1 : {rival}, R{time} > {time} }} = 0")


def total(kind, value, *parts):
    """Binds V to an int: the size of a `collect`, and twice an `avg` rounded down."""
    inner = body(*parts)
    solutions = named(inner.clingo)
    each = ",".join(sorted(set(re.findall(r"\b[A-Z]\w*", solutions))))
    counted, summed = (f"#{function} {{ {term},{each} : {solutions} }}"
                       for function, term in (("count", 1), ("sum", value)))
    sth = f"sth ({inner.varve})"
    if kind == "count":
        return Twin(f"count(V {sth})", f"V = {counted}")
    if kind == "sum":
        return Twin(f"sum(V, {value} {sth})", f"V = {summed}")
    if kind == "avg":
        return Twin(f"avg(Mean, {value} {sth}), let(V, floor(2 * Mean))",
                    f"Sum = {summed}, Count = {counted}, Count > 0, V = 2 * Sum / Count")
    values = f"{{ {value} : {solutions} }}"
    if kind == "collect":
        return Twin(f"collect(Set, {value} {sth}), let(V, size(Set))", f"V = #count {values}")
    if kind == "count_distinct":
        return Twin(f"count_distinct(V, {value} {sth})", f"V = #count {values}")
    return Twin(f"{kind}(V, {value} {sth})", f"V = #{kind} {values}, #inf < V, V < #sup")


class Reader:
    """Makes the rules of one reading. ROWS says which there are."""

    def __init__(self, random, head, drivers):
        self.pick, self.head, self.drivers = lambda *all: random.choice(all), head, drivers
        self.key = self.pick("J", "_")
        self.before = self.pick("S < T", "S <= T")
        self.any, self.one = f"u(S, K, {self.key}, X)", f"u(S, K, {self.key}, 1)"

    def asks(self, *parts):
        return [rule(f"{self.head}(T, K, J, V)", self.pick(*self.drivers), *parts)]

    def window(self):
        return f"{self.pick('T - 3 <= S', 'T - S <= 3', 'S > T - 3', 'S + 2 >= T')}, {self.before}"

    def last(self, sth=""):
        return latest(f"u({self.before}, K, {self.key}, X)", sth)

    def anchor(self, kind, key=None):
        """Binds A."""
        start = f"A {self.pick('<', '<=')} T, K, {key or self.pick(self.key, '_')}"
        return latest({"settled": f"m({start})", "uncertain": f"v({start})",
                       "itself": f"u({start}, 0)"}[kind])

    def since(self, kind=None, key=None):
        """The anchor, and the bounds of S."""
        kind = kind or self.pick("settled", "settled", "uncertain", "itself")
        return self.anchor(kind, key), f"{self.pick('A < S', 'A <= S', 'S > A')}, {self.before}"

    def shows_since(self, kind):
        anchor, bounds = self.since(kind)
        return self.asks(anchor, self.any, bounds, let("V", "X"))

    def keyed_since(self):
        anchor, bounds = self.since(key="J")
        return self.asks(anchor, "u(S, K, J, V)", bounds)

    def none_since(self):
        anchor, bounds = self.since()
        return self.asks(anchor, absent(self.one, bounds), ONE)

    def totals(self, kind, is_since, is_joined=False):
        anchor, bounds = self.since() if is_since else ("", self.before)
        if is_joined:
            return self.asks(anchor, total(kind, "W", self.any, "w(X, W)", bounds))
        value, test = self.pick(("X", ""), ("X + 1", ""), ("2 * X", "X > 0"))
        if kind == "count":
            test = self.pick("X == 1", "X != 1", "s(X)")
        return self.asks(anchor, total(kind, value, self.any, test, bounds))


def totals(kind, is_since, is_joined=False):
    return lambda r: r.totals(kind, is_since, is_joined)


def joined_total(is_since):
    return lambda r: r.totals(r.pick("count", "sum", "min", "max", "avg"), is_since, True)


KINDS = ("count", "sum", "min", "max", "avg")
ROWS = {
    "not at all": {
        "at the rule time": lambda r: r.asks(f"u(T, K, {r.key}, V)"),
    },
    "window": {
        "plain": lambda r: r.asks(r.any, r.window(), let("V", "X")),
        "with its time": lambda r: r.asks(r.one, r.window(), let("V", "T - S")),
        "a fixed distance": lambda r: r.asks(f"u(T - {r.pick(1, 1, 2)}, K, {r.key}, V)"),
        "in not": lambda r: r.asks(absent(r.one, r.window()), ONE),
        "in count": lambda r: r.asks(total("count", "", r.one, r.window())),
        "in sum": lambda r: r.asks(total(r.pick("sum", "sum", "max"), "X + 1", r.any, r.window())),
    },
    "latest": {
        "plain": lambda r: r.asks(latest(f"u({r.before}, K, _, X)"), let("V", "X")),
        "for each key": lambda r: r.asks(latest(f"u({r.before}, K, J, X)"), let("V", "X")),
        "with its key": lambda r: r.asks(latest(f"u({r.before}, K, I, X)"), let("V", "3 * I + X")),
        "with its time": lambda r: r.asks(r.last(), let("V", "3 * (T - S) + X")),
        "filtered": lambda r: r.asks(r.last(r.pick("X > 0", "s(X)", "not s(X)")),
                                     let("V", r.pick("X", "S"))),
        "tested afterwards": lambda r: r.asks(r.last(), r.pick("X == 1", "T - S <= 2, X > 0"), ONE),
    },
    "ever": {
        "plain": lambda r: r.asks(r.any, r.before, let("V", "X")),
        "in not": lambda r: r.asks(absent(r.one, r.before), ONE),
        "in a set": lambda r: r.asks(total(r.pick("collect", "count_distinct"), "X", r.any,
                                           r.before)),
        "with a test": lambda r: r.asks("u(S, K, I, X)", r.before,
                                        r.pick("X != I", "X + I > 0", "X > J"), let("V", "I")),
        "joined": lambda r: r.asks(r.any, r.before, r.pick("w(X, V)", "s(X), w(X, V)")),
    },
    "since or at": {
        "since a settled fact": lambda r: r.shows_since("settled"),
        "since an uncertain fact": lambda r: r.shows_since(r.pick("uncertain", "itself")),
        "for each key": Reader.keyed_since,
        "in not": Reader.none_since,
        "at a settled fact": lambda r: r.asks(r.anchor("settled"), f"u(A, K, {r.key}, V)"),
        "at an uncertain fact": lambda r: r.asks(r.anchor(r.pick("uncertain", "itself")),
                                                 f"u(A, K, {r.key}, V)"),
        "at the last step": lambda r: r.asks("step(T, P)", f"u(P, K, {r.key}, V)"),
    },
    "aggregate": {
        **{f"{kind} ever": totals(kind, False) for kind in KINDS},
        **{f"{kind} since": totals(kind, True) for kind in KINDS},
        "joined ever": joined_total(False),
        "joined since": joined_total(True),
    },
    # These keep every fact that passes their tests, but only the columns that they use.
    "any other way": {
        "each time": lambda r: r.asks(f"u(V, K, {r.key}, _)", "V < T"),
        "some times": lambda r: r.asks("u(S, K, V, _)", "S < T, (T - S) % 2 == 1"),
        "a sum of times": lambda r: r.asks(total("sum", "S", "u(S, K, 1, _)", r.before)),
        "by the rule's key": lambda r: r.asks("u(S, K, I, X)", "I == 1, X == 1, S < T, S % 2 == J",
                                              ONE),
    },
    "waiting": {
        "facts": lambda r: [rule(f"{r.head}(T + {r.pick(1, 3)}, K, J, X)", "u(T, K, J, X)")],
        "facts for a computed time": lambda r: [
            rule(f"{r.head}(U, K, J, 0)", "u(T, K, J, X)", let("U", "T + 1 + X"), "U > T")],
        "choices": lambda r: [either(f"{r.head}(T + {r.pick(0, 1)}, K, J, 0)",
                                     f"{r.head}(T + 2, K, J, {r.pick(0, 1)})",
                                     "u(T, K, J, 1), T % 2 == 1")],
        "a rule with a deadline": lambda r: [
            rule(f"{r.head}(T + 2, K, J, 1)", r.pick(*r.drivers),
                 absent(r.one, "T < S, S <= T + 2"))],
        "a rule for the later fact": lambda r: [
            Twin(*(f"{r.head}({time}, K, J, X) :- q(T, K, J), {r.any}, T - 2 <= S, S <= T + 2{end}."
                   for time, end in (("greatest(T, S)", ""), ("U", ", U = #max { T; S }"))))],
    },
    "static choices": {
        "plain": lambda r: r.asks("h(K, V)"),
        "in not or count": lambda r: r.asks(r.pick(body("not h(K, J)", ONE),
                                                   total("count", "", "h(K, _)"))),
    },
}
READINGS = [(row, name) for row, readings in ROWS.items() for name in readings]

TWO_WAYS = Twin("one(u(T, K, J, X) sth choose(X, [0, 1])) :- e(T, K, J).",
                "1 { u(T, K, J, 0..1) } 1 :- e(T, K, J).")
CHOICES = [TWO_WAYS, TWO_WAYS,
           Twin("one(u(T, K, J, X) sth choose(X, [0, 1, 2])) :- e(T, K, J).",
                "1 { u(T, K, J, 0..2) } 1 :- e(T, K, J)."),
           either("u(T, K, J, 0)", "u(T, K, J, 1)", "e(T, K, J)"),
           Twin("one(u(T, K, I, 1) sth choose(I, [J, 2])) :- e(T, K, J), T % 2 == 0.\n"
                "one(u(T, K, J, X) sth choose(X, [0, 1])) :- e(T, K, J), T % 2 == 1.",
                "1 { u(T, K, J, 1); u(T, K, 2, 1) } 1 :- e(T, K, J), T \\ 2 = 0.\n"
                "1 { u(T, K, J, 0..1) } 1 :- e(T, K, J), T \\ 2 = 1.")]
WEIGHTS = "w(0, 2). w(1, 5). w(1, 1). w(2, 2)."
# The oracle knows neither these static predicates nor any with three values.
SHOWN = " #show w/2. #show h/2." + "".join(
    f" now(T) :- {atom}. #show {atom} : {atom}, T <= clock."
    for atom in (f"{name}(T, K, J, X)" for name, arity in ARITY.items() if arity == 3))


class Bare:
    """One reading of two-way choices, and nothing else."""

    inputs = "eqms"
    arity = {name: arity for name, arity in ARITY.items() if arity == 2}  # For the oracle.
    times = 12

    def __init__(self, random, reading):
        self.random, self.horizon, self.statements = random, False, []
        self.rules = [Twin(WEIGHTS, WEIGHTS + SHOWN),
                      rule("v(T, K, J)", "u(T, K, J, 1)"), self.choice()]
        self.add(reading, "r")

    def choice(self):
        return TWO_WAYS

    def drivers(self):
        return ["q(T, K, J)"]

    def add(self, reading, head):
        row, name = reading
        self.rules += ROWS[row][name](Reader(self.random, head, self.drivers()))
        static = either("h(K, 0)", "h(K, 1)", "s(K)")
        if row == "static choices" and static not in self.rules:
            self.rules.append(static)

    def text(self):
        lines = ["horizon latest."] * self.horizon + self.statements + list(STATICS.values())
        for name, arity in ARITY.items():
            columns = "".join(f", {column}: int" for column in ("x", "y", "value")[:arity])
            role = "input" if name in self.inputs else "derived"
            lines.append(f"{role} {name}(at: time{columns}).")
        return "\n".join(lines + [rule.varve for rule in self.rules]) + "\n"

    def written(self, facts):
        return "".join(f"{name}({', '.join(map(str, rest))}).\n" for name, *rest in facts)


class Full(Bare):
    """Has a second reading, whose head is `z`; and by chance failures, costs and entities."""

    def __init__(self, random, readings, revises):
        super().__init__(random, readings[0])
        self.horizon = self.chance(0.25)
        first = len(self.rules)
        self.add(readings[1], "z")
        if self.chance(0.2):  # It reads what the first one saw.
            self.rules[first:] = [Twin(*(re.sub(r"\bu\(", "r(", text) for text in twin))
                                  for twin in self.rules[first:]]
        if self.chance(0.4):
            self.rules.append(self.failure())
        if revises:
            self.rules.append(self.revision())
        self.costs = random.choice([[], ["u(value)"], ["v", "u(value)"], ["r(value)"], ["r", "v"]])
        if revises and self.chance(0.6):
            self.costs.insert(random.randint(0, len(self.costs)), "revisions")
        self.statements += [f"minimize {', '.join(self.costs)}."] * bool(self.costs)
        # All entities would see a time point that only some models have.
        rules = "".join(rule.varve for rule in self.rules)
        may_split = "step(" not in rules or not (revises or re.search(r"[rz]\((T \+|U|gr)", rules))
        self.is_partitioned = may_split and self.chance(0.5)
        self.statements += ["partition by x."] * self.is_partitioned

    def chance(self, probability):
        return self.random.random() < probability

    def choice(self):
        return self.random.choice(CHOICES)

    def drivers(self):
        return ["q(T, K, J)"] * 4 + ["e(T, K, J)", "v(T, K, J)"]

    def guard(self):
        seen = self.random.choice(["r(T, K, J, V)", "z(T, K, J, V)", "u(T, K, J, V)"])
        return f"{seen}, V % 2 == {self.random.choice('011')}, T % 3 == {self.random.randrange(3)}"

    def failure(self):
        literals = body(self.guard())
        return Twin(f"fail :- {literals.varve}.", f"failed(T) :- {literals.clingo}.")

    def revision(self):
        sign, name = self.random.choice(["-q", "-e", "-e", "+m", "+m", "+q", "+e"])
        changed = f"{name}({'T' if sign == '-' else 'T - 1'}, K, J)"
        literals = body(self.guard(), "not " * (sign == "+") + changed)
        verb = "add" if sign == "+" else "remove"
        return Twin(f"fail({sign}{changed}) :- {literals.varve}.",
                    f"revise(T, {verb}({changed})) :- {literals.clingo}.")

    def fact(self, name=None):
        name = name or self.random.choice("eqqm")
        if name == "s":
            return name, self.random.randrange(2)
        return name, self.random.randrange(self.times), *map(int, map(self.chance, (0.2, 0.35)))

    def facts(self):
        """Some anchors share their time with a doubt."""
        names = "e" * self.random.randint(4, 6) + "qqqqqqmms"
        facts = {self.fact(name) for name in names}
        return facts | {("m", *fact[1:]) for fact in sorted(facts)
                        if fact[0] == "e" and self.chance(0.3)}

    def cost(self, model, given):
        def item(text):
            if text == "revisions":
                return len({fact for fact in model if fact[0] in self.inputs} ^ given)
            return sum(fact[-1] if "(" in text else 1 for fact in model if fact[0] == text[0])
        return [item(text) for text in self.costs]
