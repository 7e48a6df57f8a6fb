"""Random programs whose choices about different values of the column x are independent.

The settled rules are those of any random program, and join and count across entities. The
uncertain predicates u0 to u3, the static a and b, and the input g that revisions change always
have the rule's entity K as their x.
"""

from contextlib import contextmanager

from programs import Program, Twin, atom, joined, same

KEY = same("K")


class PartitionedProgram(Program):
    inputs = "efgs"

    def __init__(self, random, revisions=False, **sizes):
        # `now` and `step` can be read only where all models have the same time points.
        self.clocked = not revisions and random.random() < 0.3
        self.drivers = Program.drivers if self.clocked else {"atom": 1}
        self.is_about_entity, self.uncertain = False, []
        super().__init__(random, **sizes)
        self.choices = [f"u{n}" for n in range(4)]
        self.uncertain = [*self.choices, "g"]
        self.arity |= {name: random.choice([1, 2]) for name in self.choices} | {"u0": 2, "g": 2}
        self.level |= {name: random.randrange(3, 5) for name in self.choices} | {"g": -1}
        self.statements = ["partition by x."]
        with self.about_entity():
            self.rules += [random.choice([self.disjunction, self.disjunction, self.selection])()
                           for _ in range(random.randint(1, 2))]
            self.rules += [self.derivation([random.choice(self.choices)])
                           for _ in range(random.randint(1, 3))]
            self.rules += [self.failure() for _ in range(random.choice([0, 0, 1, 2]))]
            self.rules += [self.revision(n) for n in range(random.randint(1, 2) * revisions)]
        if self.chance(0.2):
            self.rules.append(Twin("a(K) or b(K) :- s(K).", "1 { a(K); b(K) } :- s(K)."))

    @contextmanager
    def about_entity(self):
        settled, self.derived, self.is_about_entity = self.derived, self.choices, True
        yield
        self.derived, self.is_about_entity = settled, False

    def text(self):
        kind = "text" if self.textual else "int"
        return "\n".join([*self.statements, f"derived a(x: {kind}). derived b(x: {kind}).",
                          super().text()])

    def fact(self):
        if self.chance(0.75):
            return super().fact()
        return "g", self.random.randrange(self.times), self.number(), self.number()

    def keyed(self, name, arguments):
        return [KEY, *arguments[1:]] if name in self.uncertain else arguments

    def knowns(self, name, bound):
        return self.keyed(name, super().knowns(name, bound))

    def arguments(self, name, bound):
        if name not in self.uncertain:
            return super().arguments(name, bound)
        return [KEY, *(self.known(bound) if self.chance(0.4) else same(self.fresh(bound))
                       for _ in range(self.arity[name] - 1))]

    def readable(self, below):
        names = [name for name in self.arity if self.level[name] < below]
        own = [name for name in names if name in self.uncertain]
        if self.is_about_entity and self.chance(0.6):
            return self.random.choice(own)
        return self.random.choice([name for name in names if name not in own])

    def driver(self, level, bound):
        if not self.is_about_entity:
            return super().driver(level, bound)
        name = self.readable(0 if self.chance(0.4) else level + 1)
        rest = [same(self.fresh(bound)) for _ in range(self.arity[name] - 1)]
        bound.append("K")
        if self.clocked and self.chance(0.2):
            return [same("step(T, P)"), atom(name, same("P"), KEY, *rest)]
        if self.chance(0.1):
            # Started by another entity's fact.
            return [atom("f", same("T"), same("O"), KEY), atom(name, same("T"), KEY, *rest)]
        return [atom(name, same("T"), KEY, *rest)]

    def static_atom(self, bound):
        if self.is_about_entity and self.chance(0.3):
            return atom(self.random.choice(["a", "not a", "not b"]), KEY)
        return super().static_atom(bound)

    def head(self, name, bound, time):
        if name not in self.uncertain:
            return super().head(name, bound, time)
        return atom(name, same(time), *self.knowns(name, bound))

    def heads_and_body(self, names, future, extras):
        if not (self.is_about_entity and self.clocked):
            return super().heads_and_body(names, future, extras)
        literals, bound = self.body(min(self.level[name] for name in names), extras)
        return [self.head(name, bound, "T") for name in names], literals

    def selection(self):
        """A `some` or a `one` among the values that an earlier fact, or a static one, offers."""
        word = self.random.choice(["some", "one"])
        literals, _ = self.body(self.level["u0"], self.random.randint(0, 1))
        body = joined([*literals, Twin("T % 2 == 1", "T \\ 2 == 1")])
        offer = self.random.choice(["s(W)", "f(Q, _, W), Q <= T", "g(Q, K, W), Q <= T"])
        offered = f"#count {{ W : {offer} }}"
        rules = [f"1 {{ u0(T, K, W) : {offer} }} :- {body.clingo}, {offered} > 0.",
                 f"failed(T) :- {body.clingo}, {offered} = 0."]
        if word == "one":
            rules.append(f"failed(T) :- {body.clingo}, #count {{ W : u0(T, K, W), {offer} }} > 1.")
        return Twin(f"{word}(u0(T, K, W) sth ({offer})) :- {body.varve}.", " ".join(rules))

    def revision(self, number):
        body, bound = self.guard(self.random.randint(0, 1))
        sign = self.random.choice("++-")
        value = self.known(bound) if sign == "+" else same(self.fresh(bound))
        changed = atom("g", same(self.random.choice(["T", "T", "T - 1"])), KEY, value)
        body = joined([body, joined([same("not" * (sign == "+")), changed], " ", " ")])
        verb = "add" if sign == "+" else "remove"
        return Twin(f"fail({sign}{changed.varve}) :- {body.varve}.",
                    f"revise(T, rule{number}({verb}({changed.clingo}))) :- {body.clingo}.")
