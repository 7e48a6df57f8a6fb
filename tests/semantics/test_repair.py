"""After each late change a database has the models of a fresh one, whichever way it took there."""

import re
from collections import Counter
from random import Random

from additions import RichPartitionedProgram, RichProgram
from harness import FolderTest, seeds
from oracle import parse_facts, parse_models
from partitioned import PartitionedProgram
from programs import TEXT, Program

COUNTS = re.compile(r"Repaired from [^:]*: (\d+) facts? added, (\d+) withdrawn, ")


def way_taken(summary):
    return ("midway" if "then rewound" in summary else "always" if "Repaired" in summary
            else "never" if "Rewound" in summary else "no need")


class Repair(FolderTest):
    def fresh(self, program, facts):
        """Nothing if there are too many models."""
        self.write("whole.vl", program.text() + program.written(facts))
        process = self.start("solve", "whole.vl", "--max-models", "40", "--threads", "1")
        output, errors = process.communicate()
        self.assertIn(process.returncode, (0, 3), errors)
        is_small = process.returncode == 0 and output.count("//") < 200
        return parse_models(output) if is_small else None

    def change(self, program, verb, facts, *options, **settings):
        files = [f"{name}=" + self.write(f"{name}.vl", program.written(own))
                 for name in program.inputs if (own := [fact for fact in facts if fact[0] == name])]
        return self.streams(verb, "db", *files, *options, **settings)

    def check_report(self, program, old, new, printed, summary):
        """What a change of the only model says of itself is the difference, no more and no less."""
        came, went = ({fact for fact in facts if fact[0] not in program.inputs}
                      for facts in (new - old, old - new))
        if counts := COUNTS.search(summary):
            self.assertEqual((int(counts[1]), int(counts[2])), (len(came), len(went)))
        if printed is not None:
            lines = printed.replace(TEXT, "").splitlines()
            found = [parse_facts(" ".join(line for line in lines if ("withdrawn" in line) == gone))
                     for gone in (False, True)]
            self.assertEqual((found, len(lines)), ([came, went], len(came) + len(went)))

    def follow(self, random, program, size, way, ways):
        facts = {program.fact() for _ in range(size)}
        if (models := self.fresh(program, facts)) is None:
            return
        self.recreate(program.text())
        self.change(program, "load", facts, tiny=random.random() < 0.5)
        log = [program.text(), program.written(sorted(facts))]
        for _ in range(6):
            count = random.choice([1, 1, 2, 4])
            verb = random.choice(["load", "retract"]) if len(facts) > count else "load"
            changed = ({program.fact() for _ in range(count)} if verb == "load"
                       else set(random.sample(sorted(facts), count)))
            facts = facts | changed if verb == "load" else facts - changed
            before, models = models, self.fresh(program, facts)
            if models is None:
                return
            log.append(f"{verb}: {program.written(sorted(changed))}")
            derived = [*program.arity.keys() - set(program.inputs), "c", "d"]
            watched = ["--print", ",".join(derived)] * (verb == "load")
            printed, summary = self.change(program, verb, changed, *watched, repair=way,
                                           tiny=random.random() < 0.5)
            stored = parse_models(self.varve("models", "db"))
            if len(stored) == len(models) == 1:
                self.assertEqual(stored[0], models[0], "\n".join(log))
            self.assertEqual(Counter(stored), Counter(models), "\n".join(log))
            if not re.search("^(partition|fail|[^:]* or )", program.text(), re.MULTILINE):
                ways[way_taken(summary)] += 1
                with self.subTest("\n".join(log)):
                    self.check_report(program, before[0], models[0], printed if watched else None,
                                      summary)
        self.varve("verify", "db", "--deep")

    def check(self, way, count):
        ways = Counter()
        kinds = [(Program, 12, {}), (Program, 70, {"times": 40, "values": 4}),
                 (Program, 12, {"times": 10}), (Program, 8, {"choices": True, "revisions": True}),
                 (PartitionedProgram, 10, {}), (PartitionedProgram, 8, {"revisions": True}),
                 (RichProgram, 14, {}), (RichProgram, 70, {"times": 40, "values": 4}),
                 (RichPartitionedProgram, 10, {})]
        for seed in seeds(count):
            random = Random(seed)
            kind, size, features = kinds[seed % len(kinds)]
            with self.subTest(seed=seed):
                self.follow(random, kind(random, **features), size, way, ways)
        self.assertGreater(ways[way], count // 2)
        return ways

    def test_repairing(self):
        self.check("always", 63)

    def test_rewinding(self):
        ways = self.check("never", 12)
        self.assertEqual(ways["always"] + ways["midway"], 0)

    def test_switching_midway(self):
        self.check("midway", 27)
