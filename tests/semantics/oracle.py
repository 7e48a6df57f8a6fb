"""The models that the language's definition gives a random program, found with clingo."""

import math
import re
import subprocess

from harness import FolderTest
from programs import TEXT

MOST_MODELS, MOST_INPUTS = 200, 12

CLOCK = """
step(T, P) :- now(T), now(P), P < T, #count { S : now(S), P < S, S < T } = 0.
ended(T) :- failed(T), T <= clock.
ended(T) :- revise(T, _), T <= clock.
"""
MODELS = ":- ended(_). #show s/1. #show d/1. #show c/1. #show a/1. #show b/1."
# A candidate ends where the first `fail` rule fires, and a plain one there overrules the others.
REVISIONS = "#show. #show R : revise(T, R), ended(T), not failed(T), not ended(S) : now(S), S < T."


class TooMany(Exception):
    pass


def parse_facts(text):
    return frozenset((name, *map(int, re.findall(r"-?\d+", arguments)))
                     for name, arguments in re.findall(r"(\w+)\(([-\d, \"]*)\)", text))


def clingo(text, *options):
    done = subprocess.run(["clingo", "-V0", "--warn=none", *options], input=text, text=True,
                          capture_output=True)
    assert done.returncode in (10, 20, 30), done.stderr + text
    return done.stdout.splitlines()[:-1]


def encoding(program, facts, until):
    """The rules, and what makes clingo show their models."""
    times = [fact[1] for fact in facts if fact[0] != "s"] + [until] * (until is not None)
    clock = max(times, default=-1000) if program.horizon else 1000
    rules = f"#const clock = {clock}.{CLOCK}" + "\n".join(rule.clingo for rule in program.rules)
    shown = MODELS
    for name, arity in program.arity.items():
        any_fact = f"{name}(T, {', '.join('XY'[:arity])})"
        rules += f"\nnow(T) :- {any_fact}."
        shown += f"\n#show {any_fact} : {any_fact}, T <= clock."
    return rules, shown


def as_clingo(facts):
    return "".join(f"\n{name}({','.join(map(str, rest))})." for name, *rest in facts)


def optimal_models(program, facts, objective):
    """For a program with no revision."""
    rules, shown = encoding(program, facts, None)
    lines = clingo(rules + as_clingo(facts) + shown + objective, "--opt-mode=optN", "--quiet=1,2",
                   "--models=0")
    return set(map(parse_facts, lines))


def expected_models(program, facts, until=None, most_revisions=math.inf):
    """A set of sets of facts. Raises TooMany where a test would take long."""
    rules, shown = encoding(program, facts, until)
    models, inputs = set(), [frozenset(facts)]
    for current in inputs:
        text = rules + as_clingo(current)
        found = clingo(text + shown, f"--models={MOST_MODELS + 1}")
        models.update(map(parse_facts, found))
        if max(len(found), len(models)) > MOST_MODELS or len(inputs) > MOST_INPUTS:
            raise TooMany
        if ":-" not in rules.partition("\nrevise(")[2]:
            continue
        for asked in " ".join(clingo(text + REVISIONS, "--enum-mode=brave")).split():
            removed, added = (parse_facts(" ".join(re.findall(rf"{verb}\((.*?\))\)", asked)))
                              for verb in ("remove", "add"))
            revised = current - removed | added
            if revised not in inputs and len(revised ^ inputs[0]) <= most_revisions:
                inputs.append(revised)
    return models


def parse_models(output):
    """What `varve models` prints, as a list, so that a repeated model shows."""
    return [parse_facts(model.replace(TEXT, "")) for model in output.split("// model ")[1:]]


class OracleTest(FolderTest):
    def setUp(self):
        self.require("clingo")
        super().setUp()

    def assert_models(self, output, expected, context):
        found = parse_models(output)
        extra, missing = set(found) - expected, expected - set(found)
        if extra and missing:
            wrong, right = min(((a, b) for a in extra for b in missing),
                               key=lambda pair: len(pair[0] ^ pair[1]))
            self.fail(f"{sorted(wrong - right)} in place of {sorted(right - wrong)}\n{context}")
        self.assertEqual((len(found), extra, missing), (len(expected), set(), set()), context)
