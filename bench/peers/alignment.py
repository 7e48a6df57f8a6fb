"""Prints each case's least cost by pm4py, for a folder with net.pnml and event.csv.zst.

Cases with the same activities are aligned once, by pm4py's Dijkstra variant that saves memory.
"""

import sys

import pandas  # type: ignore[import]
import pm4py  # type: ignore[import]
from pm4py.algo.conformance.alignments.petri_net.algorithm import Variants  # type: ignore[import]
from pm4py.objects.log.obj import Event, Trace  # type: ignore[import]

DEVIATION = 10_000  # What pm4py charges for one. A silent step costs it 1.


def main() -> None:
    events = pandas.read_csv(f"{sys.argv[1]}/event.csv.zst", dtype={"id": str},
                             keep_default_na=False)
    net = pm4py.read_pnml(f"{sys.argv[1]}/net.pnml")
    align = Variants.VERSION_DIJKSTRA_LESS_MEMORY.value.apply
    cases = events.groupby("id", sort=False).activity.agg(tuple)
    costs = {variant: align(Trace([Event({"concept:name": a}) for a in variant]), *net)["cost"]
             for variant in set(cases)}
    print("id,cost")
    for case, variant in cases.items():
        print(f"{case},{costs[variant] // DEVIATION}")


if __name__ == "__main__":
    main()
