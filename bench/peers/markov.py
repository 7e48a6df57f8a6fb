"""The hidden Markov model of bench/workloads/hidden.vl, for its generator and its peers."""

BEGINS = [0.9, 0.07, 0.03]
MOVES = [[0.95, 0.04, 0.01], [0.13, 0.8, 0.07], [0.25, 0.05, 0.7]]
SHOWS = [[0.85, 0.12, 0.03], [0.3, 0.59, 0.11], [0.06, 0.21, 0.73]]
STATES = range(len(BEGINS))
