"""The Petri net example finds the alignments that a search over the markings finds."""

import subprocess
import sys
from collections import Counter, defaultdict
from random import Random

from harness import ROOT, FolderTest

EXAMPLE = ROOT / "examples/petri_net"
PLACES, ACTIVITIES = "pqrs", "abc"


def fire(marking, taken, given):
    """A marking is a sorted text with a letter for each token."""
    if Counter(taken) <= Counter(marking):
        return "".join(sorted((Counter(marking) - Counter(taken) + Counter(given)).elements()))
    return None


def random_net(source):
    """Each transition gives as many tokens as it takes, so the net is bounded."""
    transitions = [(source.choice([*ACTIVITIES, ""]), source.choices(PLACES, k=tokens),
                    source.choices(PLACES, k=tokens)) for tokens in (1, 1, 1, 1, 1, 2, 2, 2)]
    final = initial = "ppq"
    for _, taken, given in source.choices(transitions, k=20):
        final = fire(final, taken, given) or final
    return transitions, initial, final


def pnml(transitions, initial, final):
    nodes = [f'<place id="{p}"><initialMarking><text>{initial.count(p)}</text></initialMarking>'
             "</place>" for p in PLACES]
    for t, (activity, taken, given) in enumerate(transitions):
        nodes.append(f'<transition id="t{t}"><name><text>{activity}</text></name></transition>')
        arcs = Counter([(p, f"t{t}") for p in taken] + [(f"t{t}", p) for p in given])
        nodes += [f'<arc source="{a}" target="{b}"><inscription><text>{weight}</text>'
                  "</inscription></arc>" for (a, b), weight in arcs.items()]
    tokens = "".join(f'<place idref="{p}"><text>{final.count(p)}</text></place>' for p in PLACES)
    return ('<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml"><net>'
            f"<page>{''.join(nodes)}</page>"
            f"<finalmarkings><marking>{tokens}</marking></finalmarkings></net></pnml>")


def best_alignments(transitions, initial, final, trace):
    """Tries one more deviation at a time. No extra event directly follows a missing step."""
    level = {(0, initial, (), False)}
    while True:
        waiting, dearer = list(level), set()
        while waiting:
            done, marking, deviations, in_gap = waiting.pop()
            if done < len(trace) and not in_gap:
                dearer.add((done + 1, marking, (*deviations, (done + 1, "extra", trace[done])),
                            False))
            for activity, taken, given in transitions:
                if not (after := fire(marking, taken, given)):
                    continue
                free = (done, after, deviations, in_gap)
                if activity:
                    dearer.add((done, after, (*deviations, (done + 1, "missing", activity)), True))
                    free = trace[done:done + 1] == activity and (done + 1, after, deviations, False)
                if free and free not in level:
                    level.add(free)
                    waiting.append(free)
        if found := {tuple(sorted(deviations)) for done, marking, deviations, _ in level
                     if (done, marking) == (len(trace), final)}:
            return found
        level = dearer


class PetriNet(FolderTest):
    def test_random_nets(self):
        for seed in range(6):
            with self.subTest(seed=seed):
                self.compare(Random(seed), f"db{seed}")

    def compare(self, source, database):
        net = random_net(source)
        traces = sorted({"".join(source.choices(ACTIVITIES, k=source.randint(1, 5)))
                         for _ in range(10)})
        subprocess.run([sys.executable, EXAMPLE / "read_pnml.py",
                        self.write("net.pnml", pnml(*net)), "."], cwd=self.folder, check=True)
        self.write("event.csv", "pos,case,activity\n" + "".join(
            f"{pos},{trace},{a}\n" for trace in traces for pos, a in enumerate(trace, 1)))
        self.varve("init", database, EXAMPLE / "align.vl")
        self.varve("load", database,
                   *(f"{table}={table}.csv" for table in ("place", "transition", "arc", "event")))
        models = defaultdict(lambda: defaultdict(list))
        for trace, model, pos, kind, activity in self.rows(
                'SELECT "case", model, pos, kind, activity FROM per_model.deviation', database):
            models[trace][model].append((int(pos), kind, activity))
        for trace in traces:
            self.assertEqual({tuple(sorted(model)) for model in models[trace].values()} or {()},
                             best_alignments(*net, trace), trace)
