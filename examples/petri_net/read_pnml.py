#!/usr/bin/env python3
"""Writes place.csv, transition.csv and arc.csv for the Petri net of a PNML file."""

import argparse
import csv
import sys
from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, parse


def text(node: Element, child: str) -> str:
    return node.findtext(f"{{*}}{child}/{{*}}text", "").strip()


def label(transition: Element) -> str:
    """Empty for a silent step, which has no name or is marked as ProM and pm4py do."""
    silent = transition.find("{*}toolspecific[@activity='$invisible$']") is not None
    return "" if silent else text(transition, "name")


def final_marking(net: Element) -> dict[str, str]:
    """Standard PNML has none. Then it is one token in the place that no arc leaves."""
    markings = [{p.attrib["idref"]: p.findtext("{*}text", "0").strip() for p in marking}
                for marking in net.findall(".//{*}finalmarkings/{*}marking")]
    if not markings:
        left = {arc.get("source") for arc in net.findall(".//{*}arc")}
        markings = [{p.attrib["id"]: "1"} for p in net.findall(".//{*}place[@id]")
                    if p.get("id") not in left]
    if len(markings) != 1:
        sys.exit("the net needs one final marking, or else one place that no arc leaves")
    return markings[0]


def write(file: Path, header: str, rows: Iterable[Iterable[object]]) -> None:
    with file.open("w", encoding="utf-8", newline="") as out:
        csv.writer(out, lineterminator="\n").writerows([header.split(), *rows])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pnml", type=Path)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    net = parse(options.pnml).getroot()
    final, arcs = final_marking(net), net.findall(".//{*}arc")
    if any(text(arc, "arctype") not in ("", "normal") for arc in arcs):
        sys.exit("the rules know no inhibitor or reset arcs")
    options.folder.mkdir(parents=True, exist_ok=True)
    write(options.folder / "place.csv", "id initial final",
          ((p.get("id"), text(p, "initialMarking") or 0, final.get(p.attrib["id"], 0))
           for p in net.findall(".//{*}place[@id]")))
    write(options.folder / "transition.csv", "id activity",
          ((t.get("id"), label(t)) for t in net.findall(".//{*}transition")))
    write(options.folder / "arc.csv", "source target weight",
          ((a.get("source"), a.get("target"), text(a, "inscription") or 1) for a in arcs))


if __name__ == "__main__":
    main()
