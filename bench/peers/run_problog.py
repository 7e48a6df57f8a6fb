"""The probabilities of hidden.vl by ProbLog, for one host's CSV file of `seen`.

Prints them ordered by time and state.
"""

import csv
import sys

from problog import get_evaluatable  # type: ignore[import]
from problog.program import PrologString  # type: ignore[import]

from bench.peers.markov import BEGINS, MOVES, SHOWS, STATES


def choice(predicate: str, time: str, chances: list[float]) -> str:
    return "; ".join(f"{p}::{predicate}({time}, {value})" for value, p in enumerate(chances))


def main() -> None:
    clauses = [f"{choice('state', '0', BEGINS)}."]
    for q in STATES:
        clauses += [f"{choice('state', 'T', MOVES[q])} :- T > 0, S is T - 1, state(S, {q}).",
                    f"{choice('seen', 'T', SHOWS[q])} :- state(T, {q})."]
    with open(sys.argv[1]) as file:
        for row in csv.DictReader(file):
            clauses += [f"evidence(seen({row['at']}, {row['symptom']})).",
                        f"query(state({row['at']}, _))."]
    answers = get_evaluatable().create_from(PrologString("\n".join(clauses))).evaluate()
    print(*(answers[atom] for atom in sorted(answers, key=lambda a: [int(x) for x in a.args])))


if __name__ == "__main__":
    main()
