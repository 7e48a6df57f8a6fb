"""Random programs with rules that wait, `or` in bodies, literals out of order, the statistical
aggregates and a predicate `m` with a `min` or `max` column. Clingo gets their plain rewriting."""

import re

from partitioned import PartitionedProgram
from programs import Program, Twin, atom, joined, same


class Additions:
    is_about_entity = clocked = is_offering = False

    def first_rules(self, choices):
        if not hasattr(self, "uncertain") and self.chance(0.6):
            self.drivers = {"atom": 1}
        self.best = self.random.choice(["min", "max"])
        self.arity["m"], self.level["m"] = 2, 1
        rules = [self.offer() for _ in range(self.random.randint(1, 2))]
        return [*super().first_rules(choices), *rules, self.improvement()]

    def text(self):
        return re.sub(r"(derived m\(.*?, )y:", rf"\1{self.best} y:", super().text())

    # The best values.

    def keeping_best(self, varve, clingo):
        return Twin(varve, f"{clingo} m(T, X, Y) :- offer(T, X, _), "
                           f"Y = #{self.best} {{ Z : offer(T, X, Z) }}, #inf < Y, Y < #sup.")

    def offer(self):
        """It reads only the levels below that of `m`, so it closes no recursion."""
        self.is_offering, self.level["m"] = True, 0
        (head,), literals = self.heads_and_body(["m"], 0.2, self.random.randint(0, 1))
        self.is_offering, self.level["m"] = False, 1
        body = joined(literals)
        return self.keeping_best(f"{head.varve} :- {body.varve}.",
                                 f"offer{head.clingo[1:]} :- {body.clingo}.")

    def readable(self, below):
        name = super().readable(below)
        return self.readable(below) if name == "m" and self.is_offering else name

    def improvement(self):
        """A bottleneck along the edges `f`, which may form cycles."""
        worse, order = ("greatest", "<") if self.best == "min" else ("least", ">")
        limit = self.constant(self.number())
        rest = f"f(S, X, Z), S <= T, Y {order}="
        value = f"#{'max' if self.best == 'min' else 'min'} {{ Y; X }}"
        return self.keeping_best(
            f"m(T, Z, {worse}(Y, X)) :- m(T, X, Y), {rest} {limit.varve}.",
            f"offer(T, Z, W) :- offer(T, X, Y), {rest} {limit.clingo}, W = {value}.")

    # Bodies.

    def branches(self, bound, level, shared):
        """Two atoms at the rule time, which bind the variables `shared` and no others."""
        def branch():
            name = self.readable(level)
            arguments = self.knowns(name, bound)
            if shared and arguments[-1].varve != "K":
                return atom(name, same("T"), *arguments[:-1], same(shared[0]))
            extra = [atom("s", same(variable)) for variable in shared]
            return joined([atom(name, same("T"), *arguments), *extra])
        return branch(), branch()

    def alternatives(self, bound, level):
        shared = [next(self.names)] * self.chance(0.6)
        one, other = self.branches(bound, level, shared)
        bound += shared
        ranges = "".join(f"{variable} = 0..{self.values - 1}, " for variable in shared)
        return Twin(f"({one.varve} or {other.varve})",
                    f"{ranges}#count {{ 1 : {one.clingo}; 1 : {other.clingo} }} > 0")

    def negation(self, bound, level):
        if self.chance(0.6):
            return super().negation(bound, level)
        if self.chance(0.6):
            return self.alternatives(bound, level)
        one, other = (self.inner_body(bound, level)[0] for _ in range(2))
        return Twin(f"not ({one.varve} or {other.varve})",
                    f"#count {{ 1 : {one.clingo}; 1 : {other.clingo} }} = 0")

    def aggregate(self, bound, level):
        kind = self.random.choice(["old", "count_distinct", "arg_min", "arg_max", "median", "or"])
        if kind == "old":
            return super().aggregate(bound, level)
        result = next(self.names)
        if kind == "or":
            value = next(self.names)
            one, other = self.branches(bound, level, [value])
            varve = f"sum({result}, {self.as_number(value)} + 1 sth ({one.varve} or {other.varve}))"
            clingo = (f"{result} = #sum {{ {value} + 1 : {one.clingo}; "
                      f"{value} + 1 : {other.clingo} }}")
        else:
            body, variables, local = self.inner_body(bound, level)
            varve, clingo = self.statistic(kind, result, body, variables, local or ["T"])
        name, outcome = self.fresh(bound), self.as_value(result, result)
        return Twin(f"{varve}, let({name}, {outcome.varve})",
                    f"{clingo}, {name} = {outcome.clingo}")

    def statistic(self, kind, result, body, variables, local):
        value, by = self.random.choice(local), self.random.choice([*variables, *local])
        number = value if value == "T" else self.as_number(value)
        if kind == "count_distinct":
            return (f"count_distinct({result}, {value} sth ({body.varve}))",
                    f"{result} = #count {{ {value} : {body.clingo} }}")
        numbers = f"0..{self.times + 9}"
        if kind != "median":
            return (f"{kind}({result}, {number}, {by} sth ({body.varve}))",
                    f"B{result} = #{kind[4:]} {{ {by} : {body.clingo} }}, {result} = {numbers}, "
                    f"#count {{ 1 : {body.clingo}, {by} = B{result}, {value} = {result} }} > 0")
        # Twice the median is the sum of the two middle values.
        solutions = f"{','.join(['1', *variables])} : {body.clingo}"
        middles = [f"{name} = {numbers}, #count {{ {solutions}, {value} < {name} }} <= {rank}, "
                   f"#count {{ {solutions}, {value} <= {name} }} > {rank}"
                   for name, rank in ((f"L{result}", f"(N{result} - 1) / 2"),
                                      (f"H{result}", f"N{result} / 2"))]
        return (f"median(M{result}, {number} sth ({body.varve})), "
                f"{result} = round(2 * M{result})",
                f"N{result} = #count {{ {solutions} }}, N{result} > 0, {', '.join(middles)}, "
                f"{result} = L{result} + H{result}")

    def driver(self, level, bound):
        """Sometimes after a literal that needs what it binds."""
        literals = super().driver(level, bound)
        if not bound or self.chance(0.7):
            return literals
        variable = self.random.choice(bound)
        value = self.as_value(f"{self.as_number(variable)} + 1", f"{variable} + 1")
        if self.chance(0.3):
            return [atom("s", value), *literals]
        name = self.fresh(bound)
        written = self.random.choice([f"let({name}, {value.varve})",
                                      f"let({name}, X{name}), {value.varve} = X{name}"])
        return [Twin(written, f"{name} = {value.clingo}"), *literals]

    # Rules that wait.

    def heads_and_body(self, names, future, extras):
        if self.chance(0.65) or (self.is_about_entity and self.clocked):
            return super().heads_and_body(names, future, extras)
        literals, bound = self.body(9, min(extras, 1))
        literals.append(same(f"T < {self.times}"))
        width, time = self.random.randint(1, 3), next(self.names)
        if self.chance(0.3):
            literals.append(Twin(f"H = bucket(T, {width})", f"H = T / {width} * {width}"))
            due, is_strict = f"H + {width}", True
            window = Twin(f"bucket({time}, {width}) == H", f"{time} / {width} * {width} == H")
        else:
            due, is_strict = f"T + {width}", self.chance(0.4)
            order = "<" if is_strict else "<="
            window = Twin(f"T < {time} {order} {due}", f"T < {time}, {time} {order} {due}")
        # What depends on `now` cannot decide whether there is a time point.
        below = 9 if is_strict else 0 if "now" in self.drivers else min(map(self.level.get, names))
        name, local = self.readable(below), list(bound)
        seen = joined([atom(name, same(time), *self.arguments(name, local)), window])
        kind = self.random.choice(["not", "not", "count", "join"])
        if kind == "join" and not is_strict:
            kind = "not"
        literals.append(self.looking_ahead(kind, seen, [time, *local[len(bound):]], bound))
        return [self.head(name, bound, due) for name in names], literals

    def looking_ahead(self, kind, seen, variables, bound):
        if kind == "not":
            return Twin(f"not ({seen.varve})", f"#count {{ 1 : {seen.clingo} }} = 0")
        if kind == "join":
            bound += variables[1:]
            return seen
        count, name = next(self.names), self.fresh(bound)
        outcome = self.as_value(count, count)
        return Twin(f"count({count} sth ({seen.varve})), let({name}, {outcome.varve})",
                    f"{count} = #count {{ {','.join(variables)} : {seen.clingo} }}, "
                    f"{name} = {outcome.clingo}")


class RichProgram(Additions, Program):
    pass


class RichPartitionedProgram(Additions, PartitionedProgram):
    pass
