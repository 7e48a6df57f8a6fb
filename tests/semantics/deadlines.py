"""Random programs whose choices rest on facts that wait, with and without `partition by`.

In other random programs some rule nearly always reacts to a late fact at once. Here its only effect
may be a fact that is due after everything else, and the last candidate to be tried often fails.
"""

from itertools import count

from programs import Program, Twin


class Deadlines(Program):
    def __init__(self, random, **sizes):
        super().__init__(random, **sizes)
        self.textual = False
        self.arity = {"e": 1, "f": 2, "p0": 1, "p1": 2, "p2": 2, "p3": 1}
        self.horizon = self.chance(0.15)
        self.rules = [self.deadline(), self.choice(), *self.consequences()]
        self.statement = "partition by x.\n" * self.chance(0.3)

    def text(self):
        return self.statement + super().text()

    def fact(self):
        time = self.random.randrange(self.times)
        if self.chance(0.8):
            return "e", time, self.number()
        return "f", time, self.number(), self.number()

    def deadline(self):
        wait = self.random.randint(2, 6)
        return self.random.choice([
            Twin(f"p0(T + {wait}, X) :- e(T, X), not (f(S, X, 0), T < S <= T + {wait}).",
                 f"p0(T + {wait}, X) :- e(T, X), "
                 f"#count {{ S : f(S, X, 0), T < S, S <= T + {wait} }} = 0."),
            Twin(f"p0(U, X) :- e(T, X), U = T + {wait} + X, U > T.",
                 f"p0(U, X) :- e(T, X), U = T + {wait} + X.")])

    def choice(self):
        return Twin("p1(T, X, 0) or p1(T, X, 1) :- p0(T, X), X < 2.",
                    "1 { p1(T, X, 0); p1(T, X, 1) } :- p0(T, X), X < 2.")

    def consequences(self):
        """Two lookups that share an index, and a `fail` that comes after the choice."""
        def latest(value, own):
            return Twin(f"p2(T, X, S % 3) :- p1(T, X, {own}), f(S < T, X, {value}).",
                        f"p2(T, X, S \\ 3) :- p1(T, X, {own}), f(S, X, {value}), S < T, "
                        f"#count {{ R : f(R, X, {value}), S < R, R < T }} = 0.")
        rules = [latest("_", 0), latest(self.rare_value(), 1)]
        if self.chance(0.7):
            rules += [Twin("p3(T + 1, X) :- p1(T, X, 1).", "p3(T + 1, X) :- p1(T, X, 1)."),
                      Twin("fail :- p3(T, X).", "failed(T) :- p3(T, X).")]
        return rules

    def rare_value(self):
        return self.number()

    def any_derivation(self):
        return self.deadline()


class LongDeadlines(Deadlines):
    """Many facts, of which a few lead to a choice. Its lookups discard all the rest."""

    def __init__(self, random, **sizes):
        super().__init__(random, **sizes)
        self.facts_made = count()

    def fact(self):
        if next(self.facts_made) < 3:
            return "e", self.random.randrange(self.times // 3, self.times // 2), 0
        return "f", self.random.randrange(self.times), 0, 1 + self.number()

    def rare_value(self):
        return 0
