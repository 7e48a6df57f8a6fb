"""The answers of hidden.vl by hmmlearn, for a CSV file of `seen`.

Prints each state's expected steps, and the logarithm of the likeliest paths' weight. Given a
second file with the last of the probabilities, ordered by host, time and state, it prints how many
those are and their greatest error instead.
"""

import sys

import numpy  # type: ignore[import]
from hmmlearn.hmm import CategoricalHMM  # type: ignore[import]

from bench.peers.markov import BEGINS, MOVES, SHOWS


def main() -> None:
    model = CategoricalHMM(len(BEGINS), n_features=len(SHOWS[0]))
    model.startprob_, model.transmat_, model.emissionprob_ = map(numpy.array,
                                                                 (BEGINS, MOVES, SHOWS))
    rows = numpy.loadtxt(sys.argv[1], dtype=int, delimiter=",", skiprows=1, ndmin=2)
    rows = rows[numpy.lexsort((rows[:, 0], rows[:, 1]))]
    symptoms, lengths = rows[:, 2:], numpy.bincount(rows[:, 1])
    if len(sys.argv) > 2:
        # On a long log, the default way with logarithms loses more digits than the check allows.
        model.implementation = "scaling"
        given = numpy.loadtxt(sys.argv[2], skiprows=1)
        right = model.predict_proba(symptoms, lengths).ravel()[-len(given):]
        print(len(given), abs(given - right).max())
    else:
        print(*model.predict_proba(symptoms, lengths).sum(axis=0).tolist(),
              model.decode(symptoms, lengths)[0])


if __name__ == "__main__":
    main()
