"""Each program of tests/cases has its expected models, however its facts arrive."""

import random
import re

from harness import ROOT, FolderTest, add_tests

STATEMENT = re.compile(r'(?:"(?:\\.|[^"\\])*"|[^"])*?\.(?=\s)')


def models_in(text):
    """Neither the order of models nor that of facts matters."""
    *lines, total = text.splitlines()
    models = []
    for line in lines:
        if line == f"// model {len(models) + 1}":
            models.append([])
        else:
            models[-1].append(line)
    return sorted(map(sorted, models)), total


def split_off_inputs(program):
    """Returns the program without its input facts, and those as (predicate, fact)."""
    code = re.sub(r"^\s*//.*", "", program, flags=re.MULTILINE) + "\n"
    inputs = re.findall(r"^input\s+(\w+)", code, re.MULTILINE)
    rest, facts = [], []
    for statement in map(str.strip, STATEMENT.findall(code)):
        predicate = statement.split("(")[0]
        if predicate in inputs:
            facts.append((predicate, statement))
        else:
            rest.append(statement)
    return "\n".join(rest), facts


class Cases(FolderTest):
    def check(self, file):
        expected = models_in(file.with_suffix(".expected").read_text(encoding="utf-8"))
        self.assertEqual(models_in(self.varve("solve", file)), expected)

        rules, facts = split_off_inputs(file.read_text(encoding="utf-8"))
        self.write("rules.vl", rules)
        shuffled = random.Random(file.stem).sample(facts, len(facts))
        for database, order in (("shuffled", shuffled), ("reversed", shuffled[::-1])):
            self.varve("init", database, "rules.vl")
            for predicate, fact in order:
                self.write("fact.vl", fact)
                self.varve("load", database, f"{predicate}=fact.vl")
            self.assertEqual(models_in(self.varve("models", database)), expected, order)
            self.varve("verify", database, "--deep")


add_tests(Cases, sorted(file.with_suffix(".vl") for file in ROOT.glob("tests/cases/*/*.expected")),
          Cases.check)
