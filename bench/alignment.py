"""Fits real process logs to their models. The logs are outside data, and are never scaled."""

import sys
from pathlib import Path

from bench.harness import DATA, ROOT, WORKLOADS, Bench, Sample, Skipped

EXAMPLE = ROOT / "examples/petri_net"


def folder_of(name: str) -> Path:
    folder = DATA / "align" / name
    if not folder.exists():
        raise Skipped(f"there is no {folder}")
    return folder


def tables(folder: Path, *predicates: str) -> list[str]:
    return [f"{predicate}={folder / predicate}.csv" for predicate in predicates]


def costs(bench: Bench, program: Path, key: str, *load: str) -> Sample:
    """A case that met no choice and no revision is not in `varve_models`, and costs nothing."""
    query = f'SELECT "{key}", cost ->> 0 FROM varve_models WHERE model <= 1'
    return bench.job("aligned", program, *load).then(bench.varve("sql", "aligned", query))


def check(bench: Bench, work: str, folder: Path, answer: Sample) -> None:
    found = dict(line.split(",") for line in answer.output.splitlines()[1:])
    for line in (folder / "cost.csv").read_text().splitlines()[1:]:
        case, cost = line.split(",")
        bench.agree(f"{work}: the cost of {case}", found.get(case, "0"), cost)


def against_pm4py(bench: Bench, name: str, most: float) -> None:
    folder = folder_of(name)
    events = f"event={folder / 'event.csv.zst'}"

    def on_the_net() -> Sample:
        read = bench.run(sys.executable, EXAMPLE / "read_pnml.py", folder / "net.pnml", "net")
        return read.then(costs(bench, EXAMPLE / "align.vl", "case", events,
                               *tables(Path("net"), "place", "transition", "arc"),
                               "--map", "event.case=id"))

    automaton, net, theirs = bench.medians(
        lambda: costs(bench, WORKLOADS / "align.vl", "id", events,
                      *tables(folder, "edge", "final")),
        on_the_net, lambda: bench.specialist("peers.alignment", folder))
    for work, answer in (("the automaton", automaton), ("the net", net), ("pm4py", theirs)):
        check(bench, f"{name}, {work}", folder, answer)
    peer = "pm4py, one alignment of each"
    bench.race(f"{name}: all best alignments with an automaton", automaton, peer, theirs, most)
    bench.race(f"{name}: all best alignments with the Petri net", net, peer, theirs, 1)


def by_revision(bench: Bench) -> None:
    """The target is to finish within the default limits: a run that does not ends the benchmark."""
    folder = folder_of("roadtraffic")
    source = f"from read_csv('{folder / 'event.csv.zst'}', types = {{'id': 'text'}})"
    events = bench.make("roadtraffic.event.csv", f"select 100 * pos as pos, id, activity {source}")
    closes = bench.make("roadtraffic.close.csv",
                        f"select 100 * (max(pos) + 1) as pos, id {source} group by id")
    automaton = tables(folder, "edge", "final")
    revised, chosen = bench.medians(
        lambda: costs(bench, WORKLOADS / "align_by_revision.vl", "id", f"event={events}",
                      f"close={closes}", *automaton),
        lambda: costs(bench, WORKLOADS / "align.vl", "id", f"event={folder / 'event.csv.zst'}",
                      *automaton))
    check(bench, "roadtraffic, by revision", folder, revised)
    check(bench, "roadtraffic, by choices", folder, chosen)
    bench.race("roadtraffic: the fewest revisions of each case", revised, "by choices", chosen,
               None)
